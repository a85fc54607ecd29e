"""Files that read without a fault, but whose plain reading is not believable."""

import json

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim import InputError
from tests.cosim.inputs.reading import CASES, read
from tests.cosim.inputs.test_meters import DRAWN, FED, NET_KW, NIGHT, READINGS, STEP, TIMES, assert_gives, count, csv


def warned(found):
    return " ".join(found.summary.warnings)


@pytest.mark.parametrize(
    ("names", "options", "right"),
    [
        ("rating_taken_as_load", {"column": "power", "unit": "kW"}, (24, 18, 56, 33.29)),
        ("registers_beside_feed_in", {"unit": "kWh"}, (24, -1.5, 5.6, 2.308)),
        ("blank_feed_in_rows", {}, (16, 1.8, 3.8, 2.731)),
        ("phase_A phase_B phase_C", {}, (24, 0.522, 1.624, 0.9655)),
    ],
)
def test_loads(names, options, right):
    series = read("load", *(CASES / f"{name}.csv" for name in names.split()), **options)
    assert [series.figures()[key] for key in ("intervals", "min", "max", "mean")] == pytest.approx(right, rel=2e-4)
    assert not warned(series)


@pytest.mark.parametrize(
    ("file", "said"),
    [
        (
            CASES / "rating_taken_as_load.csv",
            r"like a rating.*\n  --set x.column=power --set x.unit=kW\n.* 18 to 56 kW",
        ),
        (csv(Station_kW=np.where(np.arange(144) < 70, 95, 120), P=DRAWN), "like a rating"),
        (csv(Solar_kW=FED, Consumption=DRAWN), "what a plant generates"),
        (csv(Sahko=DRAWN, Export_kWh=FED), r"only the feed-in.*\n.*column=Sahko.*\n.* -9.72 to 17.7 kW"),
        (CASES / "count_changes_unit.csv", "line 28: the meter's count changes its unit"),
        (csv(READINGS, kWh=count(DRAWN) * np.where(np.arange(145) < 130, 1, 10)), "line 132: .* 10 times"),
        (csv(READINGS, kWh=count(DRAWN) * np.where(np.arange(145) < 40, 1000, 1)), "line 42: .* 0.001 times"),
        (CASES / "daily_readings.csv", "hold no peak"),
        (csv(pd.date_range("2024-01-01", periods=144, freq="6h"), kW=DRAWN), "hold no peak"),
        (csv(pd.date_range("2020-01-01", periods=37, freq="MS"), Meter_kWh=count(DRAWN[:36])), "hold no peak"),
    ],
    ids=range(10),
)
def test_loads_that_are_refused(file, said):
    with pytest.raises(InputError, match=said):
        read("load", file)


@pytest.mark.parametrize(
    ("files", "options", "said"),
    [
        ([csv(kWh=DRAWN * NIGHT, Paiva=DRAWN * ~NIGHT)], {}, "'Paiva' is left out, but runs in 75%"),
        ([csv(HT_kWh=DRAWN * ~NIGHT, NT_kWh=DRAWN * NIGHT)], {"column": "HT kWh"}, '["HT kWh", "NT kWh"]'),
        ([csv(Battery_kW=FED, Consumption=DRAWN)], {}, "If it is the load: --set x.column=Consumption"),
        ([csv(kWh=DRAWN, Export_T1=FED, Export_T2=FED)], {"column": "kWh"}, '["Export T1", "Export T2"]'),
        ([csv(pd.date_range("2024-01-01", periods=144, freq="2h"), kW=DRAWN)], {}, "flattens the peaks"),
        ([csv(kW=np.repeat([30, 31, 35], 48))], {}, "only at midnight"),
        ([csv(kW=DRAWN * np.where(np.arange(144) < 60, 1, 1000))], {}, "line 62: the values before this row"),
        ([csv(L1_kW=DRAWN), csv(TIMES[:100], L2_kW=DRAWN[:100])], {}, "44 intervals lack one of the channels"),
        ([csv(kW=np.where(NIGHT, np.nan, DRAWN))], {}, "25% of the rows are skipped"),
    ],
    ids=range(9),
)
def test_loads_that_get_a_warning(files, options, said):
    assert said in warned(read("load", *files, **options))


def test_daily_sums_can_be_inspected_but_decide_no_limit(cli):
    daily = CASES / "daily_readings.csv"
    assert "hold no peak" in cli("inspect load", daily).err
    with pytest.raises(InputError, match="hold no peak"):
        cosim.run("mixed", base_load=daily, days=2, strategies="flat")


def test_a_series_says_what_flattens_its_peaks():
    two_hourly = csv(pd.date_range("2024-01-01", periods=144, freq="2h"), kW=DRAWN)
    assert read("load", two_hourly).flattened_by == "load readings of up to 2 hours"
    assert read("load", csv(kW=DRAWN)).flattened_by is None


def test_a_steady_load_and_a_new_meter_are_believed():
    assert_gives(read("load", csv(Load_kW=5, temperature=DRAWN, Other=FED)), np.full(144, 5))
    assert_gives(read("load", csv(Rated_power_kW=95, Power_kW=DRAWN)), DRAWN)
    replaced = np.r_[count(DRAWN[:70], 5000), count(DRAWN[71:], 5.3)]
    assert read("load", csv(READINGS, kWh=replaced)).value == pytest.approx(np.delete(2 * DRAWN, 70))


@pytest.mark.parametrize("count_beside", [{"Stand": count(DRAWN)[1:]}, {"Meter_Wh": 1000 * count(DRAWN)[1:]}])
def test_a_count_shows_that_stamps_are_ends_whatever_its_header(count_beside):
    assert_gives(read("load", csv(TIMES + STEP, Verbrauch_kWh=DRAWN, **count_beside)), 2 * DRAWN)
    assert read("load", CASES / "end_stamps_count_opens_at_zero.csv").how["stamps"] == "end"


def fluvius(header, registers, unused):
    rows = [
        f'{at:%d-%m-%Y;%T};{at + STEP:%d-%m-%Y;%T};="541400000000000001";Digitale meter;{direction} {tariff};'
        + (f"{kwh:.3f};kWh;Uitgelezen".replace(".", ",") if kwh else f";kWh;{unused}")
        for at, tariff, net in zip(TIMES, np.where(NIGHT, *registers[2:]), DRAWN - FED, strict=True)
        for direction, kwh in zip(registers, (max(net, 0), max(-net, 0)), strict=False)
    ]
    return "\n".join([header, *rows])


DUTCH = {
    "Fluvius": fluvius(
        "Van datum;Van tijdstip;Tot datum;Tot tijdstip;EAN;Metertype;Register;Volume;Eenheid;Validatiestatus",
        ["Afname", "Injectie", "Nacht", "Dag"],
        "Geen verbruik",
    ),
    "Fluvius in English": fluvius(
        "From (date);From (time);Until (date);Until (time);EAN code;Meter type;Register;Volume;Unit;Validation status",
        ["Offtake", "Injection", "Night", "Day"],
        "No consumption",
    ),
    "a supplier": "In kWh\n"
    + csv(
        levering_normaal=DRAWN * ~NIGHT, levering_laag=DRAWN * NIGHT, teruglevering_normaal=FED, teruglevering_laag=0
    ),
    "a P1 logger": "In kWh\n"
    + csv(
        **{
            "Electricity 1 (Dutch Users: Low Tariff)": DRAWN * NIGHT,
            "Electricity 2 (Dutch Users: Normal Tariff)": DRAWN * ~NIGHT,
            "Electricity 1 Returned (Dutch Users: Low Tariff)": 0,
            "Electricity 2 Returned (Dutch Users: Normal Tariff)": FED,
            "Gas": DRAWN / 9,
        }
    ),
    "counts": csv(READINGS, Meterstand_afname_kWh=count(DRAWN), Meterstand_injectie_kWh=count(FED)),
    "phases side by side": csv(
        **{
            f"{what} energy Wh ({phase})": 500 * kwh
            for phase in "AB"
            for what, kwh in (("Active", DRAWN), ("Returned", FED))
        }
    ),
}


@pytest.mark.parametrize("layout", DUTCH)
def test_meters_of_the_low_countries(layout):
    series = read("load", DUTCH[layout])
    assert_gives(series, NET_KW)
    assert not warned(series)


def test_dutch_names_of_months():
    rows = "6 mrt 2025 09:00;6 mrt 2025 17:00;8,5\n2 mei 2025 09:00;2 mei 2025 17:00;7"
    log = read("log", f"Starttijd;Eindtijd;Verbruik (kWh)\n{rows}")
    assert [log.figures()[key][:10] for key in ("first_arrival", "last_arrival")] == ["2025-03-06", "2025-05-02"]


def test_files_are_added_up_if_their_names_are_phases(tmp_path):
    for name in ("meter_L1.csv", "meter_L2.csv"):
        (tmp_path / name).write_text(csv(kW=DRAWN))
    assert_gives(read("load", tmp_path / "meter_L1.csv", tmp_path / "meter_L2.csv"), 2 * DRAWN)
    with pytest.raises(InputError, match="To add them up, name each for its phase"):
        read("load", csv(kW=DRAWN), csv(kW=FED))


def test_energy_against_meters():
    log = CASES / "energy_against_meters.csv"
    assert "118 kWh in all, and is used. The meters give 62 kWh" in warned(read("log", log))
    assert read("log", log, energy_column="none").energy_kwh.sum() == 62
    agreeing = "start,end,meterStart,meterStop,kWh\n2025-05-06 09:00,2025-05-06 17:00,700000,708100,8.1"
    assert not warned(read("log", agreeing))


def test_sessions_that_contradict_each_other():
    row = "2025-05-06 09:00,2025-05-06 17:00,8"
    named = read("log", f"start,end,kWh,charger\n{row},A\n{row},A")
    assert (len(named.arrival), named.summary.skipped) == (1, {"repeats an earlier row": 1})
    plain = read("log", f"start,end,kWh\n{row}\n{row}")
    assert len(plain.arrival) == 2
    assert "line 3: this session has the same times and energy" in warned(plain)
    twice = read("log", f"start,end,kWh,user\n{row},A\n{row},B\n2025-05-06 12:00,2025-05-06 13:00,3,A")
    assert warned(twice).startswith("file0, line 4: this car or user is still plugged in elsewhere")


MORNING, DAY_LONG = "2025-05-06 09:00,2025-05-06 12:00", "2025-05-06 09:00,2025-05-06 17:00"
RISING = "".join(f"2025-05-0{day} 09:00,2025-05-0{day} 17:00,{day * day}\n" for day in range(1, 10))


@pytest.mark.parametrize(
    ("log", "said"),
    [
        (f"start,end,kWh,session id\n{MORNING},4,a1\n{DAY_LONG},9,a1", "line 3: another row has the same session ID"),
        (f"start,end,kWh,car\n{MORNING},4,Zoe\n{DAY_LONG},9,Zoe", "line 3: this car or user is still plugged in"),
        (f"start,end,kWh,power_kw\n{MORNING},40,3.7", "does not fit into the stay"),
        (f"start,end,kWh\n{RISING}", "like a running total"),
    ],
    ids=range(4),
)
def test_logs_that_get_a_warning(log, said):
    assert said in warned(read("log", log))


def test_two_cars_of_one_user_may_arrive_together():
    assert not warned(read("log", f"start,end,kWh,session,user,car\n{MORNING},4,1,A,Zoe\n{DAY_LONG},9,2,A,Leaf"))


def test_a_total_is_taken_beside_its_parts_but_not_beside_its_sources():
    assert_gives(read("load", csv(Heating_kW=FED, Site_kW=DRAWN + FED, Homes_kW=DRAWN)), DRAWN + FED)
    with pytest.raises(InputError, match="could each be the load"):
        read("load", csv(Solar_kW=FED, Site_kW=DRAWN + FED, Grid_kW=DRAWN))


@pytest.mark.parametrize("wrap", [lambda cdr: cdr, lambda cdr: [cdr], lambda cdr: {"data": cdr, "status_code": 1000}])
@pytest.mark.parametrize("periods", [1, 9])
def test_a_charge_detail_record_is_one_session(wrap, periods):
    record = json.loads((CASES / "one_record.json").read_text())
    record["charging_periods"] = [
        {"start_date_time": f"2025-05-06T18:0{at}:00Z", "dimensions": [{"type": "ENERGY", "volume": 2}]}
        for at in range(periods)
    ]
    record["tariffs"][0] |= {"start_date_time": "2025-01-01T00:00:00Z", "end_date_time": "2026-01-01T00:00:00Z"}
    log = read("log", json.dumps(wrap(record)))
    assert (log.energy_kwh.tolist(), (log.departure - log.arrival).tolist()) == ([21.5], [12.5 * 3600])
