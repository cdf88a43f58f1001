"""Mission folders and bags."""
