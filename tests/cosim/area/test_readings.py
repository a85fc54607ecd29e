"""An area's two files: every layout, dirty meters, and the cars that are in the readings already."""

from pathlib import Path
from shutil import make_archive

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.cosim.area.areas import AT_HOME, CLOCKWORK, START, meters, plan, table, times
from tests.samples import write

THREE = table(("Export Rd", 100, 20), ("007", 100, 20), ("T1.5", 100, 20))
PEAKS_KW = [22, 44, 66]


def wide():
    return meters(**{"Export Rd": 20, "007": 40, "T1.5": 60})


def long():
    rows = wide().rename(columns=lambda header: header.removesuffix(" (kW)"))
    return rows.melt("time", var_name="transformer", value_name="load_kw")


def in_a_folder(ending):
    Path("meters").mkdir()
    for name, rows in long().groupby("transformer"):
        rows = rows.drop(columns="transformer")
        (rows.to_parquet if ending == "parquet" else rows.to_csv)(f"meters/{name}.{ending}", index=False)
    return "meters"


def saved(frame, name, **options):
    (frame.to_parquet if name.endswith("parquet") else frame.to_csv)(name, index=False, **options)
    return name


def with_split_times(frame):
    parts = {part: getattr(frame.time.dt, part) for part in ("year", "month", "day", "hour", "minute")}
    return pd.concat([pd.DataFrame(parts), frame.drop(columns="time")], axis=1)


def with_a_unit_column():
    return (wide().set_index("time") / 4).set_axis(THREE.name, axis=1).assign(unit="kWh").reset_index()


LAYOUTS = {
    "wide, with a column of units": with_a_unit_column,
    "the same as Parquet": lambda: saved(with_a_unit_column(), "m.parquet"),
    "wide Parquet, with split times": lambda: saved(with_split_times(wide()), "m.parquet"),
    "long Parquet, with split times": lambda: saved(with_split_times(long()), "m.parquet"),
    "an archive": lambda: make_archive("all", "zip", in_a_folder("csv")),
    "a DataFrame": wide,
    "wide": lambda: saved(wide(), "m.csv", sep=";", decimal=","),
    "wide Parquet": lambda: saved(wide(), "m.parquet"),
    "long": lambda: saved(long(), "m.csv"),
    "long Parquet, by time": lambda: saved(long().sort_values("time"), "m.parquet", row_group_size=100),
    "long, in kWh": lambda: long().assign(load_kw=lambda rows: rows.load_kw / 4).rename(columns={"load_kw": "kWh"}),
    "a folder": lambda: in_a_folder("csv.gz"),
    "a folder of Parquet": lambda: in_a_folder("parquet"),
    "two periods": lambda: [saved(wide()[:150], "a.csv"), saved(wide()[150:], "b.parquet")],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same(layout, monkeypatch):
    monkeypatch.setattr("cosim.inputs.many_meters._ROWS_AT_A_TIME", 400)
    monkeypatch.setattr("cosim.inputs.many_meters._COLUMNS_AT_A_TIME", 2)
    rows = plan(THREE, readings=LAYOUTS[layout]()).transformers
    assert rows.name.tolist() == THREE.name.tolist()
    assert rows.peak_kw.tolist() == pytest.approx(PEAKS_KW)
    assert set(rows.readings) == {"used"}


def test_meters_that_are_numbered_like_hours_are_meters():
    names = [f"T{number}" for number in range(1, 25)]
    readings = saved(meters(**dict.fromkeys(names, 10)).rename(columns=lambda header: header.split()[0]), "m.csv")
    area = plan(table(*((name, 100, 5) for name in names)), readings=readings)
    assert area.transformers.peak_kw.tolist() == pytest.approx([11] * 24)
    assert any("taken as kW" in warning for warning in area.summary["warnings"])


def test_a_bad_meter_is_named_and_stood_in_for_and_stops_no_other():
    readings = meters(14, good=40, spike=40, watts=40_000, zeros=0, tiny=0.04, backwards=-40, gappy=40, stray=1)
    readings.loc[300, "spike (kW)"] = 250
    readings.loc[500:540, "spike (kW)"] = 9999
    readings.loc[200:400, "gappy (kW)"] = np.nan
    names = ["good", "spike", "gappy", "watts", "zeros", "tiny", "backwards", "missing"]
    transformers = table(*((name, 100, 20) for name in names)).assign(evs=0)
    area = plan(transformers, readings=readings, days=14)
    rows = area.transformers.set_index("name")
    assert rows.peak_kw[:3].tolist() == pytest.approx([44] * 3)
    assert rows.peak_kw[3:].tolist() == plan(transformers, days=14).transformers.peak_kw[3:].tolist()
    assert rows.readings[3:7].str.startswith("stood in for by its homes").all()
    assert "9,999 kW" in rows.readings["spike"] and "like days" in rows.readings["gappy"]
    assert area.summary["unmatched_meters"] == ["stray (kW)"]
    warnings = " ".join(area.summary["warnings"])
    assert all(name in warnings for name in names[1:]) and "good" not in warnings
    assert "made-up homes for 5 of 8 transformers" in area.verdict["reason"]


def test_a_damaged_file_in_a_folder_stops_no_other():
    folder = in_a_folder("parquet")
    Path(folder, "007.parquet").write_bytes(b"PAR1 and no more")
    rows = plan(THREE, readings=folder).transformers
    assert rows.peak_kw[[0, 2]].tolist() == pytest.approx([22, 66])
    assert "damaged" in rows.readings[1]


@pytest.mark.parametrize(
    ("readings", "said"),
    [
        (long()[:0], "no rows of data"),
        (meters(x=1, y=1), "None is named like a transformer"),
        (meters(**{"007": 40_000}), "readings.scale"),
    ],
)
def test_readings_of_which_none_can_be_used_are_refused(readings, said):
    with pytest.raises(cosim.InputError, match=said):
        plan(THREE, readings=readings)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name,kva,homes\na,100,5", "no column rating_kva"),
        ("name,rating_kva,homes\na,100,5\nb,0.4,5", "line 3: rating_kva is '0.4'"),
        ("name,rating_kva,homes\na,100,5\nb,100,", "line 3: homes is ''"),
        ("name,rating_kva,homes\na,100,5.5", "a whole number"),
        ("name,rating_kva,homes\na,100,5\na,100,6", "line 3: 'a' is also in t.csv, line 2"),
        ("name,rating_kva,homes\na,100,5\n,100,6", "has no name"),
        ("name,rating_kva,homes,heat_pumps\na,100,5,6", "too many for 5 homes"),
        ("name,rating_kva,homes,evs\na,100,5,some", "evs is 'some'"),
    ],
)
def test_a_faulty_table_is_refused_with_its_row(text, said):
    with pytest.raises(cosim.InputError, match=said):
        plan(write("t.csv", text + "\n"))


def test_a_total_under_the_table_is_named_and_a_name_like_one_is_a_transformer():
    area = plan(write("t.csv", "name,rating_kva,homes\na,100,5\nTotal Garage,100,5\nTotal,200,10\n"))
    assert area.transformers.name.tolist() == ["a", "Total Garage"]
    assert "t.csv: line 4 is a total or a remark, not data." in area.summary["warnings"]


def test_a_total_with_a_longer_name_is_refused():
    with pytest.raises(cosim.InputError, match="line 4: 'Total area' has the homes of all the others"):
        plan(write("t.csv", "name,rating_kva,homes\na,100,5\nb,100,6\nTotal area,200,11\n"))


def test_names_match_whatever_the_case_and_spacing_but_numbers_stay_apart():
    readings = meters(a=20, b=40, c=60).set_axis(["time", "MILL LANE W", "MCKAY ROAD", "T1.1"], axis=1)
    area = plan(table(("Mill Lane W", 100, 5), ("McKay Road", 100, 5), ("T11", 100, 5)), readings=readings)
    assert area.transformers.peak_kw[:2].tolist() == pytest.approx([22, 44])
    assert area.summary["unmatched_meters"] == ["T1.1"]


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_column_of_flags_is_of_the_meter_that_it_names(ending):
    readings = meters(a=40, b=40).assign(**{"a quality": "good"})
    readings.loc[100:107, ["a (kW)", "b (kW)", "a quality"]] = 90.0, 90.0, "invalid"
    area = plan(table(("a", 100, 5), ("b", 100, 5)), readings=saved(readings, f"m.{ending}"))
    assert area.transformers.peak_kw.tolist() == pytest.approx([44, 90])
    assert not area.summary["unmatched_meters"]


@pytest.mark.parametrize(("mark", "unit", "mean_kw"), [(999, "kW", 250), (-999.9, "kW", 250), (99.9, "kWh", 200)])
def test_a_mark_for_a_missing_value_buys_no_transformer(mark, unit, mean_kw):
    readings = meters(14, a=mean_kw / (4 if unit == "kWh" else 1)).set_axis(["time", f"a ({unit})"], axis=1)
    readings.iloc[100:108, 1] = mark
    rows = plan(table(("a", 400, 100)), readings=readings, days=14).transformers
    assert rows.peak_kw[0] == pytest.approx(1.1 * mean_kw) and "looks like a mark" in rows.readings[0]


def test_a_peak_before_an_outage_is_kept():
    readings = meters(14, a=40)
    readings.loc[264:271, "a (kW)"] = np.linspace(70, 90, 8)
    readings.loc[272:300, "a (kW)"] = 0
    assert plan(table(("a", 100, 20)), readings=readings, days=14).transformers.peak_kw[0] == pytest.approx(90)


def test_cars_in_the_readings_are_not_added_twice_and_answer_a_new_tariff():
    readings = meters(a=50)
    readings.loc[readings.time.dt.hour == 18, "a (kW)"] += 40
    settings = {
        "fleet": CLOCKWORK | {"behaviour": "cheapest-first"},
        "growth.evs_per_home": {2030: 0.2, 2031: 0.3},
        "tariffs.late.prices": [0.05, 0.15],
    }
    transformers = table(("a", 100, 20, 4), columns=["name", "rating_kva", "homes", "evs"])
    years = plan(transformers, settings, "late", readings=readings).transformer_years
    assert years.peak_kw.tolist() == pytest.approx([55 + 40, 55 + 60, 50 + 40, 50 + 60])


def test_the_transformers_whose_equipment_may_count_twice_are_named():
    columns = ["name", "rating_kva", "homes", "evs", "heat_pumps"]
    transformers = table(("a", 100, 20, 4, 0), ("b", 100, 20, None, None), ("c", 100, 20, None, None), columns=columns)
    area = plan(transformers, {"growth.heat_pumps_per_home": {2030: 0.1}}, readings=meters(a=50, b=50))
    said = " ".join(area.summary["warnings"])
    assert "Any heat pumps in the readings of b are counted twice" in said
    assert "Any in the readings of b answer no new tariff" in said


def test_todays_devices_leave_the_readings_as_they_are():
    columns = ["name", "rating_kva", "homes", "evs", "heat_pumps", "batteries"]
    settings = {"fleet": AT_HOME, "spot.profile": "day-ahead"}
    area = plan(table(("a", 100, 20, 4, 5, 6), columns=columns), settings, readings=meters(a=50))
    assert area.transformers.peak_kw[0] == pytest.approx(55)


@pytest.fixture(scope="module")
def hidden():
    """Twelve weeks of four streets of 100 homes, each simulated by itself."""
    cars = {"a": 0, "b": 10, "c": 25, "d": 45}
    columns = {}
    for number, (name, size) in enumerate(cars.items()):
        fleet = AT_HOME | {"size": max(size, 1), "behaviour": "cheapest-first", "attendance": 0.5 if size else 0.0}
        world = {"spot.profile": "day-ahead", "tariff.prices": [0.07], "start_date": START, "homes.count": 100}
        if not number:
            spot = cosim.run(settings=world, days=85, strategies="reference").slots.spot_price.to_numpy()
            spot = pd.DataFrame({"time": times(85), "price (EUR/kWh)": spot})
        settings = world | {"fleet": fleet, "spot.profile": None}
        run = cosim.run(settings=settings, spot=spot, days=84, seed=number + 1, strategies="reference")
        columns[f"{name} (kW)"] = run.slots.load_kw.to_numpy()
    return cars, pd.DataFrame({"time": times(84), **columns}), spot


def test_the_meters_tell_their_cars(hidden):
    cars, readings, spot = hidden
    transformers = table(*((name, 400, 100) for name in cars))
    settings = {"fleet": AT_HOME | {"behaviour": "cheapest-first"}}
    area = plan(transformers, settings, days=84, readings=readings, spot=spot)
    assert area.transformers.evs_today.tolist() == pytest.approx(list(cars.values()), rel=0.25, abs=2)
    assert area.transformers.peak_kw.tolist() == pytest.approx(readings.iloc[:, 1:].max().tolist(), abs=1e-3)


def test_without_a_response_no_cars_are_made_up(hidden):
    cars, readings, spot = hidden
    other_weeks = spot.assign(**{"price (EUR/kWh)": np.roll(spot.iloc[:, 1], 35 * 96)})
    area = plan(table(*((name, 400, 100) for name in cars)), days=84, readings=readings, spot=other_weeks)
    assert not area.transformers.evs_today.any()
    assert any("shows no response" in warning for warning in area.summary["warnings"])


@pytest.mark.slow
def test_ausgrids_spikes_condemn_no_transformer(data):
    path = data / "load" / "substations_ausgrid.csv.gz"
    load_kw = pd.read_csv(path, index_col=0) / 100
    true_peak_kw = load_kw.where(load_kw < 10 * load_kw.quantile(0.8)).max()
    transformers = table(*((name, round(1.1 * kw), round(kw / 2)) for name, kw in true_peak_kw.items()))
    area = cosim.area(
        transformers=transformers,
        readings=path,
        strategies="reference",
        settings={
            "readings.scale": 0.01,
            "growth.evs_per_home": 0,
            "growth.heat_pumps_per_home": 0,
            "spot.profile": None,
        },
    )
    rows = area.transformers.set_index("name")
    assert rows.replaced_in.isna().all()
    assert rows.peak_kw.drop("Kurri").tolist() == pytest.approx(true_peak_kw.drop("Kurri").tolist(), abs=0.01)
    assert "Kurri" in " ".join(area.summary["warnings"])
