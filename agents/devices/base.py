"""What a device is, and what an author's device is shown of its home."""

from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from agents.behaviours.base import Behaviour, Memory
from agents.devices.horizon import HomeBatch, Horizon, Plans
from agents.numerics.arrays import NOT_GIVEN, Floats


class Home(NamedTuple):
    """One home at the hour at which its device plans. Its arrays run by slot from then to the end of tomorrow.

    Attributes:
        slots: How many slots to decide. They are carried out as returned.
        slot_hours: The length of a slot.
        hours: When each slot starts, counted from today's midnight.
        power_kw: The device's rating.
        limit_kw: The most that it may draw in each slot, which dimming lowers.
        export_prices: What a kWh into the grid earns: the spot price, or 0 without one.
        temperature_c: The temperature outdoors.
        solar_share: The output of solar panels as a share of their rating.
        household_kw: The home's other load, which is taken to be part of the base load. With `[homes]` it is
            that home's own, with what has been planned behind its meter already.
        per_kw_price: What one kW more of monthly peak would cost. 0 without a charge per kW.
        month_peak_kw: The power that this month is already billed for. Without `[homes]` it is the device's own.
        number: The home's number in its group, from 0.
        day: The day of the run, from 1.
        weekday: The day of the week, from 0 for Monday.
        fees: The operator's part of this home's prices. The rest is the spot price and any levy.
        reference_fees: What that part would be under the reference tariff.
    """

    slots: int
    slot_hours: float
    hours: Floats
    power_kw: float
    limit_kw: Floats
    export_prices: Floats
    temperature_c: Floats
    solar_share: Floats
    household_kw: Floats
    per_kw_price: float
    month_peak_kw: float
    number: int
    day: int
    weekday: int
    fees: Floats = NOT_GIVEN
    reference_fees: Floats = NOT_GIVEN


class Device(Behaviour):
    """A load that is always connected and decides its own energy, such as a water heater. Subclass it and write `plan`.

    Annotated class attributes are parameters that a scenario can set. They are frozen, because one instance
    serves many homes: what a device keeps from one plan to the next belongs in its `memory`.

    Attributes:
        power_kw: The most that the device can draw or feed in. Every schedule is checked against it.
    """

    power_kw: Annotated[float, Field(gt=0)] = 11.0

    def plan(self, home: Home, prices: Floats, rng: np.random.Generator, memory: Memory) -> Floats:  # type: ignore[override]
        """Return the load in kW for the next `home.slots` slots, and leave the state at their end in `memory`.

        It is called at midnight, and again when tomorrow's prices go out. All arrays start at that hour and run to
        the end of tomorrow. Until tomorrow's prices are out, today's prices and weather stand in for tomorrow's.
        Under dimming on overload it is also called for each dimmed slot and after it, and a day is tried out first.
        A negative load first serves the home, if the feeder has a base load. The rest earns `home.export_prices`.

        Args:
            home: What the device knows about its home, the weather and its terms.
            prices: What a kWh from the grid costs this home in each slot: the spot price and the fee together.
            rng: A random generator for this home and this call.
            memory: A dict that this device keeps. It is empty on the first day.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method plan(self, home, prices, rng, memory)")


class BuiltInDevice(Device):
    """A device that plans many homes in one compiled call."""

    state_size: ClassVar[int] = 1
    """How many numbers each home carries from one plan to the next. They start at 0."""
    needs_temperature: ClassVar[bool] = False
    needs_sunshine: ClassVar[bool] = False
    needs_household_load: ClassVar[bool] = False
    counts_lost_comfort: ClassVar[bool] = False
    caps_the_meter: ClassVar[bool] = False
    """Whether its cap is on the home's whole meter, and not on its own load."""

    def plan_homes(self, horizon: Horizon, homes: HomeBatch) -> Plans:
        """Decide the next slots of each home, and move its state to their end."""
        raise NotImplementedError
