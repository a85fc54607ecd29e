from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import cosim
from benchmarks.grids import Cable, radial_grid, write_grid
from cosim.system import plain
from dso.agent import DSOAgent
from tests.samples import by_slot, contents, in_full, stop_at, write

ALL_DAY = {"arrival_h": 0, "stay_h": 24, "energy_variation": 0, "max_fill": 1}


def grid(*cables, kva=10**6):
    return write_grid(Path("net.json"), radial_grid(kva, list(cables)))


def test_one_cable_gives_the_hand_calculation():
    cable, kw = Cable("a", 1, 0, 100, metres=500, ohm_per_km=0.4), 50
    fleet = {**ALL_DAY, "size": 5, "power_kw": 10, "energy_kwh": 240}
    day = cosim.run(grid=grid(cable), days=1, strategies="flat", settings={"fleet": fleet}).daily.iloc[0]
    # U⁴ + (2 P R − U₀²) U² + P² |Z|² = 0
    watts, r, x = 1000 * kw, 0.2, 0.04
    volts = np.sqrt(np.roots([1, 2 * watts * r - 400**2, watts**2 * (r**2 + x**2)]).max())
    assert day.lowest_voltage_pu == pytest.approx(volts / 400, abs=1e-4)
    assert day.highest_loading_pct == pytest.approx(watts / volts / 3**0.5, rel=1e-3)


def test_a_slot_without_a_solution_has_no_number(cli):
    settings = "--set fleet.size=300 --set fleet.behaviour=at-once --strategy flat --days 2 --out o"
    shown = cli("run paper --grid", grid(Cable("a", 1, 1, 100, metres=2000)), settings)
    result = cosim.load("o")
    assert result.daily.highest_loading_pct.isna().all()
    assert result.daily.unsolved_slots.between(1, 95).all()
    assert result.summary["strategies"]["flat"]["lowest_voltage_pu"] is None
    assert "does not converge" in shown.err
    assert "no solution on 2 days" in " ".join(shown.out.split())


def test_a_stated_base_load_is_shared_by_the_files_powers_and_evs_keep_to_their_zones():
    settings = {"base_load.load_kw": [8], "fleet.size": 9, "fleet.zones": "b"}
    result = cosim.run(
        grid=grid(Cable("a", 1, 3, 99), Cable("b", 2, 0.5, 99)), days=1, strategies="flat", settings=settings
    )
    assert list(result.zones.others_kwh) == pytest.approx([6 * 24, 2 * 24])
    assert list(result.zones.drivers_kwh) == pytest.approx([0, result.daily.energy_kwh.sum()], abs=1e-5)


def test_zones_need_a_grid_that_has_them(cli):
    assert "needs a grid" in cli("run paper --strategy zonal", code=2).err
    assert "Did you mean works" in cli("run village --set fleet.groups.staff.zones=work", code=2).err.replace("'", "")


def test_in_the_village_one_price_overloads_a_cable_and_zonal_does_not_at_the_same_bill():
    result = cosim.run("village", strategies="reference,staggered,zonal", out="o")
    figures = result.summary["strategies"]
    assert figures["staggered"]["final_highest_loading_pct"] > 100 > 70 > figures["zonal"]["final_highest_loading_pct"]
    assert figures["zonal"]["bill"] == pytest.approx(figures["reference"]["bill"], rel=0.01)
    zones = result.zones.query("strategy == 'zonal'")
    assert (zones.drivers_bill + zones.others_bill).sum() == pytest.approx(figures["zonal"]["bill"], rel=1e-6)
    assert "Under staggered, line works is overloaded on" in in_full(result)
    prices = result.zone_prices.query("day == 20").filter(like="slot_")
    assert prices.mean().to_numpy() == pytest.approx(by_slot(result, "zonal", "price")[19], abs=1e-7)
    pd.testing.assert_frame_equal(cosim.load("o").branches, result.branches, check_dtype=False)


def test_direct_control_has_the_lowest_loading_that_cvxpy_finds():
    early = {**ALL_DAY, "size": 2, "stay_h": 6, "energy_kwh": 30, "zones": "a"}
    long = {**ALL_DAY, "size": 3, "stay_h": 12, "energy_kwh": 40, "zones": "b"}
    cables = Cable("a", 1, 0, 30, metres=1), Cable("b", 1, 0, 60, metres=1)
    settings = {"fleet.groups": {"early": early, "long": long}, "slots_per_day": 24}
    daily = cosim.run(grid=grid(*cables, kva=25), days=1, strategies="direct", settings=settings).daily
    a, b = cp.Variable(12, nonneg=True), cp.Variable(12, nonneg=True)
    worst = cp.maximum(cp.max(a) / (0.4 * 30 * 3**0.5), cp.max(b) / (0.4 * 60 * 3**0.5), cp.max(a + b) / 25)
    least = cp.Problem(
        cp.Minimize(worst), [a[6:] == 0, a <= 14.8, b <= 22.2, cp.sum(a) == 60, cp.sum(b) == 120]
    ).solve()
    assert 1 <= daily.highest_loading_pct[0] / (100 * least) < 1.02


def test_shards_and_a_resume_change_no_byte_and_no_file_holds_a_buss_load(monkeypatch):
    grid(Cable("a", 5, 1, 60), Cable("b", 4, 1, 60, solar_kw=5), kva=100)
    write("s.toml", 'days = 12\nstrategies = "zonal"\ngrid.file = "net.json"\nfleet.size = 30\nmeter.delay_days = 2')
    cosim.run("s.toml", out="whole", shards=1)
    stop_at(19, "s.toml", monkeypatch)
    kept = plain.loads(Path("out/checkpoint/zonal.0.json").read_text(), 4)["grid"]
    assert {name.rpartition("_")[2] for name in kept["buses"]} == {"pu", "band"}
    cosim.run(out="out", resume=True, shards=3)
    whole, resumed = ({path.name: data for path, data in contents(f).items()} for f in ("whole", "out"))
    assert "zone_prices.csv" in whole
    assert whole == resumed


@pytest.mark.slow
def test_ray_changes_no_byte():
    for engine in "local", "ray":
        cosim.run("village", days=8, out=engine, engine=engine, shards=2)
    assert sorted(contents("local").values()) == sorted(contents("ray").values())


def test_the_meters_alone_give_the_zonal_prices(monkeypatch):
    told, specs = [], []
    for method in (DSOAgent.__init__, DSOAgent.publish, DSOAgent.observe):

        def record(self, *given, original=method):
            (specs if original.__name__ == "__init__" else told).append(
                (original, given, answer := original(self, *given))
            )
            return answer

        monkeypatch.setattr(DSOAgent, method.__name__, record)
    model = cosim.FeederModel("village", "zonal", settings={"days": 9})
    told.clear()
    for _ in range(9):
        model.step()
    fresh, reading = DSOAgent(*specs[-1][1]), told[-1][1][0]
    assert (reading.transformers.names, reading.zones.load_kw.shape) == (("station",), (3, 96))
    assert reading.zones.load_kw.sum(axis=0) == pytest.approx(reading.load_kw)
    assert all(np.array_equal(method(fresh, *given), answer) for method, given, answer in told)


def test_a_name_stays_text_in_a_table():
    result = cosim.run(grid=grid(Cable("=1+1", 2, 1, 99)), days=1, strategies="flat", out="o")
    assert ",'=1+1," in Path("o/zones.csv").read_text()
    assert list(cosim.load("o").zones.zone) == list(result.zones.zone) == ["=1+1"]
