"""What a controller is, as its author sees it."""

import copy
import datetime as dt
from dataclasses import dataclass, fields
from typing import Any, ClassVar, dataclass_transform

import numpy as np

from dso.settings import OperatorSettings
from dso.signals import FeederReading, Floats, MeteredDays, PostedPrices, PricingDay

State = dict[str, Any]


@dataclass_transform(kw_only_default=True, eq_default=False)
class Controller:
    """Turns feeder readings into prices. Subclass it and write `publish` and `observe`.

    Annotated class attributes are parameters that a scenario can set. Every other attribute that it gives
    itself is its state, and must be plain data: numbers, text, dates, arrays, lists, tuples and dicts.

    Attributes:
        operator: The scenario's `[operator]` table, with money in francs or euros.
        slots: The number of slots in a day.
        seed: The scenario's seed.
        replicate: The number of the replicate, from 0.
    """

    __pydantic_config__: ClassVar[dict[str, Any]] = {"extra": "forbid", "allow_inf_nan": False}

    def __init_subclass__(cls) -> None:
        dataclass(kw_only=True, eq=False)(cls)

    def attach(self, operator: OperatorSettings, slots: int, seed: int, replicate: int) -> None:
        """Give it all that it will know besides prices and readings, and start it.

        Args:
            operator: The operator's settings.
            slots: The number of slots in a day.
            seed: The scenario's seed.
            replicate: The number of the replicate.
        """
        self.operator = operator
        self.slots = slots
        self.seed = seed
        self.replicate = replicate
        self.start()

    def start(self) -> None:
        """Set up the state."""

    def warm_start(self, history: MeteredDays) -> None:
        """Learn from days before the first one that it prices. It gets them if its table sets `history_days`.

        Args:
            history: Each day's reading and prices, the oldest first.
        """

    def publish(self, day: PricingDay) -> Floats:
        """Return one price per slot. Prices outside `day.lowest` and `day.highest` are clipped.

        With `stagger` it may return `day.price_groups` rows of them instead, in place of the groups' wave.

        Args:
            day: The day to be priced.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method publish(self, day)")

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        """Learn from one day. Its reading may be days late, and some days have none.

        Args:
            reading: What the meters read, with short gaps bridged.
            posted: The prices that were in force on that day.
        """

    def rng(self, date: dt.date) -> np.random.Generator:
        """Return random numbers that depend on the seed, the replicate and the date alone.

        Args:
            date: The day that the numbers are for.
        """
        return np.random.default_rng([self.seed, self.replicate, date.toordinal()])

    def save(self) -> State:
        """Return a copy of its state."""
        given = {"operator", "slots", "seed", "replicate"} | {field.name for field in fields(self)}  # type: ignore[arg-type]
        return copy.deepcopy({name: value for name, value in vars(self).items() if name not in given})

    def restore(self, state: State) -> None:
        """Go on from an earlier state.

        Args:
            state: What `save` returned.
        """
        vars(self).update(copy.deepcopy(state))
