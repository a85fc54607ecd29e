import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.report.findings import findings
from cosim.report.story import story_of
from tests.samples import HOMES, by_slot, run


def year_of_load():
    """In 2019, each day draws its number in the year, in kW."""
    times = pd.date_range("2019-01-01", "2019-12-31 23:00", freq="h")
    return pd.DataFrame({"time": times, "load_kw": times.day_of_year})


def test_own_dates_are_followed_and_others_take_the_same_weekday_of_the_season():
    result = run("flat", {"start_date": "2019-12-29", "days": 6, "operator.limit_kw": 400}, base_load=year_of_load())
    # Wednesday 1 January 2020 is like Wednesday 2 January 2019, and so on.
    assert by_slot(result, "flat", "base_kw")[:, 0].tolist() == [363, 364, 365, 2, 3, 4]
    assert "rests on like days for the 3 of 6 dates" in findings(story_of(result))[-1]


def test_a_claim_about_the_limit_says_when_it_rests_on_a_mean_day():
    settings = {"start_date": "2019-06-01", "operator.limit_kw": 400}
    followed, mean = (run("flat", settings | {"base_load.day": d}, base_load=year_of_load()) for d in ("auto", "mean"))
    assert "That rests on" not in findings(story_of(followed))[-1] + repr(followed)
    assert "rests on the mean day of the base load" in findings(story_of(mean))[-1]
    assert "rests on assumed drivers and on the mean day of the base load" in " ".join(repr(mean).split())


def test_a_base_load_out_of_proportion_gets_a_warning_and_can_be_scaled():
    settings = {"start_date": "2019-12-25", "days": 7, "operator.limit_kw": 100}
    assert "out of all proportion" in str(run("flat", settings, base_load=year_of_load()).summary["warnings"])
    scaled = run("flat", settings | {"base_load.peak_kw": 73}, base_load=year_of_load())
    assert by_slot(scaled, "flat", "base_kw")[:, 0] == pytest.approx(np.arange(359, 366) / 5)
    assert "out of all proportion" not in str(scaled.summary["warnings"])


def test_a_load_too_large_for_any_feeder_is_not_warned_of_once_it_is_scaled():
    hours = pd.date_range("2019-01-01", periods=72, freq="h")
    nation = pd.DataFrame({"time": hours, "load_kw": 6e10 + 1e10 * np.sin(np.arange(72) / 4)})
    settings = {"start_date": "2019-01-01", "days": 3}
    assert "no feeder's highest load" in str(run("flat", settings, base_load=nation).summary["warnings"])
    assert not run("flat", settings | {"base_load.peak_kw": 70}, base_load=nation).summary["warnings"]


def test_the_norwegian_log_passes_the_limit_on_the_dates_that_the_load_covers(data):
    result = cosim.run(
        sessions=data / "charging" / "norway_apartments.csv",
        tariff=data / "tariffs" / "vario_2026-09-11.json",
        base_load=data / "load" / "zurich_2019.csv",
        strategies="levelling",
        settings={"base_load.unit": "kWh", "base_load.scale": 0.0005, "operator.limit_kw": 250},
    )
    assert result.summary["strategies"]["levelling"]["days_over_limit"] >= 3


def test_the_limit_holds_in_reverse():
    sellers = {"fleet.size": 120, "fleet.stiffness": 0.001, "fleet.behaviour": "vehicle-to-grid", "days": 3}
    result = run("reference", HOMES | sellers | {"operator.limit_kw": 620})
    assert (by_slot(result, "reference").min(axis=1) < -620).all()
    assert result.summary["strategies"]["reference"]["days_over_limit"] == 3
    assert "3 (3 in reverse) of 3 days" in findings(story_of(result))[-1]
