import numpy as np
import pytest

import cosim


@pytest.mark.parametrize("noise", [0.0, 0.05])
def test_the_billed_sum_can_be_withheld(noise):
    class Listening(cosim.Controller):
        def publish(self, day):
            return day.reference_price

        def observe(self, reading, posted):
            readings.append(reading)

    readings = []
    for billed in True, False:
        settings = {"fleet.size": 10, "meter.noise": noise, "meter.billed": billed}
        cosim.run("paper", strategies="flat", controllers={"own": Listening()}, days=1, settings=settings)
    told, withheld = readings
    assert told.billed > 0
    assert withheld.billed is None
    assert np.array_equal(told.load_kw, withheld.load_kw)


@pytest.mark.parametrize(("scenario", "name"), [("paper", "staggered"), ("village", "zonal"), ("street", "predictive")])
def test_controllers_stay_near_their_revenue_target_without_the_billed_sum(scenario, name):
    settings = {"meter.noise": 0.03, "meter.billed": False, "slots_per_day": 24}
    daily = cosim.run(scenario, strategies=["reference", name], days=42, settings=settings).daily
    bills = daily.groupby("strategy").bill.sum()
    assert bills[name] == pytest.approx(bills["reference"], rel=0.03)
