"""Inputs that would end in a false all-clear, or a wrong year, if they were taken as they come."""

from pathlib import Path
from shutil import make_archive

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.cosim.area.areas import meters, plan, table, times
from tests.samples import write

TWO = table(("A", 100, 20), ("C", 100, 20))


def warnings(area):
    return " ".join(area.summary["warnings"])


def write_meter(path, kw):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    meters(load=kw).to_csv(path, index=False)


def test_a_transformer_with_neither_homes_nor_readings_is_not_assessed():
    area = plan(table(("A", 100, 20), ("works", 100, 0)))
    assert "are not assessed: works" in warnings(area) and "no load at all on 1 transformer" in area.verdict["reason"]
    assert area.transformers.set_index("name").readings["works"].startswith("not assessed")


def test_a_bad_file_is_named_and_leaves_the_meters_other_files():
    write_meter("d/2025/A.csv", 180)
    Path("d/2026").mkdir()
    write("d/2026/A.csv", "time,load_kw\n")
    Path("d/north.parquet").write_bytes(b"PAR1 cut off")
    area = plan(TWO, readings="d")
    assert area.transformers.peak_kw[0] == pytest.approx(198, abs=0.01)
    assert "not used. A.csv" in warnings(area) and "north.parquet" in warnings(area)


def test_a_file_with_a_point_in_its_name_is_no_other_transformers():
    write_meter("d/A.csv.gz", 20)
    write_meter("d/C.2.csv", 180)
    area = plan(TWO, readings="d")
    assert area.transformers.readings.tolist() == ["used", "no readings"]
    assert area.summary["unmatched_meters"] == ["C.2"]


def test_one_missing_day_is_named():
    readings = meters(14, A=40, C=40)
    readings.loc[96:191, "A (kW)"] = np.nan
    area = plan(TWO, readings=readings, days=14)
    assert area.transformers.readings.tolist() == ["used. On 1 day, like days stand in.", "used"]
    assert "A (1)" in warnings(area) and "like days for 1 meter" in area.verdict["reason"]


@pytest.mark.parametrize(
    ("metered", "priced", "start"), [((0, 700), (0, 365), 0), ((300, 700), (0, 365), 0), ((0, 500), (100, 700), 134)]
)
def test_the_year_is_one_that_has_prices(metered, priced, start):
    hours = times(700, "h")
    wave = 1 + 0.1 * np.sin(np.arange(len(hours)) / 3)
    readings = pd.DataFrame({"time": hours, "A (kW)": 40 * wave})[24 * metered[0] : 24 * metered[1]]
    spot = pd.DataFrame({"time": hours, "price per kWh": 0.1 * wave})[24 * priced[0] : 24 * priced[1]]
    transformers = table(("A", 100, 20, 0), columns=["name", "rating_kva", "homes", "evs"])
    settings = {"slots_per_day": 24, "growth.years": [2027, 2027], "tariff.prices": [0.1]}
    area = cosim.area(
        write("empty.toml", ""),
        transformers=transformers,
        readings=readings,
        spot=spot,
        strategies="reference",
        settings=settings,
    )
    assert (area.summary["start_date"], area.summary["days"]) == (str(hours[24 * start].date()), 365)


def test_what_is_fed_in_does_not_pass_for_the_load():
    write_meter("d/export/A.csv", 10)
    write_meter("d/import/A.csv", 180)
    Path("both").mkdir()
    for flow, kw in ("export", 10), ("import", 180):
        meters(**{flow: kw}).to_csv(f"both/{flow}.csv", index=False)
    make_archive("d/C", "zip", "both")
    area = plan(TWO, readings="d")
    assert area.transformers.peak_kw.tolist() == pytest.approx([198, 187], abs=0.01)
    assert "the larger holds: A." in warnings(area)


def test_columns_in_kva_are_matched():
    readings = meters(A=100, C=50).set_axis(["time", "A (kVA)", "C_kva"], axis=1)
    area = plan(TWO, {"readings.power_factor": 0.9}, readings=readings)
    assert area.transformers.peak_kw.tolist() == pytest.approx([99, 49.5], abs=0.01)


def test_more_other_load_is_no_more_feed_in():
    readings = meters(A=30, C=30)
    readings.loc[readings.time.dt.hour == 12, "A (kW)"] = -120.0
    area = plan(TWO, {"growth.other_load": {"2027": 1.0, "2028": 1.4}}, readings=readings)
    assert area.transformer_years.peak_kw.tolist() == pytest.approx([120, 120, 33, 46.2], abs=0.01)


def test_a_path_below_todays_cars_is_said_to_add_none():
    transformers = table(("A", 400, 20, 10), columns=["name", "rating_kva", "homes", "evs"])
    assert "reaches 0.3, and the area has 0.5 today" in warnings(plan(transformers, {"growth.evs_per_home": 0.3}))


def test_without_cars_no_other_drivers_are_said_to_be_tried():
    assert plan(TWO, strategies="reference,flat", what_if=None).summary["what_if"] == {}
