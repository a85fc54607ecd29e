"""A building that is heated by a heat pump, and can store heat in a tank and in its own mass.

With T the temperature outdoors and T̄ its mean over the past day, the home needs the heat

    need = heat_loss · max(heating_limit − (T + T̄) / 2, 0) + hot water,

and a kWh of electricity gives COP = carnot_share · (flow + 273.15) / (flow − T) kWh of it. Heat that is made
ahead of need has to be hotter, and costs `storing_loss` more. The store is empty at the bottom of the comfort
band. The home buys its heat at the least cost. If the pump cannot keep up, the rooms cool, and that is counted.

Source: our own model, whose default demand is fitted to the measured homes of WPuQ (Schlemminger et al.) in 2019.
"""

from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from agents.devices.base import BuiltInDevice
from agents.devices.horizon import FIRST_FREE_TRAIT, HomeBatch, Horizon, Plans, limits_met_kw, rankings, trait
from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled
from agents.solvers.store import Offers, fill_stores, room_for_drains, side_by_side

_ZERO_CELSIUS_K = 273.15
# Less than this is rounding, and not a cold home.
_ROUNDING_KWH = 1e-9
# On a hot day the formula's efficiency would grow without bound, and a real pump's does not.
_LEAST_LIFT_K = 15.0
# At a spread of 1, how far homes lie from the average: in size and tank as shares, in the heating limit in kelvin.
_SIZE_SPREAD = 0.4
_TANK_SPREAD = 0.6
_LIMIT_SPREAD_K = 2.0
_STORING_LOSS_SPREAD = 0.6
# Hot water is drawn in the morning and the evening: the hours of the day, and the draw at each over the mean draw.
_WATER_HOURS = (0, 5, 7, 9, 12, 16, 18, 20, 23, 24)
_WATER_DRAW = np.array([0.2, 0.2, 2.4, 2.0, 0.6, 0.8, 1.7, 1.5, 0.2, 0.2])
_MEAN_WATER_DRAW = float(((_WATER_DRAW[1:] + _WATER_DRAW[:-1]) / 2 * np.diff(_WATER_HOURS)).sum() / 24)

_Positive = Annotated[float, Field(gt=0)]
_NotNegative = Annotated[float, Field(ge=0)]


class Buildings(NamedTuple):
    """The homes of a batch, as columns."""

    size: Floats
    """A factor on the average home's heat loss, hot water, mass and pump."""
    heating_limit_c: Floats
    capacity_kwh: Floats
    """The heat that the tank and the comfort band hold together."""


class HeatNeed(NamedTuple):
    """What the weather asks of a home of average size."""

    felt_c: Floats
    """By slot: the temperature that the walls pass on."""
    water_kw: Floats
    cop: Floats
    loss_kw_per_k: float


class Pumps(NamedTuple):
    """What else the compiled code needs to know of a batch."""

    storing_factor: Floats
    """For each home: what a kWh of heat costs if it is stored, over one that is used at once."""
    power_kw: float
    """The rating in a home of average size."""
    kept_shortfall: float
    """The share of a lack of heat that is still there after a slot."""


class HeatPump(BuiltInDevice):
    """Keeps a home within its comfort band at the least cost. The parameters describe the average home.

    The heat loss, the heating limit and the hot water are fitted to German homes (benchmarks/devices.py).
    The others are assumed.
    """

    needs_temperature: ClassVar[bool] = True
    counts_lost_comfort: ClassVar[bool] = True

    power_kw: _Positive = 4.5
    heat_loss_kw_per_k: _NotNegative = 0.259
    heating_limit_c: Annotated[float, Field(ge=0, le=30)] = 14.84
    hot_water_kwh: _NotNegative = 12.6
    """Heat in a day."""
    tank_kwh: _NotNegative = 6.0
    comfort_band_k: _NotNegative = 1.0
    building_kwh_per_k: _Positive = 8.0
    flow_c: Annotated[float, Field(ge=25, le=90)] = 50.0
    carnot_share: Annotated[float, Field(gt=0, le=1)] = 0.4
    storing_loss: Annotated[float, Field(ge=0, le=0.5)] = 0.15
    spread: Annotated[float, Field(ge=0, le=1)] = 1.0
    """How much homes differ. At 0 all are the average one."""

    def buildings(self, homes: HomeBatch) -> Buildings:
        """Draw what makes the homes differ."""
        size, limit, tank = (
            self.spread * trait(homes.traits_key, homes.numbers, FIRST_FREE_TRAIT + index) for index in range(3)
        )
        size = 1 + _SIZE_SPREAD * size
        stored_kwh = self.tank_kwh * (1 + _TANK_SPREAD * tank) + self.comfort_band_k * self.building_kwh_per_k
        return Buildings(size, self.heating_limit_c + _LIMIT_SPREAD_K * limit, size * stored_kwh)

    def heat_need(self, horizon: Horizon) -> HeatNeed:
        """Work out the weather's part of the formulas above."""
        draw = np.interp((horizon.hours + horizon.slot_hours / 2) % 24, _WATER_HOURS, _WATER_DRAW)
        lift_k = np.maximum(self.flow_c - horizon.temperature_c, _LEAST_LIFT_K)
        return HeatNeed(
            felt_c=(horizon.temperature_c + horizon.past_day_temperature_c) / 2,
            water_kw=draw * (self.hot_water_kwh / 24 / _MEAN_WATER_DRAW),
            # An electric rod takes over where the pump would do worse.
            cop=np.maximum(self.carnot_share * (self.flow_c + _ZERO_CELSIUS_K) / lift_k, 1.0),
            loss_kw_per_k=float(self.heat_loss_kw_per_k),
        )

    def plan_homes(self, horizon: Horizon, homes: HomeBatch) -> Plans:
        """Decide the next slots of each home, and move its stored heat to their end."""
        need = self.heat_need(horizon)
        lists, grade, ranking = rankings(homes)
        storing_factor = 1 + self.storing_loss * (1 + self.spread * _STORING_LOSS_SPREAD * grade)
        heat_price = horizon.prices[lists] / need.cop
        # The second offer is never the cheaper one, so nobody wastes heat for the sake of a negative price.
        stored_price = np.maximum(heat_price * storing_factor[:, None], heat_price)
        offers = Offers.of(np.stack([heat_price, stored_price], axis=2), prefers_early=(False, False))
        # A home that is too cold loses less heat.
        kept_shortfall = max(1 - horizon.slot_hours * self.heat_loss_kw_per_k / self.building_kwh_per_k, 0.0)
        buildings = self.buildings(homes)
        pumps = Pumps(storing_factor[ranking], float(self.power_kw), kept_shortfall)
        order, bounds = side_by_side(ranking, buildings.capacity_kwh)
        load_kw, shortfall_kwh = _heat(horizon, homes, buildings, need, pumps, offers, ranking, order, bounds)
        cold_degree_hours = shortfall_kwh * horizon.slot_hours / (buildings.size * self.building_kwh_per_k)
        return Plans(load_kw, cold_degree_hours=cold_degree_hours)


@compiled
def _drains(
    horizon: Horizon, homes: HomeBatch, buildings: Buildings, need: HeatNeed, pumps: Pumps, rows: Ints, is_met: bool
) -> Floats:
    """Return what those homes' stores lose in each slot: with the pump off, following the need, and at its most."""
    length = len(horizon.hours)
    size = buildings.size[rows]
    heating_limit_c = buildings.heating_limit_c[rows]
    cap_kw = homes.cap_kw[rows]
    stored_share = 1 / pumps.storing_factor[rows]
    drain_kwh = room_for_drains(length, 2, len(rows))
    for slot in range(length):
        felt_c = need.felt_c[slot]
        water_kw = need.water_kw[slot]
        peak_kw_per_kwh = horizon.peak_weight[slot] / (need.cop[slot] * horizon.slot_hours)
        for home in range(len(rows)):
            space_kw = need.loss_kw_per_k * max(heating_limit_c[home] - felt_c, 0.0)
            need_kwh = (space_kw + water_kw) * size[home] * horizon.slot_hours
            drain_kwh[slot, 0, home] = need_kwh
            # No cap is lower than what steady heating needs.
            cap_kw[home] = max(cap_kw[home], need_kwh * peak_kw_per_kwh)
    limit_kw, lacking_kwh = np.empty(len(rows)), np.empty(len(rows))
    for slot in range(length):
        limits_met_kw(horizon.limit_kw[slot], homes, rows, slot, is_met, limit_kw)
        kw_per_capped_kw = 1 / horizon.peak_weight[slot]
        kwh_per_kw = need.cop[slot] * horizon.slot_hours
        for home in range(len(rows)):
            most_kwh = min(size[home] * pumps.power_kw, limit_kw[home], cap_kw[home] * kw_per_capped_kw) * kwh_per_kw
            lacking_kwh[home] = drain_kwh[slot, 0, home] - most_kwh
        # A loop for each row, since the compiler handles several homes in one instruction only in a simple one.
        for home in range(len(rows)):
            drain_kwh[slot, 1, home] = max(lacking_kwh[home], 0.0)
        for home in range(len(rows)):
            drain_kwh[slot, 2, home] = max(lacking_kwh[home], lacking_kwh[home] * stored_share[home])
    return drain_kwh


@compiled
def _heat(
    horizon: Horizon,
    homes: HomeBatch,
    buildings: Buildings,
    need: HeatNeed,
    pumps: Pumps,
    offers: Offers,
    ranking: Ints,
    order: Ints,
    bounds: Ints,
) -> tuple[Floats, Floats]:
    """Return each home's load, and its shortfall of heat summed over the decided slots."""
    load_kw = np.empty((len(order), horizon.slots))
    shortfall_kwh = np.empty(len(order))
    kw_per_kwh = 1 / (need.cop * horizon.slot_hours)
    for index in range(len(bounds) - 1):
        rows = order[bounds[index] : bounds[index + 1]]
        met_kwh = drain_kwh = _drains(horizon, homes, buildings, need, pumps, rows, False)
        if homes.sudden_cap_kw.shape[1]:
            met_kwh = _drains(horizon, homes, buildings, need, pumps, rows, True)
        level_kwh, gain_kwh = fill_stores(
            homes.state[:, 0][rows],
            buildings.capacity_kwh[rows],
            drain_kwh,
            met_kwh,
            offers.costs[ranking[rows[0]]],
            offers.later_costs[ranking[rows[0]]],
            pumps.kept_shortfall,
            horizon.slots,
        )
        for home, row in enumerate(rows):
            storing_factor = pumps.storing_factor[row]
            lacking_kwh = 0.0
            for slot in range(horizon.slots):
                gain = gain_kwh[slot, home]
                made_kwh = drain_kwh[slot, 0, home] + max(gain, gain * storing_factor)
                load_kw[row, slot] = max(made_kwh, 0.0) * kw_per_kwh[slot]
                if level_kwh[slot + 1, home] < -_ROUNDING_KWH:
                    lacking_kwh -= level_kwh[slot + 1, home]
            shortfall_kwh[row] = lacking_kwh
            homes.state[row, 0] = level_kwh[-1, home]
    return load_kw, shortfall_kwh
