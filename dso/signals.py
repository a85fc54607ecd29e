"""All that crosses the privacy boundary: prices one way, the meters' readings the other."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def is_weekend(date: dt.date) -> int:
    """Return 1 for a Saturday or Sunday, and otherwise 0."""
    return int(date.weekday() >= 5)


def first_slot_after(publish_h: float, slots: int) -> int:
    """Return the first slot of a day in which customers know prices that go out at that hour."""
    return min(math.ceil(publish_h * slots / 24 - 1e-9), slots - 1)


def frozen(values: Floats) -> Floats:
    """Return a copy that cannot be changed."""
    copy = np.array(values, dtype=np.float64)
    copy.flags.writeable = False
    return copy


@dataclass(frozen=True, eq=False)
class Meters:
    """What is read at a grid's transformers, or of its zones. The arrays have a row for each name.

    Loading and voltage are NaN in a slot whose power flow has no solution.

    Attributes:
        names: The names of the transformers or zones.
        load_kw: The load through each transformer, or within each zone, as mean kW in each slot.
        loading_pct: The loading of each transformer, or of each zone's worst line, in each slot.
        lowest_voltage_pu: The lowest voltage in each slot.
        highest_voltage_pu: The highest voltage in each slot.
        rating_kva: The power at which each loading is 100%: that of the day's worst line. None if it is not known.
    """

    names: tuple[str, ...]
    load_kw: Floats
    loading_pct: Floats
    lowest_voltage_pu: Floats
    highest_voltage_pu: Floats
    rating_kva: Floats | None = None

    def __post_init__(self) -> None:
        for array in fields(self)[1:]:
            if (values := getattr(self, array.name)) is not None:
                object.__setattr__(self, array.name, frozen(values))


@dataclass(frozen=True, eq=False)
class FeederReading:
    """What the operator's meters read on one day.

    Attributes:
        date: The day that was read.
        load_kw: The feeder's total, as mean kW in each slot. NaN marks a slot that the meter missed.
        billed: What the operator billed that day towards its revenue target, if it knows. With price groups that is
            less than the mean prices give, since drivers pick their troughs.
        transformers: With a grid, the meters of its transformers.
        zones: With a grid, the meters of its zones.
        billed_per_kw: The part of `billed` that is a charge per kW which the reference tariff does not have.
    """

    date: dt.date
    load_kw: Floats
    billed: float | None = None
    transformers: Meters | None = None
    zones: Meters | None = None
    billed_per_kw: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "load_kw", frozen(self.load_kw))


@dataclass(frozen=True, eq=False)
class PricingDay:
    """The day to be priced, and all that is public about it. Arrays have one value for each slot.

    Attributes:
        date: The day to be priced.
        reference_price: The reference tariff. With a spot price, this and the operator's prices are the fee alone.
        lowest: The lowest price that the operator's limits allow.
        highest: The highest price that they allow.
        unread_days: How many days have been priced since the day of the latest reading.
        spot_price: The day's spot price, which customers pay on top of the fee. None if there is none.
        forecasts: The series that are known a day ahead, such as the temperature, by their names.
        same_bill_price: The mean price per kWh that the feeder would pay on that day under the reference tariff, as
            the days before control show. None unless the revenue target is `same-bill`.
        bills_imports_only: Whether that is the price of the feeder's imports alone, because it exports much.
        price_groups: For how many groups of customers `publish` may return a row of prices each.
    """

    date: dt.date
    reference_price: Floats
    lowest: Floats
    highest: Floats
    unread_days: int = 0
    spot_price: Floats | None = None
    forecasts: Mapping[str, Floats] = field(default_factory=dict)
    same_bill_price: float | None = None
    bills_imports_only: bool = False
    price_groups: int = 1


@dataclass(frozen=True, eq=False)
class PostedPrices:
    """The prices that were published for a day, and what was public about that day when they were set.

    Attributes:
        price: The operator's price in each slot. A controller with prices for each zone has a row for each.
        reference_price: That day's reference tariff.
        wave_size: With price groups, the distance from trough to crest of the wave that each pays on top of `price`.
        spot_price: That day's spot price, or None if there is none.
        forecasts: That day's forecasts, by their names.
        same_bill_price: That day's mean price per kWh under the revenue target `same-bill`, or None.
        bills_imports_only: Whether that is the price of the feeder's imports alone.
        group_offsets: What each price group pays on top of `price`, where the controller set their lists.
    """

    price: Floats
    reference_price: Floats
    wave_size: float = 0.0
    spot_price: Floats | None = None
    forecasts: Mapping[str, Floats] = field(default_factory=dict)
    same_bill_price: float | None = None
    bills_imports_only: bool = False
    group_offsets: Floats | None = None

    def __post_init__(self) -> None:
        if self.group_offsets is not None:
            object.__setattr__(self, "group_offsets", frozen(self.group_offsets))
        object.__setattr__(self, "price", frozen(self.price))
        object.__setattr__(self, "reference_price", frozen(self.reference_price))
        object.__setattr__(self, "forecasts", {name: frozen(series) for name, series in self.forecasts.items()})
        if self.spot_price is not None:
            object.__setattr__(self, "spot_price", frozen(self.spot_price))

    def with_spot(self, fee: Floats) -> Floats:
        """Return what customers see on that day if the operator's price is `fee`."""
        return fee if self.spot_price is None else fee + self.spot_price

    @property
    def is_reference(self) -> bool:
        """Whether every customer paid the reference tariff."""
        return not self.wave_size and self.group_offsets is None and bool((self.price == self.reference_price).all())


@dataclass(frozen=True, eq=False)
class Prediction:
    """The feeder's total that a controller expects on the day that it has just priced, in kW for each slot."""

    load_kw: Floats
    low_kw: Floats
    """With `high_kw`, the band within which it expects the load to stay."""
    high_kw: Floats
    holds_limit: bool | None = None
    """Whether it expects to keep the limit at its stated risk, or else sought the lowest peak. None with no limit."""
    trough_slot: int | None = None
    """Where the spot price has a trough that the fee cannot fill, if it has one. The load there is far less certain."""
    limit_kw: float | None = None
    """That day's limit, where it comes from a transformer's heat."""


MeteredDays = list[tuple[FeederReading, PostedPrices]]
"""Each day's reading and prices, the oldest first."""
