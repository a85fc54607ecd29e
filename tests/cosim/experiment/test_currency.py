import numpy as np
import pandas as pd
import pytest

import cosim
from tests.samples import in_full, run

FRANCS = np.round(0.2 + 0.1 * np.sin(np.arange(24) / 3), 4)


def tariff(scale):
    return pd.DataFrame({"time": [f"{hour:02}:00" for hour in range(24)], "price": FRANCS * scale})


@pytest.mark.parametrize("limits", [{}, {"price_min": 0.1, "max_daily_move": 0.01, "revenue_target": 0.18}])
def test_peaks_are_the_same_in_any_currency_and_money_scales(limits):
    def in_units(scale):
        stated = {f"operator.{key}": value * scale for key, value in limits.items()}
        settings = {"currency": "NOK", "currency_scale": scale, "ofo.history_days": 20, "days": 8} | stated
        return run("reference,ofo,levelling,optimal", settings, tariff=tariff(scale))

    francs, kroner = in_units(1), in_units(12)
    assert kroner.daily.peak_kw.equals(francs.daily.peak_kw)
    assert kroner.daily.bill.to_numpy() == pytest.approx(12 * francs.daily.bill.to_numpy())
    assert kroner.slots.price.to_numpy() == pytest.approx(12 * francs.slots.price.to_numpy())
    assert "NOK per kWh" in repr(kroner) and "bill NOK" in in_full(kroner)
    assert "currency_scale" not in str(kroner.summary["warnings"])
    assert "One NOK is taken to be worth a franc" in str(francs.summary["warnings"])


@pytest.mark.parametrize(("factor", "stated"), [(12, 1), (1, 400)])
def test_a_level_that_does_not_fit_the_scale_gets_a_warning(factor, stated):
    result = run("flat", {"tariff.prices": list(FRANCS * factor), "currency_scale": stated, "days": 1})
    assert "currency_scale" in result.summary["warnings"][0]


def test_the_model_and_the_price_file_are_in_the_currency(cli):
    model = cosim.FeederModel("paper", "reference", tariff=tariff(12), settings={"currency_scale": 12})
    model.step()
    assert model.prices[::4] == pytest.approx(12 * FRANCS)
    times = pd.date_range("2025-01-06", periods=24, freq="h")
    pd.DataFrame({"time": times, "load_kw": 50 - 100 * FRANCS}).to_csv("meter.csv", index=False)
    for scale in 1, 12:
        tariff(scale).to_csv("t.csv", index=False)
        cli(
            f"price --state s{scale} --readings meter.csv --tariff t.csv --out {scale}.csv --set currency_scale={scale}"
        )
    assert pd.read_csv("12.csv").price.to_numpy() == pytest.approx(12 * pd.read_csv("1.csv").price.to_numpy())
