"""Groups of drivers that a scenario can state, and the load with which they answer prices."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from cosim.studies.fit.history import MeterHistory, Rows
from dso.learning.answers import Cars
from dso.learning.fleet import LearntFleet
from dso.learning.kinds import CARS, Kinds, all_kinds
from dso.signals import Floats

BEHAVIOURS = {"slots": "cheapest-first", "block": "cheapest-block", "smooth": "follow-prices"}
"""The scenario's behaviour for each rule of the learnt fleet."""

ENERGY_VARIATION = 0.3
"""How much a driver's energy varies from day to day. The meter shows only its sum with the spread between drivers."""

# A group is worked out as this many kinds, each of CARS cars.
_KINDS_IN_A_GROUP = 4
_LONGEST_STAY_H = 24.0
_SHORTEST_STAY_H = 1.5
# The mean energy fills at most this share of the mean stay. Fuller stays cannot move, and count as base load.
_FULLEST = 0.8
# Kinds that move less than this share of the learnt fleet's energy together do not make a group.
_SMALLEST_SHARE = 0.03
# A stay is by day if its middle lies between these hours.
_DAYTIME_H = (8.0, 19.0)


@dataclass(frozen=True)
class FittedGroup:
    """Drivers with one rule, whose times are normally distributed and whose energy follows a gamma distribution.

    Attributes:
        rule: A key of `BEHAVIOURS`.
        arrival_h: The mean hour of arrival.
        departure_h: The mean hour of departure. It is over 24 on the next day.
        arrival_sd_h: The standard deviation of the arrivals.
        departure_sd_h: That of the departures.
        charging_h: The mean energy, as hours at full power.
        energy_spread: The standard deviation of drivers' usual energy, as a share of its mean.
        price_width: For the rule "smooth", the difference in price between no power and full power.
        weekday_kw: The power of the chargers whose stays begin on a weekday.
        weekend_kw: The same for a Saturday or Sunday.
    """

    rule: str
    arrival_h: float
    departure_h: float
    arrival_sd_h: float
    departure_sd_h: float
    charging_h: float
    energy_spread: float
    price_width: float
    weekday_kw: float
    weekend_kw: float

    @property
    def stay_h(self) -> float:
        """The mean length of a stay."""
        return float(np.clip(self.departure_h - self.arrival_h, _SHORTEST_STAY_H, _LONGEST_STAY_H))

    @property
    def usual_charging_h(self) -> float:
        """The mean energy, as far as it leaves room to move."""
        return min(self.charging_h, _FULLEST * self.stay_h)

    @property
    def daily_kwh(self) -> float:
        """The energy of a mean day of the week."""
        return float(self.stays_h()[:, 2].mean() * (5 * self.weekday_kw + 2 * self.weekend_kw) / 7)

    @property
    def shift_sd_h(self) -> float:
        """How far a whole stay moves from day to day: the spread that arrivals and departures share."""
        return min(self.arrival_sd_h, self.departure_sd_h)

    @property
    def further_sd_h(self) -> float:
        """The spread between drivers that makes up the rest: of arrivals if `leaves_together`, or else of stays."""
        return float(np.sqrt(abs(self.arrival_sd_h**2 - self.departure_sd_h**2)))

    @property
    def leaves_together(self) -> bool:
        """Whether departures lie closer together than arrivals, as they do at homes."""
        return self.departure_sd_h < self.arrival_sd_h

    def stays_h(self) -> Floats:
        """Return cars × (arrival, departure, hours at full power), drawn by the rules of a scenario's `[fleet]`."""
        of_times, of_shift, of_energy, of_day = _quantiles()
        further_h = self.further_sd_h * special.ndtri(of_times)
        if self.leaves_together:
            leaves_h = self.arrival_h + self.stay_h
            arrival_h = np.clip(self.arrival_h + further_h, 0, min(24, leaves_h) - 1 / 60)
            stay_h = np.minimum(leaves_h - arrival_h, _LONGEST_STAY_H)
        else:
            arrival_h = np.full(len(further_h), self.arrival_h)
            stay_h = np.clip(self.stay_h + further_h, 1 / 60, _LONGEST_STAY_H)
        relative_variance = self.energy_spread**2
        usual_h = special.gammaincinv(1 / relative_variance, of_energy) * relative_variance * self.usual_charging_h
        charging_h = np.minimum(usual_h, stay_h) * np.maximum(1 + ENERGY_VARIATION * special.ndtri(of_day), 0)
        arrival_h = np.maximum(arrival_h + self.shift_sd_h * special.ndtri(of_shift), 0)
        departure_h = np.minimum(arrival_h + stay_h, 47.9)
        return np.column_stack([arrival_h, departure_h, np.minimum(charging_h, 0.999 * (departure_h - arrival_h))])


@cache
def _quantiles() -> Floats:
    """Return 4 × cars quantiles. Each row is evenly spaced, and the rows are nearly independent."""
    cars = np.arange(_KINDS_IN_A_GROUP * CARS)
    steps = np.array([[1 / len(cars)], [0.8191725], [0.6710436], [0.5497005]])
    return (np.argsort(np.argsort(cars * steps % 1, axis=1), axis=1) + 0.5) / len(cars)


def unit_loads(groups: Sequence[FittedGroup], history: MeterHistory, rows: Rows) -> Floats:
    """Return groups × 2 × days × slots: the load of 1 kW of chargers that come on weekdays, and on weekends."""
    slots = history.slots
    cars_h = np.array([group.stays_h() for group in groups]).reshape(-1, CARS, 3)
    means_h = cars_h.mean(axis=1)
    kinds = Kinds(
        rule=np.repeat([group.rule for group in groups], _KINDS_IN_A_GROUP),
        price_width=np.repeat([group.price_width for group in groups], _KINDS_IN_A_GROUP),
        arrival_h=means_h[:, 0],
        stay_h=means_h[:, 1] - means_h[:, 0],
        charging_h=means_h[:, 2],
        cars_h=cars_h,
    )
    cars = Cars(np.arange(len(kinds)), slots, history.publish_h, catalogue=kinds)
    price = history.price
    no_wave = np.zeros((CARS, 2 * slots))
    begins = np.union1d(rows - 1, rows)
    loads = np.zeros((len(groups), 2, len(begins), 2 * slots))
    for place, (begin, weekday) in enumerate(zip(begins, history.weekdays(begins), strict=True)):
        two_days = price[np.clip([begin, begin + 1], 0, len(price) - 1)].ravel()
        by_kind = cars.answer(two_days, no_wave)[0]
        loads[:, int(weekday >= 5), place] = by_kind.reshape(len(groups), _KINDS_IN_A_GROUP, -1).mean(axis=1)
    today = np.searchsorted(begins, rows)
    return loads[:, :, today, :slots] + loads[:, :, today - 1, slots:]


def powers_kw(groups: Sequence[FittedGroup]) -> Floats:
    """Return groups × 2: the weights of `unit_loads`."""
    return np.array([(group.weekday_kw, group.weekend_kw) for group in groups])


def load_kw(groups: Sequence[FittedGroup], history: MeterHistory, rows: Rows) -> Floats:
    """Return days × slots: the load that the groups are expected to draw together."""
    if not groups:
        return np.zeros((len(rows), history.slots))
    return np.tensordot(powers_kw(groups), unit_loads(groups, history, rows), 2)


def is_by_day(arrival_h: Floats | float, stay_h: Floats | float) -> np.ndarray:
    """Say whether stays lie mostly in the daytime."""
    middle_h = np.mod(arrival_h + stay_h / 2, 24)
    return (middle_h >= _DAYTIME_H[0]) & (middle_h < _DAYTIME_H[1])


def gathered(fleet: LearntFleet) -> list[FittedGroup]:
    """Gather a learnt fleet's kinds of stay into groups: for each rule, one by day and one by night."""
    kinds = all_kinds()
    cars = np.isin(kinds.rule, list(BEHAVIOURS))
    room_h = kinds.charging_h * (1 - kinds.charging_h / kinds.stay_h)
    movable_kwh = np.where(cars, np.average(fleet.power_kw, axis=0, weights=(5, 2)) * room_h, 0)
    by_day = is_by_day(kinds.arrival_h, kinds.stay_h)
    groups = []
    for daytime in (False, True):
        # A night's stay that begins after midnight is a late one of the evening before.
        middle_h = 13.5 if daytime else 25.5
        arrival_h = kinds.arrival_h + 24 * np.round((middle_h - kinds.arrival_h - kinds.stay_h / 2) / 24)
        for rule in BEHAVIOURS:
            members = (kinds.rule == rule) & (by_day == daytime)
            weights = movable_kwh * members
            if weights.sum() <= _SMALLEST_SHARE * movable_kwh.sum():
                continue
            values = [arrival_h, arrival_h + kinds.stay_h, kinds.charging_h, kinds.price_width]
            arrives_h, leaves_h, charging_h, width = np.average(values, axis=1, weights=weights).tolist()
            weekday_kw, weekend_kw = (fleet.power_kw @ (members * kinds.charging_h) / charging_h).tolist()
            groups.append(
                FittedGroup(rule, arrives_h, leaves_h, 1.8, 1.6, charging_h, 0.45, width, weekday_kw, weekend_kw)
            )
    return groups
