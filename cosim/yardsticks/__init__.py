"""What could be reached with every driver's private data. No operator could run any of it."""
