"""A battery behind a home's meter, beside the home's other load and its solar roof.

The home pays its price for what it takes from the grid, and earns the export price for what it feeds in.
The battery makes that bill as small as it can. Half of its losses arise on the way in, and half on the way out.

As a store with offers, it starts from discharging at full power in each slot. It can then, at rising cost, keep
what it would have sold, keep what the home would have used, take the roof's surplus, and buy from the grid.
"""

from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from agents.devices.base import BuiltInDevice
from agents.devices.horizon import FIRST_FREE_TRAIT, HomeBatch, Horizon, Plans, rankings, trait
from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled
from agents.solvers.store import MeritOrders, empty_pool, fill_store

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
        costs = _costs(horizon.prices[lists], horizon.export_prices, one_way[:, None])
        # Among equal prices a battery charges as early, and discharges as early, as it can.
        orders = MeritOrders.of(costs, prefers_early=(False, False, True, True))
        added = self.adds_to_the_feeder(horizon.has_base_load)
        installations = self.installations(homes)
        load_kw, meter_kw = _run(horizon, homes, installations, orders, ranking, one_way, self.sells, *added)
        return Plans(load_kw, meter_kw, peak_is_the_meters=True)

    def adds_to_the_feeder(self, has_base_load: bool) -> tuple[bool, bool]:
        """Say whether the group's load holds the homes' other load, and whether it holds their roofs."""
        if self.in_base_load == "auto":
            return not has_base_load, True
        return self.in_base_load == "nothing", self.in_base_load != "home-and-roof"


def _costs(prices: Floats, export_prices: Floats, one_way: Floats) -> Floats:
    """Price a stored kWh of each of the four offers, as merit orders × slots × offers.

    A slot has one power, so the offers must not get cheaper from one to the next. Where a negative price or fee
    would break that order, the battery counts on the lower gain.
    """
    export_prices = np.minimum(export_prices, prices)
    from_grid = prices / one_way
    from_roof = export_prices / one_way
    not_used = np.minimum(prices * one_way, from_grid)
    not_sold = np.minimum(export_prices * one_way, from_roof)
    return np.stack([not_sold, not_used, from_roof, from_grid], axis=2)


@compiled
def _run(
    horizon: Horizon,
    homes: HomeBatch,
    installations: Installations,
    orders: MeritOrders,
    ranking: Ints,
    one_way: Floats,
    sells: bool,
    adds_household: bool,
    adds_roof: bool,
) -> tuple[Floats, Floats]:
    """Return what each home adds to the feeder, and what its meter sees."""
    length = len(horizon.hours)
    load_kw = np.empty((len(ranking), horizon.slots))
    meter_kw = np.empty((len(ranking), horizon.slots))
    sizes_kwh = np.empty((4, length))
    not_sold_kwh = sizes_kwh[0]
    not_used_kwh = sizes_kwh[1]
    from_roof_kwh = sizes_kwh[2]
    from_grid_kwh = sizes_kwh[3]
    outflow_kwh = np.empty(length)
    inflow_kwh = np.empty(horizon.slots)
    pool = empty_pool(4 * length)
    solar_share = horizon.solar_share
    limit_kw = horizon.limit_kw
    kw_per_capped_kw = 1 / horizon.peak_weight
    for home in np.argsort(ranking, kind="mergesort"):
        order = ranking[home]
        power_kw = installations.power_kw[home]
        solar_kw = installations.solar_kw[home]
        household_kw = horizon.household_kw[homes.routine[home]]
        household_factor = homes.household_factor[home]
        cap_kw = homes.cap_kw[home]
        if cap_kw < np.inf:
            # No cap is lower than the peak that the home has without its battery.
            for slot in range(length):
                net_kw = household_factor * household_kw[slot] - solar_kw * solar_share[slot]
                cap_kw = max(cap_kw, net_kw / kw_per_capped_kw[slot])
        kwh_in_per_kw = horizon.slot_hours * one_way[order]
        kwh_out_per_kw = horizon.slot_hours / one_way[order]
        for slot in range(length):
            net_kw = household_factor * household_kw[slot] - solar_kw * solar_share[slot]
            used_kw = min(max(net_kw, 0.0), power_kw)
            surplus_kw = min(max(-net_kw, 0.0), power_kw)
            under_the_cap_kw = max(cap_kw * kw_per_capped_kw[slot] - max(net_kw, 0.0), 0.0)
            bought_kw = min(power_kw - surplus_kw, limit_kw[slot], under_the_cap_kw)
            not_sold_kwh[slot] = (power_kw - used_kw) * kwh_out_per_kw if sells else 0.0
            not_used_kwh[slot] = used_kw * kwh_out_per_kw
            from_roof_kwh[slot] = surplus_kw * kwh_in_per_kw
            from_grid_kwh[slot] = bought_kw * kwh_in_per_kw
            outflow_kwh[slot] = not_sold_kwh[slot] + not_used_kwh[slot]
        level_kwh = homes.state[home, 0]
        capacity_kwh = installations.capacity_kwh[home]
        rank = orders.rank[order]
        fill_store(level_kwh, capacity_kwh, outflow_kwh, sizes_kwh, rank, orders.gainful[order], 1.0, pool, inflow_kwh)
        kw_per_kwh_in = 1 / kwh_in_per_kw
        kw_per_kwh_out = 1 / kwh_out_per_kw
        for slot in range(horizon.slots):
            stored_kwh = inflow_kwh[slot] - outflow_kwh[slot]
            level_kwh += stored_kwh
            battery_kw = stored_kwh * (kw_per_kwh_in if stored_kwh > 0 else kw_per_kwh_out)
            other_kw = household_factor * household_kw[slot]
            roof_kw = solar_kw * solar_share[slot]
            meter_kw[home, slot] = battery_kw + other_kw - roof_kw
            load_kw[home, slot] = battery_kw + (other_kw if adds_household else 0.0) - (roof_kw if adds_roof else 0.0)
        homes.state[home, 0] = min(max(level_kwh, 0.0), capacity_kwh)
    return load_kw, meter_kw
