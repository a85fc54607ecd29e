"""A day's prices as text, on the real clock: 92 or 100 quarter-hours when it changes."""

import datetime as dt
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from cosim.operation.clock import intervals_of
from dso.signals import Floats


@dataclass(frozen=True)
class PriceList:
    date: dt.date
    price: Floats
    """Per kWh in the tariff's currency."""
    group: int | None
    zone: dt.tzinfo
    known: dt.datetime
    currency: str | None
    component: str
    program_id: str

    def intervals(self) -> Iterator[tuple[str, str, float]]:
        for start, end, slot in intervals_of(self.date, self.zone, len(self.price)):
            yield start.isoformat(), end.isoformat(), round(float(self.price[slot]), 12) + 0.0


def as_csv(lists: list[PriceList]) -> str:
    grouped = lists[0].group is not None
    rows = (f"{f'{own.group},' * grouped}{a},{b},{value!r}\n" for own in lists for a, b, value in own.intervals())
    return "group," * grouped + "start,end,price\n" + "".join(rows)


def _vario(own: PriceList) -> Any:
    """It is dated by the end of its readings, not by the clock, so that the same call gives the same file."""
    unit = f"{own.currency or 'CHF'}_kWh"
    prices = [
        {"start_timestamp": start, "end_timestamp": end, own.component: [{"unit": unit, "value": value}]}
        for start, end, value in own.intervals()
    ]
    return {"publication_timestamp": own.known.replace(tzinfo=own.zone).isoformat(), "prices": prices}


def _evcc(own: PriceList) -> Any:
    return [{"start": start, "end": end, "value": value} for start, end, value in own.intervals()]


def _openadr(own: PriceList) -> Any:
    """An event, as a server takes it. Its intervals follow one another from the first's start."""
    intervals, target = list(own.intervals()), None if own.group is None else f"group-{own.group}"
    descriptor = {"objectType": "EVENT_PAYLOAD_DESCRIPTOR", "payloadType": "PRICE", "units": "KWH"}
    return {
        "programID": own.program_id,
        "eventName": f"prices {own.date} {target or ''}".strip(),
        **({"targets": [target]} if target else {}),
        "payloadDescriptors": [descriptor | ({"currency": own.currency} if own.currency else {})],
        "intervalPeriod": {"start": intervals[0][0], "duration": f"PT{1440 // len(own.price)}M"},
        "intervals": [
            {"id": at, "payloads": [{"type": "PRICE", "values": [value]}]} for at, (*_, value) in enumerate(intervals)
        ],
    }


_OF_ONE_LIST: dict[str, Callable[[PriceList], Any]] = {"vario": _vario, "evcc": _evcc, "openadr": _openadr}
OPENINGS = (
    "start,end,price\n",
    "group,start,end,price\n",
    '{\n "publication_timestamp"',
    '[\n {\n  "start"',
    '{\n "programID"',
)


def as_json(own: PriceList, layout: str) -> str:
    return json.dumps(_OF_ONE_LIST[layout](own), indent=1)
