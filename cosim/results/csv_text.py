"""A table as CSV text. It is what pandas would write, several times faster, since most of a run's values repeat."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_NEEDS_QUOTES = set(',"\r\n')


def as_csv(table: pd.DataFrame) -> str:
    """Return the table with its header, without its index, and with a line feed after each row."""
    columns = [_cells(table[name]) for name in table]
    if len(columns) < 2 or any(column is None for column in columns):
        return table.to_csv(index=False, lineterminator="\n")
    header = table.head(0).to_csv(index=False, lineterminator="\n")
    return header + "\n".join([*pc.binary_join_element_wise(*columns, ",").to_pylist(), ""])


def _cells(column: pd.Series) -> pa.Array | None:
    """Return the text of each cell, or None for a column that is left to pandas."""
    if column.dtype == np.float64:
        # Values are told apart by their bits, since 0.0 equals -0.0.
        codes, distinct = pd.factorize(column.to_numpy().view(np.int64))
        texts = [repr(value) if value == value else "" for value in distinct.view(np.float64).tolist()]
    elif column.dtype == np.int64 or pd.api.types.is_string_dtype(column):
        codes, distinct = pd.factorize(column)
        texts = [str(value) for value in distinct.tolist()]
        if (codes < 0).any() or _NEEDS_QUOTES.intersection("".join(texts)):
            return None
    else:
        return None
    return pa.array(texts, pa.string()).take(codes)
