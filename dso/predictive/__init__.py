"""The controller that learns a fleet from the meter, and tries tomorrow's fee on it."""
