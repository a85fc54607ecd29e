"""The scenario's `[fleet]` and `[sessions]` tables."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from agents.drivers.distributions import Distribution
from cosim.inputs.options import SessionOptions
from dso.settings import Settings

Share = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,39}$")]
Paths = Annotated[list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


class Spread(Settings):
    """A distribution over a group's drivers. A bare number stands for a fixed value."""

    kind: Literal["fixed", "normal", "gamma", "uniform"] = "normal"
    mean: float | None = None
    sd: NonNegativeFloat = 0.0
    min: float | None = None
    max: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        if isinstance(given, dict | Spread):
            return given
        if isinstance(given, bool) or not isinstance(given, int | float):
            raise ValueError(f"should be a number or a table such as {{ mean = 8, sd = 1 }}, not {given!r}")
        return {"kind": "fixed", "mean": given}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.kind == "uniform" and (self.min is None or self.max is None):
            raise ValueError("a uniform distribution needs min and max")
        if self.kind != "uniform" and self.mean is None:
            raise ValueError(f"a {self.kind} distribution needs a mean")
        if self.kind == "gamma" and self.centre <= 0:
            raise ValueError("a gamma distribution needs a mean above 0")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        return self

    @property
    def centre(self) -> float:
        """The mean before clipping."""
        if self.kind == "uniform":
            return ((self.min or 0) + (self.max or 0)) / 2
        return self.mean or 0.0

    def distribution(self) -> Distribution:
        """Return it in the form from which a shard draws."""
        low = -float("inf") if self.min is None else self.min
        high = float("inf") if self.max is None else self.max
        return Distribution(self.kind, self.centre, self.sd, low, high)


def _centred(low: float, high: float) -> AfterValidator:
    """Make a check that a spread's centre lies in that range."""

    def check(spread: Spread) -> Spread:
        if not low <= spread.centre <= high:
            raise ValueError(f"should be from {low:g} to {high:g}, not {spread.centre:g}")
        return spread

    return AfterValidator(check)


Arrival = Annotated[Spread, _centred(0, 24)]
StayLength = Annotated[Spread, _centred(0.01, 24)]
Energy = Annotated[Spread, _centred(0, 10_000)]
Power = Annotated[Spread, _centred(0.1, 5_000)]
Stiffness = Annotated[Spread, _centred(1e-6, 1_000)]


class Weekend(Settings):
    """The habits that differ on Saturdays and Sundays."""

    arrival_h: Arrival | None = None
    stay_h: StayLength | None = None
    energy_kwh: Energy | None = None
    attendance: Share | None = None


class DatedChange(Settings):
    """A change of a group's size or habits that holds from one day on."""

    day: int | None = Field(default=None, ge=1)
    date: dt.date | None = None
    shift_h: float = Field(default=0.0, ge=-12, le=12)
    size_factor: NonNegativeFloat = 1.0
    energy_factor: float = Field(default=1.0, ge=0, le=100)

    @model_validator(mode="after")
    def _has_one_date(self) -> Self:
        if (self.day is None) == (self.date is None):
            raise ValueError("give either day or date")
        return self


class SessionSource(SessionOptions):
    """The files of a charging log, how to read them, and a factor on their number of sessions."""

    files: Paths = Field(default_factory=list)
    scale: PositiveFloat | None = None


def _zone_names(given: Any) -> Any:
    """Make a list of names of one zone or several. A zone without a name goes by its line's index, unquoted."""
    names = given if isinstance(given, list) else [given]
    return [str(name) if type(name) is int else name for name in names]


class Drivers(Settings):
    """What the fleet states for all groups, and a group may state otherwise."""

    size: int | None = Field(default=None, ge=1, le=10**9)
    behaviour: str = "follow-prices"
    parameters: dict[str, Any] = Field(default_factory=dict)
    arrival_h: Arrival = Spread(kind="normal", mean=10.5, sd=3.0, min=6.0, max=21.0)
    stay_h: StayLength = Spread(kind="gamma", mean=3.75, sd=1.9, min=0.5)
    energy_kwh: Energy = Spread(kind="gamma", mean=11.4, sd=5.5)
    power_kw: Power = Spread(kind="fixed", mean=7.4)
    stiffness: Stiffness = Spread(kind="fixed", mean=0.01)
    attendance: Share = 1.0
    attendance_variation: Share = 0.0
    weekend: Weekend = Weekend()
    energy_variation: Share = 0.2
    arrival_variation_h: float = Field(default=0.0, ge=0, le=3)
    latest_departure_h: float = Field(default=48.0, ge=1, le=48)
    max_fill: float = Field(default=0.75, gt=0, le=1)
    short_stays: Share = 0.0
    heeds_per_kw: Share = 1.0
    min_power_kw: float = Field(default=0.0, ge=0, le=5_000)
    changes: list[DatedChange] = Field(default_factory=list)
    zones: Annotated[list[str], BeforeValidator(_zone_names), Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _shifts_stay_within_half_a_day(self) -> Self:
        shifts = [change.shift_h for change in self.changes]
        if sum(shift for shift in shifts if shift > 0) > 12:
            raise ValueError("the changes delay arrivals by more than 12 hours in all; use less")
        return self


class FleetGroupSettings(Drivers):
    """A table `[fleet.groups.NAME]`: a share of the fleet, or a group with a size or a log of its own."""

    share: Share | None = None
    sessions: SessionSource | None = None

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.share is None) == (self.size is None and self.sessions is None):
            raise ValueError("a group needs either a share of the fleet, or its own size or sessions")
        return self


class FleetSettings(Drivers):
    """The table `[fleet]`."""

    solver: Literal["waterfill", "cvxpy"] = "waterfill"
    groups: dict[Name, FleetGroupSettings] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _hand_down(cls, given: Any) -> Any:
        """Give each group the fleet's keys that it leaves out."""
        if not isinstance(given, dict) or not isinstance(given.get("groups"), dict):
            return given
        shared = {key: value for key, value in given.items() if key in Drivers.model_fields and key != "size"}

        def inherit(group: Any) -> Any:
            if not isinstance(group, dict):
                return group
            if "behaviour" in group:
                # The fleet's parameters belong to the fleet's behaviour.
                return shared | {"parameters": {}} | group
            return shared | group

        return given | {"groups": {name: inherit(group) for name, group in given["groups"].items()}}

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        total = sum(group.share or 0 for group in self.groups.values())
        if total > 1 + 1e-9:
            raise ValueError(f"the groups' shares add up to {total:g}; they must not exceed 1")
        return self
