"""One price list as text, on the real clock: a day has 92 or 100 quarter-hours when that changes."""

import datetime as dt
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cosim.system.clock import intervals_of
from dso.signals import Floats

OPENINGS = (
    "start,end,price\n",
    "start,end,price,spot_price,total_price\n",
    "group,start,end,price\n",
    "group,start,end,price,spot_price,total_price\n",
    '{\n "publication_timestamp"',
    '[\n {\n  "start"',
    '{\n "programID"',
)
"""How a file of these formats begins."""


class Interval(NamedTuple):
    """One slot on the real clock, with its prices per kWh."""

    start: str
    end: str
    price: float
    """The operator's price, which is the fee if there is a spot price."""
    spot_price: float | None

    @property
    def total_price(self) -> float:
        """What a customer pays."""
        return _shortest(self.price + (self.spot_price or 0.0))


class DayOfPrices(NamedTuple):
    """One list's prices on one day, per kWh in the tariff's currency."""

    date: dt.date
    price: Floats
    spot_price: Floats | None
    """With a repeated hour it may have two rows: one with its first pass, and one with its second."""


@dataclass(frozen=True)
class Labels:
    """What the files say about their prices."""

    zone: dt.tzinfo
    known: dt.datetime
    """The end of the readings. It dates a file in place of the clock, so that the same call gives the same file."""
    currency: str | None
    component: str
    """Vario's name for prices with no spot price beneath them."""
    program_id: str
    include_spot: bool
    """Whether a format with room for only one price holds the sum, and not the fee."""


@dataclass(frozen=True)
class PriceList:
    """The prices of one price group, or of everybody, on days that follow one another."""

    days: Sequence[DayOfPrices]
    group: int | None
    labels: Labels

    @property
    def has_spot_price(self) -> bool:
        """Whether the operator's prices are a fee."""
        return self.days[-1].spot_price is not None

    @property
    def holds(self) -> str:
        """What a format with room for only one price holds."""
        if not self.has_spot_price:
            return "prices"
        return "spot price and fee" if self.labels.include_spot else "fee"

    def intervals(self) -> Iterator[Interval]:
        """Yield all its intervals in the order of time."""
        for day in self.days:
            passes = None if day.spot_price is None else np.broadcast_to(day.spot_price, (2, len(day.price)))
            for start, end, slot in intervals_of(day.date, self.labels.zone, len(day.price)):
                spot_price = None if passes is None else _shortest(passes[start.fold, slot])
                yield Interval(start.isoformat(), end.isoformat(), _shortest(day.price[slot]), spot_price)

    def single_price(self, interval: Interval) -> float:
        """Return the price that `holds` names."""
        return interval.total_price if self.labels.include_spot else interval.price


def _shortest(price: float) -> float:
    """Drop the digits that only binary arithmetic put there, and the sign of a zero."""
    return round(float(price), 12) + 0.0


def as_csv(lists: Sequence[PriceList]) -> str:
    """Return one table of all lists. With a spot price it has the fee, the spot price and their sum."""
    header = "start,end,price,spot_price,total_price" if lists[0].has_spot_price else "start,end,price"
    lines = [header if lists[0].group is None else f"group,{header}"]
    for price_list in lists:
        group = [] if price_list.group is None else [price_list.group]
        for interval in price_list.intervals():
            cells = [*group, interval.start, interval.end, interval.price]
            if price_list.has_spot_price:
                cells += [interval.spot_price, interval.total_price]
            lines.append(",".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def _component(value: float, currency: str) -> Any:
    return [{"unit": f"{currency}_kWh", "value": value}]


def _component_of_2027(value: float, currency: str) -> Any:
    """Follow the reader of OpenZEV, for want of the VSE's own description."""
    return {"energy": {"unit": f"{currency}/kWh", "value": value}}


def _vario(price_list: PriceList, component: Callable[[float, str], Any] = _component) -> Any:
    """Return the Vario layout. With a spot price, `grid` is the fee, `electricity` that price and `integrated` both."""
    labels = price_list.labels
    entries = []
    for interval in price_list.intervals():
        parts = {labels.component: interval.price}
        if interval.spot_price is not None:
            parts = {"grid": interval.price, "electricity": interval.spot_price, "integrated": interval.total_price}
        components = {name: component(value, labels.currency or "CHF") for name, value in parts.items()}
        entries.append({"start_timestamp": interval.start, "end_timestamp": interval.end, **components})
    return {"publication_timestamp": labels.known.replace(tzinfo=labels.zone).isoformat(), "prices": entries}


def _evcc(price_list: PriceList) -> Any:
    """Return evcc's list. It has no head, so each entry says what it holds, under a key that evcc passes over."""
    label = {"holds": price_list.holds} if price_list.has_spot_price else {}
    return [
        {"start": interval.start, "end": interval.end, "value": price_list.single_price(interval), **label}
        for interval in price_list.intervals()
    ]


def _openadr(price_list: PriceList) -> Any:
    """Return an event, as a server takes it. Its intervals follow one another from the first's start."""
    labels = price_list.labels
    intervals = list(price_list.intervals())
    targets = [] if price_list.group is None else [f"group-{price_list.group}"]
    descriptor = {"objectType": "EVENT_PAYLOAD_DESCRIPTOR", "payloadType": "PRICE", "units": "KWH"}
    if labels.currency:
        descriptor["currency"] = labels.currency
    last_day = price_list.days[-1]
    return {
        "programID": labels.program_id,
        "eventName": " ".join([price_list.holds, str(last_day.date), *targets]),
        **({"targets": targets} if targets else {}),
        "payloadDescriptors": [descriptor],
        "intervalPeriod": {"start": intervals[0].start, "duration": f"PT{1440 // len(last_day.price)}M"},
        "intervals": [
            {"id": number, "payloads": [{"type": "PRICE", "values": [price_list.single_price(interval)]}]}
            for number, interval in enumerate(intervals)
        ],
    }


_AS_JSON: dict[str, Callable[[PriceList], Any]] = {
    "vario": _vario,
    "vse-2027": partial(_vario, component=_component_of_2027),
    "evcc": _evcc,
    "openadr": _openadr,
}


def as_text(price_list: PriceList, layout: str) -> str:
    """Return the text of a file that holds one list."""
    return as_csv([price_list]) if layout == "csv" else json.dumps(_AS_JSON[layout](price_list), indent=1)
