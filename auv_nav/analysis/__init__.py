"""How good a track is, and what the sensors did."""
