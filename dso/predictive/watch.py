"""One meter that the controller watches: its readings, the fleet learnt from them, and how well that has predicted."""

import datetime as dt
from dataclasses import asdict
from typing import Any

import numpy as np

from dso.learning.answers import DAY, Answers
from dso.learning.fleet import LearntFleet
from dso.learning.learner import learn
from dso.learning.limited_drivers import with_limits_if_shown
from dso.predictive.margin import Errors
from dso.predictive.trial import Expectation
from dso.signals import Floats

DAYS_KEPT = 84
"""How many readings are learnt from. Older ones have little weight, and each takes time and memory."""

# Of a reading, counted from the day's peak: about a millionth of it.
_BITS_KEPT = 20
_FEWEST_DAYS = 3
# A fit takes as long as the rest of a day's work, and one more day changes it little.
_DAYS_BETWEEN_FITS = 3
# So often it looks for drivers with a price limit, once it has that many days.
_DAYS_BETWEEN_LOOKS = 14


class Watch:
    """Learns one series of readings, and predicts it."""

    def __init__(self, slots: int) -> None:
        self.loads_kw: dict[dt.date, Floats] = {}
        self.fleet: LearntFleet | None = None
        self.errors = Errors.empty(slots)
        self._unread: dict[dt.date, Floats] = {}
        """The predictions of the days that are not read yet."""

    def read(self, date: dt.date, load_kw: Floats) -> None:
        """Enter one day's reading."""
        # The fit magnifies the last digits. Without them, a simulated reading and its export give the same fee.
        step_kw = 2.0 ** (np.frexp(np.abs(load_kw).max())[1] - _BITS_KEPT)
        load_kw = step_kw * np.rint(load_kw / step_kw)
        self.loads_kw = dict(sorted({**self.loads_kw, date: load_kw}.items())[-DAYS_KEPT:])
        if date in self._unread:
            self.errors.add(self._unread[date], load_kw)
        self._unread = {day: prediction for day, prediction in self._unread.items() if day > date}

    def refit(self, answers: Answers, at_once: bool) -> None:
        """Learn from the new readings, if there are a few of them or `at_once` is true."""
        if len(self.loads_kw) < _FEWEST_DAYS:
            return
        new_days = sum(self.fleet is None or date > self.fleet.last_day for date in self.loads_kw)
        if new_days >= (1 if at_once else _DAYS_BETWEEN_FITS):
            before = self.fleet
            self.fleet = learn(answers, self.loads_kw, start=before)
            if before and self._is_time_to_look(before):
                self.fleet = with_limits_if_shown(answers, self.loads_kw, self.fleet)

    def _is_time_to_look(self, before: LearntFleet) -> bool:
        periods = {day.toordinal() // _DAYS_BETWEEN_LOOKS for day in (before.last_day, max(self.loads_kw))}
        return not before.has_price_limits and len(self.loads_kw) >= _DAYS_BETWEEN_LOOKS and len(periods) > 1

    def note_prices(self, answers: Answers, date: dt.date) -> None:
        """Predict the day whose prices have just gone out, and anew the hours before it that they bear on."""
        if self.fleet is None:
            return
        correction_kw = self.errors.correction_kw()
        fixed_kw = self.fleet.fixed_load_kw(date, answers.prices[date].forecasts, answers.slots)
        self._unread[date] = np.vstack([fixed_kw, self.fleet.flexible_load_kw(answers, date), correction_kw])
        if answers.publish_h is not None and date - DAY in self._unread:
            fixed_kw = self.fleet.fixed_load_kw(date - DAY, answers.prices[date - DAY].forecasts, answers.slots)
            anew_kw = np.vstack([fixed_kw, self.fleet.flexible_load_kw(answers, date - DAY), correction_kw])
            is_out = np.arange(answers.slots) >= answers.publish_slot
            self._unread[date - DAY] = np.where(is_out, anew_kw, self._unread[date - DAY])
        self._unread = dict(list(self._unread.items())[-DAYS_KEPT:])

    def expectation(self, limit_kw: float | None, risk: float) -> Expectation:
        """Return all that the search for a fee needs to know about this meter."""
        assert self.fleet is not None
        scale_kw = float(np.sqrt(np.mean(np.square(list(self.loads_kw.values()))))) or 1.0
        spread = self.errors.spread(scale_kw)
        deviations = self.errors.standard_deviations(spread, risk)
        return Expectation(self.fleet, self.errors.correction_kw()[0], spread, deviations, limit_kw)

    def save(self) -> dict[str, Any]:
        """Return a copy of its state, as plain data."""
        return {
            "loads_kw": _stacked(self.loads_kw),
            "fleet": self.fleet and asdict(self.fleet),
            "errors": asdict(self.errors),
            "unread": _stacked(self._unread),
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from what `save` returned."""
        self.loads_kw = dict(zip(*state["loads_kw"], strict=True))
        self.fleet = state["fleet"] and LearntFleet(**state["fleet"])
        self.errors = Errors(**state["errors"])
        self._unread = dict(zip(*state["unread"], strict=True))


def _stacked(by_date: dict[dt.date, Floats]) -> tuple[list[dt.date], Floats]:
    """Return the dates and one array, which is quicker to store than an array for each day."""
    return list(by_date), np.array(list(by_date.values()))
