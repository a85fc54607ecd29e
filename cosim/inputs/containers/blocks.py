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
        return [*(column[row].as_py() for column in self.columns), *self.overflow.get(row, ())]

    def rows(self, first: int, end: int) -> Iterator[Row]:
        return ((int(self.lines[row]), self.cells(row)) for row in range(first, end))


@dataclass
class Block:
    titles: list[str]
    above: list[Row]
    header_row: int
    first: int
    end: int


def _trimmed(cells: Sequence[str]) -> list[str]:
    texts = [cell.strip(' \t\ufeff"') for cell in cells]
    return texts[: max((at + 1 for at, text in enumerate(texts) if text), default=0)]


def value_pattern(cells: Sequence[str], width: int) -> list[bool]:
    return [is_value(cell) for cell in [*cells, *[""] * width][:width]]


def looks_like(cells: Sequence[str], usual: list[bool]) -> bool:
    """Whether a row has its values where the first row of data has them. Blank cells fit anywhere."""
    own = value_pattern(cells, len(usual))
    fits = all(a == b or not re.search(r"\w", cell) for a, b, cell in zip(own, usual, cells, strict=False))
    return fits and any(own)


def find_blocks(header: Header, body: Body) -> list[Block]:
    """A header again, or another one, begins a new block. The titles above it are no rows of the last."""
    blocks = [Block(header.titles, header.above, -1, 0, len(body.lines))]
    if not len(body.lines):
        return blocks
    usual, titles = value_pattern(body.cells(0), len(body.columns)), _trimmed(header.titles)
    lead = usual.index(True) if any(usual) else 0
    others = np.flatnonzero(~in_digits(body.columns[lead]))
    cells = pc.utf8_trim(body.columns[lead].take(others), ' \t\ufeff"')
    suspects = pc.or_(pc.equal(cells, header.titles[lead]), pc.invert(pc.match_substring_regex(cells, r"\d")))
    for row in others[suspects.to_numpy(zero_copy_only=False)][:_MOST_BLOCKS].tolist():
        own, last = _trimmed(body.cells(row)), blocks[-1]
        following = _trimmed(body.cells(row + 1)) if row + 1 < len(body.lines) else []
        known, filled = score(own)
        is_new = known >= 2 and 2 * known >= filled and sum(map(is_value, following)) >= 2
        is_again = bool(own) and own[:2] == titles[:2] and (own == titles or known >= 0)
        if not (is_again or is_new) or row < last.first:
            continue
        last_usual, top = value_pattern(body.cells(last.first), len(body.columns)), row
        while top > last.first + 1 and row - top < HEADER_WITHIN and not looks_like(body.cells(top - 1), last_usual):
            top -= 1
        if last.titles is not header.titles and row - last.first <= 1:
            # What seemed a header was a title with one row of details.
            top = last.header_row - len(blocks.pop().above)
        blocks[-1].end = top
        own_titles = header.titles if own == titles or (is_again and not is_new) else own
        blocks.append(Block(own_titles, list(body.rows(top, row)), row, row + 1, len(body.lines)))
    return blocks
