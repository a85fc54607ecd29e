"""A tariff that only some customers take."""

import pandas as pd
import pytest

import cosim
from cosim.report.story import story_of
from cosim.report.tariff_words import tariff_in_words
from tests.agents.test_per_kw import sessions
from tests.samples import by_slot

# Ten drivers need one hour at 10 kW between 10:00 and 14:00. The reference tariff is cheaper before noon.
LOG = sessions(*((f"user {number}", "2024-04-01 10:00", 4, 10.0, 10.0) for number in range(10)))
FEEDER = {
    "sessions.user_column": "user",
    "fleet.behaviour": "cheapest-first",
    "tariff.prices": [0.2, 0.3],
    "base_load.load_kw": [5.0],
}


def run_with(**keys):
    settings = FEEDER | {"tariffs.own": {"prices": [0.3, 0.1]} | keys}
    return cosim.run(sessions=LOG, strategies="reference,own", settings=settings, what_if=False)


def test_only_the_takers_move_and_pay_it():
    result = run_with(customers="fleet", uptake=0.3)
    own = result.summary["strategies"]["own"]
    assert by_slot(result, "own")[0, [40, 48]] == pytest.approx([5 + 70, 5 + 30])
    assert own["drivers_bill"] == pytest.approx(70 * 0.2 + 30 * 0.1)
    assert own["others_bill_change"] == 0
    assert own["takers_kwh"] == pytest.approx(30)
    assert "price_paid_by_price_group" not in own


def test_a_share_of_all_customers_is_that_share_of_the_base_load():
    own = run_with(uptake=0.3).summary["strategies"]["own"]
    assert own["bill"] - own["drivers_bill"] == pytest.approx(0.7 * 60 * (0.2 + 0.3) + 0.3 * 60 * (0.3 + 0.1))


def test_the_takers_alone_bring_the_same_revenue():
    result = run_with(customers="fleet", uptake=0.3, same_bill=True)
    assert by_slot(result, "own", "price")[0, [0, -1]] == pytest.approx([0.4, 0.2])
    assert result.summary["strategies"]["own"]["others_bill_change"] == 0


def test_the_verdict_shifts_only_the_takers_prices_and_names_them():
    story = story_of(run_with(customers="fleet", uptake=0.3))
    assert story.choice.candidates["own"].figures["others_bill_change"] == 0
    assert tariff_in_words(story, "own") == (
        "a price per kWh of 0.400 from 00:00 and 0.200 from 12:00, as a choice that 30% of the customers with an EV or "
        "a device take, while the rest keep the reference tariff"
    )


def test_on_a_grid_the_zones_bills_add_up_and_shards_do_not_matter():
    settings = {"tariffs.own": {"prices": [0.02, 0.2], "customers": "fleet", "uptake": 0.5}}
    one, three = (cosim.run("village", strategies="own", days=2, settings=settings, shards=n) for n in (1, 3))
    pd.testing.assert_frame_equal(one.daily, three.daily, check_exact=True)
    zones = one.zones[one.zones.strategy == "own"]
    assert zones.drivers_bill.sum() == pytest.approx(one.daily.drivers_bill.sum(), abs=0.01)
    assert one.summary["strategies"]["own"]["others_bill_change"] == 0


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"prices": [0.1], "uptake": 0.5, "per_kw": True}, "neither per_kw nor stagger"),
        ({"prices": [0.1], "customers": "fleet", "stagger": True}, "neither per_kw nor stagger"),
        ({"preset": "de-14a", "uptake": 0.5}, "this one has none"),
    ],
)
def test_what_cannot_be_a_choice_is_refused(table, said):
    with pytest.raises(cosim.InputError, match=said):
        cosim.run(settings={"tariffs.own": table})
