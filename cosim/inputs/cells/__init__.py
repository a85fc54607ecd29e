"""The second stage: from text to numbers, times and units."""
