"""Which strategy wins. The report only puts that into words."""
