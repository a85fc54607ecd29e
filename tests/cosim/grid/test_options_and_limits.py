"""What a grid file states beside its elements is used or named. The right values are those of pandapower 3.5.6."""

import json
from pathlib import Path

import pytest

import cosim
from cosim.grid.reading import read_grid
from tests.cosim.grid.test_reading import FIGURES, STREET
from tests.samples import write

WARM_LINES = STREET.with_name("line_temperature.json")


def changed(source, table=None, columns=None, **entries):
    """Write a copy of a pandapower file with other entries, and other columns in one table. None drops a column."""
    document = json.loads(source.read_text())
    document["_object"] |= entries
    if table:
        frame = json.loads(document["_object"][table]["_object"])
        merged = dict(zip(frame["columns"], zip(*frame["data"], strict=True), strict=True)) | columns
        kept = {name: cells for name, cells in merged.items() if cells is not None}
        frame |= {"columns": list(kept), "data": list(zip(*kept.values(), strict=True))}
        document["_object"][table]["_object"] = json.dumps(frame)
    return write("net.json", json.dumps(document))


def inspected(cli, file):
    return json.loads(cli("inspect grid --json", file).out)


@pytest.mark.parametrize("columns", [{}, {"alpha": None}])
def test_line_temperatures_are_used_if_the_file_asks_for_that(cli, columns):
    found = inspected(cli, changed(WARM_LINES, "line", columns))
    assert [found[key] for key in FIGURES] == pytest.approx([0.936364, 52.635714, 65.354038, 9.27171], abs=1e-5)
    assert "consider_line_temperature=True" in str(found["choices"]) and not found["warnings"]


def test_line_temperatures_are_named_if_it_does_not(cli):
    found = inspected(cli, changed(WARM_LINES, user_pf_options={}))
    assert found["lowest_voltage_pu"] == pytest.approx(0.94595, abs=1e-5)
    assert "temperature_degree_celsius is not used (line Elm, Ash)" in found["warnings"][0]


@pytest.mark.parametrize(
    ("options", "figures"),
    [
        ({"trafo_model": "pi"}, [0.987191, 61.36292, 39.863353]),
        ({"voltage_depend_loads": False}, [0.987193, 61.362797, 39.854838]),
        ({"switch_rx_ratio": 0.1}, [0.987194, 61.34419, 39.85606]),
        ({"algorithm": "bfsw", "trafo_loading": "current", "tdpf": False}, [0.987191, 61.362916, 39.863351]),
    ],
)
def test_options_are_followed(cli, options, figures):
    found = inspected(cli, changed(STREET, user_pf_options=options))
    assert [found[key] for key in FIGURES[:3]] == pytest.approx(figures, abs=3e-6)
    assert not found["warnings"]


@pytest.mark.parametrize(
    ("table", "columns", "entries", "said"),
    [
        (None, None, {"user_pf_options": {"consider_line_temperature": True, "tdpf": True}}, ": tdpf=True."),
        (None, None, {"user_pf_options": {"trafo_loading": "power", "new": 1}}, ": trafo_loading=power, new=1."),
        (None, None, {"format_version": "4.0.0"}, "pandapower 4.0.0"),
        ("line", {"alpha": [None, 0.004]}, {}, "no effect (line Elm)"),
        ("line", {"max_loading_percent": [120, 100]}, {}, "above 100 is not used (line Elm)"),
        ("trafo", {"leakage_reactance_ratio_hv": [0.9]}, {}, "leakage_reactance_ratio_hv is not used (trafo T)"),
        ("bus", {"min_vm_pu": [0.99, 0.0, 0.95, 0.9]}, {}, "min_vm_pu is not used (bus 2)"),
        ("bus", {"max_vm_pu": [0.99, 2.0, 1.05, None]}, {}, "max_vm_pu is not used (bus 0, 2)"),
    ],
)
def test_what_is_not_used_is_named_in_a_warning(cli, table, columns, entries, said):
    assert said in cli("inspect grid", changed(WARM_LINES, table, columns, **entries)).err


def test_voltage_limits_that_are_the_runs_band_need_no_warning():
    file = changed(WARM_LINES, "bus", {"min_vm_pu": [0.95] * 4, "max_vm_pu": [1.1] * 4})
    assert "stricter, up to 0.95" in read_grid(file).summary.warnings[0]
    assert not read_grid(file, (0.95, 1.1)).summary.warnings


@pytest.mark.parametrize(
    ("table", "columns", "entries", "said"),
    [
        ("line", {"temperature_degree_celsius": [80, None]}, {}, "line 1: temperature_degree_celsius is missing"),
        ("line", {"max_loading_percent": [-1, 100]}, {}, "line 0: max_loading_percent should not be negative"),
        (None, None, {"user_pf_options": {"trafo_model": "x"}}, "should be t or pi"),
        (None, None, {"user_pf_options": {"switch_rx_ratio": "x"}}, "switch_rx_ratio should be 0 or more"),
    ],
)
def test_faulty_options_and_limits_are_refused(cli, table, columns, entries, said):
    assert said in cli("inspect grid", changed(WARM_LINES, table, columns, **entries), code=2).err


def test_a_run_holds_a_line_to_its_max_loading_percent(cli):
    def branches(file):
        settings = {"fleet.size": 2, "slots_per_day": 24, "tariff.profile": "vario-like"}
        return cosim.run(grid=file, strategies="flat", days=1, settings=settings).branches.set_index("branch")

    limited_file = changed(WARM_LINES, "line", {"max_loading_percent": [40, None]})
    free = branches(WARM_LINES)
    limited = branches(limited_file)
    ratio = limited.highest_loading_pct / free.highest_loading_pct
    assert ratio.to_dict() == pytest.approx({"Elm": 2.5, "Ash": 1, "T": 1})
    assert (free.days_overloaded["Elm"], limited.days_overloaded["Elm"]) == (0, 1)

    found = inspected(cli, limited_file)
    assert found["highest_line_loading_pct"] == pytest.approx(52.635714, abs=1e-5)
    assert "max_loading_percent limits line Elm (40%)" in str(found["choices"])


def test_a_file_of_pandapower_1_is_named_as_such(cli):
    said = cli("inspect grid", Path(__file__).with_name("pandapower_1.json"), code=2).err
    assert "pandapower 1.6" in said and "pandapower.to_json" in said


def test_power_grid_models_old_layout_is_read_and_named(cli):
    found = inspected(cli, Path(__file__).with_name("old_pgm.json"))
    assert found["lowest_voltage_pu"] == pytest.approx(0.98086, abs=1e-5)
    assert "old layout" in str(found["choices"])


def test_a_transformers_heat_is_by_its_nameplate_and_its_files_limit_holds_too():
    def day(file):
        settings = {"fleet.size": 2, "slots_per_day": 24, "tariff.profile": "vario-like", "transformer.enclosed": True}
        return cosim.run(grid=file, strategies="flat", days=1, settings=settings).daily.iloc[0]

    free = day(WARM_LINES)
    limited = day(changed(WARM_LINES, "trafo", {"max_loading_percent": [10]}))
    assert limited.hot_spot_c == pytest.approx(free.hot_spot_c)
    assert limited.line_loading_pct == pytest.approx(1000 * free.transformer_loading, rel=1e-4)
