"""Readers for charging logs, tariffs and meter exports.

A file goes through `containers` to a `Table` of text. `sessions` and `series` pick its columns by meaning,
and `profiles` folds a series into days of slots.
"""
