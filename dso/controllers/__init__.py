"""Fixed tariffs and controllers."""
