"""Authors' code sees the operator's fee and the reference tariff apart from the spot price."""

import numpy as np
import pytest

import cosim
from tests.agents.test_measures import run, settings
from tests.samples import by_slot


class Rising(cosim.Controller):
    """A fee of 0.05 on the first day, and 0.01 more on each after it."""

    def start(self):
        self.fee = 0.04

    def publish(self, day):
        self.fee += 0.01
        return np.full(self.slots, self.fee)


@pytest.mark.parametrize(
    ("form", "seen", "each"),
    [
        ("plan", "stay", "1"),
        ("compiled", "stay", "1"),
        ("batch", "batch", "np.ones(batch.stays.size)"),
        ("device", "home", "1"),
        ("compiled device", "home", "1"),
    ],
)
def test_the_fee_and_the_reference_tariff_lie_beside_the_prices(form, seen, each):
    prices = "batch.prices" if form == "batch" else "prices"
    end_of_today = -97 if seen == "home" else 95
    values = {
        "today": f"{seen}.fees[0]",
        "tomorrow": f"{seen}.fees[-1]",
        "morning": f"{seen}.reference_fees[-96]",
        "evening": f"{seen}.reference_fees[-1]",
        "spot": f"({prices} - {seen}.fees)[{end_of_today}]",
    }
    line = "; ".join(f"cosim.measure('{name}', {value} * {each})" for name, value in values.items())
    result = run(form, line, "rising", controllers={"rising": Rising()})
    assert result.daily.today.to_numpy() / 5 == pytest.approx([0.05, 0.06, 0.07])
    assert result.daily.tomorrow.to_numpy() / 5 == pytest.approx([0.06, 0.07, 0.08])
    assert result.daily[["morning", "evening"]].to_numpy() / 5 == pytest.approx(np.tile([0.07, 0.11], (3, 1)))
    assert result.daily.spot.to_numpy() / 5 == pytest.approx(by_slot(result, "rising", "spot_price")[:, -1], abs=1e-6)


@pytest.mark.parametrize(
    ("form", "line"),
    [
        ("plan", "if stay.arrival_h < 13: cosim.measure('early', stay.fees[-1])"),
        ("device", "if home.hours[0] < 13: cosim.measure('early', home.fees[-1])"),
    ],
)
def test_tomorrows_fee_is_not_seen_before_it_is_out(form, line):
    daily = run(form, line, "rising", controllers={"rising": Rising()}).daily
    assert daily.early.to_numpy() / 5 == pytest.approx([0.05, 0.06, 0.07])


@pytest.mark.parametrize(
    ("form", "line"),
    [
        ("plan", "cosim.measure('spot', (prices - stay.fees)[95])"),
        ("batch", "cosim.measure('spot', np.full(batch.stays.size, (batch.prices - batch.fees)[95]))"),
        ("device", "cosim.measure('spot', (prices - home.fees)[-97])"),
    ],
)
def test_the_fee_is_that_of_the_customers_own_price_group(form, line):
    with_a_peak = settings(form, line) | {"base_load.profile": "household", "base_load.peak_kw": 50}
    result = cosim.run(settings=with_a_peak, strategies="staggered", days=8)
    assert result.price_groups.offset.any()
    spot = by_slot(result, "staggered", "spot_price")[:, 95]
    assert result.daily.spot.to_numpy() / 5 == pytest.approx(spot, abs=1e-6)


def test_an_agents_stay_shows_them_too():
    stay = cosim.FeederModel(None, "flat", settings=settings("plan", "pass")).agents[0].stay
    assert np.ptp(stay.fees) == 0
    assert stay.reference_fees.tolist() == ([0.07] * 48 + [0.11] * 48) * 2


def test_who_opts_out_charges_as_under_the_reference_tariff_and_is_billed_the_published_fee():
    line = "prices = prices - stay.fees + stay.reference_fees"
    result = run("plan", line, ["reference", "rising"], controllers={"rising": Rising()})
    assert by_slot(result, "rising") == pytest.approx(by_slot(result, "reference"), abs=1e-5)
    rows = result.daily[result.daily.strategy == "rising"]
    assert rows.drivers_bill.to_numpy() == pytest.approx(rows.energy_kwh.to_numpy() * [0.05, 0.06, 0.07], abs=1e-5)
