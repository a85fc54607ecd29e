import numpy as np
import pytest

import cosim
from dso.stagger import Stagger
from tests.samples import HOMES, by_slot, group_prices, peaks, run, write

FULL = {"fleet.size": 336, "days": 60}


@pytest.mark.parametrize(("groups", "period_h", "slots"), [(24, 12, 96), (7, 8, 24), (2, 24, 288)])
def test_all_groups_have_the_same_mean_price(groups, period_h, slots):
    offsets = Stagger(groups=groups, period_h=period_h).offsets(slots, 0.04)
    assert np.abs(offsets).max() == pytest.approx(0.02)
    assert np.r_[offsets.mean(axis=0), offsets.mean(axis=1)] == pytest.approx(0)


@pytest.mark.parametrize(("fleet", "behaviour"), [({}, "cheapest-first"), (HOMES, "cheapest-block")])
def test_it_levels_a_herd_at_the_same_bill(fleet, behaviour):
    best = peaks(run("optimal", FULL | fleet | {"operator.cost_weight": 0})).optimal
    result = run("reference,flat,staggered", FULL | fleet | {"fleet.behaviour": behaviour})
    ratio = peaks(result).div(best, axis=0)
    assert ratio.staggered.loc[8:14].mean() < 1.45
    assert ratio.staggered.loc[31:].mean() < 1.3 < ratio.flat.mean()
    bills = result.daily.groupby("strategy").bill.sum()
    assert bills.staggered == pytest.approx(bills.reference, rel=0.01)


def test_levelling_can_hold_the_same_bill_too():
    bills = run("reference,levelling", FULL | {"operator.revenue_target": "same-bill"}).daily.groupby("strategy").bill
    assert bills.sum().levelling == pytest.approx(bills.sum().reference, rel=0.01)


def test_every_groups_list_keeps_every_limit():
    limits = {"price_min": 0.06, "price_max": 0.3, "max_daily_move": 0.01, "max_deviation": 0.08}
    result = run("staggered", {"operator": limits, "days": 30})
    lists = group_prices(result, "staggered")
    assert 0.06 - 1e-12 <= lists.min() < lists.max() <= 0.3 + 1e-12
    assert np.abs(np.diff(lists, axis=0)).max() == pytest.approx(0.01)
    assert np.abs(lists - by_slot(result, "staggered", "reference_price")[:, None]).max() <= 0.08 + 1e-12
    assert np.ptp(lists[-1], axis=0).min() > 0.02
    assert lists.mean(axis=2) == pytest.approx(np.tile(by_slot(result, "staggered", "price").mean(axis=1), (24, 1)).T)


def test_prices_stop_rising_over_load_that_cannot_move():
    base = 600 + 200 * np.exp(-(((np.arange(96) - 48) / 12) ** 2))
    result = run(
        "reference,levelling,staggered", HOMES | {"fleet.size": 20, "days": 200, "base_load.load_kw": list(base)}
    )
    width = {name: np.ptp(by_slot(result, name, "price"), axis=1) for name in result.summary["strategies"]}
    assert width["staggered"][1:].max() + 0.03 <= width["reference"][0] < width["levelling"][-1]
    assert width["staggered"][-1] < width["staggered"][20:40].min()
    assert peaks(result).staggered.tail(28).mean() < 1.01 * peaks(result).levelling.tail(28).mean()


def test_prices_widen_past_the_reference_tariffs_where_that_pays():
    peak = peaks(cosim.run("overnight", strategies="levelling,staggered", days=60)).loc[31:].mean()
    assert peak.staggered < 1.03 * peak.levelling


def test_a_tariff_and_an_authors_controller_can_be_staggered_and_keep_their_names():
    write("own.py", "import cosim\nclass Own(cosim.Controller):\n def publish(self, day): return 0 * day.lowest + 0.2")
    settings = {
        "fleet.behaviour": "cheapest-first",
        "controllers.staggered": {"controller": "own.py:Own", "stagger": True},
        "tariffs.even": {"prices": [0.2], "stagger": True},
        "tariffs.plain.prices": [0.2],
    }
    peak = peaks(run("staggered,even,plain", HOMES | settings | {"days": 4}))
    assert peak.staggered.equals(peak.even)
    assert peak.even.mean() < 0.7 * peak.plain.mean()
