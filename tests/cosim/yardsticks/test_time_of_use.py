import itertools
import tomllib
from functools import partial

import numpy as np
import pytest

import cosim
from agents.fleet import Fleet
from agents.terms import Terms
from cosim.experiment.preparation import prepare
from cosim.report.overview import as_text
from cosim.report.tables import time_of_use_as_toml
from cosim.scenario.request import make_request
from cosim.yardsticks.sampled_days import PooledDays, ReplayedDays
from tests.samples import HOMES, by_slot, run, write

SMALL = {"fleet.size": 25, "days": 1, "slots_per_day": 24}


@pytest.mark.parametrize(
    ("behaviour", "gaps"),
    [("cheapest-first", [0.03]), pytest.param("follow-prices", [0.02], marks=pytest.mark.slow)],
)
def test_no_tariff_of_two_or_three_periods_does_better(behaviour, gaps):
    """Drivers who take the cheapest slots mind only the prices' order, so for them this tries every tariff."""
    settings = SMALL | {"fleet.behaviour": behaviour}
    experiment = prepare(make_request("paper", settings))
    fleet, episode = Fleet(experiment.fleet), experiment.episode("reference", 0)

    def peak(starts, steps):
        price, levels = np.zeros(24), dict(zip(starts, np.cumsum([0.1, *steps]), strict=True))
        for hour in [*range(24)] * 2:
            price[hour] = levels.get(hour, price[hour - 1])
        fleet.begin(episode)
        return fleet.answer(Terms.single(price)).load_kw.max()

    best = min(
        peak(starts, steps)
        for count in (2, 3)
        for starts in itertools.permutations(range(24), count)
        for steps in itertools.product(gaps, repeat=count - 1)
    )
    assert run("time-of-use", settings).daily.peak_kw.item() <= 1.005 * best


def test_it_has_the_same_bill_and_can_be_pasted():
    settings = HOMES | {"currency": "NOK", "currency_scale": 12, "tariff.prices": [1.9, 3.4, 3.4, 3.4], "days": 6}
    found = run("time-of-use", settings)
    assert found.summary["strategies"]["time-of-use"]["bill_change"] == pytest.approx(0, abs=1e-3)
    assert time_of_use_as_toml(found) in as_text(found, details=True)
    pasted = run("best-periods", settings | tomllib.loads(time_of_use_as_toml(found)))
    assert by_slot(pasted, "best-periods") == pytest.approx(by_slot(found, "time-of-use"))
    assert len(np.unique(by_slot(found, "time-of-use", "price"))) in (2, 3)


@pytest.mark.slow
def test_it_searches_with_an_authors_behaviour():
    write(
        "own.py",
        "import cosim\nclass Own(cosim.FollowPrices):\n    def plan(self, *a):\n        return super().plan(*a)",
    )
    own, built_in = (
        run("time-of-use", SMALL | {"fleet.size": 8, "fleet.behaviour": name})
        for name in ("own.py:Own", "follow-prices")
    )
    assert own.daily.peak_kw.item() == pytest.approx(built_in.daily.peak_kw.item(), rel=0.01)


def test_bounds_that_allow_no_such_tariff_are_named():
    result = cosim.run("paper", strategies="flat,time-of-use", settings=SMALL | {"operator.price_min": 0.9})
    assert "within the price bounds" in result.summary["failures"]["time-of-use"]


@pytest.mark.parametrize("sample", [PooledDays, partial(ReplayedDays, most_days=7)])
def test_a_sampled_night_meets_the_same_spot_prices_as_in_a_run(sample):
    fee = np.repeat([0.02, 0.07, 0.07, 0.12], 6)
    evenings = {"fleet.arrival_h": 18.0, "fleet.arrival_variation_h": 0, "fleet.stay_h": 12.0}
    settings = evenings | {"fleet.size": 20, "days": 12, "slots_per_day": 24, "tariff.prices": fee.tolist()}
    days = sample(prepare(make_request("street", settings)), "time-of-use", 1400)
    run_kw = cosim.run("street", strategies="reference", settings=settings).slots.load_kw.to_numpy().reshape(12, 24)
    # The pooled days are the first five, and the sixth's morning goes round to the first.
    sampled_kw = days.load_kw(fee)[1:] if sample is PooledDays else days.load_kw(fee)
    assert sampled_kw == pytest.approx(run_kw[days.seen[1:5]], abs=1e-3)


def test_replayed_days_meet_the_charge_per_kw_of_their_own_month():
    def sampled_kw(**more):
        settings = {"fleet.size": 20, "days": 120, "slots_per_day": 24, "start_date": "2025-01-01", **more}
        days = ReplayedDays(prepare(make_request("street", settings)), "time-of-use", 1400, most_days=7)
        return days.load_kw(np.full(24, 0.07))

    charged = {"tariff.per_kw": True, "per_kw.price": 8.0}
    assert sampled_kw(**charged, **{"per_kw.months": [1]}) == pytest.approx(sampled_kw(), abs=1e-3)
    assert sampled_kw(**charged, **{"per_kw.months": [2, 3]}) != pytest.approx(sampled_kw(), abs=1)


def test_with_a_spot_price_it_finds_a_fee_in_range_that_also_helps_on_days_that_it_has_not_seen():
    settings = {"fleet.size": 60, "base_load.scale": 60, "days": 24, "slots_per_day": 24, "operator.price_max": 0.1}
    result = cosim.run("street", strategies="reference,time-of-use", settings=settings)
    figures = result.summary["strategies"]["time-of-use"]
    assert 0 <= figures["lowest_price"] < figures["highest_price"] <= 0.1
    assert figures["bill_change"] == pytest.approx(0, abs=0.01)
    assert figures["details"]["fitted_on"] == [*range(1, 7), *range(13, 19)]
    unseen = result.daily[~result.daily.day.isin(figures["details"]["fitted_on"])].groupby("strategy").peak_kw.mean()
    assert unseen["time-of-use"] < unseen["reference"]
