"""A value that its file flags as bad is read as missing."""

import numpy as np
import pytest

from cosim.errors import InputError
from tests.cosim.inputs.reading import read


def meter(header, row, hours=range(12)):
    return "\n".join([f"time,{header}", *(f"2025-01-06 {hour:02}:00,{row(hour)}" for hour in hours)])


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Quality", "Good", "Bad"),
        ("Status", "No error", "Comm Failure"),
        ("Qualität", "gültig", "ungültig"),
        ("quality_code", "192", "24"),
        ("valid", "1", "0"),
        ("Error", "false", "true"),
        ("Flag", "", "INVALID"),
    ],
)
def test_a_flagged_row_is_read_as_a_missing_one(header, good, bad):
    flagged = read("load", meter(f"kW,{header}", lambda h: f"999.9,{bad}" if h in (4, 5) else f"{50 + h % 5},{good}"))
    missing = read("load", meter("kW", lambda h: 50 + h % 5, [h for h in range(12) if h not in (4, 5)]))
    for name in ("start", "length_s", "value"):
        np.testing.assert_array_equal(getattr(flagged, name), getattr(missing, name))
    assert flagged.summary.skipped == {"flagged as bad": 2}
    assert f"line 6: {header!r} is {bad!r}" in flagged.summary.warnings[0]


def test_a_flag_speaks_only_of_its_own_column():
    def row(hour):
        return f"{hour % 5},{'Bad' if hour == 2 else 'Good'},230,{'Bad' if hour == 7 else 'Good'}"

    for header in ("kW,Quality,Voltage,Quality", "kW,Quality,Voltage,Voltage quality"):
        assert read("load", meter(header, row)).summary.skipped_lines == {"flagged as bad": ["file0, line 4"]}


def test_a_flagged_feed_in_is_not_zero():
    series = read(
        "load",
        meter("Import kW,Export kW,Export quality", lambda h: f"{5 + h % 3},1,{'Bad' if h == 3 else 'Good'}"),
    )
    assert series.summary.skipped == {"flagged as bad": 1}


def test_a_flagged_phase_leaves_no_sum():
    rows = [
        f"2025-01-06 {hour:02}:00,L{phase},{10 + hour % 2},{'Bad' if (hour, phase) == (3, 2) else 'Good'}"
        for hour in range(8)
        for phase in (1, 2, 3)
    ]
    series = read("load", "\n".join(["time,phase,kW,Quality", *rows]))
    assert series.value.tolist() == [30, 33, 30, 30, 33, 30, 33]
    assert series.summary.skipped == {"flagged as bad": 1}


def test_unknown_flags_are_named_and_where_overrules_known_ones():
    unknown = read("load", meter("kW,Quality", lambda h: f"{h % 5},{'Z' if h == 3 else 'Good'}"))
    assert len(unknown.value) == 12
    assert "'Z' are taken as good" in unknown.summary.warnings[0]
    all_bad = meter("kW,Quality", lambda h: f"{h % 5},Bad")
    with pytest.raises(InputError, match="That leaves none"):
        read("load", all_bad)
    assert len(read("load", all_bad, where={"Quality": "Bad"}).value) == 12
