"""Controllers under a tariff that changes, on a feeder that exports, and among chargers with a price limit."""

import numpy as np
import pytest

import cosim
from benchmarks.grids import Cable, radial_grid, write_grid
from benchmarks.same_bill import AIM, monthly_differences
from tests.samples import HOMES, by_slot, run, write


def test_each_months_mean_price_follows_real_prices(data):
    settings = {
        "tariff.day": "follow",
        "start_date": "2025-04-01",
        "fleet.behaviour": "cheapest-first",
        "fleet.size": 60,
    }
    tariff = data / "tariffs" / "entsoe_fi_2025.csv.gz"
    result = cosim.run("overnight", tariff=tariff, days=90, strategies="reference,staggered", settings=settings)
    assert np.abs(monthly_differences(result, "staggered")).max() < AIM


def final_peaks_kw(result):
    last = result.daily[result.daily.day > result.summary["days"] - 14]
    return last[["peak_kw", "export_peak_kw"]].max(axis=1).groupby(last.strategy).mean()


def test_on_a_feeder_that_exports_no_controller_ends_worse_than_the_reference_tariff():
    solar = {"base_load.profile": "solar", "base_load.scale": 1500}
    result = cosim.run("paper", days=60, strategies="reference,levelling,staggered", settings=solar)
    peaks_kw = final_peaks_kw(result)
    assert peaks_kw.max() <= 1.01 * peaks_kw.reference
    assert result.summary["baseline"]["final_peak_kw"] == pytest.approx(peaks_kw.reference)
    assert (result.daily.export_peak_kw > result.daily.peak_kw).all()


def test_nor_on_real_solar_homes(data):
    settings = {"base_load.column": "netload_kW", "start_date": "2022-10-01", "fleet.size": 60}
    homes = data / "load" / "solar_homes_2021_2024.csv.gz"
    result = cosim.run("paper", days=90, base_load=homes, strategies="reference,levelling,staggered", settings=settings)
    peaks_kw = final_peaks_kw(result)
    assert peaks_kw.max() <= 1.01 * peaks_kw.reference


def test_a_first_day_without_its_night_is_no_baseline():
    summary = cosim.run("mixed", days=30, strategies="levelling").summary
    assert summary["strategies"]["levelling"]["details"]["fallback_days"] == 0
    assert not summary["warnings"]


def test_a_peak_that_keeps_growing_sends_the_controller_back_to_its_best_prices():
    night = [{"start": "06:00", "end": "22:00", "price": 0.28}, {"start": "22:00", "end": "06:00", "price": 0.16}]
    settings = HOMES | {
        "fleet.size": 150,
        "fleet.behaviour": "price-limit",
        "fleet.parameters": {"limit": 0.25, "spread": 0, "top_up": True},
        "base_load": {"profile": "household", "scale": 300},
        "tariff.periods": night,
    }
    result = cosim.run(settings=settings, days=45, strategies="flat,staggered")
    assert final_peaks_kw(result).staggered <= final_peaks_kw(result).flat + 1e-6
    assert result.summary["strategies"]["staggered"]["details"]["retreat_days"]
    assert any("best prices" in warning for warning in result.summary["warnings"])


def test_noise_in_kw_reaches_the_meters_of_a_grid(tmp_path):
    write(
        "watcher.py",
        "import cosim\n"
        "class Watcher(cosim.Controller):\n"
        "    def start(self): self.price = 0.2\n"
        "    def observe(self, reading, posted): self.price = reading.zones.load_kw[0].std() / 100\n"
        "    def publish(self, day): return 0 * day.reference_price + self.price\n",
    )
    grid = write_grid(tmp_path / "net.json", radial_grid(100, [Cable("a", 3, 1, 60)]))
    steady = {"fleet.attendance": 0, "base_load.load_kw": [10], "controllers.watcher.controller": "watcher.py:Watcher"}
    result = run("watcher", steady | {"meter.noise_kw": 2.0, "days": 2}, grid=grid)
    assert 100 * by_slot(result, "watcher", "price")[1, 0] == pytest.approx(2.0, rel=0.25)


@pytest.mark.parametrize("groups", [1, 4])
def test_with_a_charge_per_kw_predictive_keeps_each_months_revenue(groups):
    settings = {"per_kw.price": 4.4, "predictive.per_kw": True, "predictive.groups": groups, "slots_per_day": 24}
    settings |= {"fleet.size": 100, "base_load.scale": 100, "operator.limit_kw": 160, "predictive.history_days": 14}
    result = cosim.run("street", strategies="predictive", days=54, settings=settings)
    assert (result.daily.per_kw_bill[:14] == 0).all() and (result.daily.per_kw_bill[14:] > 0).all()
    by_month = result.summary["strategies"]["predictive"]["bill_change_by_month"]
    assert by_month == pytest.approx({"2025-01": 0, "2025-02": 0}, abs=0.03)
