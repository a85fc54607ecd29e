"""Reads JSON as a table: a list of records, parallel lists, or times as keys, at any depth."""

import json
import re
from collections.abc import Iterator
from typing import Any, NoReturn

import pyarrow as pa

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.containers.typed import as_text
from cosim.inputs.containers.wide import lengthened
from cosim.inputs.limits import MAX_COLUMNS
from cosim.inputs.options import FileOptions, SessionOptions
from cosim.inputs.questions import Question
from cosim.inputs.table import Table, check_rows, from_columns

_Record = dict[str, Any]

_TIME = re.compile(r"\d:\d\d|^\d{10,13}$")
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4}|\d{10,13}$")
_IN_A_DAY = f"{names.PERIOD} {names.START}"
# The hours, half-hours or quarter-hours of a day.
_PERIODS = (24, 48, 96)


def _chosen(name: str, found: list[tuple[str, list[_Record]]], wanted: str | None, section: str) -> list[_Record]:
    """Choose the longest list with those like it, such as today's and tomorrow's prices, and flatten their records.

    Lists that share their times cannot belong together, so the user is asked to pick one.
    """
    if wanted is not None:
        named = [(path, part) for path, part in found if wanted in (path, *path.split("."))]
        if not named:
            _refuse(name, found, section)
        found = named
    longest = max((part for _, part in found), key=len)
    alike = [(path, part) for path, part in found if part is longest or part[0].keys() == longest[0].keys()]
    firsts: dict[tuple[str, ...], tuple[str, list[_Record]]] = {}
    for path, part in alike:
        cells = map(as_text, _flat(part[0]).values())
        times = tuple(cell for cell in cells if _TIME.search(cell) or _DATE.match(cell))
        other, records = firsts.setdefault(times, (path, part))
        if times and other != path and records != part:
            _refuse(name, alike, section)
    return [_flat(record) for _, part in alike for record in part]


def _refuse(name: str, found: list[tuple[str, list[_Record]]], section: str) -> NoReturn:
    """Ask which of the lists is meant."""
    paths = list(dict.fromkeys(path for path, _ in found))
    cause = f"{name}: its lists are {', '.join(map(repr, paths[:30]))}."
    raise Question(cause, "Pick one:", section, [{"table": path} for path in paths])


def read_json(name: str, text: str, options: FileOptions, section: str) -> Table:
    """Read JSON, or one JSON text on each line, as the table of its longest list or of the one that is stated."""
    wanted = options.table
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        try:
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
        except json.JSONDecodeError:
            raise InputError(f"{name}, line {error.lineno}: not valid JSON ({error.msg}). Is it cut short?") from None
    remarks: list[str] = []
    if isinstance(options, SessionOptions) and wanted is None:
        document = _without_details(document)
    found = list(_lists(document, remarks))
    if not found and isinstance(document, dict) and sum(map(_is_a_day, document.values())) == 1:
        found = [("", [document])]
    if not found:
        raise InputError(f"{name} holds no records: its list is empty or missing. Was the export published yet?")
    records = _chosen(name, found, wanted, section)
    check_rows(name, len(records))
    headers = list(dict.fromkeys(key for record in records for key in record))
    if len(headers) > MAX_COLUMNS:
        raise InputError(f"{name} has {len(headers):,} different keys; the limit is {MAX_COLUMNS:,}.")
    columns = [pa.array([as_text(record.get(key)) for record in records], pa.string()) for key in headers]
    table = from_columns(name, [as_text(key) for key in headers], columns, "record")
    table.remarks = " ".join(remarks)[:2000]
    table.legend = _legend(document)
    rivals = [path for path, part in found if 2 * len(part) >= len(records) and _flat(part[0]).keys() - set(headers)]
    if rivals and wanted is None:
        table.notes.append(f"left out: the list {', '.join(map(repr, rivals[:5]))} (set table for another)")
    return lengthened(table, [])


def _legend(document: Any) -> dict[str, str]:
    """Collect a document's own details, such as its currency, and the units that it lists by column."""
    legend: dict[str, str] = {}
    for key, value in document.items() if isinstance(document, dict) else ():
        if isinstance(value, dict) and names.mentions(key, names.UNIT):
            legend |= {header: unit for header, unit in value.items() if isinstance(unit, str)}
        elif not isinstance(value, dict | list):
            legend[key] = as_text(value)
    return legend


def _is_a_session(node: Any) -> bool:
    """Tell whether an object has an energy and two times of its own, as a charge detail record has."""
    if not isinstance(node, dict):
        return False
    texts = {key: as_text(value) for key, value in node.items() if not isinstance(value, dict | list)}
    times = sum(_TIME.search(text) is not None for text in texts.values())
    return times >= 2 and any(names.mentions(key, names.ENERGY) for key in texts)


def _holds_sessions(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and _is_a_session(node[0])


def _without_details(node: Any, in_a_list: bool = False) -> Any:
    """Drop each session's tariffs and charging periods, and make a list of a session that stands alone."""
    if _holds_sessions(node) and not any(_is_detail(key) for item in node if isinstance(item, dict) for key in item):
        return node
    if isinstance(node, list):
        return [_without_details(item, True) for item in node]
    if not isinstance(node, dict):
        return node
    if _is_a_session(node) and not any(_holds_sessions(value) and not _is_detail(key) for key, value in node.items()):
        session = {key: value for key, value in node.items() if not (isinstance(value, list) and _is_detail(key))}
        return session if in_a_list else [session]
    # Keys that are numbers or times make a list of their values.
    return {key: _without_details(value, key[:1].isdigit()) for key, value in node.items()}


def _is_detail(key: str) -> bool:
    return names.mentions(key, "tarif period")


def _lists(node: Any, remarks: list[str], path: str = "") -> Iterator[tuple[str, list[_Record]]]:
    """Yield each list of records with the keys that lead to it. Units and zones on the way are added to `remarks`."""
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        inner: list[tuple[str, list[_Record]]] = []
        if _are_wrappers(node):
            for number, item in enumerate(node, 1):
                inner += _lists(item, [], f"{path}.{number}".lstrip("."))
        yield from inner or [(path, node)]
    elif isinstance(node, list) and node and all(isinstance(item, list) for item in node):
        yield path, [{f"column {i + 1}": cell for i, cell in enumerate(row)} for row in node]
    elif isinstance(node, dict):
        columns = {key: value for key, value in node.items() if _is_a_column(value)}
        if len(columns) > 1 and len({len(column) for column in columns.values()}) == 1:
            yield path, [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        elif len(node) > 1 and all(re.match(r"\d", key) for key in node):
            yield path, [{"time": key} | (v if isinstance(v, dict) else {"value": v}) for key, v in node.items()]
            return
        for key, value in node.items():
            if isinstance(value, str) and names.mentions(key, f"{names.UNIT} {names.TIME_ZONE}"):
                remarks.append(value)
            for inner_path, records in _lists(value, remarks, f"{path}.{key}".lstrip(".")):
                yield inner_path, _with_validity(records, node)


def _is_a_column(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not isinstance(value[0], dict | list)


def _with_validity(records: list[_Record], parent: _Record) -> list[_Record]:
    """Give records that have no date the period of validity that stands above their list."""
    validity = {
        key: value
        for key, value in parent.items()
        if names.mentions(key, names.VALID) and (value is None or (isinstance(value, str) and _DATE.match(value)))
    }
    if not any(validity.values()) or any(_DATE.match(as_text(cell)) for cell in _flat(records[0]).values()):
        return records
    return [validity | record for record in records]


def _are_wrappers(items: list[_Record]) -> bool:
    """Tell whether the items only hold the real records, as a list of days holds each day's prices."""
    has_validity = any(names.mentions(key, names.VALID) for key in items[0])
    for _, inner in _lists(items[0], []):
        has_times = any(names.mentions(key, _IN_A_DAY) for key in inner[0].keys() - items[0].keys())
        if len(inner) > max(len(items), 4) or (has_validity and has_times):
            return True
    return False


def _is_a_day(value: Any) -> bool:
    """Tell whether a value lists a number for each period of a day."""
    return isinstance(value, list) and len(value) in _PERIODS and isinstance(value[0], int | float)


def _flat(record: _Record, prefix: str = "") -> _Record:
    """Flatten a nested record into one with keys such as `price.value`."""
    flat: _Record = {}
    for key, value in record.items():
        if _is_a_day(value):
            value = {str(number): item for number, item in enumerate(value, 1)}
            flat |= _flat(value, f"{prefix}{key} ")
            continue
        if isinstance(value, list):
            # A price may come as a list of a monthly fee and a rate.
            per_kwh = [
                item for item in value if isinstance(item, dict) and names.mentions(str(item.get("unit")), "kwh")
            ]
            value = next(iter(per_kwh or value), None)
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat
