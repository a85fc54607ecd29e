"""The kinds of stay from which a fleet is put together: a grid of arrivals, lengths, energies and rules."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from dso.signals import Floats

CARS = 24
"""How many cars stand for one kind. They are spread over the price groups."""

_ARRIVALS_H = range(1, 24, 2)
_STAYS_H = (3, 5, 7, 9, 11, 13, 15, 18, 22, 28)
# Each rule with its width in francs per kWh, and the hours at full power that are tried with it. The paper's driver at
# 7.4 kW has a width of 0.15.
_RULES = (
    ("slots", 0.0, (0.75, 1.5, 3.0, 5.5)),
    ("block", 0.0, (0.75, 1.5, 3.0, 5.5)),
    ("smooth", 0.04, (2.0,)),
    ("smooth", 0.15, (0.75, 2.0, 4.5)),
)
# Drivers with a price limit have a coarser grid, since it is repeated for each limit. The limits are in francs per kWh.
_LIMIT_STEP = 0.02
_LIMITS = _LIMIT_STEP * np.arange(3, 19)
_LIMITED_STAYS_H = (5, 9, 13, 20)
_LIMITED_ENERGIES_H = (1.25, 3.0)
_LATEST_DEPARTURE_H = 47.9
# A stay that is nearly full cannot move, and the fixed profile stands for it.
_FULLEST = 0.8
# A kind's cars differ by this much either way, so that its window has soft edges and meets its neighbours'.
_SCATTER_H = 1.0
_ENERGY_SCATTER = 0.35


@dataclass(frozen=True, eq=False)
class Kinds:
    """All kinds of stay. Each array has one value for each kind.

    Attributes:
        rule: "slots" for the cheapest slots, "block" for the cheapest unbroken block, "smooth" for the paper's QP,
            "limit" for full power whenever the price is at most the driver's limit.
        price_width: For the QP, the difference in price between no power and full power: 2 × stiffness × power.
        arrival_h: The mean hour of arrival.
        stay_h: The mean length of the stay.
        charging_h: The mean energy, as hours at full power.
        cars_h: Kinds × cars × (arrival, departure, hours at full power), scattered about those means.
        price_limits: Kinds × cars: the limit of each car that has one. None if no kind has.
    """

    rule: NDArray[np.str_]
    price_width: Floats
    arrival_h: Floats
    stay_h: Floats
    charging_h: Floats
    cars_h: Floats
    price_limits: Floats | None = None

    def __len__(self) -> int:
        return len(self.rule)


def _scatter(traits: int, kinds: int) -> Floats:
    """Return traits × kinds × cars numbers within ±1, evenly spread in each kind and the same on every machine."""
    counter = np.arange(traits * kinds * CARS).reshape(traits, kinds, CARS)
    shuffled = np.argsort((counter**2 * np.sqrt(2.0)) % 1, axis=2, kind="stable")
    return (2 * shuffled + 1) / CARS - 1


def _grid(rules: Sequence[tuple[str, float, tuple[float, ...]]], stays_h: Sequence[int]) -> Kinds:
    rows = [
        (rule, width, float(arrival_h), float(stay_h), charging_h)
        for (rule, width, energies_h), arrival_h, stay_h in product(rules, _ARRIVALS_H, stays_h)
        for charging_h in energies_h
        if charging_h <= _FULLEST * stay_h
    ]
    rule, width, arrival_h, stay_h, charging_h = (np.array(column) for column in zip(*rows, strict=True))
    scatter = _scatter(3, len(rows))
    arrives_h = arrival_h[:, None] + _SCATTER_H * scatter[0]
    leaves_h = np.minimum((arrival_h + stay_h)[:, None] + _SCATTER_H * scatter[1], _LATEST_DEPARTURE_H)
    needs_h = np.minimum(charging_h[:, None] * (1 + _ENERGY_SCATTER * scatter[2]), 0.95 * (leaves_h - arrives_h))
    return Kinds(rule, width, arrival_h, stay_h, charging_h, np.stack([arrives_h, leaves_h, needs_h], axis=2))


@cache
def all_kinds() -> Kinds:
    """Return the catalogue of the kinds that plan their stay, and so answer only differences in price."""
    return _grid(_RULES, _STAYS_H)


@cache
def kinds_with_limits() -> Kinds:
    """Return `all_kinds()` in their places, and after them the kinds with a price limit."""
    planning = all_kinds()
    limited = _grid([("limit", 0.0, _LIMITED_ENERGIES_H)] * len(_LIMITS), _LIMITED_STAYS_H)
    limits = np.repeat(_LIMITS, len(limited) // len(_LIMITS))[:, None] + _LIMIT_STEP / 2 * _scatter(4, len(limited))[3]
    joined = {
        field.name: np.concatenate([getattr(planning, field.name), getattr(limited, field.name)])
        for field in fields(Kinds)
        if field.name != "price_limits"
    }
    return Kinds(**joined, price_limits=np.vstack([np.full((len(planning), CARS), np.inf), limits]))
