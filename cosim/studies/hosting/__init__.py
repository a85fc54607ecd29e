"""How many EVs fit under each strategy."""
