"""Whatever a refusal offers must say what it gives, and some way through the questions must end at the right values."""

import json
import re
import shlex

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim import InputError
from cosim.scenario.overrides import parse_settings
from tests.cosim.inputs.reading import read

TIMES = pd.date_range("2024-03-04", periods=24, freq="30min")
VALUES = (1.2 + np.arange(24) * 7 % 11 / 8).round(3)


def ends(kind, text, options):
    """What is read at the end of each way through the questions."""
    try:
        return [read(kind, text, **options)]
    except InputError as refusal:
        offers = re.findall(r"^  (--set .*)\n +(gives|leads to a further question:) (.*)", str(refusal), re.MULTILINE)
        assert offers and len(offers) == str(refusal).count("\n  --set"), refusal
    found = []
    for flags, outcome, said in offers:
        typed = {key.removeprefix("x."): own for key, own in parse_settings(shlex.split(flags)[1::2]).items()}
        assert options | typed != options
        found += (own := ends(kind, text, options | typed))
        if outcome == "gives":
            (result,) = own
            assert said == result.in_a_line(*{"load": ["kW"], "tariff": ["per kWh"], "log": []}[kind])
    return found


@given(
    st.sampled_from(["load", "tariff"]),
    st.sets(st.sampled_from(["order", "unit", "twin", "meters", "list"]), max_size=2),
)
@settings(max_examples=25)
def test_series(kind, doubts):
    header = {"load": "load", "tariff": "price"}[kind] + {"load": " kWh", "tariff": " ct/kWh"}[kind] * (
        "unit" not in doubts
    )
    written, right = (VALUES, 2 * VALUES) if kind == "load" else (10 * VALUES, VALUES / 10)
    table = pd.DataFrame({"time": TIMES.strftime("%d/%m/%Y %H:%M" if "order" in doubts else "%F %R"), header: written})
    if "twin" in doubts:
        table.insert(1, f"it's another {header}", written[::-1])
    if "meters" in doubts:
        table = pd.concat([table.assign(**{"si.te": "A", header: written + 1}), table.assign(**{"si.te": 'B "2"'})])
    lists = {"one": table.assign(**{header: 1}).to_dict("records"), "two": table.to_dict("records")}
    found = ends(kind, json.dumps(lists) if "list" in doubts else table.to_csv(index=False), {})
    assert any(
        own.start.tolist() == [at.timestamp() for at in TIMES] and np.allclose(own.value, right) for own in found
    )


@given(st.sets(st.sampled_from(["order", "energies", "stay", "powers", "starts"]), max_size=2))
@settings(max_examples=16)
def test_logs(doubts):
    table = pd.DataFrame({"Start date": TIMES.strftime("%d/%m/%Y" if "order" in doubts else "%F")})
    table["Start time"], table["A kWh"], table["A power kW"] = TIMES.strftime("%R"), VALUES, 11
    table["duration" if "stay" in doubts else "duration (min)"] = 20
    for doubt, header, values in (
        ("energies", "B kWh", VALUES + 1),
        ("powers", "B power kW", 22),
        ("starts", "Begin time", "23:00"),
    ):
        if doubt in doubts:
            table.insert(0, header, values)
    assert any(
        own.arrival.tolist() == [at.timestamp() for at in TIMES]
        and np.allclose([own.departure - own.arrival - 1200, own.energy_kwh - VALUES, own.power_kw - 11], 0)
        for own in ends("log", table.to_csv(index=False), {})
    )
