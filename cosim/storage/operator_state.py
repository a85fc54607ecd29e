"""What `cosim price` keeps between calls: one file of plain data. Money is in francs."""

import datetime as dt
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from cosim.errors import InputError
from cosim.scenario.strategies import DEFAULT_CONTROLLER
from cosim.storage.upgrades import upgraded_state
from cosim.system.files import dumps_with_controller, read_plain
from dso.controller import State
from dso.signals import Floats, PostedPrices

FORMAT_VERSION = 4
FILE = "state.json"
_ADVICE = "Restore it from a backup, or start afresh with another --state."

DAYS_KEPT = 60
"""For how many days the published prices are kept."""


class Published(TypedDict, total=False):
    """One day's prices. A day of format version 1 has only the first three keys."""

    price: Floats
    reference_price: Floats
    known: str
    """Until when there were readings."""
    stagger: dict[str, Any]
    wave_size: float
    decimals: int | None
    price_bounds: list[float]
    """Those of the day on which it was priced, within which it is rounded."""
    fell_back: bool
    retreated: bool
    target: float | None
    """The mean price that the feeder should pay, or None for that of the reference tariff."""
    imports_only: bool
    """Whether that target is about the feeder's imports alone, because it exports much."""
    tariff_missing: bool
    """Whether the tariff's file lacked the day, so that its mean day was the reference."""
    spot_price: Floats | None
    """As far as it is known by now. The day may have been priced on another."""
    spot_passes: Floats
    """On the day with a repeated hour: a row of spot prices with its first pass, and one with its second."""
    forecasts: dict[str, Floats]
    prediction: dict[str, Any]
    """The fields of a `Prediction`, if the controller made one."""
    warning: str
    """What was said because that prediction did not keep the limit."""


class Metered(TypedDict, total=False):
    """What became of one day."""

    peak_kw: float
    feeding_in: bool
    """Whether the peak was one of reverse flow."""
    is_partial: bool
    """Whether a part of the day is missing, so that its peak may have been higher."""
    flattened_by: str
    """Why the readings may show a lower peak than there was."""
    kwh: float
    at_mean_prices: float
    at_tariff: float
    """What the same load would have been billed under that day's reference tariff."""
    due: float
    export_credit: float
    """What its exports earned, where the target leaves them out. `due` and `at_tariff` are then about its imports."""
    billed: float
    estimated_rebate: float
    """By how much the controller's learnt fleet would have paid less than the groups' mean prices."""
    spot_cost: float
    has_groups: bool
    fell_back: bool
    retreated: bool
    tariff_missing: bool
    not_learnt: str
    predicted_peak_kw: float
    band_peak_kw: float
    """The highest load, in either direction, within the prediction's band."""
    warned: bool
    """Whether it was said a day ahead that the limit might be passed."""
    error_kw: float
    """The root mean square of the prediction's errors."""
    usual_day_error_kw: float
    """The same for the mean of the last days, as a prediction that anybody could have made."""


class ReadPeak(TypedDict):
    """A day's highest reading in either direction, as it came."""

    kw: float
    at: str


class Site(TypedDict):
    """What the folder of `--site` has held. Chargers may be set to any of its files, so all are kept up to date."""

    groups: int
    layouts: list[str]
    has_fee_files: bool
    folder: NotRequired[str]
    """Where it is, as seen from the state's folder."""
    checksums: NotRequired[dict[str, str]]
    """The SHA-256 that each of its files should have."""
    until: NotRequired[dt.date]
    """The last day that those files have."""


@dataclass
class OperatorState:
    """All that `cosim price` knows about one feeder."""

    settings: dict[str, Any] = field(default_factory=dict)
    operator: State | None = None
    """What the operator's `save` returned, which only its `restore` reads."""
    published: dict[dt.date, Published] = field(default_factory=dict)
    seen_until: dt.date | None = None
    recent_kw: list[Floats] = field(default_factory=list)
    """The load of the last days that were learnt from."""
    strategy: str = DEFAULT_CONTROLLER.name
    files: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For `readings`, `tariff`, `spot` and each forecast: the keys that were `stated`, and `how` the file was read."""
    same_bill: dict[str, Any] | None = None
    """The fields of the `SameBill` that was learnt from the days before control."""
    same_bill_is_estimate: bool = False
    """Whether it comes from version 0.2, which kept one mean price and not how that follows the tariff."""
    peaks_before_kw: list[float] = field(default_factory=list)
    days: dict[dt.date, Metered] = field(default_factory=dict)
    fallback_days_left: int = 0
    assumed_days: list[dt.date] = field(default_factory=list)
    """Days that had begun, but were not yet read, at the first call. They ran under the reference tariff."""
    site: Site | None = None
    read_peaks: dict[dt.date, ReadPeak] = field(default_factory=dict)
    heat: dict[dt.date, dict[str, float]] = field(default_factory=dict)
    """With a transformer, each day's figures as `daily.csv` has them."""
    read_until: str | None = None
    """Where the latest export ended."""

    def first_published_day(self) -> dt.date:
        """Return the first day whose prices are kept, or a day after all others if there is none."""
        return min(self.published, default=dt.date.max)

    def first_day(self) -> dt.date:
        """Return the first day of which it has prices or a record."""
        return min([self.first_published_day(), *self.days])

    def posted(self, date: dt.date) -> PostedPrices:
        """Return the prices that went out for a day."""
        day = self.published[date]
        return PostedPrices(
            day["price"],
            day["reference_price"],
            day.get("wave_size", 0.0),
            day.get("spot_price"),
            day.get("forecasts", {}),
        )


def read_state(folder: Path) -> OperatorState:
    """Return the state that a folder holds, or a new one if it holds none."""
    path = folder / FILE
    if not path.exists():
        return OperatorState()
    stored = read_plain(path, FORMAT_VERSION, _ADVICE)
    try:
        return OperatorState(**upgraded_state(stored, json.loads(path.read_bytes())["format_version"]))
    except (TypeError, AttributeError, KeyError):
        raise InputError(f"{path} is not the state of cosim price. {_ADVICE}") from None


def as_text(state: OperatorState) -> str:
    """Return the text of the state's file."""
    return dumps_with_controller(vars(state), FORMAT_VERSION, state.strategy)
