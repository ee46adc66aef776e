"""Dates: reading them in any spelling, finding them in a table, and checking their order."""
