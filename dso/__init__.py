"""What the operator knows: its own prices and the feeder's total load. Nothing here can reach an EV."""
