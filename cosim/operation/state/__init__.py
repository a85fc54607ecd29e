"""Keeps the operator's state: what it starts from, what it learns each day, and the record of both."""
