"""A finished track: as a table, at given times, and in other programs' formats."""
