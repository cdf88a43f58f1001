"""Frames, geodesy, gravity, the magnetic field and seawater."""
