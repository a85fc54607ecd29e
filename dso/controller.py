"""What a controller is."""

import copy
import datetime as dt
from dataclasses import dataclass, fields
from typing import Any, ClassVar, dataclass_transform

import numpy as np

from dso.settings import OperatorSettings
from dso.signals import FeederReading, Floats, History, PostedPrices, PricingDay

State = dict[str, Any]


@dataclass_transform(kw_only_default=True, eq_default=False)
class Controller:
    """Turns feeder readings into prices. Subclass it and write `publish` and `observe`.

    Annotated class attributes are parameters that a scenario can set. Every other attribute that it gives
    itself is its state, and must be plain data: numbers, text, dates, arrays, lists, tuples and dicts.
    """

    __pydantic_config__: ClassVar[dict[str, Any]] = {"extra": "forbid", "allow_inf_nan": False}

    def __init_subclass__(cls) -> None:
        dataclass(kw_only=True, eq=False)(cls)

    def attach(self, operator: OperatorSettings, slots: int, seed: int, replicate: int) -> None:
        """Give it all that it will know besides prices and readings."""
        self.operator, self.slots, self.seed, self.replicate = operator, slots, seed, replicate
        self.start()

    def start(self) -> None:
        """Set up the state."""

    def warm_start(self, history: History) -> None:
        """Learn from days before the run. Only the OFO controllers are given any."""

    def publish(self, day: PricingDay) -> Floats:
        """Return one price per slot. Prices outside `day.lowest` and `day.highest` are clipped."""
        raise NotImplementedError(f"{type(self).__name__} needs a method publish(self, day)")

    def observe(self, reading: FeederReading, posted: PostedPrices) -> None:
        """Learn from a reading without gaps. It may be days late, and some days have none."""

    def rng(self, date: dt.date) -> np.random.Generator:
        """Random numbers that depend on the seed, the replicate and `date` alone."""
        return np.random.default_rng([self.seed, self.replicate, date.toordinal()])

    def save(self) -> State:
        given = {"operator", "slots", "seed", "replicate"} | {field.name for field in fields(self)}  # type: ignore[arg-type]
        return copy.deepcopy({name: value for name, value in vars(self).items() if name not in given})

    def restore(self, state: State) -> None:
        vars(self).update(copy.deepcopy(state))
