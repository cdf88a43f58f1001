"""Simulated missions with a known true track."""
