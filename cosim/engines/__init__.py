"""Where the fleet's shards and the operator run: in this process, or as Ray actors."""
