"""The measure of what the energy cost, which the opening picture and table set beside the peaks."""

from typing import NamedTuple

from cosim.report.words import MISSING, number
from cosim.results.record import Figures, RunRecord


class EnergyCost(NamedTuple):
    """What the fleet's energy cost under each strategy."""

    heading: tuple[str, str]
    """For a table, in two lines."""
    words: str
    is_price: bool
    """Whether it is a price per kWh, and not a sum."""
    values: dict[str, float]

    def spelt(self, name: str) -> str:
        """Spell one strategy's value."""
        if name not in self.values:
            return MISSING
        return f"{self.values[name]:.4f}" if self.is_price else number(self.values[name])


def fleet_sells(result: RunRecord) -> bool:
    """Return whether some of the fleet feeds in, so that its net energy is a poor base for a mean price."""
    stores = any(figures.get("losses_kwh", 0.0) > 0 for figures in result.summary["strategies"].values())
    return stores or bool((result.slots.load_kw - result.slots.base_kw).min() < -1e-3)


def energy_cost(result: RunRecord, figures: dict[str, Figures]) -> EnergyCost:
    """Return the drivers' mean spot price on the judged days, or without a spot price the mean price that they paid.

    For a fleet that sells it is a sum: a bill divided by the net energy can have any size and sign.
    """
    as_price = not fleet_sells(result) and all(each["energy_kwh"] > 0 for each in figures.values())
    if not result.summary["has_spot_price"]:
        if as_price:
            prices = {name: each["drivers_bill"] / each["energy_kwh"] for name, each in figures.items()}
            return EnergyCost(("drivers'", "price"), "the drivers' mean price per kWh", True, prices)
        bills = {name: each["drivers_bill"] for name, each in figures.items()}
        return EnergyCost(("fleet's", "bill"), "the fleet's bill", False, bills)
    if as_price and all("settled_drivers_spot_price" in each for each in figures.values()):
        prices = {name: each["settled_drivers_spot_price"] for name, each in figures.items()}
        return EnergyCost(("drivers'", "spot price"), "the drivers' mean spot price per kWh", True, prices)
    sums = {name: each["settled_spot_cost"] for name, each in figures.items()}
    return EnergyCost(("feeder's", "spot cost"), "the feeder's cost at spot prices", False, sums)
