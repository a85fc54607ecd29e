"""Says how a feeder is doing, from its state alone."""
