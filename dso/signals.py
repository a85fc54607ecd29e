"""All that crosses the privacy boundary: prices one way, the meters' readings the other."""

import datetime as dt
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def frozen(values: Floats) -> Floats:
    copy = np.array(values, dtype=np.float64)
    copy.flags.writeable = False
    return copy


@dataclass(frozen=True, eq=False)
class Meters:
    """What is read at a grid's transformers, or of its zones. The arrays have a row for each name.

    Loading and voltage are NaN in a slot whose power flow has no solution.
    """

    names: tuple[str, ...]
    load_kw: Floats
    loading_pct: Floats
    lowest_voltage_pu: Floats
    highest_voltage_pu: Floats

    def __post_init__(self) -> None:
        for field in fields(self)[1:]:
            object.__setattr__(self, field.name, frozen(getattr(self, field.name)))


@dataclass(frozen=True, eq=False)
class FeederReading:
    """The feeder's total on one day, as mean kW per slot. NaN marks a slot that the meter missed."""

    date: dt.date
    load_kw: Floats
    billed: float | None = None
    """The day's billed sum. With price groups it is less than the mean prices give, as drivers pick their troughs."""
    transformers: Meters | None = None
    zones: Meters | None = None
    """Like `transformers`, only with a grid."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "load_kw", frozen(self.load_kw))


@dataclass(frozen=True, eq=False)
class PricingDay:
    """The day to be priced: its reference tariff, and the lowest and highest price allowed in each slot."""

    date: dt.date
    reference_price: Floats
    lowest: Floats
    highest: Floats
    unread_days: int = 0
    """How many days have been priced since the day of the latest reading."""


@dataclass(frozen=True, eq=False)
class PostedPrices:
    """The prices that were in force on a day, and that day's reference tariff."""

    price: Floats
    """Only `zonal` has a row for each zone here."""
    reference_price: Floats
    wave_size: float = 0.0
    """With price groups: from trough to crest of the wave that each pays on top of `price`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "price", frozen(self.price))
        object.__setattr__(self, "reference_price", frozen(self.reference_price))

    @property
    def is_reference(self) -> bool:
        return not self.wave_size and bool((self.price == self.reference_price).all())


History = list[tuple[FeederReading, PostedPrices]]
