"""What EVs and devices have in common as Mesa agents."""

from typing import Any, Generic, Protocol, TypeVar

import mesa

from agents.authored.memories import Memories
from agents.behaviours.base import Behaviour, Memory
from agents.customers import Customers
from agents.drivers.population import Day
from agents.numerics.arrays import Floats
from agents.outlook import Outlook
from agents.terms import PriceLists, cost, energy_kwh


class Group(Protocol):
    """What an agent needs from its group of EVs or devices."""

    name: str
    behaviour: Behaviour
    memories: Memories
    load_kw: Floats | None
    answers: dict[int, Floats]
    customers: Customers

    def solve_alone(self, row: int, day: Day, outlook: Outlook) -> Floats:
        """Return one row's load on that day, without leaving a mark."""


class FleetModel(Protocol):
    """What an agent needs from the model that it lives in."""

    currency_scale: float

    def in_force(self) -> tuple[Day, Outlook]:
        """Return the day that single agents solve, and its prices."""

    def solve_alone(self, group: Any, row: int) -> Floats:
        """Return one agent's load on that day."""


class reading(property):
    """A property that says, when it is set, what to do in its place."""

    def __set__(self, owner: Any, value: Any) -> None:
        raise AttributeError(
            f"{getattr(self.fget, '__name__', '')} cannot be set: it follows from the scenario and the prices. "
            "Pass scenario keys to the model, or set model.prices."
        )


_Group = TypeVar("_Group", bound=Group)


class FleetAgent(mesa.Agent, Generic[_Group]):
    """A member of the fleet. Its numbers are a row of its group's arrays, which keeps a million of them small and fast.

    Its day is the one that the model simulated last, or before any the first.
    """

    model: FleetModel
    _noun = "agent"

    def __init__(self, model: FleetModel, group: _Group, row: int) -> None:
        super().__init__(model)
        self._group = group
        self._row = row

    def step(self) -> None:
        """Solve its day at the prices in force. Only the model's step ends a day and writes to its memory."""
        self._group.answers[self._row] = self.model.solve_alone(self._group, self._row)

    def remove(self) -> None:
        """Refuse to leave the fleet, whose size the scenario sets."""
        raise RuntimeError("The scenario sets the fleet's size. Use a dated change with a size_factor.")

    def _todays_lists(self) -> PriceLists:
        return self.model.in_force()[1].terms.today

    def _list(self) -> int:
        """Return its row among the day's price lists."""
        return int(self._group.customers.lists(self._todays_lists())[self._row])

    @reading
    def group(self) -> str:
        """The name of its fleet group."""
        return self._group.name

    @reading
    def behaviour(self) -> Behaviour:
        """Its behaviour or kind of device, with the parameters that its whole group shares."""
        return self._group.behaviour

    @reading
    def memory(self) -> Memory | Floats:
        """What it carries into the next day. For a built-in device, that is the kWh in its store."""
        memories = self._group.memories
        return memories.numbers[self._row] if memories.numbers.size else memories.dicts.setdefault(self._row, {})

    @reading
    def price_group(self) -> int:
        """Its price group, counted from 0."""
        return self._list() % self._todays_lists().price_groups

    @reading
    def prices(self) -> Floats:
        """Its own list with any spot price, in the tariff's currency."""
        return self._todays_lists().sums()[self._list()] * self.model.currency_scale

    @reading
    def load_kw(self) -> Floats:
        """What it added to the feeder in each slot of its day."""
        if self._row in self._group.answers:
            return self._group.answers[self._row].copy()
        if self._group.load_kw is None:
            raise RuntimeError(
                f"One {self._noun}'s load is kept only on request: step it, or pass per_agent=True to the model."
            )
        return self._group.load_kw[self._row].copy()

    @reading
    def energy_kwh(self) -> float:
        """What it drew on its day, less what it fed in."""
        return float(energy_kwh(self.load_kw))

    @reading
    def bill(self) -> float:
        """What the energy of its day cost, at the prices in force."""
        return float(cost(self.model.solve_alone(self._group, self._row), self.prices))
