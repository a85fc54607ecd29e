"""street.json is a made-up grid with a tap, a shunt, an open ring, a resisting switch and a load that follows the
voltage. All right values are those of pandapower 3.5.6."""

import gzip
import json
from pathlib import Path

import pytest

from benchmarks.grids import Cable, radial_grid, write_grid
from tests.samples import write

STREET = Path(__file__).with_name("street.json")
FIGURES = ["lowest_voltage_pu", "highest_line_loading_pct", "highest_transformer_loading_pct", "losses_kw"]


def street(table, change):
    net = json.loads(STREET.read_text())
    entry = net["_object"].setdefault(table, {"_class": "DataFrame", "_object": '{"columns":[],"index":[],"data":[]}'})
    split = json.loads(entry["_object"])
    rows = [dict(zip(split["columns"], row, strict=True)) for row in split["data"]] or [{}]
    rows[0] |= change
    split = {"columns": list(rows[0]), "index": split["index"] or [0], "data": [list(row.values()) for row in rows]}
    entry["_object"] = json.dumps(split)
    return write("net.json", json.dumps(net))


def test_a_street_gives_pandapowers_values_packed_or_not(cli):
    Path("net.json.gz").write_bytes(gzip.compress(STREET.read_bytes()))
    for file in STREET, "net.json.gz":
        found = json.loads(cli("inspect grid --json", file).out)
        assert [found[key] for key in FIGURES] == pytest.approx([0.987191, 61.362916, 39.863351, 2.772192], abs=1e-5)
        assert (found["buses"], found["loads"], found["zones"]) == (8, 4, ["station", "east", "west"])
        assert "Out of service: 1 × load, 1 × line" in str(found["choices"])


@pytest.mark.parametrize(
    ("name", "counts", "figures"),
    [
        ("simbench_lv_semiurb4", (44, 41), (0.98007, 63.09, 64.76, 6.430)),
        ("simbench_lv_rural3", (129, 118), (0.98573, 30.89, 48.64, 4.293)),
        ("cigre_lv", (44, 15), (0.91227, 31.72, 85.25, 28.329)),
        ("ieee_european_lv", (907, 55), (1.02932, 18.39, 6.97, 0.901)),
        ("simbench_mvlv_semiurb", (9099, 8772), (0.93764, 65.92, 69.68, 760.35)),
    ],
)
def test_public_grids_give_pandapowers_values(cli, data, name, counts, figures):
    found = json.loads(cli("inspect grid --json", data / "grids" / f"{name}.json.gz").out)
    assert (found["buses"], found["loads"]) == counts
    assert found[FIGURES[0]] == pytest.approx(figures[0], abs=2e-5)
    assert [found[key] for key in FIGURES[1:]] == pytest.approx(figures[1:], abs=0.02)


@pytest.mark.parametrize(
    ("table", "change", "said"),
    [
        ("storage", {"bus": 13, "name": "battery"}, "not supported: storage battery"),
        ("line", {"in_service": False}, "no way to a source from bus lv 2"),
        ("ext_grid", {"in_service": False}, "no source in service"),
        ("line", {"to_bus": 99}, "line 0: its to_bus is no bus"),
        ("line", {"length_km": None}, "length_km is missing"),
        ("load", {"p_mw": "much"}, "p_mw is no number"),
        ("trafo", {"tap_changer_type": "Tabular"}, "taps by table"),
    ],
)
def test_what_cannot_be_modelled_is_refused_before_anything_runs(cli, table, change, said):
    assert said in cli("run paper --out o --grid", street(table, change), code=2).err
    assert not Path("o").exists()


@pytest.mark.parametrize(
    "text", ["", "time,price", "[1]", '{"bus": 3}', "[" * 10**5, STREET.read_text()[:900]], ids=len
)
def test_a_file_that_is_no_grid_is_refused(cli, text):
    assert "net.json" in cli("inspect grid", write("net.json", text), code=2).err


def test_a_module_that_the_file_names_is_not_loaded(cli, tmp_path, monkeypatch):
    write("named_by_a_grid.py", "open('loaded', 'w').close()")
    monkeypatch.syspath_prepend(tmp_path)
    net = json.loads(STREET.read_text())
    net["_object"]["own"] = {"_module": "named_by_a_grid", "_class": "Thing", "_object": "{}"}
    net["_object"]["bus"]["_module"] = "named_by_a_grid"
    assert "east, west" in cli("inspect grid", write("net.json", json.dumps(net))).out
    assert not Path("loaded").exists()


def test_power_grid_models_own_file_is_checked(cli):
    grid = radial_grid(250, [Cable("a", 2, 1, 100)])
    grid["data"]["line"][0]["to_node"] = 999
    assert "to_node" in cli("inspect grid", write_grid(Path("net.json"), grid), code=2).err
