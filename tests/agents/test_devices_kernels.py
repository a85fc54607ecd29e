"""The devices' compiled plans against the same problems stated in cvxpy."""

import numpy as np
import pytest

from agents.devices.heat_pump import HeatPump
from agents.devices.home_battery import HomeBattery
from benchmarks.device_problems import battery_cost, heating_cost, least_battery_cost, least_heating_cost, random_case


@pytest.mark.parametrize("seed", range(12))
def test_a_heat_pump_pays_what_cvxpy_pays(seed):
    horizon, homes = random_case(seed, slots_per_day=24, negative_prices=seed % 3 == 0)
    pump = HeatPump(tank_kwh=3.0 * seed, power_kw=6.0)
    homes.state[:] = pump.buildings(homes).capacity_kwh[:, None] * (seed % 4) / 3
    before = homes.state.copy()
    plans = pump.plan_homes(horizon, homes)
    homes.state[:] = before
    assert not plans.cold_degree_hours.any()
    for home in range(2):
        cost, levels_kwh = heating_cost(pump, horizon, homes, home, plans.load_kw[home])
        assert cost == pytest.approx(least_heating_cost(pump, horizon, homes, home), abs=1e-6)
        assert levels_kwh.min() > -1e-9
        assert levels_kwh.max() < pump.buildings(homes).capacity_kwh[home] + 1e-9
        assert (plans.load_kw[home] >= 0).all()
        assert (plans.load_kw[home] <= np.minimum(horizon.limit_kw, 6 * pump.buildings(homes).size[home]) + 1e-9).all()


@pytest.mark.parametrize("seed", range(12))
def test_a_battery_pays_what_cvxpy_pays(seed):
    horizon, homes = random_case(seed, slots_per_day=24)
    battery = HomeBattery(battery_kwh=2.0 * seed, sells=seed % 2 == 0)
    capacity_kwh = battery.installations(homes).capacity_kwh
    homes.state[:] = capacity_kwh[:, None] * (seed % 4) / 3
    homes.cap_kw[0] = 2.5
    before = homes.state.copy()
    plans = battery.plan_homes(horizon, homes)
    homes.state[:] = before
    for home in range(2):
        cost, levels_kwh = battery_cost(battery, horizon, homes, home, plans.meter_kw[home])
        assert cost == pytest.approx(least_battery_cost(battery, horizon, homes, home), abs=1e-6)
        assert levels_kwh.min() > -1e-9
        assert levels_kwh.max() < capacity_kwh[home] + 1e-9
    assert plans.meter_kw[0].max() <= 2.5 + 1e-9


@pytest.mark.parametrize("device", [HeatPump(), HomeBattery()])
@pytest.mark.parametrize("slots", [1, 44, 96])
def test_deciding_only_the_first_slots_gives_the_start_of_the_whole_plan(device, slots):
    horizon, homes = random_case(slots, homes=50, negative_prices=True)
    whole = device.plan_homes(horizon, homes._replace(state=homes.state.copy()))
    start = device.plan_homes(horizon._replace(slots=slots), homes)
    assert np.array_equal(start.load_kw, whole.load_kw[:, :slots])


def test_a_battery_keeps_its_limits_at_negative_prices_and_fees():
    battery = HomeBattery()
    horizon, homes = random_case(0, homes=30, negative_prices=True)
    horizon = horizon._replace(export_prices=horizon.prices[0][::-1].copy())
    plans = battery.plan_homes(horizon, homes._replace(state=homes.state.copy()))
    for home, capacity_kwh in enumerate(battery.installations(homes).capacity_kwh):
        levels_kwh = battery_cost(battery, horizon, homes, home, plans.meter_kw[home])[1]
        assert -1e-9 < levels_kwh.min() <= levels_kwh.max() < capacity_kwh + 1e-9


def test_a_home_without_power_cools_as_worked_out_by_hand():
    horizon, homes = random_case(0, slots_per_day=24)
    freezing = np.zeros(48)
    horizon = horizon._replace(slots=2, limit_kw=np.zeros(48), temperature_c=freezing, past_day_temperature_c=freezing)
    pump = HeatPump(spread=0, heat_loss_kw_per_k=0.2, heating_limit_c=10, hot_water_kwh=0, building_kwh_per_k=10)
    plans = pump.plan_homes(horizon, homes)
    # It lacks 2 kWh an hour, which is 0.2 K, and each hour 2% of the lack is saved by the cooler rooms.
    first_k = 0.2 * 0.98
    second_k = (first_k + 0.2) * 0.98
    assert plans.cold_degree_hours == pytest.approx(first_k + second_k)
    assert homes.state[:, 0] == pytest.approx(-10 * second_k)
    assert not plans.load_kw.any()
