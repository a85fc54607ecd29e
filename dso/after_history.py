"""Lets an author's controller start as `predictive` does: from days of readings under the reference tariff."""

import datetime as dt
from dataclasses import asdict
from typing import Any

from dso.built_in import Authored
from dso.controller import State
from dso.settings import OperatorSettings
from dso.signals import FeederReading, Floats, MeteredDays, Meters, PostedPrices, PricingDay


def _reading(saved: State) -> FeederReading:
    meters: State = {key: Meters(**saved[key]) for key in ("transformers", "zones") if saved[key]}
    return FeederReading(**saved | meters)


class AfterHistory(Authored):
    """Publishes the reference tariff for `history_days`, and then shows the author's `warm_start` what was read."""

    history_days: int

    def attach(self, operator: OperatorSettings, slots: int, seed: int, replicate: int) -> None:
        super().attach(operator, slots, seed, replicate)
        self._days: MeteredDays = []
        self._days_passed = 0
        self._first_own_day: dt.date | None = None

    def warm_start(self, history: MeteredDays) -> None:
        self._days = list(history)
        self._days_passed = len(history)

    def wave_size_wanted(self, usual_size: float) -> float:
        return usual_size if self._days_passed >= self.history_days else 0.0

    def publish(self, day: PricingDay) -> Floats:
        if self._days_passed < self.history_days:
            self._days_passed += 1
            return day.reference_price
        if self._first_own_day is None:
            self._first_own_day = day.date
            days, self._days = self._days, []
            self.inner.warm_start(days)
        return super().publish(day)

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        if self._first_own_day is None:
            self._days.append((reading, posted))
        else:
            super().observe(reading, posted)

    def report_details(self) -> dict[str, Any]:
        return {"first_priced_date": self._first_own_day and self._first_own_day.isoformat()}

    def save(self) -> State:
        days = [(asdict(reading), asdict(posted)) for reading, posted in self._days]
        return {"inner": super().save(), "days": days, "passed": self._days_passed, "first": self._first_own_day}

    def restore(self, state: State) -> None:
        super().restore(state["inner"])
        self._days = [(_reading(reading), PostedPrices(**posted)) for reading, posted in state["days"]]
        self._days_passed = state["passed"]
        self._first_own_day = state["first"]
