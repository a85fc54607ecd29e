import pytest

import cosim
from benchmarks.adaptive_ofo import LATER_START
from benchmarks.fleets import real_logs
from cosim.studies.reproduction.fleets import FLEETS, habits
from tests.samples import by_slot, peaks, run

FULL = {"fleet.size": 336, "days": 121, "operator.fall_back": False}
FROZEN = {"ofo.process_noise": 0, "ofo.initial_covariance": 1e-12}


def final(result):
    return peaks(result).tail(28).mean()


def test_it_cuts_the_papers_peak_by_two_fifths_and_beats_a_flat_tariff_overnight():
    peak = final(run("reference,ofo-adaptive", FULL))
    assert peak["ofo-adaptive"] < 0.6 * peak.reference
    peak = final(cosim.run("overnight", strategies="flat,ofo-adaptive", settings={"operator.fall_back": False}))
    assert peak["ofo-adaptive"] < peak.flat


def test_after_a_shift_in_habits_learning_beats_a_frozen_sensitivity():
    shift = FULL | {"fleet.changes": [{"day": 61, "shift_h": 1}]}
    learning, frozen = run("ofo-adaptive", shift), run("ofo-adaptive", shift | FROZEN)
    assert frozen.sensitivity["ofo-adaptive", "final"] == pytest.approx(
        frozen.sensitivity["ofo-adaptive", "initial"], abs=0.01
    )
    assert final(learning).item() < 0.9 * final(frozen).item()


def test_its_prices_do_not_depend_on_the_feeders_size():
    def prices(kw):
        sized = {"fleet.power_kw": 7.4 * kw, "fleet.stiffness": 0.01 / kw, "operator.cost_weight": 0, "days": 10}
        sized["fleet.energy_kwh"] = {"kind": "gamma", "mean": 11.4 * kw, "sd": 5.5 * kw}
        return by_slot(run("ofo-adaptive", sized), "ofo-adaptive", "price")

    assert prices(100) == pytest.approx(prices(1), abs=1e-5)


@pytest.mark.parametrize(("log", "aim"), [("JPL", 0.70), ("Norway", 0.68)])
def test_real_logs(data, log, aim):
    peak = final(
        cosim.run(
            settings=real_logs()[log] | LATER_START[log] | {"operator.fall_back": False},
            strategies="reference,ofo-adaptive",
        )
    )
    assert peak["ofo-adaptive"] < aim * peak.reference


def test_prices_do_not_run_away_on_a_rigid_fleet():
    peak = final(run("reference,ofo-adaptive", FULL | habits(*FLEETS["fitted"])))
    assert peak["ofo-adaptive"] < 0.75 * peak.reference
