"""One EV as a Mesa agent."""

from typing import Any, Protocol

import mesa
import numpy as np

from agents.behaviours.base import Behaviour, Memory
from agents.drivers.population import Day
from agents.fleet_group import FleetGroup
from agents.numerics.arrays import Floats
from agents.outlook import Outlook
from agents.stays import Stay, Windows, flat_limits
from agents.terms import cost


class FleetModel(Protocol):
    """What an agent needs from the model that it lives in."""

    currency_scale: float

    def in_force(self) -> tuple[Day, Outlook]:
        """Return the day that single agents solve, and its prices."""

    def solve_alone(self, group: FleetGroup, row: int) -> Floats:
        """Return one agent's load on that day."""


class reading(property):
    """A property that says, when it is set, what to do in its place."""

    def __set__(self, owner: Any, value: Any) -> None:
        raise AttributeError(
            f"{getattr(self.fget, '__name__', '')} cannot be set: it follows from the scenario and the prices. "
            "Pass scenario keys to the model, or set model.prices."
        )


class EVAgent(mesa.Agent):
    """Its numbers are a row of its group's arrays, which keeps a million of them small and fast.

    Its day is the one that the model simulated last, or before any the first.
    """

    model: FleetModel

    def __init__(self, model: FleetModel, group: FleetGroup, row: int) -> None:
        super().__init__(model)
        self._group = group
        self._row = row

    def step(self) -> None:
        """Solve its day at the prices in force. Only the model's step ends a day and writes to its memory."""
        self._group.answers[self._row] = self.model.solve_alone(self._group, self._row)

    def remove(self) -> None:
        raise RuntimeError("The scenario sets the fleet's size. Use a dated change with a size_factor.")

    def _list(self) -> int:
        lists = self._group.lists(self.model.in_force()[1].terms.today)
        return 0 if lists is None else int(lists[self._row])

    def _known_load_kw(self) -> Floats | None:
        kept = None if self._group.load_kw is None else self._group.load_kw[self._row]
        return self._group.answers.get(self._row, kept)

    @reading
    def group(self) -> str:
        return self._group.name

    @reading
    def behaviour(self) -> Behaviour:
        return self._group.behaviour

    @reading
    def memory(self) -> Memory | Floats:
        memories = self._group.memories
        return memories.numbers[self._row] if memories.numbers.size else memories.dicts.setdefault(self._row, {})

    @reading
    def power_kw(self) -> float:
        return float(self._group.population.usual.power_kw[self._row])

    @reading
    def stiffness(self) -> float:
        return float(self._group.population.usual.stiffness[self._row])

    @reading
    def stay(self) -> Stay | None:
        """The one that begins on its day, or else the rest of an earlier one."""
        day, prices = self.model.in_force()
        stays = self._group.stays_of(self._row, day)[0].take(slice(-1, None))
        if not stays.size:
            return None
        windows = Windows.of(stays, prices.slots)
        previous = np.atleast_2d(prices.prices(windows.horizon, published=False)[1])[self._list()].copy()
        limit_kw = np.pad(flat_limits(stays, windows), (windows.first[0], len(previous) - windows.horizon))
        hours, numbers = np.arange(len(previous)) * windows.slot_hours, (float(own[0]) for own in stays[1:])
        return Stay._make([*numbers, limit_kw, hours, windows.slot_hours, day.date, previous])

    @reading
    def arrival_h(self) -> float | None:
        return stay.arrival_h if (stay := self.stay) else None

    @reading
    def departure_h(self) -> float | None:
        return stay.departure_h if (stay := self.stay) else None

    @reading
    def price_group(self) -> int:
        return self._list() % self.model.in_force()[1].terms.today.price_groups

    @reading
    def prices(self) -> Floats:
        """Its own list with any spot price, in the tariff's currency."""
        return self.model.in_force()[1].terms.today.sums()[self._list()] * self.model.currency_scale

    @reading
    def load_kw(self) -> Floats:
        if (load_kw := self._known_load_kw()) is None:
            raise RuntimeError("One EV's load is kept only on request: step it, or pass per_agent=True to the model.")
        return load_kw.copy()

    @reading
    def energy_kwh(self) -> float:
        """What it drew on its day."""
        return float(self.load_kw.mean() * 24)

    @reading
    def bill(self) -> float:
        """For its day, at the prices in force."""
        return float(cost(self.model.solve_alone(self._group, self._row), self.prices))
