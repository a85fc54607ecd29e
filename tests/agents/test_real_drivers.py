"""Drivers who ignore a charge per kW, cannot cap as low as they like, or leave early."""

from dataclasses import replace

import numpy as np
import pytest

import cosim
from agents.fleet import Fleet
from agents.per_kw import who_heeds
from agents.terms import PerKwCharge, Terms
from cosim.studies.fairness import _sampled_fleet
from cosim.yardsticks.demand import average_day
from tests.agents.test_devices import only, prepared, shard_of
from tests.agents.test_devices_per_kw import KINDS, one_home
from tests.agents.test_per_kw import run_under, sessions
from tests.samples import by_slot, write

# Spread evenly, the stay needs 1 kW.
CAR = {"size": 1, "behaviour": "cheapest-first", "arrival_h": 8, "stay_h": 7, "energy_kwh": 7, "power_kw": 8}
CAR |= {"energy_variation": 0}
FLAT = Terms.single(np.full(96, 0.1))
CHARGED = replace(FLAT, per_kw=PerKwCharge(40.0))


def cars(**keys):
    return prepared({"fleet": CAR | keys, "days": 2})


def load_kw(terms, **keys):
    return shard_of(cars(**keys)).answer(terms).load_kw


def test_a_driver_who_does_not_heed_charges_at_full_power_and_pays_for_it():
    log = sessions(("ann", "2024-04-01 08:00", 7, 7.0, 8.0))
    for share, peak_kw in (1, 1), (0, 8):
        result = run_under({"price": 30.0}, log, "cheapest-first", **{"fleet.heeds_per_kw": share})
        assert by_slot(result, "reference").max() == pytest.approx(peak_kw)
        assert result.daily.per_kw_bill.sum() == pytest.approx(peak_kw, abs=1e-4)


def test_a_driver_who_does_not_heed_still_charges_ahead_of_dimming():
    falling = Terms.single(np.linspace(0.2, 0.1, 96))
    dimmed = replace(falling, cap_kw=np.repeat([np.inf, 2.0], [56, 40]))
    found_kw = load_kw(replace(dimmed, per_kw=CHARGED.per_kw), heeds_per_kw=0)
    assert found_kw[53:60] == pytest.approx([4, 8, 8, 2, 2, 2, 2])


def test_who_heeds_at_a_small_share_heeds_at_a_larger():
    few, many = (who_heeds(share, 0, np.arange(-5000, 5000)) for share in (0.25, 0.75))
    assert [few.mean(), many.mean()] == pytest.approx([0.25, 0.75], abs=0.015)
    assert many[few].all()


def test_a_logs_user_heeds_in_all_sessions_and_groups_or_in_none():
    """Each user has four days of its own, so the feeder's daily peak is that user's."""
    log = sessions(*[(f"user{day // 4}", f"2024-05-{day + 1:02} 08:00", 7, 7.0, 8.0) for day in range(28)])
    settings = {"fleet.heeds_per_kw": 0.5, "fleet.groups.half.share": 0.5}
    peaks_kw = run_under({"price": 40.0}, log, "cheapest-first", **settings).daily.peak_kw.to_numpy()
    assert {tuple(user) for user in peaks_kw.round(3).reshape(7, 4)} == {(1, 1, 1, 1), (8, 8, 8, 8)}


def test_an_authors_driver_who_does_not_heed_sees_no_charge():
    write(
        "mine.py",
        "import cosim\n\nclass Car(cosim.Behaviour):\n    def plan(self, stay, prices, rng, memory):\n"
        "        assert stay.per_kw_price == stay.month_peak_kw == 0, 'sees the charge'\n"
        "        return stay.limit_kw / 8\n",
    )
    terms = replace(FLAT, per_kw=PerKwCharge(40.0, floor_kw=2.5))
    assert load_kw(terms, behaviour="mine.py:Car", heeds_per_kw=0).max() == pytest.approx(1)
    with pytest.raises(Exception, match="sees the charge"):
        load_kw(terms, behaviour="mine.py:Car")


@pytest.mark.parametrize("behaviour", KINDS)
def test_a_device_that_does_not_heed_runs_as_without_a_charge(behaviour):
    deaf = one_home(behaviour, {"per_kw.price": 1000, "tariff.per_kw": True, "fleet.groups.homes.heeds_per_kw": 0})
    assert deaf.slots.load_kw.equals(one_home(behaviour, {}).slots.load_kw)
    assert deaf.daily.per_kw_bill.sum() == pytest.approx(1000 * deaf.slots.load_kw.max() * 4 / 31, abs=1e-3)
    assert not any("heeds_per_kw" in warning for warning in deaf.summary["warnings"])


@pytest.mark.parametrize(("min_power_kw", "peak_kw"), [(0.5, 1), (4.1, 4.1), (11, 8)])
def test_a_cap_is_at_least_the_lowest_setting_and_at_most_the_power(min_power_kw, peak_kw):
    assert load_kw(CHARGED, min_power_kw=min_power_kw).max() == pytest.approx(peak_kw)


@pytest.mark.parametrize("arrival_h", [0, 8, 20])
def test_the_lowest_setting_is_the_same_by_day_and_in_a_night_that_counts_half(arrival_h):
    terms = replace(FLAT, per_kw=PerKwCharge(40.0, night_share=0.5))
    found_kw = load_kw(terms, min_power_kw=4, arrival_h=arrival_h, stay_h=4)
    assert found_kw[4 * arrival_h :][:8] == pytest.approx([4] * 7 + [0])


def test_a_driver_whose_lowest_setting_is_on_a_step_uses_all_of_that_step():
    terms = replace(FLAT, per_kw=PerKwCharge(steps=((0, 10), (2, 16), (5, 26))))
    assert [load_kw(terms, min_power_kw=kw).max() for kw in (0, 4.1)] == pytest.approx([1.99, 4.99])


def test_dimming_and_a_smooth_driver_go_under_the_lowest_setting():
    assert load_kw(replace(CHARGED, cap_kw=np.full(96, 2.0)), min_power_kw=4.1).max() == pytest.approx(2)
    assert load_kw(CHARGED, min_power_kw=4.1, behaviour="follow-prices").max() == pytest.approx(1)


def test_short_stays_keep_their_energy_end_early_and_are_drawn_anew_each_day():
    experiment = cars(size=4000, short_stays=0.2, attendance=0.5)
    drivers = experiment.fleet.groups[0].source.populate(0, 0)
    short = []
    for day in map(experiment.episode("reference", 0).day, range(2)):
        (stays,) = drivers.arrivals(day)
        # 7 kWh take an hour at seven eighths of 8 kW.
        assert set(stays.departure_h) == {9, 15}
        assert set(stays.energy_kwh) == {7}
        assert (stays.departure_h == 9).mean() == pytest.approx(0.2, abs=0.03)
        short.append(set(stays.row[stays.departure_h == 9]))
    assert len(short[0] & short[1]) / len(short[0]) == pytest.approx(0.1, abs=0.05)


def test_a_stay_that_is_tight_already_gets_no_longer():
    found_kw = load_kw(FLAT, behaviour="follow-prices", short_stays=1, energy_kwh=8, stay_h=1, max_fill=1)
    assert found_kw[32:37] == pytest.approx([8, 8, 8, 8, 0])


def test_the_yardsticks_average_day_has_its_share_of_short_stays():
    experiment = cars(behaviour="follow-prices", short_stays=0.25)
    demand = average_day(experiment.fleet, np.zeros((1, 96)), experiment.episode("reference", 0))
    assert demand.respond(np.full(96, 0.1)).load_kw[32:60] == pytest.approx([0.25 * 7 + 0.75] * 4 + [0.75] * 24)


def test_short_stays_are_named_where_they_have_no_effect():
    log = sessions(("ann", "2024-04-01 08:00", 7, 7.0, 8.0))
    warnings = run_under({"price": 1.0}, log, **{"fleet.short_stays": 0.1}).summary["warnings"]
    assert any("short_stays have no effect" in warning for warning in warnings)
    stated = {"days": 1, "fleet.groups.homes.short_stays": 0.1, "fleet.groups.homes.min_power_kw": 1.4}
    warnings = cosim.run(settings=only("heat-pump") | stated, strategies="reference").summary["warnings"]
    assert any("no effect on it: min_power_kw, short_stays" in warning for warning in warnings)


def test_a_group_that_is_driven_like_another_takes_over_all_three():
    (plain,), (real,) = cars().fleet.groups, cars(heeds_per_kw=0.5, min_power_kw=1.4, short_stays=0.1).fleet.groups
    like = plain.driven_like(real)
    assert (like.heeds_per_kw, like.min_power_kw, like.source.short_stays) == (0.5, 1.4, 0.1)


def test_a_drivers_copies_in_all_price_groups_heed_alike():
    experiment = cars(size=20, heeds_per_kw=0.5, min_power_kw=2, short_stays=0.3)
    copies = Fleet(_sampled_fleet(experiment, 3, range(2))[0])
    copies.begin(experiment.episode("reference", 0))
    assert copies.answer(CHARGED).load_kw == pytest.approx(3 * shard_of(experiment).answer(CHARGED).load_kw)


def test_results_are_the_same_bytes_for_any_shards():
    fleet = {"fleet.size": 40, "fleet.heeds_per_kw": 0.5, "fleet.min_power_kw": 4.1, "fleet.short_stays": 0.2}
    settings = fleet | {"per_kw.price": 4.4, "per_kw.night_share": 0.5, "tariff.per_kw": True}
    one, three = (cosim.run("street", days=3, settings=settings, strategies="reference", shards=n) for n in (1, 3))
    assert one.slots.equals(three.slots)
    assert one.daily.equals(three.daily)
