"""The measure of what the energy cost, which the opening picture and table set beside the peaks."""

from typing import NamedTuple

from cosim.report.story import Story
from cosim.report.words import MISSING, number
from cosim.results.record import RunRecord, figure


class EnergyCost(NamedTuple):
    """What the fleet's energy cost under each strategy."""

    first_day: int
    heading: str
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


def energy_cost(story: Story) -> EnergyCost:
    """Return the fleet's mean spot price on the days compared, or without a spot price the mean price that it paid.

    For a fleet that sells it is a sum: a bill divided by the net energy can have any size and sign.
    """
    figures = story.choice.figures
    whose = story.whose
    as_price = not fleet_sells(story.result) and all(each["energy_kwh"] > 0 for each in figures.values())
    if not story.summary["has_spot_price"]:
        if as_price:
            prices = {name: each["drivers_bill"] / each["energy_kwh"] for name, each in figures.items()}
            return EnergyCost(1, f"{whose} price", f"the {whose} mean price per kWh", True, prices)
        bills = {name: each["drivers_bill"] for name, each in figures.items()}
        return EnergyCost(1, "fleet's bill", "the fleet's bill", False, bills)
    first_day = story.compared.first_day
    prefix = "settled_" if first_day > 1 else ""
    if as_price and all(f"{prefix}drivers_spot_price" in each for each in figures.values()):
        prices = {name: figure(each, f"{prefix}drivers_spot_price") for name, each in figures.items()}
        return EnergyCost(first_day, "spot price", f"the {whose} mean spot price per kWh", True, prices)
    sums = {name: figure(each, f"{prefix}spot_cost") for name, each in figures.items()}
    return EnergyCost(first_day, "spot cost", "the feeder's cost at spot prices", False, sums)
