"""A scenario with all its files read."""
