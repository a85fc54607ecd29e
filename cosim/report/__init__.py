"""The report, and the short views of a result."""
