import numpy as np
import pytest

import cosim
from agents.behaviours import BEHAVIOURS
from agents.customers import price_group_of
from agents.fleet import Fleet
from agents.terms import PriceLists, Terms
from cosim.experiment.preparation import prepare
from cosim.scenario.request import make_request
from tests.samples import HOMES, group_prices, made_up_log, run


class OwnBatch(cosim.FollowPrices):
    def plan_batch(self, batch):
        assert batch.prices.ndim == 1
        return super().plan_batch(batch)


class OwnPlan(cosim.FollowPrices):
    def plan(self, stay, prices, rng, memory):
        return super().plan(stay, prices + stay.previous_prices, rng, memory)


def customers(**given):
    groups = prepare(make_request(None, **given)).fleet.groups
    return [group.source.populate(0, index).customers for index, group in enumerate(groups)]


@pytest.mark.parametrize("behaviour", [*BEHAVIOURS, OwnBatch, OwnPlan])
def test_each_ev_answers_its_own_list_as_if_it_were_the_only_one(behaviour):
    experiment = prepare(make_request("paper", HOMES | {"fleet.size": 9, "fleet.behaviour": behaviour}))
    days = np.random.default_rng(0).uniform(0, 0.2, (2, 4, 96))

    def loads(lists):
        fleet = Fleet(experiment.fleet, per_agent=True)
        fleet.begin(experiment.episode("reference", 0))
        for day in lists:
            fleet.answer(day)
        return np.array(fleet.agents.get("load_kw"))

    together, groups = loads(Terms(PriceLists(day[:1], day[1:])) for day in days), price_group_of(np.arange(9), 3)
    for group in range(3):
        alone = loads(Terms.single(day[0] + day[1 + group]) for day in days)
        assert together[groups == group] == pytest.approx(alone[groups == group], abs=1e-8)


def test_the_bill_is_at_the_price_that_each_ev_met():
    settings = {"fleet.size": 30, "days": 3, "operator": {}, "base_load.load_kw": [5]}
    result, model = (
        run("staggered", settings),
        cosim.FeederModel("paper", "staggered", settings=settings, per_agent=True),
    )
    for day, lists in enumerate(group_prices(result, "staggered")):
        model.step()
        paid = np.sum(lists[price_group_of(np.arange(30), 24)] * model.agents.get("load_kw")) / 4
        assert result.daily.drivers_bill[day] == pytest.approx(paid)
        assert result.daily.bill[day] == pytest.approx(paid + 5 * 24 * lists.mean())


@pytest.mark.parametrize("groups", [2, 7, 24, 30])
def test_the_groups_are_even_across_fleet_groups(groups):
    shares = {f"fleet.groups.g{index}.share": 0.1 for index in range(7)}
    sizes = np.bincount(price_group_of(np.concatenate(customers(settings={"fleet.size": 100} | shares)), groups))
    assert (len(sizes), np.ptp(sizes) <= 1) == (groups, True)


def test_a_logs_user_keeps_one_group():
    log = made_up_log().assign(**{"User type": ["a", "b"] * 75, "User ID": ["ann", "bo", "cy", None, "ann"] * 30})
    numbers = customers(sessions=log)[0].reshape(30, 5)
    assert (numbers[:, [0, 1, 2, 4]] == [0, 1, 2, 0]).all()
    assert numbers[:, 3].tolist() == list(range(3, 33))


def test_a_block_that_has_begun_goes_on_past_midnight():
    log = made_up_log(2).assign(arrival=["2024-01-08 20:00", "2024-01-09 12:00"], energy_kwh=[7.4 * 3, 1])
    log = log.assign(departure=["2024-01-09 08:00", "2024-01-09 13:00"])
    prices = [0.1, 0.3, 0.3, 0.3, 0.05] + [0.3] * 17 + [0.1, 0.1]
    settings = {"fleet.behaviour": "cheapest-block", "tariff.prices": prices, "slots_per_day": 24}
    load = cosim.run(sessions=log, strategies="reference", settings=settings).slots.load_kw
    assert np.flatnonzero(load[:36] > 1e-6).tolist() == [22, 23, 24]
