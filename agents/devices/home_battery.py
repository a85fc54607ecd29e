"""A battery behind a home's meter, beside the home's other load and its solar roof.

The home pays its price for what it takes from the grid, and earns the export price for what it feeds in.
The battery makes that bill as small as it can. Half of its losses arise on the way in, and half on the way out.

As a store with offers, it starts from discharging at full power in each slot. It can then, at rising cost, keep
what it would have sold, keep what the home would have used, take the roof's surplus, and buy from the grid.

Source: our own model. Its defaults are assumed.
"""

from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from agents.devices.base import BuiltInDevice
from agents.devices.horizon import FIRST_FREE_TRAIT, HomeBatch, Horizon, Plans, limits_met_kw, rankings, trait
from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled
from agents.solvers.store import Offers, fill_stores, room_for_drains, side_by_side

# At a spread of 1, how far homes lie from the average, as shares of each figure.
_CAPACITY_SPREAD = 0.4
_POWER_SPREAD = 0.3
_ROOF_SPREAD = 0.5
_LOSS_SPREAD = 0.3


class Installations(NamedTuple):
    """The batteries and roofs of a batch, as columns."""

    capacity_kwh: Floats
    power_kw: Floats
    solar_kw: Floats


class HomeBattery(BuiltInDevice):
    """Serves its home, stores its roof's surplus, and trades where that pays. The parameters are the average home's."""

    needs_sunshine: ClassVar[bool] = True
    needs_household_load: ClassVar[bool] = True
    caps_the_meter: ClassVar[bool] = True

    power_kw: Annotated[float, Field(gt=0)] = 5.0
    battery_kwh: Annotated[float, Field(ge=0)] = 10.0
    round_trip_efficiency: Annotated[float, Field(ge=0.3, le=1)] = 0.88
    solar_kw: Annotated[float, Field(ge=0)] = 6.0
    sells: bool = True
    """Whether the battery may feed the grid. The roof always may."""
    in_base_load: Literal["auto", "nothing", "home", "home-and-roof"] = "auto"
    """What the feeder's base load already holds, and is not added again. `auto` is `home` if there is a base load."""
    spread: Annotated[float, Field(ge=0, le=1)] = 1.0
    """How much the batteries and roofs differ. At 0 all are the average one."""

    def installations(self, homes: HomeBatch) -> Installations:
        """Draw what makes the homes differ."""
        capacity, power, roof = (
            self.spread * trait(homes.traits_key, homes.numbers, FIRST_FREE_TRAIT + index) for index in range(3)
        )
        return Installations(
            self.battery_kwh * (1 + _CAPACITY_SPREAD * capacity),
            self.power_kw * (1 + _POWER_SPREAD * power),
            self.solar_kw * (1 + _ROOF_SPREAD * roof),
        )

    def plan_homes(self, horizon: Horizon, homes: HomeBatch) -> Plans:
        """Decide the next slots of each home, and move its charge to their end."""
        lists, grade, ranking = rankings(homes)
        one_way = np.sqrt(1 - (1 - self.round_trip_efficiency) * (1 + self.spread * _LOSS_SPREAD * grade))
        offers, roof_first = _offers(horizon.prices[lists], horizon.export_prices, one_way[:, None])
        added = self.adds_to_the_feeder(horizon.has_base_load)
        installations = self.installations(homes)
        order, bounds = side_by_side(ranking, installations.capacity_kwh)
        load_kw, meter_kw = _run(
            horizon, homes, installations, offers, roof_first, ranking, order, bounds, one_way, self.sells, *added
        )
        return Plans(load_kw, meter_kw, peak_is_the_meters=True)

    def adds_to_the_feeder(self, has_base_load: bool) -> tuple[bool, bool]:
        """Say whether the group's load holds the homes' other load, and whether it holds their roofs."""
        if self.in_base_load == "auto":
            return not has_base_load, True
        return self.in_base_load == "nothing", self.in_base_load != "home-and-roof"


def _offers(prices: Floats, export_prices: Floats, one_way: Floats) -> tuple[Offers, np.ndarray]:
    """Price a stored kWh of each of the four offers, and say for each list and slot whether the roof's comes second.

    A slot has one power, so the offers must not get cheaper from one to the next. Where a negative price or fee
    would break that order, the battery counts on the lower gain. A home either draws or has a surplus, so only one
    of the two middle offers has any size, and they can stand in the order of their costs.
    """
    export_prices = np.minimum(export_prices, prices)
    from_grid = prices / one_way
    from_roof = export_prices / one_way
    not_used = np.minimum(prices * one_way, from_grid)
    not_sold = np.minimum(export_prices * one_way, from_roof)
    roof_first = from_roof < not_used
    costs = np.stack([not_sold, np.minimum(not_used, from_roof), np.maximum(not_used, from_roof), from_grid], axis=2)
    # Among equal prices a battery charges as early, and discharges as early, as it can.
    is_charging = np.stack([np.zeros_like(roof_first), roof_first, ~roof_first, np.ones_like(roof_first)], axis=2)
    return Offers.of(costs, prefers_early=is_charging), roof_first


@compiled
def _drains(
    horizon: Horizon,
    homes: HomeBatch,
    installations: Installations,
    rows: Ints,
    roof_first: np.ndarray,
    one_way: float,
    sells: bool,
    is_met: bool,
) -> Floats:
    """Return what the batteries of those homes lose in each slot, at full discharge and after each of the offers."""
    length = len(horizon.hours)
    power_kw = installations.power_kw[rows]
    solar_kw = installations.solar_kw[rows]
    cap_kw = homes.cap_kw[rows]
    household_factor = homes.household_factor[rows]
    routine = homes.routine[rows].astype(np.uint64)
    net_kw = np.empty((length, len(rows)))
    for slot in range(length):
        solar_share = horizon.solar_share[slot]
        for home in range(len(rows)):
            household_kw = household_factor[home] * horizon.household_kw[routine[home], slot]
            net_kw[slot, home] = household_kw - solar_kw[home] * solar_share
    # No cap is lower than the peak that the home has without its battery.
    for slot in range(length if cap_kw.min() < np.inf else 0):
        peak_weight = horizon.peak_weight[slot]
        for home in range(len(rows)):
            cap_kw[home] = max(cap_kw[home], net_kw[slot, home] * peak_weight)
    kwh_in_per_kw = horizon.slot_hours * one_way
    kwh_out_per_kw = horizon.slot_hours / one_way
    drain_kwh = room_for_drains(length, 4, len(rows))
    limit_kw, used_kwh, surplus_kw = np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows))
    for slot in range(length):
        limits_met_kw(horizon.limit_kw[slot], homes, rows, slot, is_met, limit_kw)
        kw_per_capped_kw = 1 / horizon.peak_weight[slot]
        roof_is_second = roof_first[slot]
        # A loop for each row, since the compiler handles several homes in one instruction only in a simple one.
        for home in range(len(rows)):
            import_kw = max(net_kw[slot, home], 0.0)
            used_kwh[home] = min(import_kw, power_kw[home]) * kwh_out_per_kw
            surplus_kw[home] = min(import_kw - net_kw[slot, home], power_kw[home])
        for home in range(len(rows)):
            drain_kwh[slot, 0, home] = power_kw[home] * kwh_out_per_kw if sells else used_kwh[home]
        for home in range(len(rows)):
            drain_kwh[slot, 1, home] = used_kwh[home]
        for home in range(len(rows)):
            drain_kwh[slot, 2, home] = used_kwh[home] - surplus_kw[home] * kwh_in_per_kw if roof_is_second else 0.0
        for home in range(len(rows)):
            drain_kwh[slot, 3, home] = -surplus_kw[home] * kwh_in_per_kw
        for home in range(len(rows)):
            room_kw = max(cap_kw[home] * kw_per_capped_kw - max(net_kw[slot, home], 0.0), 0.0)
            bought_kw = min(limit_kw[home], room_kw)
            drain_kwh[slot, 4, home] = -min(surplus_kw[home] + bought_kw, power_kw[home]) * kwh_in_per_kw
    return drain_kwh


@compiled
def _run(
    horizon: Horizon,
    homes: HomeBatch,
    installations: Installations,
    offers: Offers,
    roof_first: np.ndarray,
    ranking: Ints,
    order: Ints,
    bounds: Ints,
    one_way: Floats,
    sells: bool,
    adds_household: bool,
    adds_roof: bool,
) -> tuple[Floats, Floats]:
    """Return what each home adds to the feeder, and what its meter sees."""
    load_kw = np.empty((len(order), horizon.slots))
    meter_kw = np.empty((len(order), horizon.slots))
    for index in range(len(bounds) - 1):
        rows = order[bounds[index] : bounds[index + 1]]
        offer_list = ranking[rows[0]]
        its_order, its_way = roof_first[offer_list], one_way[offer_list]
        met_kwh = drain_kwh = _drains(horizon, homes, installations, rows, its_order, its_way, sells, False)
        if homes.sudden_cap_kw.shape[1]:
            met_kwh = _drains(horizon, homes, installations, rows, its_order, its_way, sells, True)
        level_kwh, gain_kwh = fill_stores(
            homes.state[:, 0][rows],
            installations.capacity_kwh[rows],
            drain_kwh,
            met_kwh,
            offers.costs[offer_list],
            offers.later_costs[offer_list],
            1.0,
            horizon.slots,
        )
        kw_per_kwh_in = 1 / (horizon.slot_hours * one_way[offer_list])
        kw_per_kwh_out = one_way[offer_list] / horizon.slot_hours
        for home, row in enumerate(rows):
            household_factor = homes.household_factor[row]
            routine = np.uint64(homes.routine[row])
            solar_kw = installations.solar_kw[row]
            for slot in range(horizon.slots):
                battery_kw = max(gain_kwh[slot, home] * kw_per_kwh_in, gain_kwh[slot, home] * kw_per_kwh_out)
                other_kw = household_factor * horizon.household_kw[routine, slot]
                roof_kw = solar_kw * horizon.solar_share[slot]
                meter_kw[row, slot] = battery_kw + other_kw - roof_kw
                added_kw = (other_kw if adds_household else 0.0) - (roof_kw if adds_roof else 0.0)
                load_kw[row, slot] = battery_kw + added_kw
            homes.state[row, 0] = level_kwh[-1, home]
    return load_kw, meter_kw
