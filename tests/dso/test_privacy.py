import datetime as dt
import gc
import types
from functools import partial

import numpy as np
import pytest

import cosim
from agents.ev import EVAgent
from agents.fleet import Fleet, FleetSpec
from cosim.scenario.schema import Scenario
from cosim.system import plain
from dso.agent import DSOAgent, OperatorSpec
from dso.levelling.levelling import Levelling
from dso.levelling.staggered import Staggered
from dso.ofo.adaptive_ofo import AdaptiveOfo
from dso.ofo.ofo import Ofo, OfoSettings
from dso.settings import OperatorSettings
from dso.stagger import Stagger
from tests.samples import by_slot, run

COLD = {"warm_start": "none", "step_size": 1e-5}


@pytest.mark.parametrize(
    ("name", "controller"), [("levelling", Levelling), ("ofo", partial(Ofo, settings=OfoSettings(**COLD)))]
)
def test_the_readings_alone_give_the_same_prices_also_through_a_save_each_day(name, controller):
    result = run(name, {"ofo": COLD, "days": 40})
    spec, saved = OperatorSpec(controller, OperatorSettings()), None
    for day, (price, reference, load) in enumerate(
        zip(*(by_slot(result, name, c) for c in ("price", "reference_price", "load_kw")), strict=True)
    ):
        operator, date = DSOAgent(spec), dt.date(2020, 2, 1) + dt.timedelta(day)
        if saved:
            operator.restore(plain.loads(saved, 1))
        assert np.array_equal(operator.publish(date, reference), price)
        operator.observe(cosim.FeederReading(date, load))
        saved = plain.dumps(operator.save(), 1)


def test_the_readings_the_billed_sums_and_one_mean_price_give_the_staggered_prices():
    result, saved = run("staggered", {"days": 30, "staggered.revenue_target": 0.15}), None
    spec = OperatorSpec(Staggered, OperatorSettings(revenue_target=0.15), stagger=Stagger())
    price, reference, load = (by_slot(result, "staggered", c) for c in ("price", "reference_price", "load_kw"))
    for day, billed in enumerate(result.daily.bill):
        operator, date = DSOAgent(spec), dt.date(2020, 2, 1) + dt.timedelta(day)
        if saved:
            operator.restore(plain.loads(saved, 1))
        assert np.array_equal(operator.publish(date, reference[day]), price[day])
        operator.observe(cosim.FeederReading(date, load[day], billed))
        saved = plain.dumps(operator.save(), 1)


@pytest.mark.parametrize(("name", "controller"), [("ofo", Ofo), ("ofo-adaptive", AdaptiveOfo)])
def test_a_warm_started_operator_needs_only_what_it_was_told(monkeypatch, name, controller):
    told = []
    for method in (DSOAgent.__init__, DSOAgent.publish, DSOAgent.observe):

        def record(self, *given, original=method):
            told.append((original, given, original(self, *given)))
            return told[-1][2]

        monkeypatch.setattr(DSOAgent, method.__name__, record)
    model = cosim.FeederModel("paper", name, settings={"operator": {}})
    del told[:-1]
    for _ in range(10):
        model.step()
    _, (_, history), _ = told.pop(0)
    assert len(told) == 20 and len(history.to_learn_from) == 180
    monkeypatch.undo()
    fresh = DSOAgent(OperatorSpec(controller, OperatorSettings()), history)
    assert all(np.array_equal(method(fresh, *given), answer) for method, given, answer in told)


@pytest.mark.parametrize("name", ["ofo", "levelling", "staggered"])
def test_no_reference_leads_from_the_operator_to_an_ev(name):
    model = cosim.FeederModel("paper", name)
    model.step()
    seen, waiting = {}, [model.dso]
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, type | types.ModuleType | types.FunctionType):
            seen[id(item)] = item
            waiting += gc.get_referents(item)
    assert id(model.dso.model) in seen
    assert not [item for item in seen.values() if isinstance(item, EVAgent | Fleet | FleetSpec | Scenario)]


def test_a_reading_is_frozen():
    with pytest.raises(ValueError, match="read-only"):
        cosim.FeederReading(dt.date(2025, 1, 1), np.zeros(96)).load_kw[0] = 1
