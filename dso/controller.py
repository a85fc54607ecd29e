"""What a controller is."""

import copy
import datetime as dt
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass
from typing import Any, ClassVar, dataclass_transform

import numpy as np

from dso.settings import OperatorSettings
from dso.signals import FeederReading, Floats, History, PostedPrices, Prediction, PricingDay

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

    is_fixed_tariff: ClassVar[bool] = False
    """A fixed tariff is published as it is: the operator's limits on prices and the safeguard do not apply."""
    needs_one_thread: ClassVar[bool] = True
    """Whether it may use linear algebra, whose last bits depend on the number of threads."""
    prices_each_zone: ClassVar[bool] = False
    """Whether `publish` may return a row of prices for each zone of the grid."""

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

    def warm_start(self, history: History) -> None:
        """Learn from days before the first one that it prices. Only some built-in controllers are given any.

        Args:
            history: Each day's reading and prices, the oldest first.
        """

    def publish(self, day: PricingDay) -> Floats:
        """Return one price per slot. Prices outside `day.lowest` and `day.highest` are clipped.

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

    # The methods from here to `save` are how the operator asks a built-in controller what it can do.

    def settings_in_force(self, stated: OperatorSettings) -> OperatorSettings:
        """Return the operator's settings, without those that do not apply to this controller."""
        return stated

    def wave_size_wanted(self, usual_size: float) -> float:
        """Return the size that the price groups' wave should have on the next day that it prices."""
        return usual_size

    def note_posted_prices(self, date: dt.date, posted: PostedPrices) -> None:
        """Take note of the prices that went out for a day, whoever set them and whether or not it is ever read."""

    def load_for_the_safeguard(self, reading: FeederReading) -> Floats:
        """Return the load in each slot by which the safeguard judges it."""
        return reading.load_kw

    def report_prediction(self) -> Prediction | None:
        """Return the load that it expects on the day that it priced last, if it predicts any."""
        return None

    def report_details(self) -> dict[str, Any]:
        """Return what a run's summary should say about it. Keys that end in `_days` are counts."""
        return {}

    def first_priced_day(self) -> dt.date | None:
        """Return the first day on which it left the reference tariff, if it keeps track of that."""
        return None

    def measured_price(self, reference_price: Floats, spot_price: Floats | None) -> float | None:
        """Return the mean price per kWh that it measured under the reference tariff, for a day with these prices."""
        return None

    def bills_imports_only(self, posted: PostedPrices) -> bool:
        """Whether its revenue target counts the feeder's imports alone on that day."""
        return False

    def is_retreating(self) -> bool:
        """Whether it has gone back to its best prices, because its peak kept growing."""
        return False

    def hand_over(self) -> State:
        """Return what another controller can use if it takes over the feeder.

        Controllers that hold a revenue target share the keys `revenue` and `first_own_day`.
        """
        return {}

    def take_over(self, handed_over: State) -> None:
        """Go on from what another controller's `hand_over` returned, and leave aside the keys that it does not know."""

    def code_to_blame(self) -> Callable[..., Any]:
        """Return the function whose file and line a fault's message should name."""
        return self.publish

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


class ControllerWithParts(Controller):
    """A controller that keeps parts of its state in dataclasses, which it saves as plain data."""

    def _parts(self) -> dict[str, Any]:
        parameters = {parameter.name for parameter in fields(self)}
        return {name: part for name, part in vars(self).items() if is_dataclass(part) and name not in parameters}

    def save(self) -> State:
        return super().save() | {name: asdict(part) for name, part in self._parts().items()}

    def restore(self, state: State) -> None:
        parts = {name: type(part)(**state[name]) for name, part in self._parts().items() if name in state}
        super().restore(state | parts)
