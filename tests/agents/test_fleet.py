import numpy as np
import pandas as pd
import pytest

import cosim
from agents.behaviours import BEHAVIOURS
from tests.samples import HOMES, by_slot, made_up_log, run, write


def log(*rows, columns=("arrival", "departure", "energy_kwh", "power_kw")):
    return pd.DataFrame(rows, columns=list(columns[: len(rows[0])]))


def test_a_partial_slot_has_its_share_of_the_power():
    sessions = log(("2024-01-08 10:10", "2024-01-08 10:35", 2.5, 6.0))
    assert by_slot(cosim.run(sessions=sessions, strategies="flat"), "flat")[0, 40:43] == pytest.approx([2, 6, 2])


def test_load_lands_on_the_day_on_which_it_flows_and_empty_days_count():
    sessions = log(("2024-01-08 22:00", "2024-01-09 06:00", 16.0), ("2024-01-11 23:00", "2024-01-12 01:00", 4.0))
    daily = cosim.run(sessions=sessions, strategies="flat").daily
    assert daily.energy_kwh.tolist() == pytest.approx([4, 12, 0, 2])
    assert daily.pending_kwh.tolist() == pytest.approx([12, 0, 0, 2])


def test_the_rest_of_a_stay_is_planned_again_at_midnight():
    sessions = log(("2024-01-08 23:00", "2024-01-09 02:00", 3.0), ("2024-01-09 12:00", "2024-01-09 13:00", 1.0))
    tariff = pd.DataFrame(
        {"time": pd.date_range("2024-01-08", periods=48, freq="h"), "price": [0.2] * 24 + [0.9] + [0.2] * 23}
    )
    load = by_slot(
        cosim.run(sessions=sessions, tariff=tariff, strategies="reference", settings={"tariff.day": "follow"}),
        "reference",
    )
    assert load.ravel()[92:104] == pytest.approx([1] * 4 + [0] * 4 + [2] * 4)


def test_energy_that_does_not_fit_is_unmet_but_an_unstated_power_is_raised():
    row = ("2024-01-08 10:00", "2024-01-08 11:00", 20.0)
    stated, unstated = (cosim.run(sessions=log(r), strategies="flat").daily.iloc[0] for r in ((*row, 11.0), row))
    assert (stated.energy_kwh, stated.unmet_kwh) == pytest.approx((11, 9))
    assert (unstated.peak_kw, unstated.unmet_kwh) == pytest.approx((20, 0))


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
def test_energy_is_conserved(behaviour):
    sessions = made_up_log().assign(power_kw=1.5)
    own = cosim.run(sessions=sessions, strategies="levelling", settings={"fleet.behaviour": behaviour}).summary[
        "strategies"
    ]["levelling"]
    assert min(own["unmet_kwh"], abs(own["pending_kwh"])) > 0
    assert own["energy_kwh"] + own["unmet_kwh"] + own["pending_kwh"] == pytest.approx(
        sessions.energy_kwh.sum(), abs=1e-3
    )


# A price limit goes by the number of the EV, which a single stay does not have.
@pytest.mark.parametrize("behaviour", [name for name in BEHAVIOURS if name != "price-limit"])
def test_one_by_one_gives_the_batched_schedule_and_is_not_bypassed(behaviour):
    parent = BEHAVIOURS[behaviour]
    write(
        "own.py",
        f"""
from {parent.__module__} import {parent.__name__} as Parent
class Own(Parent):
    def plan(self, stay, prices, rng, memory):
        memory["called"] = True
        return super().plan(stay, prices, rng, memory)
""",
    )
    batched, own = (
        cosim.FeederModel("paper", settings=HOMES | {"fleet.size": 20, "fleet.behaviour": b})
        for b in (behaviour, "own.py:Own")
    )
    for _ in range(4):
        batched.step()
        own.step()
        assert own.load_kw == pytest.approx(batched.load_kw, abs=1e-6)
    assert all(agent.memory["called"] for agent in own.agents)


def test_the_cvxpy_solver_gives_the_same_load():
    kernel, general = (
        by_slot(run("reference", {"days": 1, "fleet.solver": s}), "reference") for s in ("waterfill", "cvxpy")
    )
    assert not np.array_equal(kernel, general)
    assert general == pytest.approx(kernel, abs=0.05)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("None", "returned None"),
        ("good[:-1]", "the shape (95,)"),
        ("good * np.nan", "not a finite number"),
        ("good + 0.5 * (stay.hours == 0)", "not plugged in"),
        ("good * 50", "beyond the power limit"),
        ("-good", "may not discharge"),
        ("good / 2", "but the stay needs"),
        ("memory['x']", "KeyError"),
        ("__import__('sys').exit(0)", "SystemExit"),
        ("setattr(self, 'count', 1)", "keep state in memory"),
    ],
)
def test_a_faulty_schedule_names_the_behaviour_the_day_and_the_line(body, cause):
    write(
        "own.py",
        f"""import cosim, numpy as np
class Own(cosim.Behaviour):
    def plan(self, stay, prices, rng, memory):
        good = stay.limit_kw * stay.energy_kwh * 4 / stay.limit_kw.sum()
        return good if stay.date.day < 3 else {body}
""",
    )
    with pytest.raises(cosim.InputError, match=r"own.py, line 5: behaviour Own, day 3 \(2020-02-03\)") as error:
        run("flat", {"fleet.behaviour": "own.py:Own"})
    assert cause in str(error.value)


def test_all_strategies_meet_the_same_draws_and_replicates_and_seeds_do_not():
    asked = run("flat,ofo", {"replicates": 2}).daily.pivot(
        index="day", columns=["strategy", "replicate"], values="asked_kwh"
    )
    assert asked["flat"].equals(asked["ofo"])
    assert (asked["flat", 0] != asked["flat", 1]).all()
    assert (run("flat", seed=1).daily.asked_kwh.to_numpy() != asked["flat", 0]).all()


def test_dated_changes_and_weekends():
    steady = {
        "fleet.energy_variation": 0,
        "fleet.energy_kwh": 4,
        "fleet.arrival_h": 8,
        "fleet.stay_h": 2,
        "fleet.weekend.attendance": 0,
    }
    changes = [{"day": 4, "size_factor": 2}, {"date": "2020-02-05", "shift_h": 1}]
    load = by_slot(run("flat", steady | {"days": 5, "fleet.changes": changes}), "flat")
    assert load.max(axis=1) == pytest.approx([0, 0, 120, 240, 240])
    assert np.argmax(load[2:] > 0, axis=1).tolist() == [32, 32, 36]


def test_a_log_is_resampled_to_any_size():
    sessions = made_up_log()
    asked = cosim.run(sessions=sessions, strategies="flat", settings={"sessions.scale": 10}).daily.asked_kwh.sum()
    assert asked == pytest.approx(10 * sessions.energy_kwh.sum(), rel=0.05)
