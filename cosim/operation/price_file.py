"""Which files a day's prices go into."""

import datetime as dt
import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.inputs.names import mentions
from cosim.operation.formats import OPENINGS, PriceList, as_csv, as_json
from cosim.operation.state import OperatorState
from cosim.scenario.schema import Scenario
from dso.stagger import Stagger

log = logging.getLogger("cosim")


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
        if opening and not opening.startswith(OPENINGS):
            raise InputError(f"{out} exists, and is not a file that cosim price wrote. Pick another --out.")


def _component(scenario: Scenario, state: OperatorState) -> str:
    column = " ".join(state.files["tariff"]["how"])
    found = next((name for name in ("grid", "electricity") if mentions(column, f"{name}.")), "integrated")
    return scenario.publish.component or ("integrated" if "+" in column else found)


def price_lists(date: dt.date, zone: dt.tzinfo, scenario: Scenario, state: OperatorState) -> list[PriceList]:
    day = state.published[date]
    offsets = Stagger(**day["stagger"]).offsets(len(day["price"]), day["wave_size"]) if "stagger" in day else None
    prices = scenario.from_francs(day["price"] + (np.zeros((1, 1)) if offsets is None else offsets))
    if (decimals := day.get("decimals")) is not None:
        bounds = np.array(scenario.operator_in_francs().price_bounds(day["reference_price"]))
        low, high = (scenario.from_francs(bounds) * 10**decimals).round(6)
        prices = np.clip(np.rint(prices * 10**decimals), np.ceil(low), np.floor(high)) / 10**decimals
    labels = scenario.currency, _component(scenario, state), scenario.publish.program_id
    known = dt.datetime.fromisoformat(day["known"])
    return [
        PriceList(date, own, None if offsets is None else at, zone, known, *labels) for at, own in enumerate(prices)
    ]


def as_files(lists: list[PriceList], out: Path, layout: str) -> dict[Path, str]:
    """Where a format holds one list, each price group gets a file of its own in place of `out`."""
    currency = lists[0].currency
    if layout == "openadr" and currency and not re.fullmatch("[A-Z]{3}", currency):
        raise InputError(f"OpenADR names a currency by its code, not as {currency!r}. Set currency to one such as EUR.")
    if layout == "vario" and (currency or "CHF") != "CHF":
        log.warning("The Vario layout knows only CHF. The file says %s_kWh, which a device may refuse.", currency)
    if layout == "csv":
        return {out: as_csv(lists)}
    paths = [out if own.group is None else out.with_stem(f"{out.stem}-group-{own.group}") for own in lists]
    ours = re.compile(rf"{re.escape(out.stem)}(-group-\d+)?{re.escape(out.suffix)}")
    stale = sorted(path.name for path in out.parent.glob("*") if ours.fullmatch(path.name) and path not in paths)
    if stale:
        log.warning("%s is no longer written, and holds old prices. Take such files out of use.", stale[0])
    return {path: as_json(own, layout) for path, own in zip(paths, lists, strict=True)}
