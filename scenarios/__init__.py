"""The bundled scenarios, and the authors' code that they use."""
