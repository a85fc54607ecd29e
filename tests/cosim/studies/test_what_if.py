import pytest

import cosim
from cosim.studies.drivers import DRIVERS
from tests.samples import HOMES, in_full, made_up_log, run

SMALL = {"days": 6, "slots_per_day": 48, "fleet.size": 30}


def test_a_kind_of_drivers_gives_what_a_run_with_them_gives():
    result = run("flat,ofo,staggered", SMALL | {"ofo.history_days": 3}, what_if=True)
    table = result.what_if.set_index(["drivers", "strategy"])
    assert set(table.loc["gentle"].index) == {"reference", "flat", "staggered"}
    for drivers, settings in {
        "eager": {"fleet.stiffness": 0.001},
        "late ties": {"fleet.behaviour": "cheapest-first", "fleet.parameters.ties": "late"},
        "hourly means": {"fleet.behaviour": "cheapest-first", "fleet.parameters.minutes": 60},
    }.items():
        for name, figures in run("flat,staggered", SMALL | settings).summary["strategies"].items():
            assert table.settled_peak_kw[drivers, name] == pytest.approx(figures["settled_peak_kw"])


def test_a_tariff_that_passes_the_drivers_price_limits_leaves_energy_unmet():
    dear_nights = {"tariff.prices": [0.2], "tariffs.nights.prices": [0.5, 0.1, 0.1, 0.5], "base_load.load_kw": [200]}
    result = run("reference,nights", SMALL | HOMES | dear_nights, what_if=True)
    unmet_kwh = result.what_if.set_index(["drivers", "strategy"]).unmet_kwh
    assert unmet_kwh["price limit", "nights"] > 100 + unmet_kwh["price limit", "reference"]
    assert unmet_kwh["price limit", "reference"] == pytest.approx(unmet_kwh["eager", "nights"], abs=1e-3)
    assert "! No success" in in_full(result)


def test_devices_stay_as_they_are():
    settings = {"days": 2, "slots_per_day": 24, "fleet.groups.cars.size": 1, "fleet.attendance": 0.0}
    result = cosim.run("winter", strategies="reference", settings=settings, what_if=True)
    assert result.what_if.mean_peak_kw.tolist() == [result.summary["baseline"]["mean_peak_kw"]] * len(DRIVERS)


def test_a_shifted_tariff_keeps_the_shift_and_the_charge_per_kw_that_it_had():
    settings = SMALL | {"per_kw.price": 0.5, "fleet.behaviour": "cheapest-first"}
    result = run("per-kw", settings, what_if=True)
    again = result.what_if.set_index(["drivers", "strategy"]).bill_change
    assert again["cheapest slots", "per-kw"] == pytest.approx(0, abs=1e-3)
    assert abs(again["gentle", "per-kw"]) > 1e-3


def test_the_command_does_it_on_a_log_unless_told_not_to(cli):
    made_up_log(days=8).to_csv("log.csv", index=False)
    assert "cheapest" in cli("run --sessions log.csv --strategy flat --details --out a").out
    assert cosim.load("a").what_if.drivers.unique().tolist() == list(DRIVERS)
    cli("run --sessions log.csv --strategy flat --no-what-if --out a --overwrite")
    assert cosim.load("a").what_if is None
