"""The days before day 1: controllers learn on them, and they hold no reading of a day that is judged."""

import numpy as np
import pandas as pd
import pytest
import tomli_w

import cosim
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.lead_in import lead_in_of
from cosim.experiment.preparation import prepare
from cosim.scenario.request import make_request
from tests.samples import by_slot, made_up_log, stop_at, write

SMALL = {"slots_per_day": 24, "days": 6, "fleet.size": 30, "base_load.scale": 30, "operator.limit_kw": 46}
SMALL |= {"predictive.history_days": 5, "predictive.groups": 4}


def numbered_days(count):
    """A load whose value is the number of its day, counted from 100 on 2024-01-01."""
    times = pd.date_range("2024-01-01", periods=24 * count, freq="h")
    return pd.DataFrame({"time": times, "load_kw": 100 + np.arange(24 * count) // 24 + np.arange(24 * count) % 2 / 10})


def lead_in(settings, **files):
    return lead_in_of(prepare(make_request(None, {"slots_per_day": 24} | settings, **files)), InputNotes())


def test_controllers_price_day_1_and_fixed_tariffs_keep_their_numbers():
    without, led = (
        cosim.run("street", strategies="reference,predictive", settings=SMALL | {"lead_in_days": days})
        for days in (0, 7)
    )
    assert np.array_equal(by_slot(without, "reference"), by_slot(led, "reference"))
    assert not np.ptp(by_slot(without, "predictive", "price")[0]) and np.ptp(by_slot(led, "predictive", "price")[0])
    assert led.summary["settled_from_day"] == 1 and led.daily.day.max() == 6
    assert led.summary["strategies"]["predictive"]["details"]["priced_days"] == 6


def test_it_takes_the_files_earlier_days_and_else_like_days_from_outside_the_run():
    run = {"lead_in_days": 14, "days": 21, "start_date": "2024-01-08"}
    days = lead_in(run, base_load=numbered_days(40)).base_kw[:, 0] - 100
    assert days[7:].tolist() == list(range(7))
    assert not set(days) & set(range(7, 28)) and (days % 7).tolist() == 2 * list(range(7))


def test_a_log_gives_its_earlier_sessions():
    log = made_up_log(days=30)
    source = lead_in({"lead_in_days": 10, "start_date": "2024-01-20"}, sessions=log).fleet.groups[0].source
    earlier = log[log.arrival.between("2024-01-10", "2024-01-20")]
    assert source.energy_kwh.tolist() == earlier.energy_kwh.tolist()


@pytest.mark.parametrize("files", [{"sessions": made_up_log()}, {"base_load": numbered_days(24)}])
def test_a_file_with_nothing_but_the_judged_days_is_refused(files):
    start = "2024-01-08" if "sessions" in files else "2024-01-01"
    later = pd.Timestamp(start) + pd.Timedelta(days=7)
    with pytest.raises(cosim.InputError, match=f"start_date={later:%Y-%m-%d}"):
        lead_in({"lead_in_days": 7, "start_date": start, "days": 24}, **files)


def test_its_drivers_have_other_draws_and_none_of_the_runs_changes():
    experiment = prepare(make_request("paper", {"lead_in_days": 3, "fleet.changes": [{"day": 1, "size_factor": 2}]}))
    before = lead_in_of(experiment, InputNotes())
    assert before.fleet.rows == 336 and experiment.fleet.rows == 672
    assert before.episode("levelling", 0).replicate != experiment.episode("levelling", 0).replicate


@pytest.mark.parametrize("scenario", ["winter", "village"])
def test_a_resumed_run_gives_the_same_bytes(scenario, monkeypatch):
    stored = cosim.run(
        scenario, strategies="staggered", days=4, settings={"lead_in_days": 3, "slots_per_day": 24}, out="a"
    )
    stop_at(2, write("again.toml", tomli_w.dumps(stored.scenario)), monkeypatch)
    assert cosim.run(out="out", resume=True).slots.equals(stored.slots)
