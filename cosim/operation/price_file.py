"""A day's prices as a file, on the real clock: 92 or 100 quarter-hours when it changes."""

import datetime as dt
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from cosim.errors import InputError
from dso.signals import Floats

_CSV_HEADER = "start,end,price\n"
_JSON_OPENING = '{\n "publication_timestamp"'


def refuse_to_replace(out: Path, inputs: Sequence[Path]) -> None:
    """Yesterday's price file may be replaced, and nothing else."""
    if out.is_dir():
        raise InputError(f"{out} is a folder. Give --out a file, such as {out / 'prices.csv'}.")
    if out.suffix.lower() in (".xlsx", ".xls", ".parquet", ".gz", ".zip"):
        raise InputError(f"{out}: prices are written as .csv or .json. Pick another --out.")
    if any(out.resolve() == path.resolve() for path in inputs):
        raise InputError(f"{out} is also an input. Pick another --out.")
    if out.exists():
        with out.open(encoding="utf-8", errors="replace") as file:
            opening = file.read(100)
        if opening and not opening.startswith((_CSV_HEADER, _JSON_OPENING)):
            raise InputError(f"{out} exists, and is not a file that cosim price wrote. Pick another --out.")


def _intervals(date: dt.date, price: Floats, zone: dt.tzinfo) -> Iterator[tuple[str, str, float]]:
    step = dt.timedelta(days=1) / len(price)
    at, end = (dt.datetime.combine(day, dt.time(), zone).astimezone(dt.UTC) for day in (date, date + dt.timedelta(1)))
    while at < end:
        local, at = at.astimezone(zone), at + step
        slot = dt.timedelta(hours=local.hour, minutes=local.minute) // step
        yield local.isoformat(), at.astimezone(zone).isoformat(), round(float(price[slot]), 12)


def as_csv(date: dt.date, price: Floats, zone: dt.tzinfo) -> str:
    return _CSV_HEADER + "".join(f"{start},{end},{value!r}\n" for start, end, value in _intervals(date, price, zone))


def as_vario(date: dt.date, price: Floats, zone: dt.tzinfo, known: dt.datetime) -> str:
    """It is dated by the end of its readings, not by the clock, so that the same call gives the same file."""
    prices = [
        {"start_timestamp": start, "end_timestamp": end, "integrated": [{"unit": "CHF_kWh", "value": value}]}
        for start, end, value in _intervals(date, price, zone)
    ]
    return json.dumps({"publication_timestamp": known.replace(tzinfo=zone).isoformat(), "prices": prices}, indent=1)
