"""Controllers that raise the price where the meter shows a high load."""
