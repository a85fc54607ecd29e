"""The heat pump against real homes, and what a device's day costs in time and memory.

Run `python -m benchmarks.devices [fit] [speed] [growth]`. The fit needs the public data in COSIM_TEST_DATA.
"""

import itertools
import os
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from agents.devices.heat_pump import HeatPump
from agents.devices.home_battery import HomeBattery
from agents.fleet import Fleet
from agents.terms import PriceLists, Terms
from benchmarks.device_problems import battery_problem, heating_problem, random_case
from benchmarks.fleets import HOMES, run
from benchmarks.reporting import against, print_table
from cosim.experiment.preparation import prepare
from cosim.scenario.bundled import FOLDER
from cosim.scenario.request import make_request

REAL_HOMES_FILE = Path("load", "heat_pump_homes_2019_2020.csv.gz")
_REAL_HOMES = 21
# So many simulated homes stand in for the real ones, so that the draw of their sizes hardly matters.
_SIMULATED_HOMES = 420
_FITTED = ("heat_loss_kw_per_k", "heating_limit_c", "hot_water_kwh")
_BAND_EDGES_C = (-np.inf, 0, 5, 10, 15, 20, np.inf)
_LEAST_HOURS_OF_A_DAY = 20

_TIMED_SIZE = 20_000
_STARTER = FOLDER / "starter" / "device.py"
_PUBLISH_SLOT = 52


def real_hours(folder: Path, year: int) -> pd.DataFrame:
    """Read one year of the real homes, by the hours of UTC."""
    hours = pd.read_csv(folder / REAL_HOMES_FILE, parse_dates=["time"], index_col="time")
    hours.index = pd.DatetimeIndex(hours.index).tz_localize(None)
    return hours[hours.index.year == year]


def daily_draws(hours: pd.DataFrame, parameters: dict[str, float]) -> pd.DataFrame:
    """Run heat pumps under a flat price in the real weather. Return each measured day's mean temperature and draws."""
    settings = {
        "start_date": hours.index[0].date(),
        "days": len(hours) // 24,
        "slots_per_day": 24,
        "tariff.prices": [0.25],
        "fleet.size": _SIMULATED_HOMES,
        "fleet.behaviour": "heat-pump",
        "fleet.parameters": parameters,
    }
    temperature = hours.temperature.interpolate(limit_direction="both").reset_index()
    request = make_request(None, settings, strategies=["reference"], forecasts={"temperature": temperature})
    experiment = prepare(request)
    fleet = Fleet(experiment.fleet)
    fleet.begin(experiment.episode("reference", 0))
    simulated_kw = np.ravel([fleet.answer(Terms.single(price)).load_kw for price in experiment.reference_price])
    both = hours.assign(simulated_kw=simulated_kw * _REAL_HOMES / _SIMULATED_HOMES)
    by_day = both.dropna(subset="heat_pump_kw").resample("D")
    return by_day[["temperature", "heat_pump_kw", "simulated_kw"]].mean()[by_day.size() >= _LEAST_HOURS_OF_A_DAY]


def by_band(days: pd.DataFrame) -> pd.DataFrame:
    """Average the days in bands of their mean temperature."""
    bands = days.groupby(pd.cut(days.temperature, _BAND_EDGES_C, right=False), observed=False)
    return bands.mean().assign(days=bands.size())


def fitted_parameters(hours: pd.DataFrame) -> dict[str, float]:
    """Find the parameters with the least error of the days' mean draws.

    Errors over 1 kW count by their size and not its square, since the homes drew far more in a few weeks of early
    2019 than at the same temperatures later in that year.
    """

    def errors_kw(values: np.ndarray) -> np.ndarray:
        days = daily_draws(hours, dict(zip(_FITTED, values.tolist(), strict=True)))
        return (days.simulated_kw - days.heat_pump_kw).to_numpy()

    start = np.array([0.2, 16.0, 8.0])
    found = least_squares(errors_kw, start, x_scale=start, diff_step=1e-3, ftol=1e-6, loss="soft_l1")
    return dict(zip(_FITTED, found.x.tolist(), strict=True))


def fit() -> None:
    """Fit the heat pump on 2019, and show its defaults on that year and on 2020."""
    folder = Path(os.environ["COSIM_TEST_DATA"])
    fitted = fitted_parameters(real_hours(folder, 2019))
    rows = [[f"`{name}`", f"{value:.4g}", getattr(HeatPump, name)] for name, value in fitted.items()]
    print_table(["parameter", "fitted on 2019", "default"], rows)
    years = {str(year): daily_draws(real_hours(folder, year), {}) for year in (2019, 2020)}
    years["both"] = pd.concat(years.values())
    for name, days in years.items():
        rows = []
        for (low_c, high_c), band in zip(itertools.pairwise(_BAND_EDGES_C), by_band(days).itertuples(), strict=True):
            error_kw = band.simulated_kw - band.heat_pump_kw
            if high_c <= 10:
                error = against(abs(error_kw) / band.heat_pump_kw, 0.15, ".1%")
            else:
                error = against(abs(error_kw), 2, ".1f") + " kW"
            rows.append(
                [f"{low_c} to {high_c}", band.days, f"{band.heat_pump_kw:.1f}", f"{band.simulated_kw:.1f}", error]
            )
        print_table([f"{name}, daily mean in °C", "days", "real kW", "simulated kW", "off by"], rows)


def _least_cpu_seconds(rounds: int, *works: Callable[[], Any]) -> list[float]:
    """Return each work's least CPU time. The works take turns, after a round that warms them up."""
    times = np.empty((rounds + 1, len(works)))
    for turn, (index, work) in itertools.product(range(rounds + 1), enumerate(works)):
        began = time.process_time()
        work()
        times[turn, index] = time.process_time() - began
    return times[1:].min(axis=0).tolist()


def _next_days(behaviour: str, size: int, days: int = 3) -> Callable[[], None]:
    """Return a work that takes a fleet through some days of a spot price, with tomorrow's prices out at 13:00."""
    settings = {"days": days + 1, "spot.profile": "day-ahead", "tariff.prices": [0.07], "fleet.size": size}
    settings |= {"fleet.behaviour": behaviour, **HOMES}
    experiment = prepare(make_request(None, settings, strategies=["reference"]))
    assert experiment.spot_price is not None
    prices = zip(experiment.reference_price, experiment.spot_price, strict=True)
    lists = [PriceLists(fee[None], None, spot) for fee, spot in prices]
    fleet = Fleet(experiment.fleet)

    def work() -> None:
        fleet.begin(experiment.episode("reference", 0))
        for today, tomorrow in itertools.pairwise(lists):
            fleet.answer(Terms(today, tomorrow, _PUBLISH_SLOT))

    return work


def _one_plan_in_cvxpy(device: Any, state_problem: Callable[..., Any]) -> Callable[[], Any]:
    """Return a work that solves one plan again. The problem is compiled once, with the prices as its parameter."""
    horizon, homes = random_case(1)
    prices = cp.Parameter(len(horizon.hours), nonneg=True, value=horizon.prices[0])
    problem = state_problem(device, horizon, homes, 0, prices)
    return lambda: problem.solve(solver="CLARABEL")


def speed() -> None:
    """Time a device's day, with its two plans, against that of an EV that charges overnight, and against cvxpy."""
    days = 3
    sizes = {
        "follow-prices": _TIMED_SIZE,
        "cheapest-first": _TIMED_SIZE,
        "heat-pump": _TIMED_SIZE,
        "home-battery": _TIMED_SIZE,
        f"{_STARTER}:dehumidifier": _TIMED_SIZE,
        f"{_STARTER}:WaterHeater": _TIMED_SIZE // 100,
    }
    in_cvxpy = {
        "heat-pump": _one_plan_in_cvxpy(HeatPump(), heating_problem),
        "home-battery": _one_plan_in_cvxpy(HomeBattery(), battery_problem),
    }
    times = _least_cpu_seconds(5, *(_next_days(name, size, days) for name, size in sizes.items()), *in_cvxpy.values())
    day_s = {name: spent / (size * days) for (name, size), spent in zip(sizes.items(), times, strict=False)}
    plan_s = dict(zip(in_cvxpy, times[len(sizes) :], strict=True))
    rows = [
        [
            f"`{name.rpartition(':')[2]}`",
            f"{1e6 * spent:.1f}",
            f"{spent / day_s['follow-prices']:.1f} ×",
            f"{plan_s[name] / spent:,.0f} ×" if name in plan_s else "",
        ]
        for name, spent in day_s.items()
    ]
    print_table(["a day of one", "µs of CPU", "over the paper's EV", "one plan in cvxpy over it"], rows)


def growth() -> None:
    """Show how a whole run's time and memory grow with its devices and its days."""

    def whole_run(devices: int, days: int) -> None:
        kinds = {kind: {"size": devices // 2, "behaviour": kind} for kind in ("heat-pump", "home-battery")}
        settings = {"days": days, "spot.profile": "day-ahead", "tariff.prices": [0.07], "fleet.groups": kinds}
        run(settings, ["reference"], scenario=None)

    whole_run(10, 2)
    rows = []
    for devices, days in (5_000, 10), (20_000, 10), (80_000, 10), (5_000, 40), (5_000, 160):
        began = time.process_time()
        whole_run(devices, days)
        spent = time.process_time() - began
        tracemalloc.start()
        whole_run(devices, days)
        most_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([f"{devices:,}", days, f"{1e6 * spent / (devices * days):.1f}", f"{most_bytes / 1e6:.1f}"])
    print_table(["devices", "days", "µs of CPU for a device's day", "most MB allocated"], rows)


def main() -> None:
    """Run the parts that the command line names, or all that can run."""
    parts = {"fit": fit, "speed": speed, "growth": growth}
    for name in sys.argv[1:] or [name for name in parts if name != "fit" or os.environ.get("COSIM_TEST_DATA")]:
        parts[name]()


if __name__ == "__main__":
    main()
