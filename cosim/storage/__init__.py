"""Output folders, and the files that a later call or release opens again."""
