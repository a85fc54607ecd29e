"""`cosim fit`: from a feeder's meter and the prices of the same days to a scenario."""
