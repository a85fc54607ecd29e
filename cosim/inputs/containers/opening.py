"""Opens a file by what its bytes are, not by its name."""

import bz2
import gzip
import hashlib
import io
import json
import lzma
import os
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from cosim.errors import InputError
from cosim.inputs.containers import typed
from cosim.inputs.containers.delimited import as_utf8, read_delimited
from cosim.inputs.containers.markup import read_xml
from cosim.inputs.containers.records import read_json
from cosim.inputs.limits import MAX_FILE_BYTES, MAX_JSON_BYTES, MAX_UNPACKED_BYTES
from cosim.inputs.options import FileOptions
from cosim.inputs.table import Table

# A path, or a pandas DataFrame.
Source = Any

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_DEEPEST_NESTING = 2


@dataclass(frozen=True)
class Opened:
    """A file's name, the SHA-256 of its bytes, and the tables in it."""

    name: str
    sha256: str
    tables: list[Table]
    """Several if it is an archive or a workbook, and then some may hold something else."""


def open_source(source: Source, options: FileOptions, section: str) -> Opened:
    """Open a path or a DataFrame as tables of text. A part of a table that is open already is taken as it is."""
    if isinstance(source, Table):
        return Opened(source.name, "", [source])
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "reset_index"):
            raise InputError(f"{section} must be a path or a DataFrame, not {type(source).__name__}.")
        table = typed.read_frame(source)
        digest = hashlib.sha256(repr(table.headers).encode())
        for column in table.columns:
            digest.update("\n".join(column.to_pylist()).encode())
        return Opened(table.name, digest.hexdigest(), [table])
    path = Path(source)
    data = _read(path)
    # A large file is hashed while it is parsed.
    with damage_as_input_error(path), ThreadPoolExecutor(1) as aside:
        hashed = aside.submit(hashlib.sha256, data)
        tables = _tables(path.name, data, options, section, 0)
    return Opened(path.name, hashed.result().hexdigest(), tables)


def read_document(path: Path, section: str) -> tuple[bytes, str]:
    """Give the bytes of a file that holds one JSON text, packed or not, and that text."""
    packed = data = _read(path)
    with damage_as_input_error(path):
        if data.startswith(_ZIP):
            archive = _archive(path.name, data)
            members = [
                name for name in archive.namelist() if ".json" in name.lower() and not Path(name).name.startswith(".")
            ]
            if len(members) != 1:
                raise InputError(f"{path.name} holds {len(members)} JSON files. Give the one that is the {section}.")
            data = _unpacked(path.name, archive.open(members[0]))
        data = _inflated(path.name, data)
        _check_json(path.name, data)
        return packed, data.decode(json.detect_encoding(data), "replace")


@contextmanager
def damage_as_input_error(path: Path) -> Iterator[None]:
    """Turn whatever a format's library raises into a refusal that names the file."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError:
        raise InputError(f"{path.name} does not fit into this machine's memory. Split it.") from None
    # Each format's library has its own exceptions, and a panic in the one written in Rust is no Exception.
    except BaseException as error:
        cause = (str(error) or type(error).__name__).splitlines()[0][:200]
        raise InputError(f"{path.name} is damaged or in an unknown format ({cause}). Export it again.") from None


def _read(path: Path) -> bytes:
    """Read a file or a pipe whole, unless it is over the limit."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            # A pipe has no size.
            data = b"" if size > MAX_FILE_BYTES else file.read(size) + _at_most(file, MAX_FILE_BYTES - size)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than {MAX_FILE_BYTES:,} bytes, which is the limit. Split it.")
    return data


def _at_most(file: IO[bytes], limit: int, start: bytes = b"") -> bytes:
    """Read up to a little more than `limit`, in pieces, since `read(limit)` would reserve it all."""
    buffer = io.BytesIO()
    buffer.write(start)
    while buffer.tell() <= limit and (piece := file.read(1 << 20)):
        buffer.write(piece)
    return buffer.getvalue()


def _check_unpacked(name: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"{name} unpacks to more than {MAX_UNPACKED_BYTES:,} bytes, which is the limit. Split it.")


def _is_json(data: bytes) -> bool:
    """Tell whether bytes begin as JSON does, in any Unicode encoding."""
    start = data[:800].decode(json.detect_encoding(data), "ignore").lstrip()
    return start.startswith("{") or (start.startswith("[") and start[1:].lstrip()[:1] in "{[]")


def _check_json(name: str, data: bytes) -> None:
    if len(data) > MAX_JSON_BYTES:
        raise InputError(
            f"{name} holds more than {MAX_JSON_BYTES:,} bytes of JSON, which is the limit. "
            "Export less at a time, or a table as CSV."
        )


def _unpacked(name: str, stream: IO[bytes]) -> bytes:
    """Read a packed stream, and stop at the limit for what it holds."""
    data = _at_most(stream, min(MAX_JSON_BYTES, MAX_UNPACKED_BYTES))
    if _is_json(data):
        _check_json(name, data)
    elif len(data) > MAX_JSON_BYTES:
        data = _at_most(stream, MAX_UNPACKED_BYTES, data)
    _check_unpacked(name, len(data))
    return data


def _inflated(name: str, data: bytes) -> bytes:
    """Unpack gzip, bzip2 or xz. Other bytes are returned as they are."""
    for start, opener in _STREAMS.items():
        if data.startswith(start):
            return _unpacked(name, opener(io.BytesIO(data)))
    return data


def _archive(name: str, data: bytes) -> zipfile.ZipFile:
    """Open a zip file, after checking the size that it unpacks to."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_unpacked(name, sum(member.file_size for member in archive.infolist()))
    return archive


def _tables(name: str, data: bytes, options: FileOptions, section: str, depth: int) -> list[Table]:
    """Pass bytes to the reader of their format. `depth` counts the archives around them."""
    if depth > _DEEPEST_NESTING:
        raise InputError(f"{name} is an archive inside archives. Unpack it first.")
    if data.startswith(tuple(_STREAMS)):
        return _tables(name, _inflated(name, data), options, section, depth + 1)
    if data.startswith(_ZIP):
        return _zipped(name, data, options, section, depth)
    if data.startswith(_OLD_WORKBOOK):
        return typed.read_workbook(name, data, options, section)
    if data.startswith(b"PAR1"):
        return [typed.read_parquet(name, data)]
    data = as_utf8(name, data, options.encoding, section)
    start = data[:200].decode(errors="ignore").lstrip()
    if start.startswith("<"):
        return [read_xml(name, data.decode())]
    if _is_json(data):
        _check_json(name, data)
        return [read_json(name, data.decode(), options, section)]
    return read_delimited(name, data, options)


def _zipped(name: str, data: bytes, options: FileOptions, section: str, depth: int) -> list[Table]:
    """Read a zip file as the workbook that it is, or else read each data file in it."""
    archive = _archive(name, data)
    members = archive.namelist()
    if "[Content_Types].xml" in members or "content.xml" in members:
        typed.refuse_vast_sheets(name, archive)
        return typed.read_workbook(name, data, options, section)
    paths = [Path(member) for member in sorted(members) if not member.endswith("/")]
    documents = {".pdf", ".md", ".html", ".png", ".jpg", ".docx"}
    wanted = [p for p in paths if not p.name.startswith((".", "Metadaten_")) and p.suffix.lower() not in documents]
    if not wanted:
        raise InputError(f"{name} is an archive with no data file in it.")
    return [
        table
        for path in wanted
        for table in _tables(
            f"{name} [{path}]", _unpacked(name, archive.open(path.as_posix())), options, section, depth + 1
        )
    ]
