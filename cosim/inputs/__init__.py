"""Readers for charging logs, tariffs, meter exports and weather.

`containers` opens a file as tables of text, `cells` reads text as numbers and times, and `layouts` finds which column
is what. `sessions` and `series` take files through those stages, `netting` adds up a meter's channels,
`doubts` asks whether the result is believable, and `profiles` folds a series into days of slots.
"""
