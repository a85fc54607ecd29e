"""The problems of a heat pump and of a home battery as cvxpy states them, to check and time the kernels against."""

from typing import Any

import cvxpy as cp
import numpy as np

from agents.devices.heat_pump import HeatPump
from agents.devices.home_battery import HomeBattery
from agents.devices.horizon import HomeBatch, Horizon, rankings
from agents.numerics.arrays import Floats


def random_case(
    seed: int, homes: int = 2, slots_per_day: int = 96, negative_prices: bool = False
) -> tuple[Horizon, HomeBatch]:
    """Draw two days of prices, weather and dimming, and homes on two price lists. All slots are to be decided."""
    rng = np.random.default_rng(seed)
    length = 2 * slots_per_day
    hours = np.arange(length, dtype=np.float64) * (24 / slots_per_day)
    spot = 0.1 + 0.06 * np.sin(hours * np.pi / 6 + seed) + rng.uniform(-0.04, 0.04, length)
    if negative_prices:
        spot -= 0.15
    temperature_c = rng.uniform(0, 10) + rng.normal(0, 2, length)
    horizon = Horizon(
        slots=length,
        slot_hours=24 / slots_per_day,
        hours=hours,
        prices=spot + rng.uniform(0, 0.1, (2, length)),
        export_prices=spot,
        limit_kw=np.where(np.abs(hours % 24 - 19) < 2, 1.5, np.inf),
        temperature_c=temperature_c,
        past_day_temperature_c=np.full(length, temperature_c.mean()),
        solar_share=np.maximum(-np.cos(hours * np.pi / 12), 0) * rng.uniform(0, 1),
        household_kw=rng.uniform(0.1, 1.5, (1, length)),
        has_base_load=True,
        day=1,
        weekday=0,
        peak_weight=np.ones(length),
    )
    numbers = np.arange(homes)
    batch = HomeBatch(
        numbers=numbers,
        lists=numbers % 2,
        routine=np.zeros(homes, np.int64),
        household_factor=rng.uniform(0.5, 1.5, homes),
        cap_kw=np.full(homes, np.inf),
        per_kw_price=np.zeros(homes),
        month_peak_kw=np.zeros(homes),
        state=np.zeros((homes, 1)),
        traits_key=np.uint64(seed),
        daily_key=np.uint64(0),
        sudden_cap_kw=np.zeros((len(numbers), 0)),
    )
    return horizon, batch


def _grade(homes: HomeBatch, home: int) -> float:
    _, grade, ranking = rankings(homes)
    return float(grade[ranking[home]])


def _solved(problem: Any) -> float:
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    if problem.status != "optimal":
        raise RuntimeError(f"cvxpy ended with the status {problem.status}")
    return float(problem.value)


def _heating(pump: HeatPump, horizon: Horizon, homes: HomeBatch, home: int) -> tuple[Floats, Floats, float]:
    """Return a home's need of heat in kW, its COP, and how much more the heat that it stores costs."""
    buildings = pump.buildings(homes)
    felt_c = (horizon.temperature_c + horizon.past_day_temperature_c) / 2
    space_kw = pump.heat_loss_kw_per_k * np.maximum(buildings.heating_limit_c[home] - felt_c, 0)
    need_kw = buildings.size[home] * (space_kw + pump.heat_need(horizon).water_kw)
    cop = pump.carnot_share * (pump.flow_c + 273.15) / (pump.flow_c - horizon.temperature_c)
    return need_kw, cop, 1 + pump.storing_loss * (1 + 0.6 * pump.spread * _grade(homes, home))


def heating_problem(pump: HeatPump, horizon: Horizon, homes: HomeBatch, home: int, prices: Any) -> Any:
    """State one home's heating. At a negative price it counts on no gain from the loss of storing."""
    need_kw, cop, storing_factor = _heating(pump, horizon, homes, home)
    buildings = pump.buildings(homes)
    heat_kw = cp.Variable(len(cop), nonneg=True)
    loss_kw = cp.pos(heat_kw - need_kw) * (storing_factor - 1)
    level_kwh = homes.state[home, 0] + cp.cumsum(heat_kw - need_kw) * horizon.slot_hours
    most_kw = np.minimum(pump.power_kw * buildings.size[home], horizon.limit_kw)
    rules = [heat_kw + loss_kw <= most_kw * cop, level_kwh >= 0, level_kwh <= buildings.capacity_kwh[home]]
    loss_prices = np.maximum(prices, 0) if isinstance(prices, np.ndarray) else prices
    cost = prices @ (heat_kw / cop) + loss_prices @ (loss_kw / cop)
    return cp.Problem(cp.Minimize(cost * horizon.slot_hours), rules)


def least_heating_cost(pump: HeatPump, horizon: Horizon, homes: HomeBatch, home: int) -> float:
    """Solve one home's heating with cvxpy."""
    return _solved(heating_problem(pump, horizon, homes, home, horizon.prices[homes.lists[home]]))


def heating_cost(
    pump: HeatPump, horizon: Horizon, homes: HomeBatch, home: int, load_kw: Floats
) -> tuple[float, Floats]:
    """Return what a schedule costs by the measure of `heating_problem`, and the stored heat after each slot."""
    need_kw, cop, storing_factor = _heating(pump, horizon, homes, home)
    heat_kw = np.minimum(load_kw * cop, need_kw + (load_kw * cop - need_kw) / storing_factor)
    prices = horizon.prices[homes.lists[home]]
    cost = prices @ np.where(prices < 0, heat_kw / cop, load_kw) * horizon.slot_hours
    return cost, homes.state[home, 0] + np.cumsum(heat_kw - need_kw) * horizon.slot_hours


def _installation(battery: HomeBattery, horizon: Horizon, homes: HomeBatch, home: int) -> tuple[Floats, float]:
    """Return a home's load less its roof's output, and its battery's efficiency in one direction."""
    household_kw = homes.household_factor[home] * horizon.household_kw[homes.routine[home]]
    net_kw = household_kw - battery.installations(homes).solar_kw[home] * horizon.solar_share
    loss = (1 - battery.round_trip_efficiency) * (1 + 0.3 * battery.spread * _grade(homes, home))
    return net_kw, float(np.sqrt(1 - loss))


def battery_problem(battery: HomeBattery, horizon: Horizon, homes: HomeBatch, home: int, prices: Any) -> Any:
    """State one home's bill. Prices must not lie under the export prices, nor those under 0."""
    net_kw, one_way = _installation(battery, horizon, homes, home)
    installations = battery.installations(homes)
    charge_kw, discharge_kw, bought_kw, sold_kw = (cp.Variable(len(net_kw), nonneg=True) for _ in range(4))
    level_kwh = homes.state[home, 0] + cp.cumsum(charge_kw * one_way - discharge_kw / one_way) * horizon.slot_hours
    rules = [
        bought_kw - sold_kw == net_kw + charge_kw - discharge_kw,
        charge_kw <= np.minimum(installations.power_kw[home], horizon.limit_kw + np.maximum(-net_kw, 0)),
        discharge_kw <= np.minimum(installations.power_kw[home], np.inf if battery.sells else np.maximum(net_kw, 0)),
        level_kwh >= 0,
        level_kwh <= installations.capacity_kwh[home],
    ]
    if np.isfinite(homes.cap_kw[home]):
        rules.append(bought_kw <= max(homes.cap_kw[home], net_kw.max()))
    return cp.Problem(cp.Minimize((prices @ bought_kw - horizon.export_prices @ sold_kw) * horizon.slot_hours), rules)


def least_battery_cost(battery: HomeBattery, horizon: Horizon, homes: HomeBatch, home: int) -> float:
    """Solve one home's battery with cvxpy."""
    return _solved(battery_problem(battery, horizon, homes, home, horizon.prices[homes.lists[home]]))


def battery_cost(
    battery: HomeBattery, horizon: Horizon, homes: HomeBatch, home: int, meter_kw: Floats
) -> tuple[float, Floats]:
    """Return the bill of a meter's load, and the battery's charge after each slot."""
    net_kw, one_way = _installation(battery, horizon, homes, home)
    battery_kw = meter_kw - net_kw
    stored_kw = np.where(battery_kw > 0, battery_kw * one_way, battery_kw / one_way)
    prices = np.where(meter_kw > 0, horizon.prices[homes.lists[home]], horizon.export_prices)
    levels_kwh = homes.state[home, 0] + np.cumsum(stored_kw) * horizon.slot_hours
    return float(prices @ meter_kw) * horizon.slot_hours, levels_kwh
