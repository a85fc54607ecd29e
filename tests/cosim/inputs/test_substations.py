"""What substation monitors write: amps, kVA, phases, and rows only on change."""

import numpy as np
import pandas as pd
import pytest

from cosim.errors import InputError
from tests.cosim.inputs.reading import read

TIMES = pd.date_range("2025-01-06", periods=96, freq="15min")
KW = 100.0 + 7 * (np.arange(96) % 11)


def csv(columns, times=TIMES):
    return pd.DataFrame({"time": times} | columns).to_csv(index=False)


def by_rows(columns):
    wide = pd.DataFrame({"time": TIMES} | columns)
    return wide.melt("time", var_name="Description", value_name="Value").to_csv(index=False)


@pytest.mark.parametrize("layout", [csv, by_rows])
@pytest.mark.parametrize("header", ["I L{} (A)", "L{} Current", "I{}"])
def test_amps_need_a_voltage_and_a_power_factor(header, layout):
    text = layout({header.format(phase): KW * phase / 2 for phase in (1, 2, 3)} | {"L1 Voltage (V)": 230 + KW / 99})
    with pytest.raises(InputError, match=r"x.line_voltage_v=400 --set x.power_factor=0.95\n +gives"):
        read("load", text)
    series = read("load", text, line_voltage_v=400, power_factor=0.9)
    assert series.value == pytest.approx(3 * KW * 0.23094 * 0.9, rel=1e-5)
    assert not series.summary.warnings


def test_a_current_without_a_phase_flows_in_all_three():
    series = read("load", csv({"Load (A)": KW}), line_voltage_v=11_000, power_factor=1)
    assert series.value == pytest.approx(KW * 19.0526, rel=1e-5)
    assert "each of three" in series.summary.warnings[0]


@pytest.mark.parametrize(("header", "to_kva"), [("Load (kVA)", 1), ("S [MVA]", 1000), ("kVAh", 4)])
def test_apparent_power_needs_a_power_factor(header, to_kva):
    with pytest.raises(InputError, match="needs the power factor"):
        read("load", csv({header: KW}))
    assert read("load", csv({header: KW}), power_factor=0.9).value == pytest.approx(KW * to_kva * 0.9)


@pytest.mark.parametrize("layout", [csv, by_rows])
def test_kw_is_taken_before_kva_and_amps_and_never_added_to_them(layout):
    text = layout({"Current (A)": 1.5 * KW, "Active power (kW)": KW, "Apparent power (kVA)": 1.1 * KW})
    assert read("load", text, unit="kW").value.tolist() == KW.tolist()
    both = ["Current (A)", "Active power (kW)"]
    with pytest.raises(InputError, match="cannot be added up"):
        read("load", text, unit="kW", **({"column": both} if layout is csv else {"where": {"Description": both}}))


@pytest.mark.parametrize("layout", [csv, by_rows])
def test_a_phase_that_is_always_negative_is_a_question(layout):
    text = layout({"L1 (kW)": -KW, "L2 (kW)": KW + 1, "L3 (kW)": KW + 2})
    with pytest.raises(InputError, match="phase L1 is negative"):
        read("load", text)
    assert read("load", text, reversed_phases="L1").value == pytest.approx(3 * KW + 3)
    assert read("load", text, reversed_phases=[]).value == pytest.approx(KW + 3)
    with pytest.raises(InputError, match="are: L1, L2, L3"):
        read("load", text, reversed_phases="L4")


def test_a_negative_load_and_a_dead_meter_are_warned_of():
    assert "x.scale=-1" in read("load", csv({"kW": -KW})).summary.warnings[0]
    assert not read("load", csv({"kW": -KW}), scale=-1).summary.warnings
    dead = np.r_[KW[:40], [0.02, -0.02] * 8, KW[56:]]
    assert "line 42: the meter reads almost zero for 4 hours" in read("load", csv({"kW": dead})).summary.warnings[0]


def test_one_doubled_time_is_a_warning_and_many_are_refused():
    text = csv({"kW": KW})
    series = read("load", f"{text}2025-01-06 03:00:00,5")
    assert series.value.tolist() == KW.tolist()
    assert "line 98: a second, different value" in series.summary.warnings[0]
    with pytest.raises(InputError, match="a second, different value"):
        read("load", f"{text}2025-01-06 03:00:00,5\n2025-01-06 04:00:00,5")


def test_a_load_that_is_logged_on_change_holds_until_the_next_row():
    logged = np.isin(np.arange(96) % 8, (0, 1, 4, 6))
    text = csv({"kW": KW[logged]}, TIMES[logged])
    series = read("load", text)
    assert series.value.tolist() == pd.Series(KW).where(logged).ffill().tolist()
    assert "on_change=false" in series.summary.warnings[0]
    assert len(read("load", text, on_change=False).value) == logged.sum()
    assert len(read("load", text.replace("kW", "kWh")).value) == logged.sum()


def test_phases_that_change_at_their_own_times_are_added_up_and_a_bad_value_ends_a_hold():
    rows = ["00:00:00,L1,10,Good", "00:00:00,L2,20,Good", "00:05:00,L1,40,Good", "00:22:30,L2,0,Good"]
    rows += ["00:31:00,L1,9,Bad", "00:45:00,L1,1,Good", "00:45:00,L2,2,Good"]
    text = "\n".join(["time,phase,kW,Quality", *(f"2025-01-06 {row}" for row in rows)])
    assert read("load", text, on_change=True).value.tolist() == [50, 50, 3]


@pytest.mark.parametrize("layout", [csv, by_rows])
@pytest.mark.parametrize("pair", [("A", "B"), ("Load (A)", "Load (B)"), ("Load of T 400 kVA", "Load of Volta Street")])
def test_the_name_of_a_meter_is_no_unit(pair, layout):
    text = layout({pair[0]: KW, pair[1]: KW + 1})
    with pytest.raises(InputError, match="Pick one"):
        read("load", text, unit="kW")
    both = {"column": list(pair)} if layout is csv else {"where": {"Description": list(pair)}}
    assert read("load", text, unit="kW", **both).value == pytest.approx(2 * KW + 1)


def test_currents_by_letter_are_phases_and_a_lone_phase_is_warned_of():
    currents = {f"Current {letter} (amps)": KW + at for at, letter in enumerate("ABC")}
    stated = {"line_voltage_v": 400, "power_factor": 1}
    series = read("load", csv(currents), column=list(currents), **stated)
    assert series.value == pytest.approx((3 * KW + 3) * 0.23094, rel=1e-5)
    assert "x.scale=3" in read("load", csv({"I L1 (A)": KW}), **stated).summary.warnings[0]
