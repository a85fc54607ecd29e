"""Who comes, when and where."""
