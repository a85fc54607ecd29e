"""Reads CSV and its relatives: finds the encoding, the delimiter and the rows."""

import codecs
import csv
import io
import itertools
from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cosim.errors import InputError
from cosim.inputs.containers.blocks import Body
from cosim.inputs.containers.epw import is_epw, read_epw
from cosim.inputs.containers.header import Row
from cosim.inputs.containers.nem12 import is_nem12, read_nem12
from cosim.inputs.containers.rows import from_rows
from cosim.inputs.options import FileOptions
from cosim.inputs.table import Table, in_digits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Of two delimiters that fit equally well, the comma is the likelier to be a decimal mark.
_DELIMITERS = "\t;|,"
_SNIFFED = 65_536


def decode(name: str, data: bytes, encoding: str | None, section: str) -> str:
    """Decode a file's bytes in the stated encoding, or else in the one that they seem to have."""
    advice = f"Save it as UTF-8, or state its encoding: --set {section}.encoding=cp1252"
    try:
        text = data.decode(encoding or _encoding(data))
    except (LookupError, ValueError) as error:
        raise InputError(f"{name} cannot be read as text ({error}). {advice}") from None
    if "\0" in text:
        raise InputError(f"{name} is not CSV, JSON, a workbook or Parquet: it holds binary data.")
    return text.lstrip("\ufeff")


def as_utf8(name: str, data: bytes, encoding: str | None, section: str) -> bytes:
    """Convert a file's bytes to UTF-8. Plain ASCII is not copied."""
    plain = encoding is None and data.isascii() and b"\0" not in data
    return data if plain else decode(name, data, encoding, section).encode(errors="replace")


def _encoding(data: bytes) -> str:
    """Infer the encoding from a byte-order mark, from zero bytes, or by trying the usual ones."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for offset, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    # Statistics tell code pages apart badly from a few accents, and the known headers are Western European.
    for encoding in ("utf-8", "cp1252"):
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    import charset_normalizer

    guess = charset_normalizer.from_bytes(data[:_SNIFFED]).best()
    return guess.encoding if guess else "latin-1"


def _delimiter(text: str) -> str:
    """Choose the delimiter that gives most lines the same number of cells."""

    def agreeing_lines(delimiter: str) -> int:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        widths = Counter(len(row) for row in itertools.islice(reader, 200) if len(row) > 1)
        # A line that splits at all counts too, or a ragged file would lose to its decimal commas.
        return max(widths.values(), default=0) + 2 * widths.total()

    return max(_DELIMITERS, key=agreeing_lines)


def _regular_body(data: bytes, delimiter: str, line: int, width: int) -> Body | None:
    """Read the rows from `line` on with Arrow, which is many times faster. None unless all have that width."""
    titles = list(map(str, range(width)))
    quoted = b'"' in data
    # A quote that does not close, or one after a space, would be read in another way than by `csv`.
    if quoted and (data.count(b'"') % 2 or b' "' in data or data.count(b"\r") != data.count(b"\r\n")):
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(skip_rows=line - 1, column_names=titles, block_size=1 << 22),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(titles, pa.string()), check_utf8=False),
        )
    except pa.ArrowException:
        return None
    if quoted and len(table) != data.count(b"\n") + (not data.endswith(b"\n")) - line + 1:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    filled = in_digits(columns[0])
    for column in columns:
        if not filled.all():
            filled |= pc.binary_length(pc.utf8_trim_whitespace(column)).to_numpy() > 0
    if not filled.all():
        columns = [column.filter(filled) for column in columns]
    return Body(columns, line + np.flatnonzero(filled))


def read_delimited(name: str, data: bytes, options: FileOptions) -> list[Table]:
    """Read UTF-8 text as a table for each kind of block in it."""
    text = data[:_SNIFFED].decode(errors="ignore")
    delimiter = "\t" if options.delimiter == "tab" else options.delimiter or _delimiter(text)

    def rows() -> Iterator[Row]:
        # Through bytes, since StringIO would take four bytes for each character.
        stream = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if reader.line_num > line:
                    _refuse_swallowed_rows(f"{name}, line {line}", cells, delimiter)
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{name}, line {line}: not valid CSV ({error}). Look for a stray quote.") from None

    if is_nem12(text):
        return [read_nem12(name, rows())]
    if is_epw(text):
        return [read_epw(name, rows())]
    tables = from_rows(name, rows(), "line", options.table, partial(_regular_body, data, delimiter))
    for table in tables:
        table.points_are_decimal = delimiter == ","
        table.commas_are_decimal = delimiter == ";"
    return tables


def _refuse_swallowed_rows(place: str, cells: list[str], delimiter: str) -> None:
    """Refuse a cell whose further lines look like rows, since its quote was never closed."""
    for cell in cells:
        if any(part.count(delimiter) >= max(len(cells) - 1, 1) and ":" in part for part in cell.splitlines()[1:]):
            raise InputError(f"{place}: a quote opens here and is not closed. Remove or close it.")
