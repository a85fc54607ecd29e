import numpy as np
import pandas as pd
import pytest

import cosim
from tests.samples import HOMES, by_slot, peaks, run, write

FULL = {"fleet.size": 336, "days": 121}
HOUSEHOLDS = {"base_load.profile": "household", "base_load.scale": 336}


@pytest.mark.parametrize("fleet", [{}, {"fleet.stiffness": 0.001}, HOMES, HOMES | HOUSEHOLDS])
def test_it_reaches_the_optimum_and_never_passes_the_reference(fleet):
    result = run("reference,levelling,optimal", FULL | fleet | {"operator.cost_weight": 0})
    peak = peaks(result)
    ratio = peak.levelling / peak.optimal
    assert ratio.loc[8:14].mean() < 1.10
    assert ratio.loc[15:28].mean() < 1.05
    assert ratio.tail(14).mean() < 1.02
    assert (peak.levelling < peak.reference).loc[2:].all()
    later = result.daily.query("strategy == 'levelling' and day > 30")
    assert later.bill.sum() == pytest.approx(later.bill_at_reference.sum(), rel=0.01)


def test_it_recovers_from_a_shift_in_habits():
    peak = peaks(run("levelling", FULL | {"fleet.changes": [{"day": 61, "shift_h": 1}]})).levelling
    assert peak.loc[61] > 1.2 * peak.loc[40:60].mean()
    assert peak.loc[75:88].mean() < 1.05 * peak.loc[40:60].mean()


@pytest.mark.parametrize("target", ["measured", 0.25])
def test_the_other_revenue_targets(target):
    later = run("reference,levelling", FULL | {"operator.revenue_target": target}).daily.query("day > 30")
    per_kwh = later.groupby("strategy").bill.sum() / later.groupby("strategy").energy_kwh.sum()
    assert per_kwh.levelling == pytest.approx(per_kwh.reference if target == "measured" else target, rel=0.01)


@pytest.mark.parametrize("name", ["levelling", "ofo"])
def test_limits_on_how_far_prices_move(name):
    result = run(name, {"operator.max_daily_move": 0.004, "operator.max_deviation": 0.02, "days": 40})
    price = by_slot(result, name, "price")
    assert np.abs(np.diff(price, axis=0)).max() == pytest.approx(0.004)
    assert np.abs(price - by_slot(result, name, "reference_price")).max() == pytest.approx(0.02)


def test_capacity_mode_moves_prices_only_as_far_as_needed():
    def under(limit_kw):
        result = run("levelling", FULL | {"levelling.mode": "capacity", "operator.limit_kw": limit_kw})
        return peaks(result).levelling.loc[31:], (result.slots.price - result.slots.reference_price).abs().mean()

    (_, roomy), (loose_peak, loose), (tight_peak, tight) = map(under, (900, 550, 400))
    assert 0 == roomy < loose < tight
    for peak, limit_kw in (loose_peak, 550), (tight_peak, 400):
        assert (peak > limit_kw).mean() < 0.05
        assert peak.mean() > 0.9 * limit_kw


def test_weekends_gain_from_a_tariff_of_their_own():
    joint, apart = (
        peaks(cosim.run("weekends", strategies="levelling", settings={"operator.separate_weekends": s}))
        for s in (False, True)
    )
    assert apart.levelling.tail(28).mean() < 0.9 * joint.levelling.tail(28).mean()


def test_the_bill_follows_a_reference_that_changes_from_day_to_day():
    levels = np.repeat(np.random.default_rng(0).uniform(0.2, 0.4, 60), 24)
    tariff = pd.DataFrame({"time": pd.date_range("2020-02-01", periods=60 * 24, freq="h"), "price": levels})
    later = run("levelling", FULL | {"days": 60, "tariff.day": "follow"}, tariff=tariff).daily.query("day > 30")
    assert later.bill.to_numpy() == pytest.approx(later.bill_at_reference.to_numpy(), rel=0.03)


@pytest.mark.parametrize(
    "meter", [{"noise": 0.03}, {"delay_days": 3}, {"missing_slots": 0.1, "missing_days": 0.3}, {"noise_kw": 5}]
)
def test_every_controller_copes_with_a_faulty_meter(meter):
    result = run("reference,flat,ofo,ofo-smooth,levelling", FULL | {"meter": meter})
    final = peaks(result).tail(14).mean()
    assert max(final.ofo, final["ofo-smooth"]) < 0.9 * final.reference
    assert final.levelling < 0.8 * final.flat


@pytest.mark.parametrize(
    "settings",
    [
        {"meter.missing_days": 1},
        {"fleet.attendance": 0},
        {"fleet.size": 1},
        {"base_load.profile": "solar", "base_load.scale": 900},
    ],
)
def test_nothing_to_learn_from_breaks_no_controller(settings):
    assert run("ofo,ofo-smooth,ofo-adaptive,levelling,staggered", settings).slots.price.between(0.001, 1).all()


def test_a_controller_that_does_harm_falls_back_to_the_reference():
    write(
        "own.py",
        "import cosim\nclass Harm(cosim.Controller):\n    def publish(self, "
        "day):\n        return day.reference_price * (1 + 2 * (day.date.toordinal() > 737456))",
    )
    result = run("reference,harm", {"days": 40, "controllers.harm.controller": "own.py:Harm"})
    peak = peaks(result)
    assert (peak.harm > peak.reference).loc[2:8].all()
    assert (peak.harm == peak.reference).loc[9:].all()
    assert any("fell back" in warning for warning in result.summary["warnings"])
