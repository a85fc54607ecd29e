"""A spreadsheet would run text that begins like a formula, so in a CSV file such text gets an apostrophe."""

from typing import Any

_LIKE_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def inert(cell: Any) -> Any:
    """Return a cell that no spreadsheet takes for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip("'").startswith(_LIKE_A_FORMULA) else cell


def as_given(cell: str) -> str:
    """Undo `inert`."""
    return cell.removeprefix("'") if cell.lstrip("'").startswith(_LIKE_A_FORMULA) else cell
