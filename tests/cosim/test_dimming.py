"""Dimming on overload: days worked out by hand, what nobody may know beforehand, and the same bytes on every path."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.experiment.preparation import prepare
from cosim.operation.intake.settings import strategy_of
from cosim.report.story import story_of
from cosim.report.tariff_words import tariff_in_words
from cosim.scenario.request import make_request
from cosim.scenario.schema import Scenario
from tests.agents.test_devices_per_kw import shard_of
from tests.agents.test_per_kw import sessions
from tests.samples import by_slot, mixed_scenario, stop_at, write

ON_OVERLOAD = {"kw": 4.0, "when": "overload"}
MIXED = """
days = 6
start_date = 2024-01-11
strategies = ["dimmed", "steered"]
spot = { profile = "day-ahead" }
tariff = { prices = [0.07] }
operator = { limit_kw = 70 }
per_kw = { price = 0.5, days = "working", start = "07:00", end = "20:00" }
tariffs.dimmed = { per_kw = true, dimming = { kw = 2.0, when = "overload", hours = 1.5 } }
controllers.steered = { controller = "levelling", dimming = { kw = 2.0, when = "overload", hours = 1.5 } }

[fleet]
arrival_h = { mean = 18.0, sd = 3.0 }
stay_h = { mean = 12.0, sd = 3.0 }
groups.cars = { size = 20, behaviour = "cheapest-first" }
"""
DEVICES = """
groups.pumps = { size = 8, behaviour = "heat-pump" }
groups.batteries = { size = 4, behaviour = "home-battery" }
"""


def two_cars(arrival, stay_h, behaviour="at-once", **dimming):
    """Each needs 10 kWh and has 10 kW, on a feeder that carries 15 kW."""
    log = sessions(
        ("ann", arrival, stay_h, 10.0, 10.0),
        ("bob", arrival, stay_h, 10.0, 10.0),
        ("cy", "2024-04-02 12:00", 1, 1.0, 1.0),
    )
    settings = {
        "tariffs.dimmed.dimming": ON_OVERLOAD | dimming,
        "tariff.prices": [0.2, 0.1],
        "operator.limit_kw": 15,
        "fleet.behaviour": behaviour,
    }
    return cosim.run(sessions=log, strategies="dimmed", settings=settings, what_if=False)


def dimming_of(result):
    figures = result.summary["strategies"]["dimmed"]
    return [figures[key] for key in ("dimmed_hours", "dimmed_put_off_kwh", "dimmed_lost_kwh", "unmet_kwh")]


def test_catching_up_is_dimmed_until_it_fits():
    # Each gets 1 kWh a slot. With 2 kWh left they would draw 16 kW, and with 1 kWh left 8.
    result = two_cars("2024-04-01 18:00", 4)
    assert by_slot(result, "dimmed")[0, 71:83] == pytest.approx([0, *[8] * 10, 0])
    assert dimming_of(result) == pytest.approx([2.25, 12, 0, 0])
    assert "dims for 2.25 h in all, which puts off 12" in result.summary["verdict"]["reason"]


def test_when_the_hours_are_used_up_catching_up_overloads():
    result = two_cars("2024-04-01 18:00", 4, hours=1)
    assert by_slot(result, "dimmed")[0, 72:80] == pytest.approx([8, 8, 8, 8, 20, 20, 8, 0])
    assert result.daily.hours_over_limit.tolist() == [0.5, 0]
    said = tariff_in_words(story_of(result), "dimmed")
    assert said.endswith("dimmed to 4 kW while the feeder would otherwise pass its limit, for at most 1 h a day")


def test_drivers_do_not_charge_ahead_and_lose_what_no_longer_fits():
    # They wait from 10:00 for the cheap hour after noon, which is their last.
    result = two_cars("2024-04-01 10:00", 3, "cheapest-first")
    assert by_slot(result, "dimmed")[0, 40:53] == pytest.approx([*[0] * 8, 8, 8, 8, 8, 0])
    assert dimming_of(result) == pytest.approx([1, 0, 12, 12])


def test_what_is_put_off_past_midnight_is_charged_and_each_day_has_its_hours():
    result = two_cars("2024-04-01 23:30", 4, hours=0.5)
    assert by_slot(result, "dimmed").ravel()[94:102] == pytest.approx([8, 8, 8, 8, 20, 20, 8, 0])
    assert result.daily.dimmed_hours.tolist() == [0.5, 0.5]


def test_a_transformer_is_dimmed_only_while_it_would_pass_a_bound():
    """Its 150% are 28.5 kW, which the cars' 20 pass beside 10 of other load. In a warm room its heat binds first."""
    log = sessions(("ann", "2024-04-01 18:00", 9, 40.0, 10.0), ("bob", "2024-04-01 18:00", 9, 40.0, 10.0))
    weather = pd.DataFrame({"time": pd.date_range("2024-04-01", periods=48, freq="h"), "temperature (°C)": 25.0})

    def run(other_kw):
        settings = {"tariffs.dimmed.dimming": ON_OVERLOAD, "transformer.rating_kva": 20, "fleet.behaviour": "at-once"}
        settings |= {"base_load.load_kw": [other_kw], "tariff.prices": [0.1]}
        forecasts = {"temperature": weather}
        return cosim.run(sessions=log, forecasts=forecasts, strategies="reference,dimmed", settings=settings)

    assert by_slot(run(10), "dimmed")[0, 72:] == pytest.approx(18)
    result = run(7)
    usual_c, dimmed_c = (by_slot(result, name, "hot_spot_c")[0] for name in ("reference", "dimmed"))
    assert dimmed_c.max() <= 120 < usual_c.max()
    assert np.argmax(by_slot(result, "dimmed")[0] < by_slot(result, "reference")[0]) == np.argmax(usual_c > 120) > 72


def test_a_cap_changes_no_earlier_load_and_a_trial_leaves_no_mark():
    experiment = prepare(make_request(write("mixed.toml", MIXED + DEVICES)))
    supply = experiment.terms_of_supply("dimmed")
    tried, untried = shard_of(experiment), shard_of(experiment)
    for day in range(2):
        days = day, experiment.public_day(day), experiment.public_day(day + 1)
        dimmed = []
        before = tried.try_out(supply.terms(*days)).load
        for slot in 10, 11, 12, 55, 90:
            dimmed.append(slot)
            after = tried.try_out(supply.terms(*days, dimmed)).load
            assert np.array_equal(after[..., :slot], before[..., :slot])
            before = after
        totals, expected = (shard.answer(supply.terms(*days, dimmed)) for shard in (tried, untried))
        assert np.array_equal(totals.load, after)
        assert np.array_equal(totals.load, expected.load)
        assert np.array_equal(totals.per_kw_bill, expected.per_kw_bill)


def test_a_heat_pump_is_capped_and_heats_afterwards():
    settings = {
        "fleet": {"size": 1, "behaviour": "heat-pump"},
        "start_date": "2024-01-11",
        "tariff.prices": [0.2],
        "base_load.load_kw": [0, 0, 0, 0, 0, 0, 10, 0, 0, 0, 0, 0],
        "operator.limit_kw": 10,
        "tariffs.dimmed.dimming": {"kw": 0.2, "when": "overload"},
    }
    result = cosim.run(settings=settings, days=1, strategies="reference,dimmed")
    usual_kw, dimmed_kw = (by_slot(result, name)[0] for name in ("reference", "dimmed"))
    assert np.array_equal(dimmed_kw[:48], usual_kw[:48])
    assert dimmed_kw[48:56] == pytest.approx(10.2)
    assert dimmed_kw[56] > usual_kw[56] + 1
    assert dimming_of(result)[:3] == pytest.approx([2, (usual_kw[48:56] - 10.2).sum() / 4, 0], abs=1e-5)


@pytest.mark.parametrize("devices", ["", DEVICES], ids=["cars", "devices"])
def test_shards_and_a_resume_give_the_same_bytes(devices, monkeypatch):
    scenario = write("mixed.toml", MIXED + devices)
    result = cosim.run(scenario, shards=1, out="whole")
    assert (result.daily.groupby("strategy").dimmed_hours.sum() > 1.5).all()
    stop_at(10, scenario, monkeypatch)
    cosim.run(scenario, shards=3, out="out", resume=True)
    for name in "daily.csv", "slots.csv":
        assert Path("out", name).read_bytes() == Path("whole", name).read_bytes()


def test_trials_leave_no_mark_on_an_authors_memory(tmp_path):
    settings = {"tariffs.dimmed.dimming": ON_OVERLOAD, "operator.limit_kw": 1e6}
    result = cosim.run(
        mixed_scenario(tmp_path), settings=settings, days=3, strategies="reference,dimmed", what_if=False
    )
    assert np.array_equal(by_slot(result, "dimmed"), by_slot(result, "reference"))
    assert "dimmed never needs to dim" in result.summary["verdict"]["reason"]


def test_a_behaviour_with_a_state_outside_its_memory_is_refused():
    code = """
import itertools, cosim
calls = itertools.count()

class Fickle(cosim.Behaviour):
    def plan(self, stay, prices, rng, memory):
        return cosim.FollowPrices().plan(stay, prices + 0.01 * next(calls) * stay.hours, rng, memory)
"""
    fleet = {"size": 2, "behaviour": f"{write('fickle.py', code)}:Fickle"}
    settings = {"fleet": fleet, "tariffs.dimmed.dimming": ON_OVERLOAD, "operator.limit_kw": 1e6}
    with pytest.raises(cosim.InputError, match="same day in two ways"):
        cosim.run(settings=settings, days=2, strategies="dimmed")


def test_a_model_is_dimmed_and_its_single_agents_agree():
    model = cosim.FeederModel("street", strategy="dimmed", settings={"tariffs.dimmed.preset": "de-14a"}, per_agent=True)
    model.step()
    model.step()
    together_kw = sum(agent.load_kw for agent in model.agents)
    model.agents.do("step")
    assert sum(agent.load_kw for agent in model.agents) == pytest.approx(together_kw, abs=1e-5)
    assert model.peak_kw < 560


@pytest.mark.parametrize(
    ("dimming", "limit_kw", "said"),
    [
        (ON_OVERLOAD, None, "needs a limit"),
        (ON_OVERLOAD | {"hours": 0.1}, 10, "less than one slot"),
        (ON_OVERLOAD | {"start": "17:00"}, 10, "leave out start and end"),
        ({"kw": 4.0, "hours": 2}, 10, "needs either start and end"),
    ],
)
def test_dimming_that_is_no_rule_is_refused(dimming, limit_kw, said):
    with pytest.raises(cosim.InputError, match=said):
        make_request(None, {"tariffs.dimmed.dimming": dimming, "operator.limit_kw": limit_kw})


def test_a_real_feeder_is_not_dimmed():
    own = {"controller": "own.py:Own", "dimming": ON_OVERLOAD}
    scenario = Scenario.model_validate({"controllers": {"own": own}, "operator": {"limit_kw": 10}})
    with pytest.raises(cosim.InputError, match="dims nothing"):
        strategy_of("own", scenario)
