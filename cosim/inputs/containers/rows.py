"""From the rows of a text file or a sheet to its tables: one for each kind of block that has a header."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.containers.blocks import HEADER_WITHIN, Block, Body, find_blocks, looks_like, value_pattern
from cosim.inputs.containers.header import Header, Row, find_header, is_value
from cosim.inputs.containers.split_times import joined
from cosim.inputs.containers.wide import lengthened
from cosim.inputs.limits import MAX_COLUMNS
from cosim.inputs.table import Table, check_rows, from_columns

_CHUNK = 20_000


def _gathered(name: str, rows: Iterator[Row], width: int) -> Body:
    parts: list[list[pa.Array]] = [[] for _ in range(width)]
    lines: list[int] = []
    overflow: dict[int, Sequence[str]] = {}
    while chunk := list(itertools.islice(rows, _CHUNK)):
        overflow |= {at: row[width:] for at, (_, row) in enumerate(chunk, len(lines)) if "".join(row[width:]).strip()}
        cells = [row if len(row) == width else [*row[:width], *[""] * (width - len(row))] for _, row in chunk]
        for part, column in zip(parts, zip(*cells, strict=True), strict=True):
            part.append(pa.array(column, pa.string()))
        lines += [number for number, _ in chunk]
        check_rows(name, len(lines))
    columns = [pa.chunked_array(part, pa.string()).combine_chunks() for part in parts]
    return Body(columns, np.array(lines, np.int64), overflow)


def _remarks(above: list[Row]) -> str:
    return " ".join(" ".join(cells) for _, cells in above)[:2000]


def _table(name: str, row_word: str, header: Header, body: Body, blocks: list[Block]) -> Table:
    """Of blocks with the first header."""
    width = header.notes_from or len(header.titles)
    table = from_columns(name, header.titles[:width], body.columns[:width], row_word, body.lines)
    table.remarks, keep = _remarks(blocks[0].above), np.zeros(len(table), bool)
    for block in blocks:
        keep[block.first : block.end] = True
    if header.notes_from:
        table.notes.append(f"the notes from column {width + 1} on are not data")
    for row in range(blocks[-1].end - 1, max(blocks[-1].end - 6, blocks[-1].first - 1), -1):
        if not _is_a_foot([text for column in table.columns if (text := column[row].as_py())]):
            break
        keep[row] = False
        table.notes.append(f"{row_word} {table.lines[row]} is a total or a remark, not data")
    for row in (row for row in body.overflow if keep[row] and not header.notes_from):
        is_note = re.search(r"[^\W\d_]{2}", "".join(body.overflow[row])) or not body.overflow[row][0].strip()
        plain = next((at for at in range(len(table)) if at not in body.overflow), None)
        if not (is_note and plain is not None and looks_like(body.cells(row), value_pattern(body.cells(plain), width))):
            raise InputError(
                f"{table.at(row)}: {len(body.cells(row))} cells under a header of {width}. "
                "If a cell holds the delimiter, as a decimal comma may, put it in quotes."
            )
    if body.overflow and keep[list(body.overflow)].any():
        table.notes.append("the notes to the right of the table are not data")
    return table if keep.all() else table.take(keep)


def _is_a_foot(filled: list[str]) -> bool:
    if filled and (is_value(filled[0]) or (len(filled) > 1 and not names.mentions(filled[0], names.TOTAL))):
        return False
    return sum(":" in text for text in filled) <= 1


def from_rows(
    name: str,
    rows: Iterable[Row],
    row_word: str,
    wanted: str | None = None,
    quickly: Callable[[int, int], Body | None] = lambda line, width: None,
) -> list[Table]:
    """`wanted` is a block's number. `quickly` may give the body from a line on, in place of `rows`."""
    rows = (row for row in rows if "".join(row[1]).strip())
    head = list(itertools.islice(rows, HEADER_WITHIN))
    if not head:
        raise InputError(f"{name} is empty.")
    if (widest := max(len(cells) for _, cells in head)) > MAX_COLUMNS:
        raise InputError(f"{name} has {widest:,} columns; the limit is {MAX_COLUMNS:,}. Export fewer.")
    header = find_header(head)
    below, width = head[header.body_from :], len(header.titles)
    body = (quickly(below[0][0], width) if below else None) or _gathered(name, itertools.chain(below, rows), width)
    check_rows(name, len(body.lines))
    blocks = find_blocks(header, body)
    if wanted is not None and wanted not in map(str, range(1, len(blocks) + 1)):
        raise InputError(f"{name} has no block {wanted!r}. Set table to a number from 1 to {len(blocks)}.")
    # Blocks with the same header are one table, unless a title says that one is feed-in.
    kinds: dict[tuple[tuple[str, ...], bool], list[Block]] = {}
    for block in blocks if wanted is None else [blocks[int(wanted) - 1]]:
        feeds_in = names.feeds_in(_remarks(block.above), names.SURELY_FEED_IN)
        kinds.setdefault((tuple(block.titles), feeds_in), []).append(block)
    tables = []
    for alike in kinds.values():
        number, own, part = blocks.index(alike[0]) + 1, header, body
        title = f"{name} [block {number}]" if number > 1 else name
        if alike[0].titles is not header.titles:
            own, kept = Header(alike[0].titles, [], 0), (row for b in alike for row in body.rows(b.first, b.end))
            part = _gathered(name, kept, len(own.titles))
            alike = [Block(own.titles, alike[0].above, -1, 0, len(part.lines))]
        tables.append(_table(title, row_word, own, part, alike))
        tables[-1].blocks = len(blocks)
        tables[-1] = lengthened(joined(tables[-1]), [cell.strip() for _, cells in alike[0].above for cell in cells])
    return tables
