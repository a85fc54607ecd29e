"""Replacements and money worked out by hand, how homes take things up, and the verdict."""

import numpy as np
import pytest

import cosim
from cosim.judging.area import Candidate, changes_of, picks
from cosim.scenario.area import GrowthSettings
from cosim.studies.area.uptake import counts_by_year
from tests.cosim.area.areas import AT_HOME, CLOCKWORK, air, meters, plan, table

# 2, 4, 6, 8 and 10 cars on top of 55 kW at 18:00. A rating of 80 kVA allows 120 kW.
STREET = {"readings": meters(a=50)}
GROWTH = {
    "growth": {"years": [2030, 2034], "evs_per_home": {2030: 0.1, 2034: 0.5}},
    "transformer": {"max_hot_spot_c": 250, "max_oil_c": 200},
    "costs": {"transformer": 10_000, "per_kva": 10, "discount_rate": 0.1},
}
WITH_EVS = ["name", "rating_kva", "homes", "evs"]


def street(rating_kva=80):
    return table(("a", rating_kva, 20, 0), columns=WITH_EVS)


def test_it_is_replaced_in_the_first_year_over_a_bound_by_the_smallest_size_that_lasts():
    area = plan(street(), GROWTH, **STREET)
    years = area.transformer_years
    assert years.peak_kw.tolist() == pytest.approx([75, 95, 115, 135, 155])
    # 100 kVA would do for 2033, but not for 2034.
    assert years.rating_kva.tolist() == [80, 80, 80, 80, 160]
    assert years.transformer_loading.tolist()[-2:] == pytest.approx([135 / 80, 155 / 160])
    row = area.transformers.iloc[0]
    assert (row.replaced_in, row.new_rating_kva, row.why) == (2033, 160, "loading 168.8%, over 150%")
    assert area.summary["strategies"]["reference"]["total_cost"] == pytest.approx(11_600 / 1.1**3, abs=0.01)
    assert area.years.replaced_so_far.tolist() == [0, 0, 0, 1, 1]
    assert area.verdict["recommended"] is None


def test_heat_alone_can_fail_it_and_the_tables_cost_comes_first():
    transformers = table(("a", 50, 20, 0, 777), ("b", 50, 20, 0, None), columns=[*WITH_EVS, "replacement_cost"])
    for celsius, fails in (-10, False), (30, True):
        rows = plan(transformers, readings=meters(a=55, b=30), forecasts=air(celsius=celsius)).transformers
        assert rows.replaced_in.notna().tolist() == [fails, False]
    assert rows.why[0].startswith("hot spot") and rows.replacement_cost.tolist() == [777, 0]


def test_money_and_the_verdict_by_hand():
    """Under `late` the cars wait for midnight, where the street has 50 kW, and energy costs 0.01 more."""
    settings = GROWTH | {
        "fleet": CLOCKWORK | {"behaviour": "cheapest-first"},
        "spot.prices": [0.06, 0.08, 0.08, 0.05],
        "tariffs.late.prices": [0.05, 0.15],
        "operator.publish_h": 24,
    }
    area = plan(street(101), settings, "late", **STREET)
    late = area.years.query("strategy == 'late'")
    cars = np.array([2, 4, 6, 8, 10])
    # The last evening's 10 kWh are charged after the last day.
    added = cars * 10 * (3 * 0.06 - 4 * 0.05) * 365 / 4
    assert late.added_energy_cost.tolist() == pytest.approx(added)
    figures = area.summary["strategies"]
    assert figures["late"]["total_cost"] == pytest.approx((added / 1.1 ** np.arange(5)).sum(), abs=0.01)
    assert figures["reference"]["total_cost"] == pytest.approx(11_600 / 1.1**4, abs=0.01)
    assert area.verdict["recommended"] == area.verdict["one_list"] == "late"
    assert "Cables and voltages are not counted" in area.verdict["reason"]
    # Each year's shift brings that year's revenue, from a day's 1,200 kWh of which 600 or so come before noon.
    load_kw = STREET["readings"].iloc[:, 1].to_numpy().reshape(4, 2, 48)
    before_noon, after_noon = load_kw.sum(axis=(0, 2)) / 4
    due = 0.1 * (before_noon + after_noon + 40 * cars)
    billed = 0.05 * (before_noon + 30 * cars) + 0.15 * after_noon
    assert late["shift"].tolist() == pytest.approx((due - billed) / (before_noon + after_noon + 30 * cars), abs=2e-6)


def test_dimming_puts_a_replacement_off_and_ends_with_it():
    """Held to 7 kW, 8 cars stay under 120 kW and 10 do not. In 2033 they are dimmed for four quarter hours a day."""
    settings = GROWTH | {"tariffs.dimmed.dimming": {"kw": 7, "when": "overload"}}
    settings["growth"] = settings["growth"] | {"years": [2030, 2035]}
    area = plan(street(), settings, "dimmed", **STREET)
    assert area.transformers.replaced_in.tolist() == [2033, 2034]
    hours = area.years.query("strategy == 'dimmed'").dimmed_hours.tolist()
    assert (hours[:3], hours[5]) == ([0, 0, 0], 0)
    # After four slots 3 kWh are left, which are over again. After five, 1.25 kWh are not.
    assert hours[3] == 4 * 1.25
    assert area.verdict["recommended"] == "dimmed"


def test_a_tariff_that_leaves_cars_uncharged_is_not_recommended():
    settings = GROWTH | {"tariffs.off.dimming": {"kw": 0.2, "start": "00:00", "end": "24:00"}}
    area = plan(street(), settings, "off", **STREET)
    assert area.summary["strategies"]["off"]["replaced"] == 0
    assert area.verdict["recommended"] == "reference"
    assert "less, but leaves cars uncharged" in area.verdict["reason"]


def test_faster_growth_can_change_the_verdict_and_says_so():
    settings = GROWTH | {"tariffs.dimmed.dimming": {"kw": 5, "when": "overload"}}
    area = plan(street(110), settings, "dimmed", **STREET, what_if=None)
    assert (area.verdict["recommended"], area.verdict["changes_with"]["faster growth"]) == ("reference", "dimmed")
    assert "With “faster growth” the answer changes to dimmed" in area.verdict["reason"]
    assert "only 4 days of the year" in area.verdict["reason"]
    assert len(plan(street(110), settings, "dimmed", **STREET, what_if=True).summary["what_if"]) == 9


def test_a_charge_per_kw_that_is_picked_is_tried_with_real_drivers():
    settings = {"growth.evs_per_home": 0.9, "fleet": AT_HOME | {"behaviour": "cheapest-first"}}
    area = plan(table(("a", 63, 30)), settings | {"spot.profile": "day-ahead"}, "be-flanders", 7, what_if=None)
    assert area.verdict["recommended"] == "be-flanders"
    assert {"a quarter ignore it", "no cap under 6 A", "short stays"} < area.summary["what_if"].keys()


def test_the_best_with_one_list_is_said_to_fail_on_real_chargers():
    drivers = AT_HOME | {"behaviour": "cheapest-first", "power_kw": 11}
    settings = {"growth.evs_per_home": 0.9, "fleet": drivers, "spot.profile": "day-ahead"}
    settings["tariffs.slow"] = {"preset": "be-flanders", "dimming": {"kw": 3, "start": "00:00", "end": "24:00"}}
    settings["tariffs.groups"] = {"stagger": True}
    area = plan(table(("a", 160, 45)), settings, "slow,groups", 7, what_if=None)
    assert (area.verdict["recommended"], area.verdict["one_list"]) == ("groups", "slow")
    assert "With “short stays” the best with one list is the reference tariff." in area.verdict["reason"]
    assert len(area.summary["what_if"]["short stays"]["strategies"]) == 3


def test_the_rule():
    def case(**totals):
        return {
            name: {"total_cost": total, "leaves_uncharged": False, "costs_comfort": False}
            for name, total in totals.items()
        }

    candidates = {"reference": Candidate(0, True), "a": Candidate(20, True), "groups": Candidate(40, False)}
    assert picks(case(reference=200, a=120, groups=100), candidates) == ("groups", "a")
    assert picks(case(reference=200, a=101, groups=100), candidates) == ("a", "a")
    assert picks(case(reference=0, a=0, groups=5), candidates) == ("reference", "reference")
    cases = {"near": case(reference=200, a=100, groups=101), "far": case(reference=200, a=100, groups=150)}
    assert changes_of("groups", cases, candidates) == {"far": "a"}


def test_homes_take_things_up_unevenly_and_keep_them():
    homes = np.full(200, 100)
    today = np.zeros((200, 3), int)
    today[0] = 90, 5, 0
    growth = GrowthSettings(evs_per_home={2030: 0.0, 2031: 0.3, 2033: 1.5}, heat_pumps_per_home=0.2)
    counts = counts_by_year(homes, today, growth, [2030, 2031, 2032, 2033], seed=0, pace=1)
    assert counts.sum(axis=0).tolist() == [[total, 4000, 0] for total in (90, 6000, 18_000, 30_000)]
    assert (np.diff(counts, axis=1) >= 0).all() and (counts >= today[:, None]).all()
    assert counts[1:, 1, 0].std() > 2 * np.sqrt(100 * 0.3 * 0.7)
    assert counts[:, 3, 0].min() >= 100
    assert (counts_by_year(homes, today, growth, [2030, 2031, 2032, 2033], seed=0, pace=1.5) >= counts).all()


def test_the_other_load_follows_its_factor():
    area = plan(street(), {"growth.other_load": {2030: 1.0, 2032: 2.0}}, **STREET)
    assert area.transformer_years.peak_kw.tolist() == pytest.approx([55, 82.5, 110])
    assert (area.years.revenue / area.years.revenue[0]).tolist() == pytest.approx([1, 1.5, 2])


def test_a_transformer_without_homes_has_its_readings():
    area = plan(
        table(("a", 80, 20, 0), ("works", 80, 0, 0), ("spare", 80, 0, 0), columns=WITH_EVS),
        GROWTH,
        readings=meters(a=50, works=120),
    )
    assert area.transformers.replaced_in.fillna(0).tolist() == [2033, 2030, 0]


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"strategies": "predictive"}, "predictive is a controller. An area compares fixed tariffs"),
        ({"strategies": "optimal"}, "optimal is a yardstick"),
        ({"growth.evs_per_home": 60}, "such as 0.6 for 60%"),
        ({"growth.evs_per_home": {2030: 0.5, 2031: 0.4}}, "homes keep what they have"),
        ({"growth.evs_per_home": {"soon": 0.5}}, "'soon' is no year"),
        ({"growth.years": [2036, 2027]}, "in that order"),
        ({"costs.discount_rate": 4}, "costs.discount_rate"),
        ({"fleet.behaviour": "vehicle-to-grid"}, "discharge"),
        ({"fleet.changes": [{"day": 2, "size_factor": 2}]}, "by \\[growth\\]"),
        ({"transformer.max_oil_c": 40}, "No transformer keeps the bounds"),
    ],
)
def test_what_an_area_cannot_have_is_refused(settings, said):
    with pytest.raises(cosim.InputError, match=said):
        plan(street(), settings, None, forecasts=air(celsius=35), **STREET)
