"""A transformer of an area is `cosim run` of the same feeder."""

import numpy as np
import pytest

import cosim
from tests.cosim.area.areas import AT_HOME, START, air, meters, plan, table

DAYS = 8
CARS = {"slots": {"share": 0.5, "behaviour": "cheapest-first"}, "smooth": {"share": 0.5}}
WORLD = {
    "spot.profile": "day-ahead",
    "tariff.prices": [0.07],
    "levies": {"per_kwh": 0.1, "vat": 0.2},
    "per_kw": {"price": 4.4, "floor_kw": 2.5},
    "operator.power_factor": 0.95,
}
TARIFFS = {
    "night": {"prices": [0.03, 0.09, 0.09, 0.12]},
    "groups": {"stagger": True},
    "charged": {"per_kw": True},
    "chosen": {"preset": "de-module-3", "uptake": 0.5},
    "fixed-hours": {"dimming": {"kw": 2.0, "start": "00:00", "end": "03:00"}},
    "dimmed": {"preset": "de-14a", "dimming": {"kw": 2.0, "hours": 2}},
}


def as_a_run(settings, homes, rating_kva, strategies, **files):
    one_feeder = {"homes.count": homes, "transformer.rating_kva": rating_kva, "start_date": START}
    return cosim.run(settings=settings | one_feeder, strategies=strategies, days=DAYS, forecasts=air(DAYS), **files)


def assert_alike(row, days):
    peak_kw = np.maximum(days.peak_kw, days.export_peak_kw).max()
    expected = [peak_kw, days.hot_spot_c.max(), days.oil_c.max(), days.ageing_days.sum()]
    assert [row.peak_kw, row.hot_spot_c, row.oil_c, row.ageing_days] == pytest.approx(expected, abs=2e-3, rel=1e-5)
    assert row.dimmed_hours == (days.dimmed_hours.sum() if "dimmed_hours" in days else 0)


@pytest.mark.parametrize("is_metered", [False, True])
def test_loads_and_heat_under_every_kind_of_tariff(is_metered):
    """The first by name has a run's draws, whichever others share its block."""
    settings = WORLD | {"tariffs": TARIFFS, "fleet": AT_HOME | {"size": 24, "groups": CARS, "heeds_per_kw": 0.7}}
    readings = meters(DAYS, a=20) if is_metered else None
    transformers = table(("b", 50, 25, 20), ("a", 50, 30, 0), columns=["name", "rating_kva", "homes", "evs"])
    growth = {"growth.evs_per_home": 0.8}
    names = ["reference", *TARIFFS]
    area = plan(transformers, settings | growth, names, DAYS, readings=readings)
    rows = area.transformer_years.query("name == 'a'").set_index("strategy")
    settings["fleet"] |= {"size": int(rows.evs.iloc[0])}
    run = as_a_run(settings, 30, 50, names, base_load=readings)
    for name, days in run.daily.groupby("strategy"):
        assert_alike(rows.loc[name], days)
    assert rows.dimmed_hours["dimmed"] > 0
    assert rows.peak_kw.nunique() >= 6


def test_devices_bills_and_dimming_in_a_later_year():
    devices = {"pumps": {"size": 12, "behaviour": "heat-pump"}, "stores": {"size": 6, "behaviour": "home-battery"}}
    settings = WORLD | {"fleet": AT_HOME | {"size": 21, "behaviour": "cheapest-first", "groups": devices}}
    settings["tariffs.dimmed"] = TARIFFS["dimmed"]
    growth = {
        "evs_per_home": {2030: 0.1, 2032: 0.7},
        "heat_pumps_per_home": {2030: 0.0, 2032: 0.4},
        "batteries_per_home": {2030: 0.1, 2032: 0.2},
    }
    names = ["reference", "dimmed"]
    area = plan(table(("a", 100, 30)), settings | {"growth": growth}, names, DAYS)
    run = as_a_run(settings, 30, 100, names)
    rows = area.transformer_years.query("year == 2032").set_index("strategy")
    for name, days in run.daily.groupby("strategy"):
        assert_alike(rows.loc[name], days)
    assert rows.dimmed_hours["dimmed"] > 0
    assert area.households.query("strategy == 'reference'").equals(run.households.query("strategy == 'reference'"))
    by_strategy = run.daily.groupby("strategy").sum(numeric_only=True) * 365 / DAYS
    last = area.years.query("year == 2032").set_index("strategy")
    assert last.revenue["reference"] == pytest.approx(by_strategy.bill["reference"], abs=0.02)
    added = by_strategy.spot_cost["dimmed"] - by_strategy.spot_cost["reference"]
    assert last.added_energy_cost["dimmed"] == pytest.approx(added, abs=0.02)


def test_a_shift_to_the_same_revenue_is_a_runs():
    settings = WORLD | {"fleet": AT_HOME | {"size": 15}}
    area = plan(table(("a", 100, 30)), settings | {"growth.evs_per_home": 0.5}, "per-kw", DAYS)
    run = as_a_run(settings, 30, 100, "reference,per-kw")
    assert area.years["shift"].tolist() == pytest.approx(
        [0, run.summary["strategies"]["per-kw"]["details"]["shift"]], abs=2e-6
    )
    assert area.households.bill_after.tolist() == pytest.approx(run.households.bill_after.tolist(), abs=0.02)
