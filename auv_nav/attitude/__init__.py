"""Roll, pitch and heading."""
