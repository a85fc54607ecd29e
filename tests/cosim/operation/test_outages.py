import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cosim.operation.intake import calendar
from tests.cosim.operation.calls import HOURLY, published, status

TODAY = dt.date.today()


def meter(days):
    times = pd.date_range(TODAY - dt.timedelta(days), periods=24 * days + 12, freq="h")
    noise = np.random.default_rng(0).normal(0, 3, len(times))
    return pd.DataFrame({"time": times, "load_kw": 100 + 50 * np.sin(times.hour / 4) + noise})


@pytest.mark.parametrize("hours", [1, 16, 24])
@pytest.mark.parametrize("day", [5, 9])
def test_an_outage_gives_the_same_prices_however_it_is_written(cli, hours, day):
    """Day 5 lies before the first call, and day 9 after it."""
    rows = meter(11)
    out = (rows.index >= 24 * day) & (rows.index < 24 * day + hours)
    forms = {
        "missing": rows[~out],
        "zeros": rows.assign(load_kw=rows.load_kw.mask(out, 0.0)),
        "flagged": rows.assign(load_kw=rows.load_kw.mask(out, 999.9), Quality=np.where(out, "Bad", "Good")),
    }
    prices = {}
    for name, written in forms.items():
        for until in range(8, 12):
            written[written.index < 24 * until + 18].to_csv("meter.csv", index=False)
            call = HOURLY.replace("--state state", f"--state {name}").replace("Europe/Zurich", "UTC")
            cli(call, f"--strategy staggered --out p.csv --date {TODAY + dt.timedelta(until - 10)}")
        prices[name] = published().price.tolist()
    assert prices["zeros"] == prices["missing"] == prices["flagged"]


def test_check_ends_with_1_only_while_there_is_a_warning(cli):
    call = f"{HOURLY.replace('Europe/Zurich', 'UTC')} --site www --set operator.limit_kw=200"
    meter(8).to_csv("meter.csv", index=False)
    cli(call)
    cli("status --state state --check")
    Path("www/evcc/group-0.json").unlink()
    assert "evcc/group-0.json" in cli("status --state state --check", code=1).out
    cli(call)
    assert status(cli)["warnings"] == []


@pytest.mark.parametrize(("flags", "due"), [("", "12:00"), ("--set operator.publish_h=13", "13:00")])
def test_check_misses_tomorrows_prices_in_the_afternoon(cli, monkeypatch, flags, due):
    meter(8).to_csv("meter.csv", index=False)
    cli(HOURLY, "--out p.csv", flags)

    def warnings_at(hour):
        tomorrow = dt.datetime.combine(TODAY + dt.timedelta(1), dt.time()) + dt.timedelta(hours=hour)
        monkeypatch.setattr(calendar, "now_at_the_feeder", lambda scenario: tomorrow)
        return status(cli)["warnings"]

    assert warnings_at(-8) == warnings_at(13.5) == []
    assert warnings_at(15.5) == [f"Tomorrow's prices have not been written, though they were due from {due}."]
    assert warnings_at(25) == [f"No prices have been written since those for {TODAY + dt.timedelta(1)}."]


def test_the_format_of_2027_has_an_object_for_each_component(cli):
    meter(3).to_csv("meter.csv", index=False)
    assert "second-hand" in cli(HOURLY, "--out p.json --format vse-2027").err
    cli(HOURLY, "--out p.csv")
    entries = json.loads(Path("p.json").read_text())["prices"]
    assert [entry["integrated"]["energy"] for entry in entries] == [
        {"unit": "CHF/kWh", "value": price} for price in published().price
    ]
