"""Shares of the peak, mean prices and lost comfort in runs with devices."""

import pytest

import cosim
from cosim.judging.recommendation import recommend
from cosim.report.story import story_of
from cosim.report.tables import shares_table
from tests.agents.test_devices import GROUPS, STREET, only

SUMMER = {"start_date": "2025-06-01", "base_load.profile": "household", "base_load.scale": 10}


def test_each_groups_share_of_the_highest_peak_is_what_its_agents_drew_then():
    settings = STREET | {"base_load.load_kw": [8]}
    result = cosim.run(settings=settings, strategies=["reference"])
    peak = result.slots.loc[result.slots.load_kw.idxmax()]
    model = cosim.FeederModel(None, "reference", settings=settings, per_agent=True)
    for _ in range(peak.day):
        model.step()
    drawn_kw = {name: sum(each.load_kw[peak.slot] for each in model.agents if each.group == name) for name in GROUPS}
    figures = result.summary["baseline"]
    shares = {name: load_kw / peak.load_kw for name, load_kw in drawn_kw.items()}
    assert figures["highest_peak_share_by_fleet_group"] == pytest.approx(shares, abs=1e-5)
    assert figures["highest_peak_share_of_base_load"] == pytest.approx(8 / peak.load_kw, abs=1e-5)


def test_a_group_that_sells_more_than_it_buys_still_pays_a_price_that_was_posted():
    settings = only("home-battery") | SUMMER | {"spot.profile": None, "spot.prices": [0.02] * 6 + [0.3] * 18}
    result = cosim.run(settings=settings | {"staggered.groups": 2}, strategies=["reference", "staggered"])
    figures = result.summary["baseline"]
    assert figures["energy_kwh"] < 0
    assert figures["drivers_spot_cost"] < 0
    assert 0.02 <= figures["drivers_spot_price"] < 0.1
    assert figures["price_paid_by_fleet_group"]["homes"] == pytest.approx(
        figures["drivers_spot_price"] + 0.07, abs=1e-5
    )
    staggered = result.summary["strategies"]["staggered"]
    for price in staggered["price_paid_by_price_group"]:
        assert staggered["lowest_price"] <= price <= staggered["highest_price"]
    # Exports earn no fee at the reference tariff's prices either.
    assert figures["bill_at_reference"] == pytest.approx(figures["bill"], abs=1e-4)
    assert figures["drivers_bill_at_reference"] == pytest.approx(figures["drivers_bill"], abs=1e-4)


def test_comfort_that_dimming_costs_is_counted_and_warned_of():
    dimming = {"kw": 0.1, "start": "02:00", "end": "22:00"}
    settings = only("heat-pump") | {"days": 2, "tariffs.dimmed.dimming": dimming}
    result = cosim.run(settings=settings, strategies=["reference", "dimmed"])
    lost = result.summary["strategies"]["dimmed"]["cold_degree_hours"]
    assert result.summary["baseline"]["cold_degree_hours"] == 0
    assert lost == pytest.approx(result.daily.cold_degree_hours.sum())
    assert any(f"for {lost / 10:,.1f} degree-hours more" in warning for warning in result.summary["warnings"])


def test_pumps_that_are_too_small_are_warned_of():
    result = cosim.run(settings=only("heat-pump", power_kw=0.3) | {"days": 2}, strategies=["reference"])
    assert any("cannot always keep up" in warning for warning in result.summary["warnings"])


def test_a_run_shows_who_makes_the_peak_and_counts_cold_homes_as_no_success():
    dimmed = {"tariffs.cut.dimming": {"kw": 0.2, "start": "02:00", "end": "23:00"}}
    result = cosim.run("winter", days=3, strategies="reference,cut", settings=dimmed | {"slots_per_day": 24})
    _, (_, rows) = shares_table(story_of(result))
    assert sum(float(cell.rstrip("%")) for cell in rows[0][2:]) == pytest.approx(100, abs=2)
    assert [standing.costs_comfort for standing in recommend(result).as_run.values()] == [False, True]
