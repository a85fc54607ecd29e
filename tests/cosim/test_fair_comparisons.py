"""What a publication needs: like against like, with the doubt of the draws taken out."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cosim
from cosim.report.story import story_of
from cosim.report.tables import headline_table
from cosim.storage import checkpoint
from tests.samples import by_slot, group_prices, peaks, run


@pytest.mark.parametrize(
    ("built_in", "table", "parameters"),
    [
        ("ofo", "ofo", {"step_size": 1e-5, "history_days": 20}),
        ("ofo", "ofo", {"preset": "paper", "history_days": 20}),
        ("staggered", "staggered", {"groups": 3, "revenue_target": 0.3}),
        ("predictive", "predictive", {"history_days": 7, "groups": 4}),
    ],
)
def test_a_built_in_controller_named_again_is_the_one_with_those_settings(built_in, table, parameters):
    days = {"days": 10, "slots_per_day": 24}
    both = run(f"{built_in},other", days | {"controllers.other": {"controller": built_in, "parameters": parameters}})
    alone = run(built_in, days | {f"{table}.{key}": value for key, value in parameters.items()})
    assert (by_slot(both, "other") == by_slot(alone, built_in)).all()
    assert (by_slot(both, built_in) == by_slot(run(built_in, days), built_in)).all()
    assert (by_slot(both, "other") != by_slot(both, built_in)).any()


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"controller": "ofo", "parameters": {"step_sise": 1}}, "controllers.x.parameters.step_sise.*step_size"),
        ({"controller": "leveling"}, "levelling"),
        ({"controller": "load-following", "parameters": {"a": 1}}, "has none"),
    ],
)
def test_a_faulty_variant_is_refused(table, said):
    with pytest.raises(cosim.InputError, match=said):
        run("x", {"controllers.x": table})


def test_the_papers_preset_has_no_safeguard_unless_it_is_asked_for():
    def fallback_days(name, **more):
        result = cosim.run("paper", strategies=name, days=30, settings=more, out=f"{name}-{len(more)}")
        again = cosim.run(result.folder)
        assert again.daily.equals(result.daily)
        return result.summary["strategies"][name]["details"]["fallback_days"]

    assert fallback_days("ofo", **{"ofo.preset": "paper"}) == fallback_days("ofo-paper") == 0
    assert fallback_days("ofo", **{"ofo.preset": "paper", "operator.fall_back": True}) > 0


def test_a_run_of_the_paper_answers_its_question():
    result = run("reference,ofo,ofo-paper,optimal", {"days": 20})
    final = peaks(result)[-14:].mean()
    said = " ".join(repr(result).rpartition("\n\n")[2].split())
    assert (
        f"from {final.reference:.1f} to {final.ofo:.1f} kW" in said
        and f"optimal price's {final.optimal:.1f} kW" in said
    )
    assert f"own constants it ends at {final['ofo-paper']:.1f} kW" in said


class Mirror(cosim.Controller):
    """Prices each slot by the mean load of its history, and gives two groups opposite tilts."""

    def warm_start(self, history):
        self.days = len(history)
        self.mean_kw = np.mean([reading.load_kw for reading, _ in history], axis=0)

    def publish(self, day):
        price = 0.1 + 1e-4 * self.mean_kw + 1e-3 * self.days
        tilt = np.linspace(-0.02, 0.02, self.slots)
        return [price + tilt, price - tilt] if day.price_groups == 2 else price


def test_an_authors_controller_gets_a_history_and_sets_each_groups_list():
    table = {"controller": Mirror, "history_days": 5, "stagger": True}
    result = run(
        "reference,own", {"days": 8, "controllers.own": table, "staggered.groups": 2, "operator.fall_back": False}
    )
    load_kw = by_slot(result, "reference")
    assert (by_slot(result, "own")[:5] == load_kw[:5]).all()
    tilt = np.linspace(-0.02, 0.02, 96)
    price = 0.105 + 1e-4 * load_kw[:5].mean(axis=0)
    assert group_prices(result, "own")[7] == pytest.approx(np.array([price + tilt, price - tilt]), abs=1e-5)
    one_list = run("own", {"days": 8, "controllers.own": table | {"stagger": False}, "operator.fall_back": False})
    assert (by_slot(one_list, "own")[7] != by_slot(result, "own")[7]).any()


def test_with_weekends_apart_its_history_lasts_as_long():
    table = {"controller": Mirror, "history_days": 14}
    apart = {"operator.separate_weekends": True, "operator.fall_back": False, "slots_per_day": 24}
    result = run("reference,own", {"days": 21, "controllers.own": table} | apart)
    is_its_own = (by_slot(result, "own", "price") != by_slot(result, "reference", "price")).any(axis=1)
    assert is_its_own.tolist() == [False] * 14 + [True] * 7


def test_its_lists_come_together_no_faster_than_the_daily_move():
    class Joins(cosim.Controller):
        def start(self):
            self.days = 0

        def publish(self, day):
            self.days += 1
            return [day.reference_price + 0.03, day.reference_price - 0.03] if self.days < 5 else day.reference_price

    limits = {"operator.max_daily_move": 0.01, "operator.fall_back": False, "staggered.groups": 2}
    prices = group_prices(
        run("own", {"days": 9, "controllers.own": {"controller": Joins, "stagger": True}} | limits), "own"
    )
    assert np.abs(np.diff(prices, axis=0)).max() == pytest.approx(0.01, abs=1e-5)
    assert np.ptp(prices, axis=1).max(axis=1)[3:7] == pytest.approx([0.06, 0.04, 0.02, 0], abs=1e-5)


def test_such_a_controller_goes_on_after_a_stop(monkeypatch):
    table = {"controller": Mirror, "history_days": 5, "stagger": True}
    settings = {"days": 9, "controllers.own": table, "staggered.groups": 2}
    whole = run("own", settings)
    save = checkpoint.Checkpoint.save
    stops = [3, 7]

    def stop(self, key, trace):
        save(self, key, trace)
        if key == "own.0" and len(trace) in stops:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint.Checkpoint, "due", lambda self: True)
    monkeypatch.setattr(checkpoint.Checkpoint, "save", stop)
    for resume in False, True:
        with pytest.raises(KeyboardInterrupt):
            run("own", settings, out="o", resume=resume)
    assert run("own", settings, out="o", resume=True).slots.equals(whole.slots)


def interval(differences):
    return f"+{differences.mean():.1f} ± {stats.t.ppf(0.975, len(differences) - 1) * stats.sem(differences):.1f}"


def test_replicates_show_paired_differences():
    result = run("reference,flat", {"replicates": 4, "days": 3})
    by_draw = result.daily.groupby(["strategy", "replicate"]).peak_kw.mean()
    headings, rows = headline_table(story_of(result))
    shown = [row[headings.index(("paired kW", "over the lowest"))] for row in rows]
    assert shown == [interval(by_draw.reference - by_draw.flat), "lowest"]


def test_a_sweep_takes_an_object_and_a_local_class_pairs_its_seeds_and_opens_again():
    class Level(cosim.Controller):
        price: float = 0.1

        def publish(self, day):
            return np.full(self.slots, self.price)

    small = {"fleet.size": 20, "slots_per_day": 24}
    controllers = {"made": Level(price=0.2), "kind": Level}
    table = cosim.sweep(
        "paper", seeds=3, days=3, strategies="reference", controllers=controllers, settings=small, out="s", shards=1
    )
    assert table.groupby("strategy").highest_price.max()[["made", "kind"]].tolist() == [0.2, 0.1]
    pd.testing.assert_frame_equal(cosim.load("s").drop(columns="error"), table.drop(columns="error"), check_dtype=False)
    by_seed = table.pivot(index="seed", columns="strategy", values="mean_peak_kw")
    assert interval(by_seed.reference - by_seed.made) in Path("s/report.html").read_text()


@pytest.mark.slow
def test_a_class_from_a_piped_script_runs_and_sweeps():
    script = """
import cosim
class Mine(cosim.Controller):
    def publish(self, day):
        return 0 * day.reference_price + 0.3
cosim.run("paper", days=2, strategies="flat", controllers={"mine": Mine}, out="r")
table = cosim.sweep("paper", days=2, seeds=2, strategies="mine", controllers={"mine": Mine}, shards=1)
print(table.highest_price.max())
"""
    ended = subprocess.run([sys.executable, "-"], input=script, text=True, capture_output=True, check=False)
    assert ended.stdout.strip() == "0.3", ended.stderr
    assert "The code of Mine cannot be kept" in Path("r/scenario.toml").read_text()
