"""What a driver knows: a window, an energy, a power and a way to answer prices."""
