"""A tariff, a spot price, a load or a forecast from its files, and how runs, fits and daily calls lay it onto dates."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from cosim.errors import InputError
from cosim.experiment.currency import note_another_currency
from cosim.experiment.input_notes import InputNotes
from cosim.inputs.containers.opening import Source
from cosim.inputs.profiles import Days, clock_time, fold
from cosim.inputs.series import Series, read_series, read_values
from cosim.scenario.request import Request
from cosim.scenario.schema import Scenario
from dso.signals import Floats

# A gap up to the first length is bridged by a straight line, and up to the second takes the shape of the day before.
_SHORT_GAP_H = 2
_LONGEST_GAP_H = 12
_GAPS_NAMED = 5
_YEAR_DAYS = 365.2425
# In days of the season: what it is worth to have the same weekday, and at least the same side of the weekend.
_OTHER_WEEKDAY = 30
_OTHER_KIND_OF_DAY = 200


def settings_of(scenario: Scenario, section: str) -> Any:
    """Return the table that says how to read a series, such as `spot` or `forecasts.temperature`."""
    table, _, name = section.partition(".")
    return getattr(scenario, table)[name] if name else getattr(scenario, table)


def read_section(scenario: Scenario, section: str, sources: Sequence[Source], options: Any = None) -> Series:
    """Read the files of one of the scenario's tables, with its own keys unless other `options` are given."""
    options = options or settings_of(scenario, section)
    if section.startswith("forecasts."):
        return read_values(sources, options, scenario.timezone, section, section.partition(".")[2])
    return read_series(sources, options, scenario.timezone, section, scenario.currency_scale)


class DatedSeries(Days):
    """A series in the scenario's slots. Prices are in francs."""

    @classmethod
    def of(cls, series: Series, scenario: Scenario, section: str) -> Self:
        """Fold what was read for one of the scenario's tables into days."""
        if section.startswith(("tariff", "spot")):
            series = replace(series, value=scenario.to_francs(series.value))
        return cls(**vars(fold(series, scenario.slots_per_day)))

    @classmethod
    def read(cls, scenario: Scenario, section: str, sources: Sequence[Source], notes: InputNotes) -> Self | None:
        """Read a table's files, if there are any, and note how that was done."""
        if not sources:
            return None
        series = read_section(scenario, section, sources)
        notes.files[section] = series.summary
        if section == "spot":
            note_another_currency(series, scenario, notes)
        return cls.of(series, scenario, section)

    @classmethod
    def requested(cls, request: Request, section: str, notes: InputNotes) -> Self | None:
        """Read the files or DataFrames that a request has for one of its tables, if it has any."""
        sources = request.sources(section, settings_of(request.scenario, section).files)
        return cls.read(request.scenario, section, sources, notes)

    def covered(self) -> tuple[dt.date, dt.date]:
        """Return the first and the last date of which a dated series has most."""
        mostly = np.flatnonzero(np.isfinite(self.values).mean(axis=1) >= 1 - _SHORT_GAP_H / 24)
        if not len(mostly):
            raise InputError(f"{self.name} does not cover a whole day. Use a file that has the days of the run.")
        dates = self.dates()
        return dates[mostly[0]], dates[mostly[-1]]

    def moved_to(self, start: dt.date, count: int, notes: InputNotes) -> Self:
        """Move a series of another year by whole weeks onto `count` days from `start`, as near in season as it can."""
        if self.is_typical_year:
            return self
        first, last = self.covered()
        shared_days = (min(last, start + dt.timedelta(count - 1)) - max(first, start)).days + 1
        if first <= start <= last or 2 * shared_days >= count:
            return self

        def off_season(weeks: int) -> float:
            return abs((7 * weeks + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)

        # Moved by `most` weeks, it begins in the week before the run. Moved by `fewest`, it ends in the week after.
        most = (start - first).days // 7
        fewest = min(-((last - start - dt.timedelta(count - 1)).days // 7), most)
        weeks = min(range(fewest, most + 1), key=lambda weeks: (round(off_season(weeks) / 7), abs(weeks)))
        said = (
            f"{self.name} runs from {first} to {last}, so it is moved by {abs(weeks):,} whole weeks: "
            f"its {start - dt.timedelta(weeks=weeks)} stands for {start}."
        )
        if off_season(weeks) > 14:
            notes.warnings.append(f"{said} That is {off_season(weeks) / 7:.0f} weeks out of season.")
        else:
            notes.assumptions.append(said)
        assert self.first
        return replace(self, first=self.first + dt.timedelta(weeks=weeks))

    def followed(self, dates: list[dt.date], notes: InputNotes) -> Floats:
        """Return the values of those dates as days × slots. Short gaps are filled and named, and long ones refused."""
        if self.first is None:
            return np.tile(self.mean_day(), (len(dates), 1))
        slots = self.values.shape[1]
        # The day before the first gives a gap on the first day its shape.
        values = np.concatenate([self.on(date) for date in [dates[0] - dt.timedelta(1), *dates]])
        missing = np.isnan(values[slots:])
        gaps = np.flatnonzero(np.diff(np.r_[0, missing, 0])).reshape(-1, 2)

        def named(begin: int, end: int) -> str:
            return f"{(end - begin) * 24 / slots:g} h from {dates[begin // slots]} {clock_time(begin % slots, slots)}"

        for begin, end in gaps:
            if (end - begin) * 24 > _LONGEST_GAP_H * slots:
                raise InputError(
                    f"{self.name} has no value for {named(begin, end)}, and only gaps of up to {_LONGEST_GAP_H} h are "
                    "filled. Add those values, or leave those days out with start_date and --days."
                )
            _fill(values, begin + slots, end + slots, slots)
        if len(gaps):
            listed = ", ".join(named(begin, end) for begin, end in gaps[:_GAPS_NAMED])
            more = f", and {len(gaps) - _GAPS_NAMED} more" if len(gaps) > _GAPS_NAMED else ""
            notes.assumptions.append(
                f"{self.name}: {missing.sum() * 24 / slots:g} h of gaps are filled: {listed}{more}."
            )
        return values[slots:].reshape(-1, slots).round(12)

    def filled_on(self, date: dt.date) -> Floats | None:
        """Return a day's values with short gaps filled, or None if it has a long gap."""
        try:
            return self.followed([date], InputNotes())[0]
        except InputError:
            return None

    def as_chosen(self, choice: str | dt.date, dates: list[dt.date], section: str, notes: InputNotes) -> Floats:
        """Lay a file's days onto the dates. `choice` is the date that stands for all, `follow` or `mean`."""
        what = {"tariff": "the tariff", "base_load": "the base load"}.get(section, section)
        if self.first is None:
            return np.tile(self.mean_day(), (len(dates), 1))
        covered = f"It runs from {self.dates()[0]} to {self.dates()[-1]}"
        if isinstance(choice, dt.date):
            notes.assumptions.append(f"{self.name}: {choice} stands for every day.")
            notes.stand_ins.append(f"one day of {what}, {choice}")
            return np.tile(self.whole_day(choice, f"{covered}; change {section}.day."), (len(dates), 1))
        if choice == "follow":
            notes.assumptions.append(f"{self.name} is followed date by date.")
            advice = f"{covered}; extend it, or use --set {section}.day={'auto' if section == 'base_load' else 'mean'}"
            return np.array([self.whole_day(date, advice) for date in dates])
        mean = self.mean_day()
        if len(self.values) > 1:
            notes.assumptions.append(f"{self.name}: the mean of its {len(self.values)} days stands for every day.")
            notes.stand_ins.append(f"the mean day of {what}")
        known = np.flatnonzero(np.isfinite(self.values))
        if holes := known[-1] - known[0] + 1 - len(known):
            notes.warnings.append(f"{self.name} has gaps of {holes:,} slots in all, which its mean day leaves out.")
        return np.tile(mean, (len(dates), 1))


def _fill(values: Floats, begin: int, end: int, slots: int) -> None:
    """Join the values on both sides of a gap. A longer one bends as the same hours did on the day before."""
    sides = [at for at in (begin - 1, end) if at < len(values) and np.isfinite(values[at])]
    shape = np.zeros(len(values) + 1)
    if (end - begin) * 24 > _SHORT_GAP_H * slots and begin > slots:
        day_before = values[begin - 1 - slots : end + 1 - slots]
        if np.isfinite(day_before).all():
            shape[begin - 1 : end + 1] = day_before
    values[begin:end] = shape[begin:end] + np.interp(np.arange(begin, end), sides, values[sides] - shape[sides])


def like_days(dates: list[dt.date], known: list[dt.date]) -> list[dt.date]:
    """Find, for each date, the known one of its weekday that is nearest in the year. A mean would lose its peak."""
    ordinal, weekday = np.array([(date.toordinal(), date.weekday()) for date in known]).T
    found = []
    for date in dates:
        apart = np.abs(ordinal - date.toordinal())
        in_season = np.abs((apart + 182.625) % 365.25 - 182.625)
        unlike = _OTHER_WEEKDAY * (weekday != date.weekday())
        unlike += _OTHER_KIND_OF_DAY * ((weekday >= 5) != (date.weekday() >= 5))
        found.append(known[np.lexsort((apart, np.rint(in_season) + unlike))[0]])
    return found


def with_like_days(values: Floats, dates: list[dt.date]) -> Floats:
    """Return days × slots, in which each day that is missing has the values of the nearest such weekday."""
    has = np.asarray(np.isfinite(values).all(axis=1))
    lacking = [date for date, known in zip(dates, has, strict=True) if not known]
    alike = like_days(lacking, [date for date, known in zip(dates, has, strict=True) if known])
    filled = values.copy()
    filled[~has] = values[[(date - dates[0]).days for date in alike]]
    return filled
