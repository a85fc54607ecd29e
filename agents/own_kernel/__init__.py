"""An author's function for one EV, compiled: `decorator` makes the behaviour, `build` its code, `loop` runs it."""
