import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.report.findings import about_fairness
from cosim.report.story import story_of
from tests.samples import by_slot, group_prices, run

GROUPS = {"staggered.groups": 6, "slots_per_day": 24, "tariffs.waves.prices": [0.1], "tariffs.waves.stagger": True}


def test_a_driver_who_charges_at_once_pays_each_groups_price_of_that_hour():
    # The session is dealt to one group, so the run's own bills say nothing about the other five.
    arrival = pd.date_range("2024-01-08 09:00", periods=4, freq="D")
    log = pd.DataFrame({"arrival": arrival, "departure": arrival + pd.Timedelta("1h"), "energy_kwh": 5.0})
    settings = GROUPS | {"fleet.behaviour": "at-once", "fleet.power_kw": 5.0, "spot.prices": [0.05]}
    result = cosim.run(sessions=log, strategies="waves", settings=settings)
    fairness = result.summary["strategies"]["waves"]["fairness"]
    by_hand = group_prices(result, "waves")[-1, :, 9] + 0.05
    assert fairness["price_paid"] == pytest.approx(by_hand, abs=1e-5)
    assert fairness["spread"] == pytest.approx(np.ptp(by_hand) / by_hand.mean(), abs=1e-4)
    assert "which is not under 3%" in about_fairness("waves", story_of(result))[0]


@pytest.mark.parametrize("behaviour", ["cheapest-first", "follow-prices"])
def test_a_group_pays_what_the_same_fleet_pays_with_that_list_as_its_tariff(behaviour):
    fleet = {"days": 4, "slots_per_day": 24, "fleet.size": 20, "fleet.behaviour": behaviour}
    result = run("waves", GROUPS | fleet)
    paid = result.summary["strategies"]["waves"]["fairness"]["price_paid"]
    for group in 1, 4:
        alone = run("reference", fleet | {"tariff.prices": group_prices(result, "waves")[-1, group].tolist()})
        judged = alone.daily[alone.daily.day >= 3]
        assert paid[group] == pytest.approx(judged.drivers_bill.sum() / judged.energy_kwh.sum(), abs=1e-5)


def test_the_whole_bill_holds_a_homes_other_load_on_the_same_list():
    homes = {"days": 2, "fleet.size": 10, "base_load.profile": "household", "base_load.scale": 10}
    result = run("waves", GROUPS | homes)
    fairness = result.summary["strategies"]["waves"]["fairness"]
    charging = np.array(fairness["price_paid"]) * result.daily.energy_kwh.iloc[-1]
    whole = charging + group_prices(result, "waves")[-1] @ by_slot(result, "waves", "base_kw")[-1]
    assert fairness["spread"] == pytest.approx(np.ptp(whole) / whole.mean(), abs=1e-4)


def test_devices_are_left_out_and_a_charge_per_kw_is_in_the_bill():
    sizes = {f"fleet.groups.{name}.size": 5 for name in ("cars", "heat-pumps", "batteries")}
    paid = []
    for per_kw in {}, {"per_kw.price": 5.0, "tariffs.waves.per_kw": True}:
        result = cosim.run("winter", strategies="waves", days=6, settings=GROUPS | sizes | per_kw)
        fairness = result.summary["strategies"]["waves"]["fairness"]
        assert (fairness["sample"], list(fairness["spread_by_fleet_group"])) == (5, ["cars"])
        paid.append(np.mean(fairness["price_paid"]))
    assert paid[1] > paid[0] + 0.02
