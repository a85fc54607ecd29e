"""Where the fleet's shards run: in this process, or as Ray actors."""
