"""The scenario's `[fitted]` table, in which `cosim fit` records where the fleet comes from, and what is in doubt."""

import datetime as dt
from typing import Any, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from dso.limits import PowerLimit
from dso.settings import Settings

# A scenario is like its meter if their mean daily peaks lie within this share of each other, and if their days over the
# limit differ by no more than this share of all days.
_LIKE_PEAK = 0.07
_LIKE_DAYS = 0.1
# A fleet whose size changed by less than this factor is called steady.
NOTABLE_GROWTH = 1.1


def kilowatts(value: float) -> str:
    """Spell a load with about three digits."""
    return f"{value:,.0f} kW" if value >= 100 else f"{value:.3g} kW"


class OtherFleet(Settings):
    """A fleet that explains the meter about as well as the scenario's, by how it differs from that."""

    description: str = ""
    size_factor: PositiveFloat = 1.0
    power_factor: PositiveFloat = 1.0
    stay_cut_h: NonNegativeFloat = 0.0
    short_stays: float = Field(default=0.0, ge=0, le=1)
    base_shift_kw: list[float] = Field(default=[0.0], min_length=1)

    @property
    def differs_only_in_size(self) -> bool:
        return self.power_factor == 1 and not self.stay_cut_h and not self.short_stays


class Fitted(Settings):
    """The outcome of a fit. It changes no figure of a strategy."""

    responds: bool
    likely: bool = False
    first_date: dt.date
    last_date: dt.date
    error_kw: NonNegativeFloat
    usual_day_error_kw: NonNegativeFloat
    smallest_size: PositiveFloat = 1.0
    meter_peak_kw: list[NonNegativeFloat] = Field(default_factory=list)
    scenario_peak_kw: list[NonNegativeFloat] = Field(default_factory=list)
    fleets: dict[str, OtherFleet] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_both_peaks_of_each_day(self) -> Self:
        if len(self.meter_peak_kw) != len(self.scenario_peak_kw):
            raise ValueError("meter_peak_kw and scenario_peak_kw must be of the same days. Fit the meter again")
        return self

    @property
    def has_fleet(self) -> bool:
        """Whether the fleet comes from the meter, and is not assumed."""
        return self.responds or self.likely

    def in_words(self) -> str:
        """Say what a result on this scenario rests on."""
        readings = f"the meter's readings from {self.first_date} to {self.last_date}"
        if not self.has_fleet:
            return (
                f"No response to prices was found in {readings}. They are the base load, and the fleet on top of "
                "them is assumed, not measured."
            )
        return (
            f"The drivers were fitted to {readings}{', in which a response is only likely' if self.likely else ''}. "
            f"On days that the fit had not seen, its error was "
            f"{kilowatts(self.error_kw)}, against {kilowatts(self.usual_day_error_kw)} for the usual day. "
            "The fleet's size is an equivalent of the load that responds, not a count of cars."
        )

    def against_the_meter(self, limit_kw: float | None) -> str | None:
        """Say how the scenario, as it was fitted, differs from the feeder as it is. Return None if it is alike."""
        added = "The scenario adds assumed EVs to the feeder, since the meter showed none that answer prices."
        if not self.meter_peak_kw:
            untested = "This scenario is from an earlier version, and was not held against its meter. Fit it again."
            return untested if self.has_fleet else added
        peaks_kw = np.array([self.meter_peak_kw, self.scenario_peak_kw])
        meter_kw, own_kw = peaks_kw.mean(axis=1)
        days = peaks_kw.shape[1]
        meter_over, own_over = PowerLimit(limit_kw or np.inf).is_passed_by(peaks_kw).sum(axis=1)
        if not self.has_fleet:
            over = f", and is over its limit on {meter_over} of {days} days" if limit_kw else ""
            return f"As it is, the feeder has a mean daily peak of {kilowatts(meter_kw)}{over}. {added}"
        if abs(own_kw - meter_kw) <= _LIKE_PEAK * meter_kw and abs(own_over - meter_over) <= _LIKE_DAYS * days:
            return None
        said = (
            "This scenario does not reproduce its meter. Under the prices that were in force, its mean daily peak is "
            f"{kilowatts(own_kw)}, against {kilowatts(meter_kw)} measured"
        )
        if limit_kw:
            said += f", and it is over the limit on {own_over} of {days} days, against {meter_over}"
        if self.smallest_size * NOTABLE_GROWTH < 1:
            return (
                f"{said}. The fleet was at times only {self.smallest_size:.0%} of its present size, which the "
                "scenario has on every day."
            )
        return f"{said}."

    def as_record(self, limit_kw: float | None) -> dict[str, Any]:
        """Return the table and its meaning in words, as a result's JSON file holds them."""
        words = {"in_words": self.in_words(), "against_the_meter": self.against_the_meter(limit_kw)}
        return self.model_dump(mode="json", exclude={"fleets": {"__all__": {"base_shift_kw"}}}) | words


def is_from_the_meter(record: dict[str, Any] | None) -> bool:
    """Return whether a result with this record of its fit had a fleet that was fitted, and not assumed."""
    return bool(record and (record["responds"] or record.get("likely")))
