"""Reads the XML of ENTSO-E's platform and of Green Button. No entity is expanded or fetched."""

import datetime as dt
import re
from collections.abc import Iterator
from decimal import Decimal
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from cosim.errors import InputError
from cosim.inputs.limits import MAX_XML_BYTES
from cosim.inputs.table import Table, check_rows, from_records

# Start, end, whose it is, channel, unit, value.
_Record = tuple[str, str, str, str, str, str]

_GREEN_BUTTON_UNITS = {"72": "Wh", "38": "W"}
_GREEN_BUTTON_FLOWS = {"19": "export", "4": "net"}


def _text(element: Element, path: str, default: str = "") -> str:
    """Give the text at a path of tags in any namespace."""
    return (element.findtext("/".join(f"{{*}}{step}" for step in path.split("/"))) or default).strip()


def _of_entsoe(name: str, root: Element) -> Iterator[_Record]:
    """Yield a record for each point of each time series in a document of ENTSO-E's."""
    count = 0
    for series in root.iterfind("{*}TimeSeries"):
        priced = _text(series, "price_Measure_Unit.name")
        quantity = _text(series, "quantity_Measure_Unit.name").replace("MAW", "MW").replace("KWT", "kW")
        unit = f"{_text(series, 'currency_Unit.name')}/{priced}" if priced else quantity
        area = _text(series, "in_Domain.mRID") or _text(series, "outBiddingZone_Domain.mRID")
        sequence = _text(series, "classificationSequence_AttributeInstanceComponent.position")
        kind = _text(series, "contract_MarketAgreement.type"), _text(series, "MktPSRType/psrType")
        for period in series.iterfind("{*}Period"):
            start, end = (dt.datetime.fromisoformat(_text(period, f"timeInterval/{at}")) for at in ("start", "end"))
            if not (step := re.fullmatch(r"PT([1-9]\d{0,3})([MH])", resolution := _text(period, "resolution"))):
                raise InputError(f"{name}: its resolution is {resolution!r}. Export one of minutes or hours.")
            length = dt.timedelta(minutes=int(step[1]) * (60 if step[2] == "H" else 1))
            points = {
                int(_text(point, "position")): _text(point, "price.amount") or _text(point, "quantity")
                for point in period.iterfind("{*}Point")
            }
            count += max((end - start) // length, 0)
            check_rows(name, count)
            value = ""
            label = " ".join(filter(None, [area, *kind, resolution, sequence and f"sequence {sequence}"]))
            for at in range((end - start) // length):
                # A curve of type A03 leaves out each point that repeats the one before.
                value = points.get(at + 1, value if _text(series, "curveType") == "A03" else "")
                yield (start + at * length).isoformat(), (start + (at + 1) * length).isoformat(), label, "", unit, value


def _links(entry: Element, relation: str) -> list[str]:
    """List the addresses that an entry links to with that relation."""
    return [link.get("href", "").rstrip("/") for link in entry.iterfind("{*}link") if link.get("rel") == relation]


def _of_green_button(name: str, root: Element, notes: list[str]) -> Iterator[_Record]:
    """Yield a record for each reading, in the unit and direction of the reading type that it links to."""
    entries = root.findall("{*}entry") or [root]
    kinds = {entry: kind for entry in entries if (kind := entry.find(".//{*}ReadingType")) is not None}
    by_link = {link: kind for entry, kind in kinds.items() for link in _links(entry, "self")}
    of_reading = {
        link: by_link[related]
        for entry in entries
        for related in by_link.keys() & _links(entry, "related")
        for link in _links(entry, "self") + _links(entry, "related")
    }
    latest = next(iter(kinds.values()), Element(""))
    for entry in entries:
        latest = kinds.get(entry, latest)
        place = next(iter(_links(entry, "up") + _links(entry, "self")), "")
        kind = of_reading.get(place, of_reading.get(place.partition("/IntervalBlock")[0], latest))
        readings = entry.findall(".//{*}IntervalReading")
        code = _text(kind, "uom")
        if readings and code and code not in _GREEN_BUTTON_UNITS:
            notes.append(f"left out: readings in the unit {code}, which is not Wh or W")
            continue
        point = re.search(r"UsagePoint/([^/]+)", place)
        channel = _GREEN_BUTTON_FLOWS.get(_text(kind, "flowDirection"), "import")
        power = _text(kind, "powerOfTenMultiplier")
        for reading in readings:
            start, seconds = (int(float(_text(reading, f"timePeriod/{part}"))) for part in ("start", "duration"))
            times = (dt.datetime.fromtimestamp(at, dt.UTC).isoformat() for at in (start, start + seconds))
            value = f"{float(Decimal(text).scaleb(int(power or 0)))!r}" if (text := _text(reading, "value")) else ""
            label = f"{point[1] if point else ''} every {seconds // 60} min".strip()
            yield next(times), next(times), label, channel, _GREEN_BUTTON_UNITS.get(code, ""), value


def read_xml(name: str, text: str) -> Table:
    """Read one of the two known kinds of XML as a table of intervals, and refuse any other."""
    if re.match(r"(?is)\s*(<\?xml[^>]*>\s*)?<(!doctype html|html)", text[:500]):
        raise InputError(f"{name} is HTML, perhaps a page saved in place of the download. Export it as CSV.")
    if len(text) > MAX_XML_BYTES:
        raise InputError(f"{name} is XML of over {MAX_XML_BYTES:,} bytes, which is the limit. Export a shorter period.")
    try:
        root = fromstring(re.sub(r"^\s*(<\?xml[^>]*>)?", "", text, count=1), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{name} declares a document type or entities, which are not read. Remove them.") from None
    except ParseError as error:
        raise InputError(f"{name} is not valid XML ({error}). Is it cut short?") from None
    notes: list[str] = []
    if root.tag.endswith("Acknowledgement_MarketDocument"):
        raise InputError(f"{name} holds no data, but the answer: {_text(root, 'Reason/text')[:200]} Fetch it again.")
    if root.find("{*}TimeSeries") is not None:
        records = list(_of_entsoe(name, root))
        notes = ["ENTSO-E's XML"]
    elif root.find(".//{*}IntervalReading") is not None:
        records = list(_of_green_button(name, root, notes))
        notes = ["Green Button's XML", *dict.fromkeys(notes)]
    else:
        raise InputError(f"{name} is XML, but neither ENTSO-E's nor Green Button's. Export it as CSV.")
    table = from_records(name, ["start", "end", "series", "channel", "unit", "value"], records, "interval")
    table.value = 5
    table.points_are_decimal = True
    table.notes = notes
    return table
