"""What runs and hosting make of a fitted scenario: they hold it against its meter, and carry its doubt through."""

import datetime as dt
import json
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.scenario.fitted import Fitted
from cosim.studies.fit import outcome

DAYS = 56
STREET = {
    "slots_per_day": 24,
    "start_date": dt.date(2025, 4, 7),
    "days": DAYS,
    "fleet.size": 100,
    "base_load.scale": 100,
}
HOURS = pd.date_range(STREET["start_date"], periods=24 * DAYS, freq="h")


def fit(settings, out, column="load_kw", fee=True):
    slots = cosim.run("street", strategies="reference", settings=STREET | settings).slots
    readings = pd.DataFrame(
        {"time": HOURS, "load_kw": slots[column] + np.random.default_rng(0).normal(0, 2, len(HOURS))}
    )
    spot = pd.DataFrame({"time": HOURS, "price per kWh": slots.spot_price})
    stated = {"operator.price_min": 0.0, "operator.price_max": 0.15} | ({"tariff.prices": [0.07]} if fee else {})
    return cosim.fit(readings, spot=spot, settings=stated, out=out)


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    return fit({}, tmp_path_factory.mktemp("fit") / "steady")


def test_the_other_fleets_have_the_meters_mean_day_and_their_range_holds_the_truth(steady):
    assert steady.verdict == "responds" and steady.summary["against_the_meter"] is None
    result = cosim.run(steady.folder, strategies="reference,flat,staggered")
    assert list(result.what_if.drivers.unique()) == list(steady.summary["other_fleets"])
    peaks_kw = result.what_if.query("strategy == 'reference'").set_index("drivers").mean_peak_kw
    assert peaks_kw.to_numpy() == pytest.approx(steady.daily.peak_kw.mean(), rel=0.12)
    assert peaks_kw["less responds"] < peaks_kw["more responds"]
    # Of 100 cars, 85 answer prices. Each comes on 43% of the days, for 14 kWh.
    sums = steady.summary["mean_day"]
    assert sums["low_responding_kwh"] < 85 * 0.43 * 14 < sums["high_responding_kwh"]


def test_what_holds_only_on_some_fleets_is_not_recommended(steady):
    def run(limit_kw):
        settings = {"operator.limit_kw": limit_kw, "verdict.share": 0}
        return cosim.run(steady.folder, strategies="reference", settings=settings)

    roomy = run(1000)
    assert roomy.verdict["recommended"] == "reference"
    own_kw = roomy.summary["baseline"]["highest_peak_kw"]
    assert roomy.what_if.highest_peak_kw.max() > own_kw + 1
    verdict = run(own_kw + 0.5).verdict
    assert verdict["recommended"] is None
    assert "We cannot tell" in verdict["reason"] and "What would settle it" in verdict["reason"]


def test_the_reference_tariff_is_not_recommended_against_the_meter_itself(steady):
    settings = {"operator.limit_kw": steady.daily.peak_kw.median(), "fleet.size": 5}
    verdict = cosim.run(steady.folder, strategies="reference", settings=settings).verdict
    assert verdict["recommended"] is None and "the meter itself" in verdict["reason"]


@pytest.mark.slow
def test_hosting_gives_the_range_of_the_fleets_even_without_what_if(steady, cli):
    flags = "--set operator.limit_kw=300 --strategy reference --seeds 1 --no-what-if --shards 1 --out h"
    said = " ".join(cli("hosting", str(steady.folder), flags).out.split())
    row = pd.read_csv("h/hosting.csv").iloc[0]
    assert row.lowest_evs <= row.evs_if_more_responds < row.evs < row.evs_if_less_responds
    assert f"today's fits {row.lowest_evs / steady.summary['fleet_size']:.2f} to" in said


@pytest.mark.slow
def test_a_dip_over_the_holidays_is_not_the_new_size(steady):
    dipped = fit({"fleet.changes": [{"day": DAYS - 13, "size_factor": 0.35}]}, "dip")
    assert dipped.summary["last_size"] < 0.6 and "passing dip" in repr(dipped).replace("\n", " ")
    peaks_kw = cosim.run("dip", strategies="reference").daily.peak_kw
    assert peaks_kw.mean() == pytest.approx(steady.daily.peak_kw.mean(), rel=0.1)


@pytest.mark.slow
def test_without_a_response_the_feeder_comes_first_and_the_evs_are_called_added(cli):
    found = fit({}, "none", column="base_kw", fee=False)
    assert (found.verdict, found.responds) == ("none found", False)
    assert any("time-of-use fee" in warning for warning in found.summary["warnings"])
    limit_kw = round(found.daily.peak_kw.quantile(0.9), 2)
    over = (found.daily.peak_kw > limit_kw).sum()
    for command in "run none", "hosting none --seeds 1 --no-what-if --shards 1":
        said = " ".join(cli(command, f"--set operator.limit_kw={limit_kw} --strategy reference").out.split())
        assert said.startswith("As it is, the feeder") and f"over its limit on {over} of {DAYS} days" in said
        assert "Today there are" not in said and "added" in said


@pytest.mark.slow
def test_evidence_that_falls_short_is_likely_and_a_fleet_that_does_not_respond_stays_in_question(monkeypatch):
    judge = outcome.judge_response
    monkeypatch.setattr(outcome, "judge_response", lambda *given: replace(judge(*given), certainty=2.0))
    found = fit({}, "likely")
    stored = json.loads(Path("likely/fit.json").read_text())
    assert (stored["verdict"], stored["responds"], found.groups.empty) == ("likely", False, False)
    assert (
        tomllib.loads(Path("likely/scenario.toml").read_text())["fitted"]["fleets"]["less responds"]["size_factor"]
        < 0.1
    )
    assert "only likely" in cosim.run("likely", strategies="reference", days=2).summary["fitted"]["in_words"]


@pytest.mark.parametrize(
    ("own_kw", "limit_kw", "said"),
    [
        (103, 200, None),
        (103, 102, "over the limit on 20 of 20 days, against 0"),
        (80, None, "80 kW, against 100 kW measured"),
    ],
)
def test_a_scenario_that_differs_from_its_meter_says_how(own_kw, limit_kw, said):
    known = {"first_date": "2025-01-01", "last_date": "2025-01-20", "error_kw": 1, "usual_day_error_kw": 2}
    fitted = Fitted(responds=True, meter_peak_kw=[100] * 20, scenario_peak_kw=[own_kw] * 20, **known)
    found = fitted.against_the_meter(limit_kw)
    assert found is None if said is None else said in found


def test_where_nothing_is_enough_the_closest_is_named(steady):
    verdict = cosim.run(steady.folder, strategies="reference,staggered", settings={"operator.limit_kw": 50}).verdict
    assert (verdict["recommended"], verdict["closest"]) == (None, "staggered")
