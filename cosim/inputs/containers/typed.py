"""Reads containers whose cells have types: workbooks, Parquet and DataFrames."""

import datetime as dt
import io
import re
import zipfile
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from cosim.errors import InputError
from cosim.inputs.containers.rows import from_rows
from cosim.inputs.containers.split_times import joined
from cosim.inputs.containers.wide import lengthened
from cosim.inputs.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES
from cosim.inputs.options import FileOptions
from cosim.inputs.table import Table, check_rows, from_columns


def as_text(cell: Any) -> str:
    """Spell a typed cell so that it can be read back in one way only."""
    if cell is None:
        return ""
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, dt.date) and not isinstance(cell, dt.datetime):
        # Workbooks hand over midnight as a bare date.
        return f"{cell} 00:00"
    return str(cell).encode(errors="replace").decode()


def _column_number(letters: bytes) -> int:
    """Convert a sheet's column, such as AB, to its number."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def refuse_vast_sheets(name: str, archive: zipfile.ZipFile) -> None:
    """Refuse a workbook in which one cell in a far corner makes a small file a grid of billions."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            sheet = archive.read(member)
            letters = set(re.findall(rb'<c [^>]*?r="([A-Z]+)', sheet))
            width = max(map(_column_number, letters), default=0)
            height = max(map(int, re.findall(rb'<row [^>]*?r="(\d+)', sheet)), default=0)
            if width * height > MAX_SHEET_CELLS:
                raise InputError(
                    f"{name}: a sheet spans {height:,} rows and {width:,} columns; the limit is "
                    f"{MAX_SHEET_CELLS:,} cells. Delete stray cells, or save it as CSV."
                )


def read_workbook(name: str, data: bytes, options: FileOptions, section: str) -> list[Table]:
    """Read a table from each sheet that holds anything, or from the one that is stated."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheet = options.sheet
    if sheet is not None and sheet not in book.sheet_names:
        raise InputError(f"{name} has no sheet {sheet!r}. Set {section}.sheet to one of {book.sheet_names}.")
    tables = []
    for title in [sheet] if sheet else book.sheet_names:
        page = book.get_sheet_by_name(title)
        grid = page.to_python()
        if any(cell != "" for row in grid for cell in row):
            top = page.start[0] + 1 if page.start else 1
            rows = ((number, [as_text(cell) for cell in row]) for number, row in enumerate(grid, top))
            sheet_name = name if len(book.sheet_names) == 1 else f"{name} [{title}]"
            tables += from_rows(sheet_name, rows, "row", options.table)
    if not tables:
        raise InputError(f"{name} is empty.")
    return tables


def read_parquet(name: str, data: bytes) -> Table:
    """Read a Parquet file, after checking the size that it unpacks to."""
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(data))
    check_rows(name, file.metadata.num_rows)
    size = sum(file.metadata.row_group(i).total_byte_size for i in range(file.metadata.num_row_groups))
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"{name} unpacks to more than {MAX_UNPACKED_BYTES:,} bytes, which is the limit.")
    return reshaped(from_arrow(name, file.read()))


def read_frame(frame: Any) -> Table:
    """Read a pandas DataFrame or Series."""
    return reshaped(from_arrow("the DataFrame", frame_as_arrow(frame)))


def frame_as_arrow(frame: Any) -> pa.Table:
    """Convert a DataFrame or Series. An index that does more than count the rows becomes a column."""
    import pandas as pd

    check_rows("the DataFrame", len(frame))
    if not isinstance(frame, pd.DataFrame) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index()
    columns = []
    for _, column in frame.items():
        if column.dtype == object:
            column = column.map(as_text, na_action="ignore")
        array = pa.array(column, from_pandas=True)
        columns.append(array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array)
    return pa.table(columns, names=[str(header) for header in frame.columns])


def reshaped(table: Table) -> Table:
    """Join split times, and give a table of days by periods a row for each interval."""
    return lengthened(joined(table), [])


def from_arrow(name: str, typed: pa.Table) -> Table:
    """Turn typed columns into a table of text, with the zone of its stamps among its remarks."""
    texts = []
    zones = []
    for chunks in typed.columns:
        column = chunks.combine_chunks()
        if pa.types.is_timestamp(column.type) and column.type.tz:
            zones.append(column.type.tz)
        if pa.types.is_duration(column.type) or pa.types.is_nested(column.type):
            column = pa.array([as_text(cell) for cell in column.to_pylist()], pa.string())
        texts.append(pa.nulls(len(column), pa.string()) if pa.types.is_binary(column.type) else column)
    table = from_columns(name, typed.column_names, [pc.cast(column, pa.string()) for column in texts], "row")
    table.points_are_decimal = True
    table.remarks = " ".join(zones[:1])
    return table
