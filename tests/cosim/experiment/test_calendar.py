"""Tariffs and charges per kW by month and working day, against bills worked out by hand."""

import numpy as np
import pytest

import cosim
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.lead_in import lead_in_of
from cosim.experiment.preparation import prepare
from cosim.report.story import story_of
from cosim.report.tariff_words import tariff_in_words
from cosim.scenario.request import make_request
from tests.agents.test_per_kw import run_under, sessions
from tests.samples import by_slot

SUMMER = list(range(4, 11))
WINTER = [11, 12, 1, 2, 3]
PERIODS = [
    {"start": "06:00", "end": "22:00", "price": 0.3, "days": "working", "months": WINTER},
    {"start": "22:00", "end": "06:00", "price": 0.2, "days": "working", "months": WINTER},
    {"start": "00:00", "end": "24:00", "price": 0.15, "days": "weekend", "months": WINTER},
    {"start": "00:00", "end": "24:00", "price": 0.1, "months": SUMMER},
]
WINTER_WEEKDAYS = {"price": 6.2, "months": WINTER, "days": "working", "start": "07:00", "end": "20:00"}


def test_each_date_has_the_periods_of_its_month_and_kind():
    # From Friday, 29 March, to Monday, 1 April.
    settings = {"start_date": "2024-03-29", "base_load.load_kw": [1.0], "fleet.size": 1, "tariffs.own.periods": PERIODS}
    result = cosim.run(settings=settings, days=4, strategies="own")
    others = result.daily.bill - result.daily.drivers_bill
    assert others.tolist() == pytest.approx([16 * 0.3 + 8 * 0.2, 24 * 0.15, 24 * 0.15, 24 * 0.1], abs=1e-5)
    assert any("Public holidays" in note for note in result.summary["notes"])


def test_a_lead_in_has_the_periods_of_its_own_dates():
    settings = {"start_date": "2024-04-01", "days": 2, "lead_in_days": 3, "tariff.periods": PERIODS}
    lead_in = lead_in_of(prepare(make_request(None, settings)), InputNotes())
    assert lead_in.reference_price[:, 48].tolist() == [0.3, 0.15, 0.15]


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"tariff.periods": PERIODS[:3]}, "no period covers any hour on .* in April"),
        ({"tariff.periods": PERIODS[1:]}, "no period covers 06:00.* on working days in January"),
        ({"tariff.periods": [PERIODS[3] | {"months": [13]}]}, "less than or equal to 12"),
        ({"per_kw": {"price": 1, "start": "07:00"}}, "both start and end"),
        ({"per_kw": WINTER_WEEKDAYS | {"start": "07:30", "minutes": 60}}, "cut through the 60 minutes"),
    ],
)
def test_a_calendar_with_a_fault_is_refused(settings, said):
    with pytest.raises(cosim.InputError, match=said):
        cosim.run(settings=settings, days=1, strategies="flat")


def test_only_the_stated_hours_days_and_months_count_for_the_charge():
    log = sessions(
        ("ann", "2024-03-01 12:00", 2, 3.0, 3.0),  # Friday
        ("ann", "2024-03-02 12:00", 2, 9.0, 9.0),  # Saturday
        ("ann", "2024-03-04 20:00", 2, 8.0, 8.0),  # Monday, after the hours
        ("bob", "2024-03-03 12:00", 2, 9.0, 9.0),  # Sunday, so he pays the floor
        ("ann", "2024-04-02 12:00", 2, 7.0, 7.0),  # Tuesday, but in April
    )
    daily = run_under(WINTER_WEEKDAYS | {"floor_kw": 1.0}, log).daily
    assert daily.per_kw_bill[:31].sum() == pytest.approx(6.2 * (3 + 1), abs=1e-4)
    assert not daily.per_kw_bill[31:].any()


def test_the_mean_of_the_peaks_is_over_days_that_count():
    log = sessions(("ann", "2024-03-02 12:00", 2, 9.0, 9.0), ("ann", "2024-03-04 12:00", 2, 4.0, 4.0))
    daily = run_under(WINTER_WEEKDAYS | {"peaks": 3}, log).daily
    assert daily.per_kw_bill.sum() == pytest.approx(6.2 * 4 * 3 / 31, abs=1e-4)


def test_a_driver_knows_that_tomorrow_counts_and_today_does_not():
    # Sunday 22:00 to Monday 04:00. Two free hours take 22 kWh, and the other 4 are spread over Monday's hours.
    log = sessions(("ann", "2024-03-03 22:00", 6, 26.0, 11.0), ("bob", "2024-03-04 12:00", 1, 1.0, 1.0))
    result = run_under({"price": 6.2, "days": "working"}, log, "cheapest-first")
    night_kw = by_slot(result, "reference").ravel()[88:112]
    assert night_kw == pytest.approx(np.repeat([11, 1], [8, 16]), abs=1e-4)


def test_the_verdict_names_the_whole_calendar():
    own = {"periods": PERIODS, "per_kw": True, "same_bill": True}
    settings = {"start_date": "2024-03-29", "fleet.size": 5, "tariffs.own": own, "per_kw": WINTER_WEEKDAYS}
    result = cosim.run(settings=settings | {"fleet.behaviour": "at-once"}, days=2, strategies="own")
    shift = by_slot(result, "own", "price")[1, 0] - 0.15
    assert abs(shift) > 0.002
    said = tariff_in_words(story_of(result), "own")
    assert f"{0.2 + shift:.3f} from 22:00 to 06:00 on working days in November to March; " in said
    assert f"{0.1 + shift:.3f} all day in April to October" in said
    assert said.endswith("counted only from 07:00 to 20:00 on working days in November to March")


def test_a_charge_on_top_of_a_reference_tariff_with_a_calendar_names_that_too():
    settings = {"start_date": "2024-04-02", "fleet.size": 5, "tariff.periods": PERIODS, "per_kw.price": 0.1}
    result = cosim.run(settings=settings | {"fleet.behaviour": "at-once"}, days=1, strategies="per-kw")
    shift = by_slot(result, "per-kw", "price")[0, 0] - 0.1
    assert f"{0.15 + shift:.3f} all day at weekends in November to March" in tariff_in_words(story_of(result), "per-kw")
