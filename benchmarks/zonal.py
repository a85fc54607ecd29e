"""`zonal` against direct control, and what a grid costs. Give the folder of SimBench's grids to add those."""

import logging
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from power_grid_model import CalculationMethod, PowerGridModel

import cosim
from benchmarks.grids import Cable, radial_grid, write_grid
from benchmarks.reporting import against, best_of, print_table, seconds
from cosim.grid.network import component
from cosim.grid.reading import read_grid

HOMES = {
    "arrival_h": {"mean": 18.5, "sd": 2.0, "min": 12.0, "max": 23.9},
    "stay_h": {"mean": 12.5, "sd": 2.0, "min": 4.0},
}
STAFF = {"arrival_h": {"mean": 8.0, "sd": 1.0, "min": 6.0}, "stay_h": {"mean": 8.5, "sd": 1.0}}
_DAYS = 60
_SETTLED = 31
_AIMS = {"follow-prices": 1.08, "cheapest-first": 1.35}


def _street(name: str, amperes: float) -> Cable:
    return Cable(name, 24, 1.7, amperes, metres=4)


_WORKS = {"staff": {"size": 48, "zones": "a", **STAFF}, "homes": {"size": 96, "zones": ["b", "c"], **HOMES}}
_ONLY_HOMES = {"homes": {"size": 144, **HOMES}}
CASES: dict[str, tuple[float, list[Cable], dict[str, Any]]] = {
    "homes on all three": (400, [_street(name, 200) for name in "abc"], _ONLY_HOMES),
    "a workplace and two of homes, cables bind": (400, [_street(name, 140) for name in "abc"], _WORKS),
    "the same, the transformer binds": (250, [_street(name, 300) for name in "abc"], _WORKS),
    "one weak cable": (400, [_street("a", 140), _street("b", 300), _street("c", 300)], _ONLY_HOMES),
}


def _settled(grid: Path, groups: dict[str, Any], behaviour: str, strategies: str, column: str) -> Any:
    settings: dict[str, Any] = {"fleet.groups": groups, "fleet.behaviour": behaviour, "tariff.profile": "vario-like"}
    settings["yardsticks.time_limit_s"] = 900
    daily = cosim.run(grid=grid, days=_DAYS, strategies=strategies, settings=settings).daily
    return daily[daily.day >= _SETTLED].groupby("strategy")[column].mean()


def _against_direct(name: str, grid: Path, groups: dict[str, Any], voltage: bool = False) -> list[str]:
    def measured(behaviour: str, strategies: str) -> Any:
        if voltage:
            return 100 * (1 - _settled(grid, groups, behaviour, strategies, "lowest_voltage_pu"))
        return _settled(grid, groups, behaviour, strategies, "highest_loading_pct")

    direct = measured("follow-prices", "direct")["direct"]
    row = [name, f"{direct:.1f}%"]
    for behaviour, aim in _AIMS.items():
        ratio = measured(behaviour, "staggered,zonal") / direct
        row += [f"{ratio['staggered']:.2f}", against(ratio["zonal"], max(aim, 1.1 * voltage), ".2f")]
    return row


def control(folder: Path) -> None:
    """Print each made-up grid's worst loading over that of direct control."""
    rural = write_grid(folder / "rural.json", radial_grid(400, [Cable("a", 20, 1.2, 270, 60), _street("b", 270)]))
    cases = [
        (name, write_grid(folder / f"{name}.json", radial_grid(*case[:2])), case[2]) for name, case in CASES.items()
    ]
    headings = [f"{strategy}, {behaviour}" for behaviour in _AIMS for strategy in ("staggered", "zonal")]
    rows = [_against_direct(*case) for case in cases]
    rows.append(_against_direct("a long rural cable: voltage drop", rural, {"homes": {"size": 44, **HOMES}}, True))
    print_table(["Case", "Direct control", *headings], rows)


def _cost_of_a_day(path: Path, evs: int) -> list[str]:
    network = read_grid(str(path)).network
    ids = 4 * 10**8 + np.arange(len(network.load_buses))
    buses = network.load_buses
    loads = component("sym_load", ids, node=buses, status=1, type=0, p_specified=0, q_specified=0)
    bare: Any = PowerGridModel({**network.components, "sym_load": loads})
    update = {"sym_load": {"p_specified": np.random.default_rng(0).uniform(0, 3000, (96, len(ids)))}}
    settings = {"fleet.size": evs, "tariff.profile": "vario-like"}
    models = [cosim.FeederModel(None, "reference", settings=settings | more) for more in ({}, {"grid.file": str(path)})]
    method = CalculationMethod.iterative_current
    threads = 0 if len(network.bus_names) > 1000 else -1
    alone, on_grid, flow = best_of(
        8,
        *(model.step for model in models),
        lambda: bare.calculate_power_flow(update_data=update, calculation_method=method, threading=threads),
    )
    return [path.name, f"{1000 * flow:.1f} ms", against((on_grid - alone) / flow, 1.5, ".2f")]


def simbench(grids: Path, folder: Path) -> None:
    """Print what a real grid adds to a day, over the library's bare power flow."""
    rural = grids / "simbench_lv_rural3.json.gz"
    large = grids / "simbench_mvlv_semiurb.json.gz"
    everyone = {"homes": {"size": 118, **HOMES}}
    found = {
        kind: _settled(rural, everyone, kind, "reference,staggered,zonal", "highest_loading_pct") for kind in _AIMS
    }
    print_table(
        ["rural3", *found["follow-prices"].index], ([k, *(f"{v:.1f}%" for v in own)] for k, own in found.items())
    )
    print_table(
        ["Grid", "Bare power flow", "What the grid adds, over that"], map(_cost_of_a_day, (rural, large), (118, 10_000))
    )
    words = [
        "run",
        "overnight",
        "--grid",
        large,
        "--days",
        28,
        "--strategy",
        "reference,zonal",
        "--out",
        folder / "run",
    ]
    words += ["--set", "fleet.size=10000", "--set", "base_load.profile=none", "--set", "base_load.scale=0.5"]
    taken = seconds(lambda: subprocess.run([sys.executable, "-m", "cosim", *map(str, words)], check=True))
    print(f"9,099 buses: {taken:.0f} s, {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:]:
            simbench(Path(sys.argv[1]), Path(scratch))
        else:
            control(Path(scratch))
