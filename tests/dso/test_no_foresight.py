"""Whatever changes from some day on, no controller's earlier price moves."""

import numpy as np
import pandas as pd
import pytest

import cosim
from benchmarks.grids import Cable, radial_grid, write_grid
from cosim.scenario.strategies import STRATEGIES
from tests.samples import HOMES, by_slot, made_up_log

CONTROLLERS = [name for name, strategy in STRATEGIES.items() if strategy.kind == "controller"]
START = "2024-01-08"
STEADY_TARIFF = {"tariff.prices": [0.04, 0.1, 0.07, 0.12]}


def hourly(column, values):
    return pd.DataFrame({"time": pd.date_range(START, periods=values.size, freq="h"), column: values.ravel()})


def inputs(what, days, first_changed, seed):
    """Return the arguments of a run. With `first_changed`, counted from 0, `what` is another from that day on."""
    rng = np.random.default_rng(seed)

    def series(low, high, is_steady=False):
        values = rng.uniform(low, high, 24 if is_steady else (days + 1, 24)) * np.ones((days + 1, 1))
        if first_changed:
            values[first_changed:] = rng.uniform(low, 2 * high, values[first_changed:].shape)
        return values

    settings = {"slots_per_day": 24, "start_date": START, "operator.limit_kw": 20}
    if what == "log":
        log = made_up_log(6 * days, days)
        is_later = log.arrival >= pd.Timestamp(START) + pd.Timedelta(days=first_changed or days)
        log.loc[is_later, "departure"] = log.arrival[is_later] + pd.Timedelta("3h")
        return {"sessions": log, "settings": settings | STEADY_TARIFF}
    settings |= HOMES | {"fleet.size": 12}
    if what in ("tariff", "steady tariff"):
        tariff = hourly("price per kWh", series(0.1, 0.3, what == "steady tariff"))
        return {"tariff": tariff, "settings": settings | {"tariff.day": "follow"}}
    settings |= STEADY_TARIFF
    if what == "spot":
        return {"spot": hourly("price per kWh", series(0.02, 0.2)), "settings": settings}
    if what == "base load":
        return {"base_load": hourly("load_kw", series(2, 12)), "settings": settings}
    if what == "weather":
        heated = {"fleet.groups.heating": {"size": 3, "behaviour": "heat-pump"}}
        return {"forecasts": {"temperature": hourly("temperature", series(-5, 8))}, "settings": settings | heated}
    changes = [{"day": first_changed + 1, "shift_h": -6.0, "size_factor": 2.0}] if first_changed else []
    return {"settings": settings | {"fleet.changes": changes}}


def assert_no_earlier_price_moves(what, days, first_changed, settings, tmp_path):
    grid = write_grid(tmp_path / "net.json", radial_grid(100, [Cable("a", 3, 1, 60), Cable("b", 3, 1, 60)]))
    results = []
    for changed in None, first_changed:
        given = inputs(what, days, changed, seed=first_changed)
        given["settings"] |= settings
        results.append(cosim.run(grid=grid, days=days, strategies=CONTROLLERS, **given))
    for name in CONTROLLERS:
        prices, changed_prices = (by_slot(result, name, "price") for result in results)
        assert np.array_equal(prices[:first_changed], changed_prices[:first_changed]), name
        assert not np.array_equal(prices[:first_changed], by_slot(results[0], name, "reference_price")[:first_changed])
    assert not np.array_equal(*(result.daily.bill for result in results))


WHAT = ["fleet", "log", "base load", "tariff", "steady tariff", "spot", "weather"]


@pytest.mark.parametrize("what", WHAT)
def test_with_short_histories(what, tmp_path):
    first_changed = np.random.default_rng(WHAT.index(what)).integers(6, 10)
    short = {"ofo.history_days": 11, "predictive.history_days": 4, "operator.revenue_target": "same-bill"}
    assert_no_earlier_price_moves(what, 11, int(first_changed), short, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("what", WHAT)
def test_with_the_default_settings(what, tmp_path):
    first_changed = np.random.default_rng(WHAT.index(what)).integers(30, 36)
    assert_no_earlier_price_moves(what, 38, int(first_changed), {}, tmp_path)
