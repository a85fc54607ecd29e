"""Compiled kernels that solve the drivers' problems, for many stays in one call."""
