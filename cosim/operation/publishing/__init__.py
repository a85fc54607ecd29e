"""Writes a day's prices in the formats that chargers read."""
