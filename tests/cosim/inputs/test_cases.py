"""Small files that go wrong, with values that were worked out apart from the readers."""

import pytest

from tests.cosim.inputs.reading import CASES, read

DAY, PRICES = (24, 16, 64, 33.3333), (24, 0.10, 0.34, 0.184583)
SERIES = {
    "count_one_zero.csv": ("load", DAY),
    "count_meter_swap.csv": ("load", (23, 16, 64, 33.3913)),
    "count_short.csv": ("load", (6, 16, 20, 18)),
    "count_13_seconds.csv": ("load", DAY),
    "feed_in_only.csv": ("load", (24, -20, 0, -4.79167)),
    "import_and_export.csv": ("load", (24, -25, 64, 18.9583)),
    "import_export_rows.csv": ("load", (20, 13, 64, 27.05)),
    "two_registers.csv": ("load", DAY),
    "end_stamps_beside_count.csv": ("load", DAY),
    "starts_one_second_late.json": ("tariff", PRICES),
    "hourly_and_quarter_columns.csv": ("load", (40, 16, 44, 25.6)),
    "same_header_twice.csv": ("load", DAY),
    "day_per_row.csv": ("load", (120, 16, 68, 35.3333), {"unit": "kWh"}),
    "hours_across.txt": ("tariff", PRICES),
    "nem12.csv": ("load", (96, 16, 64, 33.3333)),
    "second_block.csv": ("load", (12, 16, 44, 26.6667)),
    "two_price_lists.json": ("tariff", (24, 0.24, 0.48, 0.324583), {"table": "all_in"}),
    "entsoe_a03.xml": ("tariff", PRICES, {"site": "Europe/Paris"}),
    "uneven_periods.csv": ("tariff", (3, 0.16, 0.28, 0.24)),
}
LOGS = ["ocpp_meter_values.csv", "javascript_dates.csv", "notes_beside_the_table.csv", "energy_without_unit.csv"]


@pytest.mark.parametrize("name", SERIES)
def test_series(name):
    kind, right, *options = SERIES[name]
    figures = read(kind, CASES / name, **dict(*options)).figures()
    assert [figures[key] for key in ("intervals", "min", "max", "mean")] == pytest.approx(right, rel=1e-5)
    assert figures["first"] in ("2025-02-17T00:00:00", "00:00:00")


@pytest.mark.parametrize("name", LOGS)
def test_logs(name):
    figures = read("log", CASES / name).figures()
    assert (figures["usable"], figures["energy_kwh"], figures["first_arrival"][:13]) == (10, 110, "2025-02-17T07")


@pytest.mark.parametrize(
    ("kind", "name", "said", "span"),
    [
        ("log", "swapped_iso_year.csv", "the dates look wrong", ("2024-09-01", "2025-08-31")),
        ("log", "future_dates.csv", "line 6: skipped as a stray date", ("2025-02-17", "2025-02-21")),
        ("log", "huge_session.csv", "line 5: 480 kWh in one session", None),
        ("load", "end_stamps_to_noon.csv", "cannot tell", None),
        ("tariff", "cheap_day_per_mwh.json", "If all prices are per MWh", None),
    ],
)
def test_doubts_are_told(kind, name, said, span):
    found = read(kind, CASES / name)
    assert said in " ".join(found.summary.warnings)
    assert not span or tuple(found.figures()[f"{end}_arrival"][:10] for end in ("first", "last")) == span
