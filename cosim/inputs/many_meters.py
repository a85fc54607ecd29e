"""Splits the exports of many meters into a table for each, which the reader of one load then takes.

An export has a column for each meter, or a column of their names, or is one meter's file. A Parquet file is read in
parts, so it may be far larger than the memory.
"""

import hashlib
import itertools
import os
import re
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cosim.errors import InputError
from cosim.inputs.cells import units
from cosim.inputs.containers.opening import Source, damage_as_input_error, open_source
from cosim.inputs.containers.split_times import joined
from cosim.inputs.containers.typed import from_arrow, reshaped
from cosim.inputs.file_summary import FileSummary
from cosim.inputs.layouts.columns import Columns
from cosim.inputs.layouts.quality import FLAG
from cosim.inputs.layouts.series_times import period_columns
from cosim.inputs.names import UNIT, mentions, squashed, words
from cosim.inputs.options import LoadOptions
from cosim.inputs.table import Table

SECTION = "readings"
_HEADERS_OF_NAMES = ("transformer", "name", "meter", "substation", "station")
_UNIT_AT_THE_END = re.compile(r"(?i)(.*?)(?:[ _]*[(\[]([^()\[\]]+)[)\]]|[ _]([km]?wh?|kva))")
_ABOUT_A_COLUMN = f"{FLAG} {UNIT}"
_PACKED = (".gz", ".bz2", ".xz", ".zip")
_ROWS_SAMPLED = 300
_COLUMNS_AT_A_TIME = 50
_ROWS_AT_A_TIME = 2_000_000
_MOST_PARTS = 200


class MeterTable(NamedTuple):
    """One meter's rows of an export."""

    name: str
    """As the export has it."""
    transformer: int | None
    """None if the table of transformers has no such name."""
    table: Table | Path | InputError | None = None
    """Or its file, if that has several, or why that cannot be opened. An unmatched meter has none."""
    unit_is_assumed: bool = False


def _loose(name: str) -> str:
    """Spell a name without its case and spacing. Only two numbers stay apart, since T1.1 is not T11."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words(name)))


class ManyMeters:
    """Goes through exports, and adds each one's checksum to `summary`."""

    def __init__(self, names: Sequence[str], options: LoadOptions) -> None:
        self.summary = FileSummary("the readings of an area")
        self._options = options
        alike = Counter(map(_loose, names))
        self._loosely = {loose: at for at, loose in enumerate(map(_loose, names)) if loose and alike[loose] == 1}
        self._exactly = {name: at for at, name in enumerate(names)}

    def _named(self, name: str) -> int | None:
        """Find a transformer by its name, or else whatever the case and spacing."""
        return self._exactly.get(name, self._loosely.get(_loose(name)))

    def _in_header(self, header: str) -> tuple[int | None, str]:
        """Return the transformer that a header names, and any unit that follows the name."""
        parts = _UNIT_AT_THE_END.fullmatch(header)
        if self._named(header) is None and parts:
            unit = parts[2] or parts[3]
            if any(kind.find(f"({unit})") for kind in (units.LOAD, units.APPARENT, units.CURRENT)):
                return self._named(parts[1]), unit
        return self._named(header), ""

    def of(self, source: Source) -> Iterator[MeterTable]:
        """Yield the meters of a file, a folder or a DataFrame."""
        if not isinstance(source, str | os.PathLike):
            opened = open_source(source, self._options, SECTION)
            self.summary.files.append({"name": opened.name, "sha256": opened.sha256})
            yield from self._of_table(opened.tables[0], opened.name)
            return
        path = Path(source)
        files = [path]
        if path.is_dir():
            inside = (file for file in path.rglob("*") if file.is_file())
            files = sorted(file for file in inside if not file.name.startswith((".", "~$", "_SUCCESS")))
        if not files:
            raise InputError(f"{path} holds no files. Give the folder of the meters' exports.")
        digests = [_sha256(file) for file in files]
        if path.is_dir():
            listing = [(file.relative_to(path).as_posix(), digest) for file, digest in zip(files, digests, strict=True)]
            digests = [hashlib.sha256(repr(listing).encode()).hexdigest()]
        self.summary.files.append({"name": path.name, "sha256": digests[0]})
        for file in files:
            name = self._name_of(file)
            try:
                yield from self._of_file(file, name)
            except InputError as error:
                if file == path and self._named(name) is None:
                    raise
                yield MeterTable(name, self._named(name), error)

    def _name_of(self, file: Path) -> str:
        """Return a file's name without its endings. A transformer's name may have a point in it."""
        stems = [file.name, file.stem, *[Path(file.stem).stem] * (file.suffix.lower() in _PACKED)]
        return next((stem for stem in stems if self._named(stem) is not None), stems[-1])

    def _of_file(self, file: Path, name: str) -> Iterator[MeterTable]:
        with file.open("rb") as opened:
            is_parquet = opened.read(4) == b"PAR1"
        if is_parquet:
            yield from self._of_parquet(file, name)
            return
        tables = open_source(file, self._options, SECTION).tables
        if len(tables) > 1 and self._named(name) is not None and not any(map(self._has_a_column_each, tables)):
            # One may hold what is drawn, and another what is fed in.
            yield MeterTable(name, self._named(name), file)
        else:
            for table in tables:
                inner = re.fullmatch(r".* \[(.+)\]", table.name)
                # An archive's file or a workbook's sheet may be named after a transformer, as a file is.
                its_name = self._name_of(Path(inner[1])) if inner and self._named(name) is None else name
                yield from self._of_table(table, its_name)

    def _times_in(self, table: Table) -> list[int]:
        """List the columns that say when each row is."""
        columns = Columns(table, SECTION, self._options.decimal)
        stated = columns.stated(self._options.time_column, "time_column") if self._options.time_column else []
        times = {*columns.time_kinds, *stated}
        if set(columns.time_kinds.values()) == {"date"}:
            times |= set(period_columns(columns))
        return sorted(column for column in times if self._in_header(table.headers[column])[0] is None)

    def _has_a_column_each(self, table: Table) -> bool:
        return any(self._in_header(header)[0] is not None for header in table.headers)

    def _column_of_names(self, table: Table) -> int | None:
        """Find the column that holds the meters' names, by its cells or else by its header."""
        headers = list(map(squashed, table.headers))
        by_header = [headers.index(header) for header in _HEADERS_OF_NAMES if header in headers]
        numeric = Columns(table, SECTION, self._options.decimal).numeric
        for column in [*by_header, *(column for column in range(len(headers)) if column not in numeric)]:
            if any(self._named(cell) is not None for cell in table.sample(column).unique().to_pylist()):
                return column
        return next(iter(by_header), None)

    def _of_table(self, table: Table, name: str) -> Iterator[MeterTable]:
        if not len(table):
            raise InputError(f"{table.name} has no rows of data.")
        if self._has_a_column_each(table):
            yield from self._by_column(table, self._times_in(table))
        elif self._named(name) is None and (column := self._column_of_names(table)) is not None:
            yield from self._by_name(table, column)
        elif self._named(name) is not None:
            yield MeterTable(name, self._named(name), table)
        else:
            loads = [table.headers[column] for column in Columns(table, SECTION, self._options.decimal).numeric]
            yield from (MeterTable(unknown, None) for unknown in (loads if len(loads) > 1 else [name]))

    def _beside_each(self, headers: list[str]) -> dict[int, list[int]]:
        """Return each meter's column with those of its unit and its quality flags.

        Such a column is of the meter that it names. If it names none, it is of all, or of the last if it repeats.
        """
        transformers = [self._in_header(header)[0] for header in headers]
        beside: dict[int, list[int]] = {column: [] for column, named in enumerate(transformers) if named is not None}
        bare = [re.sub(r"(?<=\D)(?: #|\.)\d+$", "", header) for header in headers]
        for column, header in enumerate(bare):
            if column in beside or not mentions(header, _ABOUT_A_COLUMN):
                continue
            if subject := " ".join(word for word in words(header) if not mentions(word, f"{_ABOUT_A_COLUMN} code.")):
                named = self._named(subject)
                meters = [meter for meter in beside if transformers[meter] == named]
            else:
                meters = [meter for meter in beside if meter < column][-1:] if bare.count(header) > 1 else list(beside)
            for meter in meters:
                beside[meter].append(column)
        return beside

    def _by_column(self, table: Table, times: list[int]) -> Iterator[MeterTable]:
        beside = self._beside_each(table.headers)
        used = {*times, *beside, *itertools.chain(*beside.values())}
        for column, header in enumerate(table.headers):
            if column in beside:
                transformer, unit = self._in_header(header)
                own = table.with_columns([*times, *beside[column], column])
                has_units = any(mentions(table.headers[other], UNIT) for other in beside[column])
                is_assumed = not (unit or has_units or self._options.unit or units.LOAD.find(table.remarks))
                # A name such as Export Road must not pass for what the column means.
                own.headers[-1] = f"load ({unit or 'kW'})" if unit or is_assumed else "load"
                yield MeterTable(header, transformer, replace(own, name=f"{table.name} [{header}]"), is_assumed)
            elif column not in used and header:
                yield MeterTable(header, None)

    def _by_name(self, table: Table, column: int) -> Iterator[MeterTable]:
        encoded = table.columns[column].dictionary_encode()
        codes = encoded.indices.to_numpy()
        rows_of_each = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        rest = table.with_columns([other for other in range(len(table.headers)) if other != column])
        for name, rows in zip(encoded.dictionary.to_pylist(), rows_of_each, strict=True):
            transformer = self._named(name)
            own = None if transformer is None else replace(rest.take(rows), name=f"{table.name} [{name}]")
            yield MeterTable(name or "(no name)", transformer, own)

    def _of_parquet(self, path: Path, name: str) -> Iterator[MeterTable]:
        with damage_as_input_error(path):
            file = pq.ParquetFile(path, pre_buffer=False)
            headers = file.schema_arrow.names
            others = [header for header in headers if self._in_header(header)[0] is None]
            first_rows = next(file.iter_batches(_ROWS_SAMPLED, columns=others), None)
            if first_rows is None:
                raise InputError(f"{path.name} has no rows of data.")
            sample = from_arrow(path.name, pa.table(first_rows))
        if len(others) < len(headers):
            yield from self._of_wide_parquet(path, file, sample)
        elif self._named(name) is None and (column := self._column_of_names(sample)) is not None:
            for rows in _in_parts(path, file, column):
                for meter in self._by_name(from_arrow(path.name, rows), column):
                    yield meter._replace(table=reshaped(meter.table)) if isinstance(meter.table, Table) else meter
        else:
            yield from self._of_table(open_source(path, self._options, SECTION).tables[0], name)

    def _of_wide_parquet(self, path: Path, file: pq.ParquetFile, sample: Table) -> Iterator[MeterTable]:
        """Read a few meters at a time. `sample` has the first rows of the columns that are no transformer's."""
        headers = file.schema_arrow.names
        whole = joined(sample)
        times = [whole.headers[column] for column in self._times_in(whole)]
        of_times = [at for at, header in enumerate(headers) if header in sample.headers and header not in whole.headers]
        of_times += [at for at, header in enumerate(headers) if header in times]
        beside = self._beside_each(headers)
        used = {*of_times, *beside, *itertools.chain(*beside.values())}
        yield from (MeterTable(header, None) for at, header in enumerate(headers) if at not in used and header)
        for first in range(0, len(beside), _COLUMNS_AT_A_TIME):
            meters = list(beside)[first : first + _COLUMNS_AT_A_TIME]
            columns = sorted({*of_times, *meters, *(other for meter in meters for other in beside[meter])})
            with damage_as_input_error(path):
                part = from_arrow(path.name, file.read([headers[column] for column in columns]))
            part = part if whole.headers == sample.headers else joined(part)
            yield from self._by_column(part, [at for at, header in enumerate(part.headers) if header in times])


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _in_parts(path: Path, file: pq.ParquetFile, column: int) -> Iterator[pa.Table]:
    """Yield a long file in parts that each hold all rows of some meters. They wait in temporary files."""
    count = min(-(-file.metadata.num_rows // _ROWS_AT_A_TIME), _MOST_PARTS)
    part_of: dict[str, int] = {}
    with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
        with ExitStack() as stack:
            writers: dict[int, pa.ipc.RecordBatchStreamWriter] = {}
            for batch in _batches(path, file):
                names = pc.fill_null(pc.cast(batch.column(column), pa.string()), "").dictionary_encode()
                parts = np.array(
                    [part_of.setdefault(name, len(part_of) % count) for name in names.dictionary.to_pylist()]
                )
                parts = parts[names.indices.to_numpy()]
                in_order = batch.take(np.argsort(parts, kind="stable"))
                sizes = np.bincount(parts)
                for part in np.flatnonzero(sizes).tolist():
                    if part not in writers:
                        packed = pa.ipc.IpcWriteOptions(compression="lz4")
                        writer = pa.ipc.new_stream(str(Path(folder, str(part))), batch.schema, options=packed)
                        writers[part] = stack.enter_context(writer)
                    writers[part].write_batch(in_order.slice(sizes[:part].sum(), sizes[part]))
        for part in writers:
            with pa.OSFile(str(Path(folder, str(part)))) as kept:
                yield pa.ipc.open_stream(kept).read_all()


def _batches(path: Path, file: pq.ParquetFile) -> Iterator[pa.RecordBatch]:
    batches = file.iter_batches(_ROWS_AT_A_TIME // 2)
    while True:
        with damage_as_input_error(path):
            batch = next(batches, None)
        if batch is None:
            return
        yield batch
