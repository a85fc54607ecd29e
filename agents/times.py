"""The months, days and hours in which a price or a charge holds."""

import calendar
import datetime as dt
from dataclasses import dataclass
from typing import Literal

import numpy as np

Days = Literal["all", "working", "weekend"]


@dataclass(frozen=True)
class Times:
    """Some hours of some days. Working days are Monday to Friday, since public holidays are not known."""

    months: tuple[int, ...] | None = None
    """None for all."""
    days: Days = "all"
    start_min: int = 0
    end_min: int = 1440
    """If it is not after the start, the hours are those from the start on and those before the end, of one date."""

    def has_month(self, date: dt.date) -> bool:
        """Say whether the date's month is one of them."""
        return self.months is None or date.month in self.months

    def has_day(self, date: dt.date) -> bool:
        """Say whether the date is one of the days."""
        return self.has_month(date) and self.days in ("all", "weekend" if date.weekday() >= 5 else "working")

    def days_after(self, date: dt.date) -> int:
        """Count the days that follow the date in its month."""
        last = calendar.monthrange(date.year, date.month)[1]
        return sum(self.has_day(date.replace(day=day)) for day in range(date.day + 1, last + 1))

    def has_slots(self, slots: int) -> np.ndarray:
        """Say for each slot of a day whether its middle lies within the hours."""
        length_min = (self.end_min - self.start_min - 1) % 1440 + 1
        middle_min = (np.arange(slots) + 0.5) * 1440 / slots
        return (middle_min - self.start_min) % 1440 < length_min
