"""Learning a fleet from a meter, for the controller `predictive` and for `cosim fit`."""
