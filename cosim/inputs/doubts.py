"""Values that no feeder, car or market has."""

from collections.abc import Callable

import numpy as np

from cosim.inputs.cells.units import SUSPICIOUS_PRICE
from cosim.system.arrays import Floats

Place = Callable[[int], str]

_FEEDER_KW = (0.01, 100_000)
_SPIKE = 50
# Per kWh in francs or euros: less than any market's usual day, and more than the cap of any.
_PRICES = (0.0005, 20)
# A session that is not worth plugging in for, and more than the largest car takes.
_SESSION_KWH = (0.2, 300)
_CHARGER_KW = (0.5, 1_000)


def about_load(load_kw: Floats, name: str, place: Place, section: str) -> list[str]:
    sizes = np.abs(load_kw)
    highest_kw, at = sizes.max(), int(sizes.argmax())
    usual_kw = np.quantile(sizes[sizes > 0], 0.9, method="lower") if highest_kw else 0
    if highest_kw > _SPIKE * usual_kw:
        return [f"{place(at)}: a load of {load_kw[at]:,.6g} kW, where nine in ten are up to {usual_kw:,.6g}. Check it."]
    if highest_kw and not _FEEDER_KW[0] <= highest_kw <= _FEEDER_KW[1]:
        return [f"{name}: no feeder's highest load is {highest_kw:,.6g} kW. Check {section}.unit and {section}.scale."]
    return []


def about_prices(price: Floats, name: str, place: Place, section: str, currency_scale: float) -> list[str]:
    sizes, advice = np.abs(price) / currency_scale, f"Check {section}.unit and currency_scale."
    if (sizes > SUSPICIOUS_PRICE).mean() > 0.5:
        return [f"{name}: most prices are over {SUSPICIOUS_PRICE * currency_scale:g} per kWh. {advice}"]
    if sizes.max() > _PRICES[1]:
        return [f"{place(int(sizes.argmax()))}: no market has a price of {price[sizes.argmax()]:,g} per kWh. Check it."]
    if sizes.max() < _PRICES[0]:
        return [f"{name}: no price is above {sizes.max() * currency_scale:g} per kWh. {advice}"]
    return []


def about_sessions(energy_kwh: Floats, power_kw: Floats, name: str, place: Place, section: str) -> list[str]:
    found, powers = [], power_kw[np.isfinite(power_kw)]
    if (huge := energy_kwh > _SESSION_KWH[1]).any():
        found.append(
            f"{place(int(energy_kwh.argmax()))}: {energy_kwh.max():,g} kWh in one session is more than a car takes. "
            f"Sessions over {_SESSION_KWH[1]} kWh ({huge.sum():,}) are kept. Check them, and {section}.energy_unit."
        )
    if np.median(energy_kwh) < _SESSION_KWH[0]:
        found.append(f"{name}: most sessions have under {_SESSION_KWH[0]} kWh. Check {section}.energy_unit.")
    if len(powers) and not _CHARGER_KW[0] <= np.median(powers) <= _CHARGER_KW[1]:
        found.append(f"{name}: no charger's power is around {np.median(powers):,g} kW. Check {section}.power_unit.")
    return found
