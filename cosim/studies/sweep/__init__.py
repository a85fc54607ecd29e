"""Many runs over combinations of settings and seeds."""
