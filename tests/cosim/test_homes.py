"""Whole homes: their loads, the charge per kW on their meters, their bills, and what is refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

import cosim
from agents.numerics.arrays import FIXED_POINT
from cosim.experiment.preparation import prepare
from cosim.scenario.request import make_request
from tests.samples import ROOT, by_slot, made_up_log, stop_at, write

APRIL = {"start_date": "2024-04-01", "days": 30, "slots_per_day": 24, "tariff.prices": [0.1]}
# Each home's EV asks for 12 kWh from 17:00 to 23:00 on every day.
DRIVERS = {
    "size": 2,
    "arrival_h": 17.0,
    "stay_h": 6.0,
    "energy_kwh": 12.0,
    "power_kw": 11.0,
    "energy_variation": 0.0,
    "arrival_variation_h": 0.0,
}
MIXED = {
    "days": 9,
    "start_date": "2025-01-27",
    "strategies": ["reference", "per-kw", "staggered", "dimmed", "chosen"],
    "tariffs": {
        "dimmed": {"per_kw": True, "dimming": {"kw": 1.0, "when": "overload", "hours": 0.5}},
        "chosen": {"preset": "de-module-3", "uptake": 0.5},
    },
    "operator": {"limit_kw": 55},
    "homes": {"count": 23},
    "levies": {"per_kwh": 0.1, "vat": 0.2},
    "per_kw": {"price": 4.4, "floor_kw": 2.5},
    "spot": {"profile": "day-ahead"},
    "tariff": {"prices": [0.07]},
    "fleet": {
        "groups": {
            "battery": {"size": 7, "behaviour": "home-battery"},
            "cars": {"size": 11, "arrival_h": 18.0, "stay_h": 13.0, "latest_departure_h": 48.0},
            "pumps": {"size": 9, "behaviour": "heat-pump"},
        }
    },
}


def homes_file(*evening_kw, start="2024-04-01"):
    """Homes that draw 1 kW, but for their own power from 18:00 to 20:00."""
    time = pd.date_range(start, periods=720, freq="h")
    columns = {f"home {at} (kW)": np.where(time.hour.isin([18, 19]), kw, 1.0) for at, kw in enumerate(evening_kw)}
    return write("homes.csv", pd.DataFrame({"time": time, **columns}).to_csv(index=False))


def in_april(behaviour, evening_kw=(4, 4), charge=None, drivers=None, **settings):
    settings |= {
        "homes.files": str(homes_file(*evening_kw)),
        "per_kw": {"minutes": 60, **(charge or {"price": 5.0})},
        "tariffs.charged.per_kw": True,
        "fleet": DRIVERS | {"behaviour": behaviour} | (drivers or {}),
    }
    return cosim.run(settings=APRIL | settings, strategies="reference,charged")


def own_load_kw(settings):
    """Return the homes' own load as days × homes × slots, and the base load."""
    experiment = prepare(make_request("paper", settings))
    homes = experiment.fleet.households
    load = np.zeros((experiment.days, homes.count, experiment.fleet.slots), np.int64)
    for day in range(experiment.days):
        homes.fill(experiment.episode("reference", 0).day(day), load[day])
    return load / FIXED_POINT, experiment.base_kw


def test_whole_bills_by_hand():
    result = in_april("at-once", (4, 4, 4, 4), levies={"per_kwh": 0.05, "vat": 0.2}, spot={"prices": [0.08]})
    rows = result.households.query("strategy == 'charged'").set_index("kind")
    a_year = 1.2 * 365 / 30
    # A home uses 30 kWh a day. Its EV adds 12, of which 11 in the hour in which the home draws 1 kW.
    for kind, kwh, peak_kw in ("no EV or device", 900, 4), ("EV", 1260, 12):
        assert rows.homes[kind] == 2
        assert rows.bill_before[kind] == pytest.approx(kwh * 0.23 * a_year, abs=0.01)
        assert rows.bill_after[kind] == pytest.approx((kwh * 0.23 + 5 * peak_kw) * a_year, abs=0.01)
    assert rows.share_paying_more["all"] == 1
    assert rows.worst_tenth_change["all"] == pytest.approx(5 * 12 * a_year)
    figures = result.summary["strategies"]["charged"]
    assert figures["per_kw_bill"] == pytest.approx(5 * (4 + 4 + 12 + 12))
    assert figures["drivers_bill"] == pytest.approx(2 * (36 + 5 * 8))
    assert figures["bill"] == pytest.approx(0.1 * 2 * 2160 + 160)


@pytest.mark.parametrize("behaviour", ["cheapest-first", "follow-prices", "cheapest-block"])
@pytest.mark.parametrize(("kwh", "peak_kw"), [(12.0, 4), (24.0, 6)])
def test_a_charger_uses_the_room_under_its_homes_peak(behaviour, kwh, peak_kw):
    """Under 4 kW the stay has room for 4 × 3 kWh. Under 6 kW it has 4 × 5 + 2 × 2."""
    figures = in_april(behaviour, drivers={"energy_kwh": kwh}).summary["strategies"]["charged"]
    assert figures["per_kw_bill"] == pytest.approx(2 * 5 * peak_kw, abs=0.02)
    assert figures["energy_kwh"] == pytest.approx(2 * 30 * kwh, abs=1e-3)


def test_steps_are_of_the_whole_meter():
    steps = [{"from_kw": 0, "price": 10}, {"from_kw": 5, "price": 30}, {"from_kw": 10, "price": 60}]
    for behaviour, due in ("cheapest-first", 10), ("at-once", 60):
        figures = in_april(behaviour, charge={"steps": steps}).summary["strategies"]["charged"]
        assert (figures["per_kw_bill"], figures["unmet_kwh"]) == pytest.approx((2 * due, 0), abs=1e-3)


def test_a_charge_in_the_reference_tariff_changes_nobodys_bill():
    daily = in_april("cheapest-first", **{"tariff.per_kw": True}).daily
    assert daily.bill_at_reference.to_numpy() == pytest.approx(daily.bill, abs=1e-5)
    assert daily.drivers_bill_at_reference.to_numpy() == pytest.approx(daily.drivers_bill, abs=1e-5)


@pytest.mark.parametrize(("levies", "trades"), [({}, True), ({"per_kwh": 0.2}, False), ({"vat": 0.9}, False)])
def test_a_battery_trades_only_where_that_pays_after_levies(levies, trades):
    """A kWh costs 0.12 at night, and sells for 0.20 in the evening. The homes use next to nothing."""
    battery = {"solar_kw": 0.0, "spread": 0.0}
    settings = {
        "fleet": {"size": 2, "behaviour": "home-battery", "parameters": battery},
        "homes.count": 2,
        "base_load.load_kw": [0.001],
        "tariff.prices": [0.02],
        "spot.prices": [0.1, 0.2],
        "levies": levies,
    }
    bought_kwh = cosim.run(settings=settings, days=3, strategies="reference").daily.bought_kwh.sum()
    assert bought_kwh > 50 if trades else bought_kwh < 0.2


def test_a_battery_serves_the_ev_behind_its_meter():
    battery = {"solar_kw": 0.0, "spread": 0.0, "battery_kwh": 40.0, "power_kw": 20.0, "round_trip_efficiency": 1.0}
    groups = {
        "cars": DRIVERS | {"behaviour": "at-once"},
        "stores": {"size": 2, "behaviour": "home-battery", "parameters": battery},
    }
    settings = {"homes.files": str(homes_file(4, 4)), "fleet.groups": groups, "tariff.prices": [0.1, 0.3]}
    result = cosim.run(settings=APRIL | settings, strategies="reference")
    assert result.slots.query("slot >= 12").load_kw.abs().max() < 1e-6
    assert result.households.set_index("kind").bill_before["EV + battery"] == pytest.approx(42 * 0.1 * 365, rel=0.01)


@pytest.mark.parametrize("base_load", [{}, {"profile": "household-year", "scale": 40}, {"load_kw": [0, 30]}])
def test_made_up_homes_differ_and_add_up_to_the_base_load(base_load):
    load_kw, base_kw = own_load_kw({"homes.count": 40, "days": 30, "base_load": base_load})
    assert np.abs(load_kw.sum(axis=1) - base_kw).max() < 1e-6
    assert load_kw.min() >= 0
    sizes = load_kw.mean(axis=(0, 2))
    assert sizes.max() > 2 * sizes.min()
    assert load_kw.max(axis=(0, 2)).mean() > 2.5 * base_kw.max() / 40


def test_measured_homes_are_scaled_to_a_base_load():
    load_kw, _ = own_load_kw(APRIL | {"homes.files": str(homes_file(2, 6)), "base_load.load_kw": [4]})
    assert load_kw[3, :, 17:19] == pytest.approx(np.array([[2, 1], [2, 3]]))


def test_made_up_homes_peak_like_the_real_ones_of_the_same_energy(data):
    year = {"start_date": "2016-08-01", "days": 364, "slots_per_day": 24}
    real_kw, base_kw = own_load_kw(year | {"homes.files": str(data / "load" / "homes_fontana.csv.gz")})
    months = pd.date_range("2016-08-01", periods=364).month

    def peaks_kw(load_kw):
        alone = pd.DataFrame(load_kw.max(axis=2)).groupby(months).max().to_numpy().mean()
        return alone, pd.Series(load_kw.mean(axis=1).max(axis=1)).groupby(months).max().mean()

    assert peaks_kw(real_kw) == pytest.approx((5.24, 2.61), abs=0.02)
    like = {"homes.count": 17, "base_load": {"profile": "household-year", "scale": base_kw.mean() / 0.42}}
    # Unscaled, so that their common peak is their own and not the profile's.
    homes = prepare(make_request("paper", year | like)).fleet.households
    made_up_kw = np.array([homes.loads.on(day, homes.numbers) for day in range(364)])
    assert peaks_kw(made_up_kw * real_kw.mean() / made_up_kw.mean()) == pytest.approx((5.24, 2.61), rel=0.15)


@pytest.mark.parametrize("engine", ["local", pytest.param("ray", marks=pytest.mark.slow)])
def test_the_same_bytes_for_any_shards_and_across_a_resume(engine, monkeypatch):
    scenario = write("homes.toml", tomli_w.dumps(MIXED))
    result = cosim.run(scenario, out="one", shards=1)
    assert result.daily.dimmed_hours.sum() > 1
    stop_at(31, scenario, monkeypatch)
    cosim.run(out="out", resume=True, shards=2, engine=engine)
    monkeypatch.setattr("cosim.simulation.household_bills._HOMES_AT_A_TIME", 10)
    cosim.run(scenario, out="five", shards=5)
    for name in "daily.csv", "slots.csv", "households.csv":
        assert Path("one", name).read_bytes() == Path("five", name).read_bytes() == Path("out", name).read_bytes()
    assert cosim.load("one").households.equals(result.households)
    assert "Which households gain" in Path("one/report.html").read_text()
    assert result.daily.query("strategy != 'dimmed'").unmet_kwh.max() < 1e-3


def test_controllers_with_a_lead_in_work_with_homes():
    settings = MIXED | {"days": 3, "lead_in_days": 3, "strategies": ["levelling"], "tariff.per_kw": True}
    assert set(cosim.run(settings=settings).households.strategy) == {"reference", "levelling"}


def test_a_verdict_on_a_charge_says_if_it_leaves_out_the_homes():
    settings = {"fleet.size": 20, "per_kw.price": 4.4, "tariff.per_kw": True}
    for homes, leaves_out in ({}, True), ({"count": 20}, False):
        result = cosim.run("paper", settings=settings | {"homes": homes}, days=3, strategies="reference")
        assert ("leaves out the homes' own load" in result.verdict["reason"]) == leaves_out


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"homes.count": 5, "base_load.profile": "solar"}, "homes that feed in"),
        ({"homes.count": 5, "base_load.scale": 3}, "its keys have no effect"),
        ({"homes.count": 5, "homes.unit": "kW"}, "how to read files"),
        ({"homes.count": 5, "fleet.behaviour": "heat-pump"}, "at most one heat pump"),
        ({"homes.count": 5, "fleet.behaviour": "vehicle-to-grid"}, "discharge"),
        ({"homes.count": 5, "grid.file": str(ROOT / "scenarios" / "village-grid.json")}, "on a grid"),
        ({"homes.count": 5, "sessions.files": "log.csv"}, "belong to no home"),
        ({"homes.files": (4,)}, "a column of load for each home"),
        ({"homes.files": (4, -2)}, "goes down to -2"),
        ({"homes.files": "lost.csv"}, "no such file"),
        ({"levies.vat": 0.2}, "Set homes.count"),
        ({"homes.count": 5, "levies.vat": 19}, "levies.vat"),
    ],
)
def test_what_cannot_be_had_is_refused(settings, said):
    made_up_log().to_csv("log.csv", index=False)
    if isinstance(settings.get("homes.files"), tuple):
        settings = {"homes.files": str(homes_file(*settings["homes.files"]))}
    with pytest.raises(cosim.InputError, match=said):
        cosim.run(settings={"fleet.size": 10, **settings}, days=2, strategies="reference")


@pytest.mark.parametrize("customers", ["fleet", "all"])
def test_a_choice_is_on_the_takers_whole_meter_and_the_others_bills_stay(customers):
    """Before noon a kWh costs 0.04, and then 0.2. A home uses 12 and 18 kWh in those halves, and its EV 12 more."""
    offered = {"prices": [0.04, 0.2], "customers": customers, "uptake": 1.0 if customers == "fleet" else 0.5}
    settings = {"homes.files": str(homes_file(4, 4, 4, 4)), "fleet": DRIVERS | {"behaviour": "at-once"}}
    result = cosim.run(settings=APRIL | settings | {"tariffs.offered": offered}, strategies="reference,offered")
    rows = result.households.query("strategy == 'offered'").set_index("kind")
    rises = {"EV": 12 * 0.04 + 30 * 0.2 - 4.2, "no EV or device": 12 * 0.04 + 18 * 0.2 - 3}
    shares = rows.share_paying_more
    assert (shares["EV"], shares["no EV or device"]) == (1, 0) if customers == "fleet" else 0 < shares["all"] < 1
    for kind, rise in rises.items():
        assert rows.bill_after[kind] - rows.bill_before[kind] == pytest.approx(365 * rise * shares[kind], abs=0.02)
    figures = result.summary["strategies"]["offered"]
    assert figures["takers_kwh"] == pytest.approx(30 * 2 * (42 * shares["EV"] + 30 * shares["no EV or device"]))
    assert figures["bill"] == pytest.approx(30 * (14.4 + sum(2 * rises[kind] * shares[kind] for kind in rises)))


def test_a_choice_at_the_same_bill_shifts_only_the_takers():
    offered = {"preset": "de-module-3", "uptake": 0.5, "same_bill": True}
    result = cosim.run(settings=MIXED | {"tariffs.offered": offered, "strategies": ["reference", "offered"]})
    bills = result.daily.groupby("strategy").bill.sum()
    assert bills["offered"] == pytest.approx(bills["reference"], rel=2e-4)
    plain = result.households.query("strategy == 'offered' and kind == 'no EV or device'").iloc[0]
    assert plain.bill_after == plain.bill_before


@pytest.mark.parametrize(
    ("times", "kwh", "peak_kw"),
    [
        # From 20:00 nothing counts, and 33 kWh fit there. The room under the home's own peak takes 3 more.
        ({"start": "07:00", "end": "20:00"}, 36.0, 4),
        # Under 6 kW there is room for 5 + 2 + 2 kWh before 20:00.
        ({"start": "07:00", "end": "20:00", "days": "working"}, 42.0, 6),
        # The home's evening does not count, and nor does the stay.
        ({"start": "07:00", "end": "17:00"}, 42.0, 1),
        ({"months": [1, 2]}, 42.0, 0),
    ],
)
def test_a_charge_with_a_calendar_is_on_the_whole_meter_in_its_hours(times, kwh, peak_kw):
    result = in_april("cheapest-first", charge={"price": 5.0, **times}, drivers={"energy_kwh": kwh})
    figures = result.summary["strategies"]["charged"]
    assert figures["per_kw_bill"] == pytest.approx(2 * 5 * peak_kw, abs=0.02)
    assert figures["energy_kwh"] == pytest.approx(2 * 30 * kwh, abs=1e-3)


def test_dimming_caps_the_charger_and_not_the_home():
    """Undimmed, both cars draw 11 kW at 17:00. Held to 2 kW, the feeder has room for the last 6 kWh only at 20:00."""
    dimming = {"tariffs.charged.dimming": {"kw": 2.0, "when": "overload"}, "operator.limit_kw": 15}
    result = in_april("at-once", **dimming)
    assert by_slot(result, "charged")[0, 17:22] == pytest.approx([6, 12, 12, 14, 2])
    figures = result.summary["strategies"]["charged"]
    assert (figures["dimmed_hours"], figures["per_kw_bill"]) == pytest.approx((30 * 3, 2 * 5 * 7))
