"""Each preset against a bill worked out by hand."""

import pytest

import cosim
from cosim.report.story import story_of
from cosim.report.tariff_words import tariff_in_words
from cosim.scenario.presets import PRESETS
from cosim.scenario.request import make_request
from cosim.scenario.schema import Scenario
from tests.agents.test_per_kw import sessions

# All of March and April, beside a base load of 1 kW and under a reference fee of 0.1. Each stay is one hour's charge.
LOG = sessions(
    ("ann", "2024-03-01 02:00", 3, 4.0, 4.0),  # Friday
    ("ann", "2024-03-02 12:00", 3, 6.0, 6.0),  # Saturday
    ("ann", "2024-03-04 18:00", 3, 11.0, 11.0),  # Monday
    ("ann", "2024-04-30 18:00", 3, 2.0, 2.0),  # Tuesday
)
AS_BEFORE = 61 * 24 * 0.1
# The driver's bill, the other customers', and the scenario's currency.
BILLS = {
    "be-flanders": (23 * 0.1 + 53.39 / 12 * (11 + 2.5), AS_BEFORE, "EUR"),
    "de-14a": (23 * 0.1, AS_BEFORE, "EUR"),
    "de-module-3": (4 * 0.03 + 6 * 0.1 + 11 * 0.17 + 2 * 0.1, AS_BEFORE, "EUR"),
    "dk-time-of-use": (
        4 * 0.03 + 6 * 0.09 + 11 * 0.27 + 2 * 0.12,
        31 * (6 * 0.03 + 14 * 0.09 + 4 * 0.27) + 30 * (6 * 0.03 + 14 * 0.045 + 4 * 0.12),
        "EUR",
    ),
    "nl-2029": (
        4 * 0.08 + 6 * 0.08 + 11 * 0.17 + 2 * 0.05,
        31 * (5 * 0.11 + 14 * 0.08 + 5 * 0.17) + 30 * (3 * 0.08 + 9 * 0.05 + 5 * 0.11),
        "EUR",
    ),
    # The means of the three peaks are 7 kW and 2/3 kW. The two months have 43 working days.
    "no-elvia": (10 * 0.075 + 13 * 0.1 + (4032 + 1440) / 12, 43 * 16 * 0.1 + (61 * 24 - 43 * 16) * 0.075, "NOK"),
    "se-goteborg": (23 * 0.1 + 49 * (7 + 2 / 3), AS_BEFORE, "SEK"),
}


@pytest.mark.parametrize("preset", PRESETS)
def test_a_presets_bill(preset):
    driver, others, currency = BILLS[preset]
    settings = {
        "tariffs.ready": {"preset": preset, "same_bill": False},
        "tariff.prices": [0.1],
        "spot.prices": [0.05],
        "base_load.load_kw": [1.0],
        "currency": currency,
        "currency_scale": 1 if currency == "EUR" else 12,
        "operator.limit_kw": 10,
        "fleet.behaviour": "at-once",
        "sessions.user_column": "user",
    }
    result = cosim.run(sessions=LOG, strategies="ready", settings=settings, what_if=False)
    figures = result.summary["strategies"]["ready"]
    assert figures["drivers_bill"] == pytest.approx(driver, abs=1e-3)
    assert figures["bill"] - figures["drivers_bill"] == pytest.approx(others, abs=1e-3)
    assert any(PRESETS[preset].source in note and "202" in note for note in result.summary["notes"])
    if preset == "de-14a":
        # After two hours at 4.2 kW, 2.6 kWh are left. A quarter hour of that would be 10.4 kW, which is over again.
        assert figures["dimmed_hours"] == 2.25


def test_money_is_converted_and_a_stored_scenario_stays_the_same():
    scenario = make_request(None, {"tariffs.ready.preset": "se-goteborg"}).scenario
    assert scenario.per_kw.price == pytest.approx(49 / 11)
    assert Scenario.model_validate(scenario.as_table()).per_kw == scenario.per_kw


def test_presets_with_different_charges_share_a_run():
    settings = {
        "tariffs": {name: {"preset": name, "same_bill": False} for name in ("be-flanders", "se-goteborg")},
        "tariffs.mine.per_kw": True,
        "per_kw.price": 2.0,
        "tariff.prices": [0.1],
        "fleet.behaviour": "at-once",
        "sessions.user_column": "user",
    }
    result = cosim.run(sessions=LOG, strategies="be-flanders,se-goteborg,mine", settings=settings)
    charged = [figures["per_kw_bill"] for figures in result.summary["strategies"].values()]
    assert charged == pytest.approx([53.39 / 12 * (11 + 2.5), 49 / 11 * (7 + 2 / 3), 2 * (11 + 2)], abs=1e-3)
    assert "4.455 per kW and month" in tariff_in_words(story_of(result), "se-goteborg")


def test_stated_keys_come_first():
    settings = {"tariffs.ready": {"preset": "de-14a", "dimming": {"hours": 2}}, "operator.limit_kw": 10}
    dimming = make_request(None, settings).scenario.dimming_of("ready")
    assert (dimming.kw, dimming.when, dimming.hours) == (4.2, "overload", 2)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"tariffs.a.preset": "module-3"}, "unknown preset 'module-3'. There are be-flanders"),
        ({"tariffs.a": {"preset": "nl-2029", "prices": [0.1]}}, "has prices of its own"),
        ({"tariffs.a.preset": "be-flanders", "per_kw.price": 3, "tariff.per_kw": True}, "brings another"),
    ],
)
def test_a_preset_that_cannot_hold_is_refused(settings, said):
    with pytest.raises(cosim.InputError, match=said):
        make_request(None, settings)
