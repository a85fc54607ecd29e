"""Runs an author's code for one EV, as plain Python or compiled by Numba."""
