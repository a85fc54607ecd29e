"""Pricing a real feeder day by day, from its meter export and with no simulated fleet."""
