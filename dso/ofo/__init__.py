"""Online feedback optimisation, the method of Yu et al."""
