"""CSV and its relatives: the encoding, the delimiter and the rows."""

import codecs
import csv
import io
import itertools
from collections import Counter
from collections.abc import Iterator

from cosim.errors import InputError
from cosim.inputs.containers.rows import Row, from_rows
from cosim.inputs.options import FileOptions
from cosim.inputs.table import Table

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
    advice = f"Save it as UTF-8, or state its encoding: --set {section}.encoding=cp1252"
    try:
        text = data.decode(encoding or _encoding(data))
    except (LookupError, ValueError) as error:
        raise InputError(f"{name} cannot be read as text ({error}). {advice}") from None
    if "\0" in text:
        raise InputError(f"{name} is not CSV, JSON, a workbook or Parquet: it holds binary data.")
    return text.lstrip("\ufeff")


def _encoding(data: bytes) -> str:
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
    def agreeing_lines(delimiter: str) -> int:
        reader = csv.reader(io.StringIO(text[:_SNIFFED], newline=""), delimiter=delimiter, skipinitialspace=True)
        widths = Counter(len(row) for row in itertools.islice(reader, 200) if len(row) > 1)
        # A line that splits at all counts too, or a ragged file would lose to its decimal commas.
        return max(widths.values(), default=0) + 2 * widths.total()

    return max(_DELIMITERS, key=agreeing_lines)


def read_delimited(name: str, text: str, options: FileOptions) -> Table:
    delimiter = "\t" if options.delimiter == "tab" else options.delimiter or _delimiter(text)

    def rows() -> Iterator[Row]:
        # Through bytes, since StringIO would take four bytes for each character.
        stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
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

    table = from_rows(name, rows(), "line")
    table.points_are_decimal, table.commas_are_decimal = delimiter == ",", delimiter == ";"
    return table


def _refuse_swallowed_rows(place: str, cells: list[str], delimiter: str) -> None:
    """A cell may span lines, but one whose lines look like rows is a quote that was never closed."""
    for cell in cells:
        if any(part.count(delimiter) >= max(len(cells) - 1, 1) and ":" in part for part in cell.splitlines()[1:]):
            raise InputError(f"{place}: a quote opens here and is not closed. Remove or close it.")
