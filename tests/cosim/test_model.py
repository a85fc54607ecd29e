import gc
import weakref

import mesa
import numpy as np
import pytest

import cosim
from tests.samples import HOMES, by_slot, mixed_scenario, run

pytestmark = pytest.mark.newest
SMALL = {"fleet.size": 12, "days": 5}
SLOPE = np.linspace(0.3, 0.1, 96)


def test_each_ev_solves_what_the_batch_solved_and_leaves_no_mark(tmp_path):
    stepped, left_alone = (cosim.FeederModel(mixed_scenario(tmp_path), "staggered", per_agent=True) for _ in range(2))
    stepped.agents.do("step")
    early = stepped.agents.get("load_kw")
    for day in range(4):
        stepped.step(), left_alone.step()
        batch = np.array(left_alone.agents.get("load_kw"))
        assert day or np.array_equal(early, batch)
        stepped.agents.shuffle_do("step")
        assert np.array_equal(stepped.agents.get("load_kw"), batch)
        assert (stepped.load_kw == left_alone.load_kw).all()


def test_an_ev_shows_its_stay_its_price_group_and_its_bill():
    settings = HOMES | SMALL | {"currency_scale": 12, "tariff.prices": [1.9, 3.4]}
    model = cosim.FeederModel("paper", "staggered", settings=settings)
    for _ in range(4):
        model.step()
    daily = cosim.run("paper", strategies="staggered", settings=settings).daily
    assert sum(model.agents.get("bill")) == pytest.approx(daily.drivers_bill[3])
    assert sum(ev.stay.energy_kwh for ev in model.agents) == pytest.approx(daily.asked_kwh[3])
    assert len(set(model.agents.get("price_group"))) == 12
    stay = model.agents[0].stay
    assert stay.limit_kw.sum() / 4 == pytest.approx(7.4 * (stay.departure_h - stay.arrival_h))


@pytest.mark.parametrize("way", ["argument", "attribute", "in place"])
def test_the_callers_prices_hold_for_one_day(way):
    model = cosim.FeederModel("paper", "flat", settings=SMALL)
    if way == "attribute":
        model.prices = SLOPE
    elif way == "in place":
        model.prices[:] = SLOPE
    expected = by_slot(run("reference", SMALL | {"tariff.prices": list(SLOPE)}), "reference")[0]
    if way != "argument":
        model.agents.do("step")
        assert sum(model.agents.get("load_kw")) == pytest.approx(expected, abs=1e-6)
    model.step(*[SLOPE] * (way == "argument"))
    assert model.load_kw == pytest.approx(expected, abs=1e-6)
    model.step()
    assert np.ptp(model.prices) == 0
    assert model.steps == 2


def test_what_cannot_be_changed_raises_an_error():
    model = cosim.FeederModel("paper", days=1)
    for owner, names in (model, "load_kw peak_kw date"), (model.agents[0], "power_kw stiffness arrival_h stay bill"):
        for name in names.split():
            with pytest.raises(AttributeError, match=f"{name} cannot be set"):
                setattr(owner, name, 1)
    with pytest.raises(cosim.InputError, match="96 finite numbers"):
        model.step([0.2] * 24)
    model.step()
    for _ in range(2):
        with pytest.raises(cosim.InputError, match="ended after 1 days"):
            model.step()
    with pytest.raises(cosim.InputError, match="Did you mean size"):
        cosim.FeederModel("paper", **{"fleet.sise": 3})


def test_a_mesa_user_steps_selects_and_collects():
    model = cosim.FeederModel("participation", settings={"fleet.size": 10, "days": 2}, per_agent=True)
    collector = mesa.DataCollector({"peak_kw": "peak_kw"}, {"energy_kwh": "energy_kwh"})
    while model.running:
        model.step()
        collector.collect(model)
    assert len(model.agents.select(lambda ev: ev.group == "others")) == 5
    assert sum(model.agents.get("load_kw")) == pytest.approx(model.load_kw, abs=1e-6)
    assert len(collector.get_agent_vars_dataframe()) == 20
    same = cosim.run("participation", strategies="levelling", settings={"fleet.size": 10, "days": 2})
    assert collector.get_model_vars_dataframe().peak_kw.tolist() == pytest.approx(same.daily.peak_kw.tolist())


def test_mesas_batch_runner_varies_any_key_and_the_replicate():
    given = {"scenario": "paper", "strategy": "flat", "days": 2, "fleet.size": [10, 30], "replicate": range(2)}
    rows = mesa.batch_run(cosim.FeederModel, given, display_progress=False)
    found = {(row["fleet.size"], row["replicate"]): row["peak_kw"] for row in rows}
    daily = run("flat", {"days": 2, "fleet.size": 30, "replicates": 2}).daily
    assert [found[30, 0], found[30, 1]] == pytest.approx(daily.peak_kw[daily.day == 2].tolist())
    assert len(set(found.values())) == 4


def test_a_dropped_model_frees_its_agents():
    model = weakref.ref(cosim.FeederModel("paper"))
    gc.collect()
    assert model() is None


SPOT = SMALL | {"spot.profile": "day-ahead", "currency_scale": 12, "tariff.prices": [0.9]}


@pytest.mark.parametrize(("publish_h", "days_ahead"), [(13, 1), (24, 0)])
def test_a_spot_price_from_outside_reaches_drivers_and_operator_on_its_date(publish_h, days_ahead):
    settings = SPOT | {"operator.publish_h": publish_h}
    own = cosim.FeederModel("overnight", "levelling", settings=settings)
    coupled = cosim.FeederModel("overnight", "levelling", settings=settings)
    left_alone = cosim.FeederModel("overnight", "levelling", settings=settings)
    first = coupled.next_spot_date
    given = {}
    while coupled.running:
        own.next_spot_price = own.next_spot_price
        given[coupled.next_spot_date] = coupled.next_spot_price = 12 * np.roll(SLOPE, 7 * len(given))
        own.step(), coupled.step(), left_alone.step()
        assert own.load_kw == pytest.approx(left_alone.load_kw, abs=1e-4)
        assert coupled.spot_price == pytest.approx(given.get(coupled.date, own.spot_price))
        assert coupled.agents[0].prices[:96] == pytest.approx(coupled.spot_price + coupled.prices)
        assert 12 * coupled.dso.posted.spot_price == pytest.approx(given[max(given)])
    assert (coupled.date - first).days == 4 - days_ahead
    assert coupled.load_kw != pytest.approx(own.load_kw, abs=1)
    assert coupled.next_spot_price is coupled.next_spot_date is None


def test_a_spot_price_that_is_out_or_absent_cannot_be_set():
    with pytest.raises(cosim.InputError, match="no spot price"):
        cosim.FeederModel("paper", settings=SMALL).next_spot_price = SLOPE
    model = cosim.FeederModel("paper", settings=SPOT)
    with pytest.raises(cosim.InputError, match="spot prices should be 96"):
        model.next_spot_price = SLOPE[:24]
    with pytest.raises(ValueError, match="read-only"):
        model.next_spot_price[0] = 1
    model.agents.do("step")
    with pytest.raises(cosim.InputError, match=f"{model.next_spot_date} is out"):
        model.next_spot_price = SLOPE


def test_a_load_from_outside_is_metered_and_billed_as_base_load_is():
    class Listening(cosim.Controller):
        def publish(self, day):
            return SLOPE

        def observe(self, reading, posted):
            readings.append(reading)

    readings = []
    settings = SMALL | {"controllers.own.controller": Listening(), "meter.delay_days": 1}
    coupled, alone = (cosim.FeederModel("paper", "own", settings=settings) for _ in range(2))
    extra_kw = np.linspace(-5, 40, 96)
    coupled.add_load(extra_kw), coupled.add_load(extra_kw)
    for added_kw in 2 * extra_kw, np.zeros(96):
        coupled.step(), alone.step()
        assert coupled.load_kw - alone.load_kw == pytest.approx(added_kw)
    with_it, without = readings
    assert with_it.load_kw - without.load_kw == pytest.approx(2 * extra_kw)
    assert with_it.billed - without.billed == pytest.approx(2 * extra_kw @ SLOPE / 4, abs=1e-3)


def test_a_load_that_cannot_count_is_refused():
    with pytest.raises(cosim.InputError, match="on a grid"):
        cosim.FeederModel("village", "flat", days=1).add_load(np.ones(96))
    model = cosim.FeederModel("paper", days=1)
    with pytest.raises(cosim.InputError, match="NaN"):
        model.add_load(np.full(96, np.nan))
    model.step()
    with pytest.raises(cosim.InputError, match="ended"):
        model.add_load(np.ones(96))


def test_a_foreign_agent_is_refused():
    model = cosim.FeederModel("paper", settings=SMALL)
    with pytest.raises(cosim.InputError, match="add_load"):
        mesa.Agent(model)
    model.step()
    foreign = mesa.Agent(mesa.Model())
    model.agents.add(foreign)
    with pytest.raises(cosim.InputError, match="add_load"):
        model.step()
