import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from benchmarks.grids import Cable, radial_grid, write_grid
from cosim.scenario.request import make_request
from cosim.studies.drivers import DRIVERS
from cosim.studies.hosting.campaign import prepare_hosting
from cosim.studies.hosting.findings import as_text
from cosim.studies.hosting.record import as_table, make_study
from cosim.studies.hosting.search import largest_that_fits
from cosim.studies.hosting.trial import Trial, most_evs
from tests.samples import contents, made_up_log


@given(st.integers(0, 5000), st.integers(1, 3000), st.sampled_from([0.3, 1, 4]), st.floats(0, 0.99))
def test_the_search_finds_the_edge(edge, first, power, floor):
    tried = []

    def stress(size):
        tried.append(size)
        return math.inf if size > 3 * edge else max((size / (edge + 0.5)) ** power, floor)

    found, too_many = largest_that_fits(stress, first, 4000)
    assert min(edge, 4000) - edge // 500 <= found <= edge
    assert (too_many is None) == (edge >= 4000)
    assert len(set(tried)) == len(tried) < 45


def test_more_evs_can_be_what_keeps_a_limit():
    assert largest_that_fits(lambda size: abs(size - 100) / 50, 20, 1000) == (150, 151)


def found(scenario, settings, **data):
    hosting = prepare_hosting(make_request(scenario, {"days": 32} | settings, **data))
    name = hosting.experiment.scenario.strategies[0]
    return most_evs(Trial(hosting.experiment, hosting.judged[name], name, 0))


def test_chargers_that_all_start_at_once_fit_by_hand():
    alike = {"fleet.arrival_h": 18, "fleet.stay_h": 8, "fleet.energy_kwh": 20, "fleet.power_kw": 11}
    # 200 kVA at 0.9 are 180 kW, of which the base load leaves 130.
    limit = {"operator.limit_kva": 200, "operator.power_factor": 0.9, "base_load.load_kw": [50]}
    assert found(None, alike | limit, strategies="uncontrolled") == {
        "evs": 11,
        "binds": "the limit of 180 kW, most often from 18:00 to 19:00",
        "uncharged_share": 0,
        "served": True,
    }
    assert found(None, alike | limit | {"base_load.load_kw": [181]}, strategies="uncontrolled")["evs"] == 0


def test_on_a_grid_the_cable_that_binds_is_named():
    grid = write_grid(Path("net.json"), radial_grid(630, [Cable("thin", 3, 1, 60), Cable("thick", 3, 1, 400)]))
    result = found(None, {"fleet.size": 20, "slots_per_day": 24}, strategies="flat", grid=grid)
    assert result["binds"].startswith("the rating of line thin")
    for size, fits in (result["evs"], True), (result["evs"] + 1, False):
        run = cosim.run(grid=grid, days=32, strategies="flat", settings={"fleet.size": size, "slots_per_day": 24})
        assert ((run.daily.highest_loading_pct > 100).sum() <= 1 and run.daily.highest_loading_pct.max() <= 120) == fits


def test_a_run_of_a_log_at_that_size_keeps_the_share_and_one_more_does_not(cli):
    made_up_log(300, 50).to_csv("log.csv", index=False)
    command = "hosting --sessions log.csv --set operator.limit_kw=60 --strategy flat --share 0.1 --seeds 2 --shards 1"
    assert "sessions a day" in cli(command, "--out h --no-what-if").out
    counts = json.loads(Path("h/hosting.json").read_text())["strategies"][0]["evs_by_seed"]
    assert pd.read_csv("h/hosting.csv")[["evs", "highest_evs"]].to_numpy().tolist() == [sorted(counts)]
    for size, fits in (counts[1], True), (counts[1] + 1, False):
        run = cosim.run(sessions="log.csv", strategies="flat", seed=1, settings={"fleet.size": size})
        assert ((run.daily.peak_kw > 60).mean() <= 0.1 and run.daily.peak_kw.max() <= 72) == fits
    before = contents("h")
    assert "--overwrite" in cli(command, "--out h", code=2).err
    assert contents("h") == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "operator.limit_kva"),
        ("--set operator.limit_kw=9 --days 30", "from day 31"),
        ("--set operator.limit_kw=9 --days 40 --strategy predictive --set predictive.history_days=40", "from day 41"),
        ("--set operator.limit_kw=9 --set fleet.behaviour=heat-pump", "only devices"),
        ("--share 5", "hosting.share"),
    ],
)
def test_a_question_without_an_answer_is_refused(cli, flags, cause):
    assert cause in cli("hosting overnight", flags, code=2).err
    assert not Path("runs").exists()


@pytest.mark.slow
def test_ray_finds_the_same(cli):
    command = (
        "hosting overnight --days 35 --set operator.limit_kw=500 --strategy staggered --seeds 2 --no-what-if --out"
    )
    cli(command, "local"), cli(command, "ray --engine ray")
    assert Path("ray/hosting.csv").read_text() == Path("local/hosting.csv").read_text()


# Ten of these chargers fit, when they all run at once.
ALIKE = {
    "fleet.size": 4,
    "fleet.arrival_h": 18,
    "fleet.stay_h": 8,
    "fleet.energy_kwh": 20,
    "fleet.energy_variation": 0,
    "fleet.power_kw": 10,
    "operator.limit_kw": 105,
    "slots_per_day": 24,
}


@pytest.mark.parametrize(
    "changes",
    [
        [{"day": 5, "size_factor": 2}],
        [{"day": 60, "size_factor": 2}],
        [{"day": 40, "size_factor": 2}, {"day": 41, "size_factor": 0.5}],
    ],
)
def test_a_fleet_that_changes_is_counted_and_judged_when_it_is_largest(changes):
    assert found(None, ALIKE | {"days": 60, "fleet.changes": changes}, strategies="uncontrolled")["evs"] == 10


def growing_log():
    """One car on each of 150 days, and in the last 30 five more. Each of the twelve users comes every other day."""
    days = np.r_[np.arange(150), np.repeat(np.arange(120, 150), 5)]
    place = np.r_[np.zeros(150, int), np.tile(np.arange(1, 6), 30)]
    arrival = pd.Timestamp("2024-01-01 18:00") + pd.to_timedelta(days, "D")
    users = [f"user {number}" for number in 2 * place + days % 2]
    return pd.DataFrame(
        {"arrival": arrival, "departure": arrival + pd.Timedelta("4h"), "energy_kwh": 20.0, "user_id": users}
    )


def test_a_log_that_grows_is_judged_in_its_busiest_stretch_and_counted_in_cars():
    # The busy days are a quarter of all, so a share of 0.3 over the whole log would excuse every one of them.
    settings = {"operator.limit_kw": 125, "fleet.power_kw": 10, "slots_per_day": 24, "hosting.share": 0.3}
    hosting = prepare_hosting(make_request(None, settings, sessions=growing_log(), strategies="flat"))
    outcome = most_evs(Trial(hosting.experiment, hosting.judging, "uncontrolled", 0))
    study = make_study(hosting, [0], {("flat", None, 0): outcome})
    assert (study["evs_today"], study["cars_today"]) == (6, 12)
    assert as_table(study).loc[0, ["evs", "cars", "times_today"]].tolist() == [12, 24, 2]
    shown = " ".join(as_text(study).split())
    assert "24 cars fit" in shown
    assert "The log grows: it has 1.0 sessions a day at first, and 6.0 from 2024-04-30 to 2024-05-29" in shown


@pytest.mark.parametrize(
    "settings",
    [
        {"tariffs.capped.dimming": {"kw": 1, "start": "00:00", "end": "24:00"}, "strategies": "capped"},
        {"fleet.behaviour": "price-limit", "fleet.parameters": {"limit": 0.01, "spread": 0}, "strategies": "reference"},
    ],
)
def test_cars_that_stay_uncharged_do_not_count_as_fitting(settings):
    result = found(None, ALIKE | {"tariff.prices": [0.2]} | settings)
    assert (result["evs"], result["served"]) == (0, False)
    # The last of the 32 stays is not over when the run ends.
    assert result["uncharged_share"] == pytest.approx((0.6 if "capped" in settings.values() else 1) * 31 / 32)


def test_dimming_on_overload_hosts_as_many_as_get_their_energy():
    # Five fit undimmed. With more, all are dimmed to 2 kW and get 4 of their 10 kWh.
    alike = {"fleet.arrival_h": 18, "fleet.stay_h": 2, "fleet.energy_kwh": 10, "fleet.power_kw": 10, "fleet.size": 12}
    dimmed = {"tariffs.dimmed.dimming": {"kw": 2, "when": "overload"}, "operator.limit_kw": 55}
    result = found(None, alike | dimmed | {"fleet.behaviour": "at-once", "strategies": "dimmed", "days": 3})
    assert (result["evs"], result["binds"]) == (5, "the energy that dimming leaves uncharged")


def test_no_evs_fit_in_the_room_that_cold_homes_leave():
    groups = {"cars": {"size": 4}, "homes": {"size": 12, "behaviour": "heat-pump"}}
    heated = {"fleet.groups": groups, "fleet.size": 16, "start_date": "2024-01-01", "tariff.prices": [0.2]}
    cold = {"tariffs.cold.dimming": {"kw": 1.0, "start": "00:00", "end": "24:00"}, "fleet.energy_kwh": 2}
    result = found(None, ALIKE | heated | cold, strategies="cold")
    assert result["evs"] == 0 and "left cold" in result["binds"]


def test_devices_stay_as_they_are_and_take_room_from_the_evs():
    groups = {"cars": {"size": 4}, "homes": {"size": 12, "behaviour": "heat-pump"}}
    heated = {"fleet.groups": groups, "fleet.size": 16, "start_date": "2024-01-01", "tariff.prices": [0.2]}
    assert 5 < found(None, ALIKE | heated, strategies="uncontrolled")["evs"] < 10


@pytest.mark.slow
def test_the_lowest_count_over_the_kinds_of_drivers_comes_first():
    # The stated drivers spread their 20 kWh over 8 hours, and those who take the cheapest slots do not.
    settings = ALIKE | {"days": 32, "tariff.prices": [0.2], "operator.limit_kw": 104}
    table = cosim.hosting(settings=settings, strategies="flat,uncontrolled", seeds=2, shards=1, out="h")
    flat, uncontrolled = table.to_dict("records")
    assert (flat["evs"], flat["evs_if_gentle"], flat["evs_if_cheapest_slots"], flat["lowest_evs"]) == (41, 41, 10, 10)
    assert (uncontrolled["lowest_evs"], uncontrolled["lowest_drivers"]) == (10, "as stated")
    assert table.columns.str.startswith("evs_if_").sum() == len(DRIVERS)
    assert table.to_csv(index=False) == Path("h/hosting.csv").read_text()
    assert "Under flat, 10 EVs fit with every kind of drivers" in Path("h/report.html").read_text()


def base_load(first_days_kw, later_kw, first_days):
    times = pd.date_range("2025-01-01", periods=100 * 24, freq="h")
    return pd.DataFrame({"time": times, "load_kw": np.where(times.day_of_year <= first_days, first_days_kw, later_kw)})


@pytest.mark.parametrize(
    ("hard_days", "verdict", "evs"),
    # The hard days leave 25 kW under the limit, and 46 kW under 1.2 times the limit. The others leave 95 kW.
    [(20, {}, 2), (4, {}, 4), (4, {"verdict.highest": 2.0}, 9), (4, {"verdict.share": 0}, 2)],
)
def test_the_first_days_count_and_so_does_the_height_of_an_overload(hard_days, verdict, evs):
    settings = ALIKE | {"days": 100, "start_date": "2025-01-01"} | verdict
    assert found(None, settings, base_load=base_load(80, 10, hard_days), strategies="uncontrolled")["evs"] == evs


@pytest.mark.parametrize(("first_days_kw", "lead_in_days", "first_day"), [(10, 0, 31), (80, 0, 1), (10, 7, 1)])
def test_a_controller_is_excused_its_learning_only_if_those_days_are_no_harder(first_days_kw, lead_in_days, first_day):
    settings = ALIKE | {"start_date": "2025-01-10", "days": 70, "lead_in_days": lead_in_days}
    request = make_request(None, settings, base_load=base_load(first_days_kw, 10, 30), strategies="flat,levelling")
    judged = prepare_hosting(request).judged
    assert (judged["flat"].days.start + 1, judged["levelling"].days.start + 1) == (1, first_day)


def test_a_feeder_that_is_over_its_limit_with_no_ev_is_told_so(cli):
    base_load(126, 10, 14).to_csv("base.csv", index=False)
    flags = "--set operator.limit_kw=105 --set fleet.size=2 --set slots_per_day=24 --set start_date=2025-01-01"
    out = cli("hosting --base-load base.csv --days 60 --strategy flat --seeds 1 --no-what-if --shards 1", flags).out
    assert "With no EV at all, it is over on 14 of 60 days, by up to 20.0%." in " ".join(out.split())
    assert "Not even one fits" in out
