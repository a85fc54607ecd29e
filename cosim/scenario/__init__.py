"""Scenarios: their keys, how they are loaded, and how their faults are put into words."""
