"""A log in, vehicle-file settings out."""
