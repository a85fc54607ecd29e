"""Reads a call's export and tariff, and questions one that disagrees with the earlier ones."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError
from cosim.experiment.calendars import on_dates
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.tariff import doubts_about_the_level, in_francs_by_day
from cosim.inputs.profiles import spans
from cosim.inputs.series import Series, read_series
from cosim.operation.settings import stated_meaning
from cosim.operation.state import OperatorState
from cosim.scenario.schema import Scenario
from dso.signals import Floats

_WAY_ON = "Nothing was published. If that is right, call again with --accept-changes."
# A market's days differ severalfold. A slip of the unit is tenfold or more.
_FAR_OFF = 8
_EARLIER_DAYS = 14
# A slipped decimal mark stands this many times above the dearest usual price, which counts as at least 0.1 francs.
_SLIP, _LEAST_DEAR = 5, 0.1


def _in_words(how: dict[str, str]) -> str:
    return "; ".join(
        f"stamps at each interval's {own}" if key == "stamps" else f"{key} {own}".strip() for key, own in how.items()
    )


@dataclass(frozen=True)
class Files:
    scenario: Scenario
    state: OperatorState
    notes: InputNotes
    accept_changes: bool

    def read(self, section: str, sources: Sequence[str]) -> Series:
        scenario, before = self.scenario, self.state.files.get(section, {})
        options, stated = getattr(scenario, section), stated_meaning(scenario, section)
        remembered = before.get("stated", {})
        kept = ", ".join(f"{section}.{key}" for key in remembered if key in stated)
        hint = f"\nEarlier calls set {kept}, which still holds. The value none lifts such a key." * bool(kept)
        try:
            series = read_series(sources, options, scenario.timezone, section, scenario.currency_scale)
        except InputError as error:
            raise InputError(f"{error}{hint}") from None
        # Tariffs of several publishers may take turns, unless keys were stated for one.
        if before and stated == remembered and (stated or section == "readings") and not self.accept_changes:
            if "stamps" not in series.how and section == "readings":
                options = options.model_copy(update={"stamps": before["how"]["stamps"]})
                series = read_series(sources, options, scenario.timezone, section)
            if {"stamps": "start"} | series.how != before["how"]:
                raise InputError(
                    f"{series.summary.names()} is not like the earlier files. They had {_in_words(before['how'])}. "
                    f"This has {_in_words(series.how)}. {_WAY_ON}{hint}"
                )
        self.state.files[section] = {"stated": stated, "how": {"stamps": "start"} | series.how}
        self.notes.files[section] = series.summary
        return series

    def reference(self, sources: Sequence[str], dates: list[dt.date], own_days: bool) -> dict[dt.date, Floats]:
        """The last date is the one to price. With `own_days`, a date that the file covers has its own prices."""
        days, notes = in_francs_by_day(self.scenario, self.read("tariff", sources)), self.notes
        prices = np.array([days.on(date) for date in dates])
        lacking = np.flatnonzero(np.isnan(prices).any(axis=1) | (not own_days))
        if len(lacking):
            # What stands in for a day before the first is not worth a remark.
            told = notes if lacking[-1] == len(dates) - 1 else InputNotes()
            prices[lacking] = on_dates(days, self.scenario.tariff.day, [dates[at] for at in lacking], "tariff", told)
        if dates[-1] not in self.state.published and not self.accept_changes:
            earlier = [own["reference_price"] for own in self.state.published.values()] or list(prices[:-1])
            self._refuse_nonsense(f"{days.name}: the prices for {dates[-1]}", prices[-1], earlier[-_EARLIER_DAYS:])
        notes.warnings += doubts_about_the_level(self.scenario, prices[-1])
        return dict(zip(dates, prices, strict=True))

    def _refuse_nonsense(self, said: str, price: Floats, earlier: list[Floats]) -> None:
        levels = [level for own in earlier if (level := float(np.abs(own).mean()))]
        if not price.any() or (levels and (price == 0).mean() > 0.4 > 2 * (np.array(earlier) == 0).mean()):
            raise InputError(
                f"{said} are {'mostly' if price.any() else 'all'} zero, as placeholders are. They are probably not "
                f"out yet: fetch them again later. {_WAY_ON}"
            )
        level, in_currency = float(np.abs(price).mean()), self.scenario.from_francs
        if levels and not min(levels) / _FAR_OFF <= level <= max(levels) * _FAR_OFF:
            raise InputError(
                f"{said} are around {in_currency(level):.3g} per kWh, far off the level of earlier days, "
                f"{in_currency(float(np.median(levels))):.3g}. Check the file and tariff.unit. {_WAY_ON}"
            )
        # A typical day stands for the days before the first too, slip and all.
        others = [np.abs(own).max() for own in earlier if self.state.published or not np.array_equal(own, price)]
        usual = max(_LEAST_DEAR, np.quantile(np.abs(price), 0.9), *others)
        if (slipped := np.abs(price) > _SLIP * usual).any():
            raise InputError(
                f"{said} reach {in_currency(price[np.abs(price).argmax()]):g} per kWh at {spans(slipped)}, "
                f"far beyond all the others. Check that cell. {_WAY_ON}"
            )
