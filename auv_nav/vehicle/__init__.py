"""The vehicle file: its schema, its checks and the vehicle that it describes."""
