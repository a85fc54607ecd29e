"""Late ties, hourly means, price limits and dimming, against schedules worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import cosim
from agents.behaviours import CheapestBlock, CheapestFirst
from tests.agents.oracles import make_stay, plan
from tests.samples import by_slot


def one_session(arrival, departure, energy_kwh, power_kw=8.0):
    row = {"arrival": f"2024-01-08 {arrival}", "departure": f"2024-01-08 {departure}"}
    return pd.DataFrame([row | {"energy_kwh": energy_kwh, "power_kw": power_kw}])


@pytest.mark.parametrize("behaviour", [CheapestFirst, CheapestBlock])
@pytest.mark.parametrize(("ties", "slots"), [("early", [8, 9]), ("late", [22, 23])])
def test_of_equal_prices_it_takes_the_stated_end(behaviour, ties, slots):
    load_kw = plan(behaviour(ties=ties), make_stay(2, 6, 4.0, power_kw=8.0), np.full(96, 0.2))
    assert np.flatnonzero(load_kw > 1e-9).tolist() == slots


@pytest.mark.parametrize("behaviour", [CheapestFirst, CheapestBlock])
def test_hourly_means_hide_one_cheap_quarter_hour(behaviour):
    prices = np.full(96, 0.3)
    prices[9] = 0.1
    prices[16:20] = 0.2
    stay = make_stay(2, 6, 2.0, power_kw=8.0)
    assert np.flatnonzero(plan(behaviour(), stay, prices)).tolist() == [9]
    assert np.flatnonzero(plan(behaviour(minutes=60), stay, prices)).tolist() == [16]


@pytest.mark.parametrize(("top_up", "unmet_kwh"), [(False, 4.0), (True, 0.0)])
def test_a_price_limit_leaves_uncharged_what_does_not_fit_under_it(top_up, unmet_kwh):
    hourly = [0.3] * 3 + [0.1] + [0.3] * 20
    settings = {
        "tariff.prices": hourly,
        "fleet.behaviour": "price-limit",
        "fleet.parameters": {"limit": 0.2, "spread": 0.0, "top_up": top_up},
    }
    result = cosim.run(sessions=one_session("02:00", "06:00", 12.0), strategies="reference", settings=settings)
    assert by_slot(result, "reference")[0, 12:16] == pytest.approx(8.0)
    assert result.daily.unmet_kwh.sum() == pytest.approx(unmet_kwh)


def test_price_limits_lie_evenly_within_their_spread():
    settings = {
        "tariff.prices": [0.19],
        "fleet.size": 2000,
        "fleet.behaviour": "price-limit",
        "fleet.parameters": {"limit": 0.2, "spread": 0.02},
    }
    daily = cosim.run(strategies="reference", days=1, settings=settings).daily
    assert daily.unmet_kwh.sum() / daily.asked_kwh.sum() == pytest.approx(0.25, abs=0.03)


def test_a_tariff_that_leaves_cars_uncharged_is_warned_of():
    settings = {"tariff.prices": [0.1], "tariffs.dear.prices": [0.4], "fleet.behaviour": "price-limit"}
    summary = cosim.run(strategies="reference,dear", days=1, settings=settings).summary
    assert summary["strategies"]["dear"]["energy_kwh"] == 0
    assert any(warning.startswith("dear leaves") for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("behaviour", "departure", "hourly_kw", "unmet_kwh"),
    [
        ("at-once", "22:00", [8, 4, 4, 4, 0, 0], 0),
        ("at-once", "19:00", [8, 4, 4, 0, 0, 0], 4),
        # It wants the hours from 17:00, and makes up for the cut in the hour before.
        ("cheapest-first", "19:00", [8, 4, 4, 0, 0, 0], 4),
    ],
)
def test_dimming_caps_the_power_and_counts_what_is_left(behaviour, departure, hourly_kw, unmet_kwh):
    settings = {
        "tariff.prices": [0.3] * 17 + [0.1] * 7,
        "tariffs.dimmed.dimming": {"kw": 4.0, "start": "17:00", "end": "19:00"},
        "fleet.behaviour": behaviour,
    }
    result = cosim.run(sessions=one_session("16:00", departure, 20.0), strategies="dimmed", settings=settings)
    assert by_slot(result, "dimmed").reshape(24, 4).mean(axis=1)[16:22] == pytest.approx(hourly_kw)
    assert result.daily.unmet_kwh.sum() == pytest.approx(unmet_kwh)
