"""Finds where, below its first header, a file begins again: with that header, or with another table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cosim.inputs.containers.header import Header, Row, is_value, score
from cosim.inputs.table import in_digits
from cosim.system.arrays import Ints

HEADER_WITHIN = 50
_MOST_BLOCKS = 10_000


@dataclass
class Body:
    """The rows below the first header, cut to its width."""

    columns: list[pa.Array]
    lines: Ints
    overflow: dict[int, Sequence[str]] = field(default_factory=dict)
    """By row, the cells beyond that width."""

    def cells(self, row: int) -> list[str]:
        """List a row's cells, with those beyond the width."""
        return [*(column[row].as_py() for column in self.columns), *self.overflow.get(row, ())]

    def rows(self, first: int, end: int) -> Iterator[Row]:
        """Yield the rows from `first` up to `end`, each with its line."""
        return ((int(self.lines[row]), self.cells(row)) for row in range(first, end))


@dataclass
class Block:
    """A header, the rows above it, and which rows of the body are its data."""

    titles: list[str]
    above: list[Row]
    header_row: int
    first: int
    end: int


def _trimmed(cells: Sequence[str]) -> list[str]:
    """Strip each cell, and drop the empty ones at the end."""
    texts = [cell.strip(' \t\ufeff"') for cell in cells]
    return texts[: max((at + 1 for at, text in enumerate(texts) if text), default=0)]


def value_pattern(cells: Sequence[str], width: int) -> list[bool]:
    """Mark which of a row's first `width` cells hold a number or a time."""
    return [is_value(cell) for cell in [*cells, *[""] * width][:width]]


def looks_like(cells: Sequence[str], usual: list[bool]) -> bool:
    """Tell whether a row has its values where the first row of data has them. Blank cells fit anywhere."""
    pattern = value_pattern(cells, len(usual))
    fits = all(
        has == should or not re.search(r"\w", cell) for has, should, cell in zip(pattern, usual, cells, strict=False)
    )
    return fits and any(pattern)


def find_blocks(header: Header, body: Body) -> list[Block]:
    """Split the body wherever a header comes, again or anew. The titles above a header go with it."""
    blocks = [Block(header.titles, header.above, -1, 0, len(body.lines))]
    if not len(body.lines):
        return blocks
    usual = value_pattern(body.cells(0), len(body.columns))
    titles = _trimmed(header.titles)
    lead = usual.index(True) if any(usual) else 0
    others = np.flatnonzero(~in_digits(body.columns[lead]))
    cells = pc.utf8_trim(body.columns[lead].take(others), ' \t\ufeff"')
    suspects = pc.or_(pc.equal(cells, header.titles[lead]), pc.invert(pc.match_substring_regex(cells, r"\d")))
    for row in others[suspects.to_numpy(zero_copy_only=False)][:_MOST_BLOCKS].tolist():
        row_cells = _trimmed(body.cells(row))
        last = blocks[-1]
        following = _trimmed(body.cells(row + 1)) if row + 1 < len(body.lines) else []
        known, filled = score(row_cells)
        begins_alike = known >= 1 and row_cells[:1] == titles[:1] and row_cells[:2] != titles[:2]
        is_new = ((known >= 2 and 2 * known >= filled) or begins_alike) and sum(map(is_value, following)) >= 2
        is_again = bool(row_cells) and row_cells[:2] == titles[:2] and (row_cells == titles or known >= 0)
        if not (is_again or is_new) or row < last.first:
            continue
        last_usual = value_pattern(body.cells(last.first), len(body.columns))
        top = row
        while top > last.first + 1 and row - top < HEADER_WITHIN and not looks_like(body.cells(top - 1), last_usual):
            top -= 1
        if last.titles is not header.titles and row - last.first <= 1:
            # What seemed a header was a title with one row of details.
            top = last.header_row - len(blocks.pop().above)
        blocks[-1].end = top
        block_titles = header.titles if row_cells == titles or (is_again and not is_new) else row_cells
        blocks.append(Block(block_titles, list(body.rows(top, row)), row, row + 1, len(body.lines)))
    return blocks
