"""One table in many spellings gives the same values, and any other bytes give a clear error."""

import csv
import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cosim import InputError
from cosim.inputs.options import LoadOptions, PriceOptions, SessionOptions
from cosim.inputs.series import read_series
from cosim.inputs.sessions import read_sessions
from tests.samples import made_up_log

LOG = made_up_log(30)
STAMPS = {
    "iso": lambda t: f"{t:%Y-%m-%dT%H:%M:%S}",
    "offset": lambda t: f"{t:%Y-%m-%d %H:%M}+01:00",
    "utc": lambda t: f"{t - pd.Timedelta(hours=1):%Y-%m-%dT%H:%M:%S}.000Z",
    "german": lambda t: f"{t:%d.%m.%Y %H:%M}",
    "british": lambda t: f"{t:%d/%m/%y %H:%M}",
    "american": lambda t: f"{t.month}/{t.day}/{t.year} {t:%I:%M %p}",
    "worded": lambda t: f"{t:%a, %d %b %Y %H:%M:%S}",
    "epoch": lambda t: str(int(t.timestamp()) - 3600),
    "milliseconds": lambda t: str(1000 * (int(t.timestamp()) - 3600)),
    "excel": lambda t: f"{t.timestamp() / 86400 + 25569:.7f}",
}
HEADERS = [
    ("arrival", "departure", "energy_{}"),
    (" PLUG IN ", "Plug-Out", "Energy Delivered ({})"),
    ("Ankunft", "Abfahrt", "Lademenge [{}]"),
    ("Début", "Fin", "Énergie ({})"),
]


@st.composite
def csv_bytes(draw, rows):
    """`rows` is given a way to spell numbers."""
    delimiter, comma = draw(st.sampled_from(",;\t")), draw(st.booleans())
    comma &= delimiter != ","

    def spell(value):
        return f"{value:,.5f}".translate(str.maketrans(",.", ".,")) if comma else f"{value:.5f}"

    table = rows(spell)
    if draw(st.booleans()):
        table = [["Export für März"], [], *table[:3], [], *table[3:], ["Total", *[""] * (len(table[0]) - 2), spell(99)]]
    text = io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(
        text, delimiter=delimiter, quoting=quoting, lineterminator=draw(st.sampled_from(["\n", "\r\n"]))
    ).writerows(table)
    data = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return draw(st.sampled_from([bytes, gzip.compress, zipped]))(data)


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("export/data.csv", data)
    return buffer.getvalue()


def assert_is_the_log(source):
    read = read_sessions([source], SessionOptions(), "Europe/Zurich")
    assert read.arrival.tolist() == [time.timestamp() for time in LOG.arrival]
    assert read.departure.tolist() == [time.timestamp() for time in LOG.departure]
    assert read.energy_kwh.tolist() == LOG.energy_kwh.tolist()


@settings(max_examples=150)
@given(
    st.data(),
    st.sampled_from(list(STAMPS)),
    st.sampled_from(HEADERS),
    st.sampled_from(["kWh", "Wh"]),
    st.sampled_from(["stamps", "duration", "apart"]),
)
def test_a_log_in_any_spelling(data, stamp, headers, unit, layout):
    assume(layout != "apart" or stamp in ("german", "british", "american"))
    write, factor = STAMPS[stamp], 1000 if unit == "Wh" else 1

    def times(row):
        if layout == "duration":
            return [write(row.arrival), str((row.departure - row.arrival) // pd.Timedelta(minutes=1))]
        return [part for t in (row.arrival, row.departure) for part in write(t).split(" ", layout == "apart")]

    names = {
        "stamps": headers[:2],
        "duration": [headers[0], "Dauer (min)"],
        "apart": [f"{h} {p}" for h in headers[:2] for p in ("date", "time")],
    }

    def rows(spell):
        return [
            [*names[layout], headers[2].format(unit)],
            *([*times(r), spell(r.energy_kwh * factor)] for r in LOG.itertuples()),
        ]

    Path("log").write_bytes(data.draw(csv_bytes(rows)))
    assert_is_the_log("log")


@given(
    st.data(),
    st.sampled_from(list(STAMPS)),
    st.sampled_from([5, 15, 30, 60]),
    st.sampled_from(
        [("price", 1), ("Preis (EUR/MWh)", 1000), ("Prix [ct/kWh]", 100), ("Rp./kWh", 100), ("Unit rate (p/kWh)", 100)]
    ),
)
def test_a_tariff_in_any_spelling(data, stamp, minutes, unit):
    times = pd.date_range("2024-01-19", periods=1440 // minutes, freq=f"{minutes}min")
    prices = np.random.default_rng(0).uniform(-0.1, 0.4, len(times)).round(4)

    def rows(spell):
        return [
            ["Zeit", unit[0]],
            *([STAMPS[stamp](t), spell(p * unit[1])] for t, p in zip(times, prices, strict=True)),
        ]

    Path("tariff").write_bytes(data.draw(csv_bytes(rows)))
    read = read_series(["tariff"], PriceOptions(), "Europe/Zurich", "tariff")
    assert read.start.tolist() == [time.timestamp() for time in times]
    assert read.value.tolist() == prices.tolist()
    assert set(read.length_s) == {60 * minutes}


CONTAINERS = {
    "xlsx": lambda path: LOG.to_excel(path, index=False),
    "parquet": LOG.to_parquet,
    "json": lambda path: LOG.to_json(path, orient="records", date_format="iso"),
    "csv": LOG.to_csv,
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_a_log_in_any_container(kind):
    CONTAINERS[kind](f"log.{kind}")
    assert_is_the_log(f"log.{kind}")


def test_a_log_as_a_dataframe():
    assert_is_the_log(LOG)
    assert_is_the_log(
        LOG.assign(**{c: LOG[c].dt.tz_localize("Europe/Zurich").dt.tz_convert("UTC") for c in ("arrival", "departure")})
    )


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    for kind, write in CONTAINERS.items():
        write(folder / f"log.{kind}")
    series = "time,load_kw,price\n" + "".join(
        f"2024-10-27T{hour:02}:00+01:00,{hour}.5,0.{hour}\n" for hour in range(24)
    )
    return [b"", series.encode(), *(path.read_bytes() for path in sorted(folder.iterdir()))]


@settings(max_examples=250)
@given(
    st.data(),
    st.lists(
        st.tuples(
            st.integers(0, 3000),
            st.integers(0, 40),
            st.binary(max_size=8) | st.text('019-:,."\n e', max_size=8).map(str.encode),
        ),
        min_size=1,
        max_size=4,
    ),
)
def test_damaged_files_are_read_with_finite_values_or_refused_by_name(originals, data, edits):
    damaged = originals[data.draw(st.integers(0, len(originals) - 1))]
    for at, length, insert in edits:
        at %= len(damaged) + 1
        damaged = damaged[:at] + insert + damaged[at + length :]
    Path("file.dat").write_bytes(damaged)
    for options in (SessionOptions(), PriceOptions(), LoadOptions()):
        try:
            read = (read_sessions if type(options) is SessionOptions else read_series)(["file.dat"], options, None, "x")
        except InputError as error:
            assert "file.dat" in str(error)
        else:
            assert np.isfinite([value for value in read.figures().values() if isinstance(value, float)]).all()
