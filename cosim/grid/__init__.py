"""A distribution grid: its file, its zones and its power flow."""
