"""Publishers' own files, against values that were computed separately with pandas."""

import json

import pytest

import cosim
from tests.samples import peaks

JPL = ["acn_jpl_2019_may_aug.csv.gz", "acn_jpl_2019_sep_dec.csv.gz"]
NORWAY = ["norway_apartments.csv"]


def inspect(cli, kind, path, *more):
    return json.loads(cli("inspect", kind, path, "--json", *more).out)


@pytest.mark.parametrize(
    ("name", "rows", "usable", "energy_kwh"),
    [
        (JPL[0], 6026, 6026, 86060.44),
        (JPL[1], 5804, 5804, 85732.43),
        ("acn_api_office001.json", 1481, 1481, 25099.70),
        ("asensio_workplace.csv", 3395, 3340, 19723.69),
        (NORWAY[0], 6878, 6827, 87107.30),
        ("dundee_2018.csv", 16773, 16117, 144480.23),
        ("epfl_fast_charging.xlsx", 1878, 1878, 60441.94),
    ],
)
def test_charging_logs(cli, data, name, rows, usable, energy_kwh):
    found = inspect(cli, "sessions", data / "charging" / name)
    assert (found["rows"], found["usable"], found["energy_kwh"]) == pytest.approx((rows, usable, energy_kwh), abs=0.01)
    assert not found["warnings"]


def test_zones_and_swapped_dates(cli, data):
    assert inspect(cli, "sessions", data / "charging/acn_api_office001.json")["first_arrival"] == "2019-03-25T09:24:42"
    assert "the dates look wrong" in cli("inspect sessions", data / "charging/dundee_day_month_swapped.csv").err


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("vario_2026-09-11.json", (96, 0.0652, 0.3108, 0.206385)),
        ("vario_v1_part_of_a_day.json", (47, 0.2612, 0.4644, 0.335809)),
        ("entsoe_fr_2019.csv", (8760, -0.02492, 0.12146, 0.039450)),
        ("entsoe_fi_2025.csv.gz", (32064, -0.02139, 0.5722, 0.040893)),
        ("awattar_2025-03-30.json", (24, -0.02402, 0.092, 0.020498)),
        ("energy_charts_2025-10-26.json", (100, 0.00328, 0.12798, 0.077116)),
    ],
)
def test_tariffs(cli, data, name, expected):
    found = inspect(cli, "tariff", data / "tariffs" / name)
    assert [found[key] for key in ("intervals", "min", "max", "mean")] == pytest.approx(expected, abs=1e-6)


def test_a_citys_load(cli, data):
    found = inspect(cli, "load", data / "load/zurich_2019.csv", "--set base_load.unit=kWh")
    assert (found["intervals"], found["min"] / 4, found["max"] / 4) == pytest.approx((35039, 48113.85, 116593.14))


def run(data, files, strategies):
    return cosim.run(
        sessions=[data / "charging" / file for file in files],
        tariff=data / "tariffs/vario_2026-09-11.json",
        strategies=strategies,
    )


@pytest.mark.parametrize(
    ("files", "name", "expected"),
    [
        (JPL[:1], "reference", (134.31, 240.17, 86060.44, 8847.20)),
        (JPL[:1], "flat", (71.89, 128.76, 86060.44)),
        (JPL, "reference", (133.69, 250.86, 171792.87, 17885.33)),
        (NORWAY, "reference", (29.40, 120.65, 87107.30, 15102.84)),
    ],
)
def test_runs(data, files, name, expected):
    figures = run(data, files, name).summary["strategies"][name]
    found = [figures[key] for key in ("mean_peak_kw", "highest_peak_kw", "energy_kwh", "bill")]
    assert found[: len(expected)] == pytest.approx(expected, abs=0.01)


def test_levelling_and_hindsight(data):
    jpl, norway = peaks(run(data, JPL, "levelling,hindsight")), peaks(run(data, NORWAY, "levelling,flat"))
    assert jpl.hindsight.mean() == pytest.approx(65, abs=0.5)
    assert jpl.levelling.loc[31:].mean() <= 67
    assert norway.levelling.loc[31:].mean() < norway.flat.loc[31:].mean()
