"""The stored verdict of whole runs, against figures that are worked out again from `slots.csv`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.samples import ROOT


def random_run(seed):
    """A small feeder whose other load has a hard spell somewhere, and may feed in."""
    rng = np.random.default_rng(seed)
    times = pd.date_range("2025-01-01", periods=75 * 24, freq="h")
    spell = rng.integers(15, 60)
    in_spell = (times.day_of_year > spell) & (times.day_of_year <= spell + rng.integers(1, 8))
    load_kw = 20 + rng.normal(0, 2, len(times)) + in_spell * rng.choice([-150, 0, 10, 25])
    settings = {
        "start_date": "2025-01-15",
        "slots_per_day": 24,
        "fleet.size": 12,
        "fleet.behaviour": str(rng.choice(["follow-prices", "cheapest-first"])),
        "operator.limit_kw": float(rng.uniform(55, 130)),
        "verdict.share": float(rng.choice([0, 0.05, 0.2])),
        "verdict.highest": float(rng.choice([1.05, 1.2, 2])),
        "lead_in_days": int(rng.choice([0, 14])),
    }
    base = pd.DataFrame({"time": times, "load_kw": load_kw})
    strategies = "reference,flat,levelling,staggered"
    cosim.run("overnight", base_load=base, days=45, seed=seed, strategies=strategies, settings=settings, out=str(seed))
    return settings, json.loads(Path(f"{seed}/summary.json").read_text()), pd.read_csv(f"{seed}/slots.csv")


def test_whatever_is_recommended_meets_the_stated_rule():
    recommended = []
    for seed in range(14):
        settings, summary, slots = random_run(seed)
        limit_kw = settings["operator.limit_kw"]
        verdict = summary["verdict"]
        recommended.append(verdict["recommended"])
        for name, rows in slots.groupby("strategy"):
            figures = summary["strategies"][name]
            over_kw = (rows.load_kw.abs() - limit_kw).clip(lower=0)
            assert (figures["hours_over_limit"], figures["kwh_over_limit"]) == pytest.approx(
                ((over_kw > 0).sum(), over_kw.sum()), abs=1e-3
            )
            peaks_kw = rows.load_kw.abs().groupby(rows.day).max()
            learns = figures["kind"] == "controller" and not settings["lead_in_days"]

            def meets(peaks_kw, settings=settings, limit_kw=limit_kw):
                is_rare = (peaks_kw > limit_kw).mean() <= settings["verdict.share"] + 1e-9
                return is_rare and peaks_kw.max() <= settings["verdict.highest"] * limit_kw

            if name in (verdict["recommended"], verdict["one_list"]):
                assert meets(peaks_kw) or (learns and meets(peaks_kw.loc[31:]))
            if name == verdict["recommended"]:
                assert meets(peaks_kw.loc[verdict["judged_from_day"] :])
                assert ("keeps the limit" in verdict["reason"]) == (peaks_kw.max() <= limit_kw)
            if name == "reference":
                assert meets(peaks_kw) == (verdict["recommended"] == name)
    assert None in recommended and len(set(recommended)) >= 3


STREET = {"days": 35, "slots_per_day": 24, "fleet.size": 60, "base_load.scale": 60, "operator.limit_kw": 100}


def test_a_charge_per_kw_is_tried_on_real_drivers_unasked_and_its_needs_hold_in_a_run():
    def run(**more):
        return cosim.run("street", strategies="reference,per-kw", settings=STREET | {"per_kw.price": 4.0} | more)

    result = run()
    assert list(result.what_if.drivers.unique()) == ["a quarter ignore it", "no cap under 6 A", "short stays"]
    figures = result.summary["strategies"]["per-kw"]
    heeding, share = figures["least_share_heeding"], figures["least_share_of_charge"]
    assert f"at least {heeding:.0%} of the customers heed" in result.verdict["reason"]
    assert f"as low as {4 * share:.4g} per kW and month" in result.verdict["reason"]
    assert "a charge of 4 per kW and month" in result.verdict["reason"]

    def meets(more):
        peaks_kw = run(**more).daily.query("strategy == 'per-kw'").peak_kw
        return (peaks_kw > 100).sum() <= 1 and peaks_kw.max() <= 120

    assert meets({"fleet.heeds_per_kw": heeding}) and not meets({"fleet.heeds_per_kw": heeding - 0.05})
    assert meets({"per_kw.price": 4 * share})
    stress = result.what_if.query("strategy == 'per-kw'")
    holds_for_all = (stress.days_beyond_limits <= 1).all() and (stress.highest_stress <= 1.2).all()
    assert (result.verdict["recommended"] == "per-kw") == holds_for_all


def test_a_folder_of_an_earlier_release_has_a_verdict_too():
    result = cosim.load(ROOT / "tests" / "fixtures" / "v2" / "run")
    assert result.verdict["closest"] in result.summary["strategies"]
    assert result.verdict["reason"].split() == repr(result).rpartition("\n\n")[2].split()
