"""One load, written as the meters of many makers would."""

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from tests.cosim.inputs.reading import read

TIMES = pd.date_range("2024-01-15", periods=144, freq="30min")
_RNG = np.random.default_rng(0)
DRAWN, FED = _RNG.uniform(1, 9, 144).round(2), (_RNG.uniform(0, 9, 144) * (TIMES.hour // 4 == 3)).round(2)
NIGHT, STEP = np.asarray(TIMES.hour < 6), pd.Timedelta("30min")
NET_KW = 2 * (DRAWN - FED)


def csv(times=TIMES, **columns):
    return pd.DataFrame({"time": times} | {key.replace("_", " "): own for key, own in columns.items()}).to_csv(
        index=False
    )


def by_rows(label, parts, **more):
    frames = [pd.DataFrame({"time": TIMES, label: name, "kWh": kwh} | more) for name, kwh in parts.items()]
    return pd.concat(frames).sort_values("time", kind="stable").to_csv(index=False)


def wide(titles, kwh):
    return pd.DataFrame(kwh.reshape(3, 48), pd.Index(TIMES[::48].date, name="Date"), titles).to_csv()


def nem12():
    lines = ["100,NEM12,202401190600,A,B"]
    for suffix, kwh in ("E1", DRAWN * NIGHT), ("E2", DRAWN * ~NIGHT), ("B1", FED), ("Q1", DRAWN):
        lines.append(f"200,ZZZZ000001,E1E2B1Q1,{suffix},{suffix},N1,M1,kWh,30,")
        lines += [
            f"300,{day:%Y%m%d},{','.join(map(str, row))},A,,,"
            for day, row in zip(TIMES[::48], kwh.reshape(3, 48), strict=True)
        ]
    return "\n".join([*lines, "900"])


def green_button():
    def entry(content, **links):
        tags = "".join(f'<link rel="{relation}" href="{href}"/>' for relation, href in links.items())
        return f"<entry>{tags}<content>{content}</content></entry>"

    types, blocks = "", ""
    for flow, kwh in (1, DRAWN), (19, FED):
        codes = f"<flowDirection>{flow}</flowDirection><powerOfTenMultiplier>1</powerOfTenMultiplier><uom>72</uom>"
        types += entry(f'<ReadingType xmlns="http://naesb.org/espi">{codes}</ReadingType>', self=f"ReadingType/{flow}")
        types += entry("<MeterReading/>", self=f"UsagePoint/1/MeterReading/{flow}", related=f"ReadingType/{flow}")
        readings = "".join(
            f"<IntervalReading><timePeriod><duration>1800</duration><start>{at.timestamp():.0f}</start></timePeriod>"
            f"<value>{100 * own:.0f}</value></IntervalReading>"
            for at, own in zip(TIMES, kwh, strict=True)
        )
        blocks += entry(
            f"<IntervalBlock>{readings}</IntervalBlock>", up=f"UsagePoint/1/MeterReading/{flow}/IntervalBlock"
        )
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{types}{blocks}</feed>'


def count(kwh, first=70_000):
    return (first + np.r_[0, np.cumsum(kwh)]).round(2)


READINGS = TIMES.append(TIMES[-1:] + STEP)
NETTED = {
    "columns": [csv(Import_kWh=DRAWN, Export_kWh=FED)],
    "feed-in that is negative or blank": [csv(Bezug_kWh=DRAWN, Einspeisung_kWh=np.where(FED, -FED, np.nan))],
    "registers in turn": [
        csv(HT_kWh=np.where(NIGHT, np.nan, DRAWN), NT_kWh=np.where(NIGHT, DRAWN, np.nan), Export_kWh=FED)
    ],
    "registers and their total": [csv(T1_kWh=DRAWN * NIGHT, T2_kWh=DRAWN * ~NIGHT, Total_kWh=DRAWN, Export_kWh=FED)],
    "a net column beside its parts": [csv(Net_kWh=DRAWN - FED, Export_kWh=FED)],
    "two counts": [csv(READINGS, **{"1.8.0 kWh": count(DRAWN), "2.8.0 kWh": count(FED)})],
    "registers that stand still, and each phase's highest power": [
        csv(
            READINGS,
            Import_T1_kWh=900,
            Import_T2_kWh=count(DRAWN),
            Export_T1_kWh=count(FED, 40),
            Export_T2_kWh=3.5,
            L1_max_W=np.r_[DRAWN, 1] * 900,
        )
    ],
    "numbered registers": [
        csv(
            kWh_delivered_1=DRAWN * NIGHT,
            kWh_delivered_2=DRAWN * ~NIGHT,
            kWh_returned_1=FED / 2,
            kWh_returned_2=FED / 2,
        )
    ],
    "equal phases": [csv(L1_kW=NET_KW / 2, L2_kW=NET_KW / 2)],
    "generation that a net column shows to be feed-in": [
        "In kWh\n" + csv(Consumption=DRAWN, Generation=FED, Net=DRAWN - FED)
    ],
    "a solar plant's monitor": [
        csv(Consumption_kWh=DRAWN + 1, Production_kWh=FED + 1, Import_kWh=DRAWN, Export_kWh=FED)
    ],
    "delivered and received": [csv(kWh_delivered=DRAWN, kWh_received=FED)],
    "delivered and received in rows": [by_rows("Flow", {"Delivered": DRAWN, "Received": FED})],
    "delivered and received in files": [csv(kWh_delivered=DRAWN), csv(kWh_received=FED)],
    "unknown headers": [csv(Tunnus=643007574000123456, Laji="kWh", Arvo=DRAWN - FED)],
    "the time in five columns": [
        csv("", **{part: getattr(TIMES, part) for part in ("year", "month", "day", "hour", "minute")}, kW=NET_KW)
    ],
    "the time in columns of decimals": [
        csv("", **{part: 1.0 * getattr(TIMES, part) for part in ("year", "month", "day", "hour", "minute")}, kW=NET_KW)
    ],
    "negatives in brackets": [csv(kW=[f"({-own:.2f})" if own < 0 else f"{own:.2f}" for own in NET_KW])],
    "a trailing minus": [csv(kW=[f"{abs(own):.2f}{'-' * int(own < 0)}" for own in NET_KW])],
    "kW in two words": [csv(Load_k_W=NET_KW)],
    "kWh in three words": [csv(**{"energy_k_w_h": DRAWN - FED})],
    "numbered hours and their parts": [
        csv(TIMES.date, Delivery_Hour=TIMES.hour + 1, Interval=TIMES.minute // 30 + 1, Hour_Flag="N", kW=NET_KW)
    ],
    "rows": [by_rows("Type", {"Import": DRAWN, "Export": FED, "Reactive import": DRAWN})],
    "rows by OBIS code": [by_rows("Code", {"1-1:1.9.1": DRAWN * NIGHT, "1-1:1.9.2": DRAWN * ~NIGHT, "1-1:2.9.0": FED})],
    "files": [csv(Import_kWh=DRAWN), csv(Export_kWh=FED)],
    "blocks by title": [f"Kennzahl,1-1:1.9.0\n{csv(kWh=DRAWN)}\nKennzahl,1-1:2.9.0\n{csv(kWh=FED)}"],
    "blocks by header": [csv(Consumption_kWh=DRAWN) + csv(Export_kWh=FED, Status="ok")],
    "a repeated header": ["".join(csv(TIMES[at : at + 48], kW=NET_KW[at : at + 48]) for at in (0, 48, 96))],
    "notes beside": [csv(kW=NET_KW).replace("\n2024-01-15 03:30", ",checked by us\n2024-01-15 03:30")],
    "ends across": [wide([f"{at + STEP:%H:%M} kWh" for at in TIMES[:48]], DRAWN - FED)],
    "periods across": ["In kWh\n" + wide([f"P{at + 1}" for at in range(48)], DRAWN - FED)],
    "days across": ["In kW\n" + pd.DataFrame(NET_KW.reshape(3, 48).T, TIMES[:48].time, TIMES[::48].date).to_csv()],
    "seconds off": [csv(TIMES + pd.to_timedelta(_RNG.integers(-9, 30, 144), "s"), kW=NET_KW)],
    "NEM12": [nem12()],
    "Green Button": [green_button()],
}


def assert_gives(series, load_kw, times=TIMES):
    assert series.start.tolist() == [at.timestamp() for at in times]
    assert series.value == pytest.approx(load_kw)


@pytest.mark.parametrize("layout", NETTED)
def test_every_layout_gives_the_net_load(layout):
    assert_gives(read("load", *NETTED[layout]), NET_KW)


@pytest.mark.parametrize("fed", [0 * FED, 0.5 * (np.arange(144) == 30)])
@pytest.mark.parametrize("layout", ["columns", "files", "rows"])
def test_a_register_that_hardly_moves_is_a_count_beside_one(layout, fed):
    counts = {"1.8.0 kWh": count(DRAWN), "2.8.0 kWh": count(fed, 12.5)}
    files = {
        "columns": [csv(READINGS, **counts)],
        "files": [csv(READINGS, **{header: own}) for header, own in counts.items()],
        "rows": ["".join(csv(READINGS, Code=f"1-1:{header[:5]}", kWh=own) for header, own in counts.items())],
    }
    assert_gives(read("load", *files[layout]), 2 * (DRAWN - fed))


def test_what_is_received_is_load_with_nothing_delivered_beside_it():
    assert_gives(read("load", csv(kWh_received=DRAWN)), 2 * DRAWN)


def test_an_energy_beats_the_highest_power_but_a_step_in_minutes_is_no_minimum():
    assert_gives(read("load", csv(Max_demand_kW=3 * DRAWN, kWh=DRAWN)), 2 * DRAWN)
    assert_gives(read("load", csv(Load_30_min_kW=DRAWN, value=FED)), DRAWN)


def test_columns_that_are_left_out_are_named_whatever_their_header():
    summary = read("load", csv(Load_kW=DRAWN, Generation=FED, Other=FED + 1)).summary
    assert "left out: 'Generation', 'Other'" in summary.choices[0]
    assert "x.export_column=Generation" in summary.warnings[0]


def test_of_two_unknown_columns_one_may_be_feed_in():
    with pytest.raises(InputError, match=r"x.column=AE kWh' --set 'x.export_column=AS kWh'\n.* -9.72 to 17.7 kW"):
        read("load", csv(AE_kWh=DRAWN, AS_kWh=FED))


def test_the_user_picks_rows_and_sums_columns():
    meters = by_rows("meter", {7: DRAWN, 8: FED, 9: FED})
    assert_gives(read("load", meters, where={"meter": 7}), 2 * DRAWN)
    assert_gives(read("load", meters, where={"meter": [7, 8]}), 2 * (DRAWN + FED))
    houses = csv(A_kW=DRAWN, B_kW=FED, Export_kW=FED)
    summed = read("load", houses, column=["A kW", "B kW"])
    assert_gives(summed, DRAWN + FED)
    assert "the feed-in under 'Export kW' is left out" in summed.summary.warnings[0]
    assert "left out: 'B kW'" in read("load", houses, column="A kW").summary.choices[0]


def test_a_file_of_feed_in_that_was_given_a_negative_scale_stays_negative():
    assert_gives(read("load", csv(Einspeisung_kW=FED), scale=-1), -FED)


@pytest.mark.parametrize("first", [0, 70_000])
@pytest.mark.parametrize("flaw", ["none", "zeros", "spike", "newest first"])
def test_a_count_is_known_by_its_nature(first, flaw):
    values, order = count(DRAWN, first), slice(None, None, -1 if flaw == "newest first" else 1)
    values[100:102] = {"zeros": 0, "spike": [999_999, values[101]]}.get(flaw, values[100:102])
    series = read("load", csv(READINGS[order], kWh=values[order]))
    assert np.delete(series.value, [99, 100, 101]) == pytest.approx(np.delete(2 * DRAWN, [99, 100, 101]))
    assert series.value.sum() == pytest.approx(2 * DRAWN.sum())


@pytest.mark.parametrize("slip", [-100, -30, -10, 10, 30, 100])
@pytest.mark.parametrize("at", [47, 48, 70])
def test_a_small_typo_in_a_count_makes_no_peak(slip, at):
    values, near = count(DRAWN), slice(at - 2, at + 2)
    values[at] += slip
    series = read("load", csv(READINGS, kWh=values))
    assert np.delete(series.value, near) == pytest.approx(np.delete(2 * DRAWN, near))
    assert series.value.sum() == pytest.approx(2 * DRAWN.sum())
    assert series.value[near].max() <= 2 * DRAWN[near].max()
    assert "leave the count" in series.summary.choices[0]
    assert list(series.summary.skipped) == ["only opens or closes the count"]


def test_a_count_that_starts_again_each_day():
    so_far = DRAWN.reshape(3, 48).cumsum(axis=1).ravel().round(2)
    assert_gives(read("load", csv(READINGS, kWh=np.r_[0, so_far])), 2 * DRAWN)
    assert_gives(read("load", csv(kWh=so_far)), 2 * DRAWN)
    zeroed = read("load", csv(kWh=(so_far - DRAWN).round(2)))
    assert np.delete(zeroed.value, [47, 95]) == pytest.approx(np.delete(2 * DRAWN[:-1], [47, 95]))


@pytest.mark.parametrize("kwh", [DRAWN, FED, 5000 + DRAWN, np.full(144, 3.0), np.array([16, 18, 20.0])])
def test_a_load_is_no_count(kwh):
    assert read("load", csv(TIMES[: len(kwh)], kWh=kwh)).value == pytest.approx(2 * kwh)


def test_day_and_month_swapped_in_a_whole_year_show_in_the_rows_order():
    days = pd.date_range("2023-01-01 08:00", "2023-12-31 08:00", freq="2D")
    spelt = [f"{at:%Y-%d-%m %H:%M}" if at.day <= 12 else f"{at:%Y-%m-%d %H:%M}" for at in days]
    text = pd.DataFrame({"arrival": spelt, "hours": 2, "kWh": np.arange(len(days)) + 1}).to_csv(index=False)
    log = read("log", text)
    assert log.arrival.tolist() == [at.timestamp() for at in days]
    assert (np.diff(read("log", text, swapped_dates=False).energy_kwh) != 1).any()


@pytest.mark.parametrize("sessions", [3, 8, 30, 200])
def test_sound_logs_keep_their_dates(sessions):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        days = pd.Timestamp("2023-03-01 08:00") + pd.to_timedelta(rng.integers(0, rng.integers(5, 300), sessions), "D")
        log = read("log", pd.DataFrame({"arrival": days, "hours": 2, "kWh": 5}).to_csv(index=False))
        assert log.arrival.tolist() == sorted(at.timestamp() for at in days)


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        ("load", csv(kW=np.where(np.arange(144) == 9, 9000, DRAWN)), "line 11: a load of 9,000 kW"),
        ("load", csv(MW=1000 * DRAWN), "no feeder's highest load"),
        ("tariff", csv(price=100 + DRAWN), "taken to be per MWh"),
        ("tariff", csv(**{"EUR/MWh": DRAWN / 100}), "no price is above"),
    ],
)
def test_values_that_nothing_has_get_a_warning(kind, text, said):
    assert said in read(kind, text).summary.warnings[0]


@pytest.mark.parametrize("declared", ['<!ENTITY a "aaaa">', '<!ENTITY a SYSTEM "secret.txt">'])
def test_xml_with_entities_is_refused(declared):
    with pytest.raises(InputError, match="entities, which are not read"):
        read("tariff", f"<!DOCTYPE x [{declared}]><x><TimeSeries>&a;</TimeSeries></x>")
