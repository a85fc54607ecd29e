"""The charge per kW: bills by hand, and the drivers' rule against cvxpy."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import cosim
from tests.samples import by_slot

FLEMISH = {"price": 4.4, "floor_kw": 2.5}
NORWEGIAN = {
    "steps": [{"from_kw": kw, "price": price} for kw, price in [(0, 10), (2, 16), (5, 26), (10, 36)]],
    "peaks": 3,
    "minutes": 60,
}
SWEDISH = {"price": 7.0, "peaks": 3, "minutes": 60, "night_share": 0.5}


def sessions(*rows):
    """Each row is a user, an arrival, the hours of the stay, the energy and the power."""
    log = pd.DataFrame(rows, columns=["user", "arrival", "hours", "energy_kwh", "power_kw"])
    log["arrival"] = pd.to_datetime(log.arrival)
    log["departure"] = log.arrival + pd.to_timedelta(log.pop("hours"), "h")
    return log


APRIL = sessions(
    ("ann", "2024-04-01 18:00", 4, 5.5, 11.0),  # 11 kW for half an hour
    ("ann", "2024-04-02 18:00", 4, 8.0, 4.0),
    ("ann", "2024-04-03 22:00", 2, 9.0, 9.0),  # at night
    ("ann", "2024-04-04 18:00", 4, 1.0, 1.0),
    ("bob", "2024-04-30 12:00", 4, 3.0, 1.5),
)


def run_under(charge, log, behaviour="at-once", tariff=(0.1,), **settings):
    settings |= {"per_kw": charge, "tariff.per_kw": True, "tariff.prices": list(tariff), "fleet.behaviour": behaviour}
    if "user" in log:
        settings["sessions.user_column"] = "user"
    return cosim.run(sessions=log, strategies="reference", settings=settings)


@pytest.mark.parametrize(
    ("charge", "due"),
    [
        (FLEMISH, 4.4 * 11 + 4.4 * 2.5),
        # Ann's three highest hours are 9, 5.5 and 4 kW, and Bob's 1.5, 0 and 0.
        (NORWEGIAN, 26 + 10),
        (SWEDISH, 7 * (5.5 + 4.5 + 4) / 3 + 7 * 1.5 / 3),
    ],
    ids=["flemish", "norwegian", "swedish"],
)
def test_a_months_bill_by_hand(charge, due):
    daily = run_under(charge, APRIL).daily
    assert daily.per_kw_bill.sum() == pytest.approx(due, abs=1e-4)
    assert daily.bill.sum() == pytest.approx(due + 0.1 * 26.5, abs=1e-4)


def test_each_month_has_its_own_peak_and_a_part_of_one_pays_its_share():
    log = sessions(("ann", "2024-04-16 10:00", 2, 10.0, 10.0), ("ann", "2024-05-31 10:00", 2, 3.0, 3.0))
    daily = run_under({"price": 6.0}, log).daily
    assert daily.groupby(daily.date.str[:7]).per_kw_bill.sum().tolist() == pytest.approx([30, 18], abs=1e-4)


def test_a_user_is_billed_once_whichever_groups_and_shards_have_the_sessions():
    settings = {"per_kw": FLEMISH, "tariff.per_kw": True, "fleet.behaviour": "at-once", "fleet.groups.half.share": 0.5}
    one, three = (cosim.run(sessions=APRIL, strategies="reference", settings=settings, shards=n) for n in (1, 3))
    assert one.daily.per_kw_bill.sum() == pytest.approx(4.4 * 13.5, abs=1e-4)
    assert one.daily.equals(three.daily)


@pytest.mark.parametrize("price_per_kw", [0.5, 3.0, 8.0, 40.0])
def test_drivers_cap_their_power_as_far_as_it_pays_in_a_known_month(price_per_kw):
    """The same stay on every day of a month, for which cvxpy finds the least sum of energy cost and charge."""
    log = sessions(*[("ann", f"2024-04-{day:02} 08:00", 10, 18.0, 11.0) for day in range(1, 31)])
    prices = np.random.default_rng(3).uniform(0.05, 0.35, 96).round(4)
    result = run_under({"price": price_per_kw}, log, "cheapest-first", prices)

    load_kw = cp.Variable(40, nonneg=True)
    month = 30 * prices[32:72] @ load_kw / 4 + price_per_kw * cp.max(load_kw)
    problem = cp.Problem(cp.Minimize(month), [load_kw <= 11, cp.sum(load_kw) / 4 == 18])
    problem.solve(solver="CLARABEL")
    assert result.daily.bill.sum() == pytest.approx(problem.value, rel=1e-5)
    assert by_slot(result, "reference").max() == pytest.approx(load_kw.value.max(), rel=1e-3)


def test_power_that_the_month_has_paid_for_is_used_again():
    log = sessions(("ann", "2024-04-01 08:00", 1, 7.0, 11.0), ("ann", "2024-04-02 08:00", 10, 7.0, 11.0))
    load_kw = by_slot(run_under({"price": 40.0}, log, "cheapest-first"), "reference")
    assert load_kw.max(axis=1) == pytest.approx([7, 7])


def test_the_strategy_keeps_the_revenue_and_lowers_the_peak():
    settings = {"per_kw": FLEMISH, "fleet.size": 30, "base_load.scale": 30}
    figures = cosim.run("street", strategies="per-kw", days=20, settings=settings).summary["strategies"]["per-kw"]
    assert figures["bill_change"] == pytest.approx(0, abs=2e-4)
    assert figures["highest_price"] < 0.07
    assert figures["mean_peak_change"] < -0.3
    assert sum(figures["bill_by_fleet_group"].values()) == pytest.approx(figures["drivers_bill"], abs=1e-3)


def test_sessions_without_a_user_are_warned_of():
    summary = run_under(FLEMISH, APRIL.drop(columns="user")).summary
    assert any("5 of the 5 sessions name no user" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"tariff.per_kw": True}, "needs the charge itself"),
        ({"per_kw.floor_kw": 2.5}, "needs a price"),
        ({"per_kw.steps": [{"from_kw": 2, "price": 1}]}, "from_kw = 0"),
        ({"strategies": "per-kw"}, "needs its charge"),
    ],
)
def test_a_charge_that_is_not_whole_is_refused(settings, cause):
    with pytest.raises(cosim.InputError, match=cause):
        cosim.run("overnight", days=1, settings=settings)


def test_a_fleet_that_fits_into_memory_only_without_the_charge_is_refused_with_it(monkeypatch):
    monkeypatch.setattr("cosim.system.memory.free_bytes", lambda: 20_000_000)
    fleet = {"fleet.size": 20_000}
    assert len(cosim.run(settings=fleet, days=1, strategies="reference").daily) == 1
    with pytest.raises(cosim.InputError, match="20,000 EVs would need about"):
        cosim.run(settings=fleet | {"per_kw": FLEMISH}, days=1, strategies="per-kw")
