"""Turns the rows of a text file or a sheet into tables, one for each kind of block that has a header."""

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
    """Collect rows into columns of that width, in chunks that keep the memory low."""
    parts: list[list[pa.Array]] = [[] for _ in range(width)]
    lines: list[int] = []
    overflow: dict[int, Sequence[str]] = {}
    while chunk := list(itertools.islice(rows, _CHUNK)):
        for at, (_, row) in enumerate(chunk, len(lines)):
            if "".join(row[width:]).strip():
                overflow[at] = row[width:]
        cells = [row if len(row) == width else [*row[:width], *[""] * (width - len(row))] for _, row in chunk]
        for part, column in zip(parts, zip(*cells, strict=True), strict=True):
            part.append(pa.array(column, pa.string()))
        lines += [number for number, _ in chunk]
        check_rows(name, len(lines))
    columns = [pa.chunked_array(part, pa.string()).combine_chunks() for part in parts]
    return Body(columns, np.array(lines, np.int64), overflow)


def _remarks(above: list[Row]) -> str:
    """Join the text that stands above a header."""
    return " ".join(" ".join(cells) for _, cells in above)[:2000]


def _legend(above: list[Row]) -> dict[str, str]:
    """Collect what stands above a header as `name: text` or `name = text`, or as a table of one row."""
    legend: dict[str, str] = {}
    for (_, cells), (_, below) in itertools.pairwise([*above, (0, ())]):
        if entry := re.fullmatch(r"[#\s]*([^:=]{1,40}?)\s*[:=]\s*(.+)", " ".join(cells).strip()[:500]):
            legend[entry[1]] = entry[2]
        elif not any(map(is_value, cells)) and any(map(is_value, below)):
            legend |= {title.strip(): cell.strip() for title, cell in zip(cells, below, strict=False)}
    return legend


def _table(name: str, row_word: str, header: Header, body: Body, blocks: list[Block]) -> Table:
    """Make one table of blocks that share a header, without the totals below and the notes beside it."""
    width = header.notes_from or len(header.titles)
    table = from_columns(name, header.titles[:width], body.columns[:width], row_word, body.lines)
    table.remarks = _remarks(blocks[0].above)
    keep = np.zeros(len(table), bool)
    for block in blocks:
        keep[block.first : block.end] = True
    if header.notes_from:
        table.notes.append(f"the notes from column {width + 1} on are not data")
    for row in range(blocks[-1].end - 1, max(blocks[-1].end - 6, blocks[-1].first - 1), -1):
        filled = [text for column in table.columns if (text := column[row].as_py())]
        is_named_like_the_rest = len(filled) == width > 1 and not is_value(table.columns[0][0].as_py())
        # A row that begins with a name, such as Total Garage, is no total.
        if not _is_a_foot(filled) or (
            is_named_like_the_rest and not names.mentions(filled[0].split()[-1], names.TOTAL)
        ):
            break
        keep[row] = False
        table.notes.append(f"{row_word} {table.lines[row]} is a total or a remark, not data")
    for row in (row for row in body.overflow if keep[row] and not header.notes_from):
        is_note = re.search(r"[^\W\d_]{2}", "".join(body.overflow[row])) or not body.overflow[row][0].strip()
        plain = next((at for at in range(len(table)) if at not in body.overflow), None)
        is_in_place = plain is not None and looks_like(body.cells(row), value_pattern(body.cells(plain), width))
        if not (is_note and is_in_place):
            raise InputError(
                f"{table.at(row)}: {len(body.cells(row))} cells under a header of {width}. "
                "If a cell holds the delimiter, as a decimal comma may, put it in quotes."
            )
    if body.overflow and keep[list(body.overflow)].any():
        table.notes.append("the notes to the right of the table are not data")
    return table if keep.all() else table.take(keep)


def _is_a_foot(filled: list[str]) -> bool:
    """Tell whether a row's filled cells are a total or a remark, and not data."""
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
    """Find the header and the blocks in rows of cells, and make tables of them.

    `wanted` is the number of the one block to read. `quickly` may give the body from a line on, in place of `rows`.
    """
    rows = (row for row in rows if "".join(row[1]).strip() not in ("", "#"))
    head = list(itertools.islice(rows, HEADER_WITHIN))
    if not head:
        raise InputError(f"{name} is empty.")
    if (widest := max(len(cells) for _, cells in head)) > MAX_COLUMNS:
        raise InputError(f"{name} has {widest:,} columns; the limit is {MAX_COLUMNS:,}. Export fewer.")
    header = find_header(head)
    below = head[header.body_from :]
    width = len(header.titles)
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
        number = blocks.index(alike[0]) + 1
        block_header = header
        block_body = body
        title = f"{name} [block {number}]" if number > 1 else name
        if alike[0].titles is not header.titles:
            block_header = Header(alike[0].titles, [], 0)
            kept = (row for block in alike for row in body.rows(block.first, block.end))
            block_body = _gathered(name, kept, len(block_header.titles))
            alike = [Block(block_header.titles, alike[0].above, -1, 0, len(block_body.lines))]
        table = _table(title, row_word, block_header, block_body, alike)
        table.blocks = len(blocks)
        table.legend = _legend(header.above) | _legend(alike[0].above)
        title_cells = [cell.strip() for _, cells in alike[0].above for cell in cells]
        tables.append(lengthened(joined(table), title_cells))
    return tables
