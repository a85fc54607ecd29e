"""Array types, the compiler's settings and random numbers."""
