"""A strategy's tariff in full: its prices, its groups, its charge per kW and its dimming."""

import numpy as np

from cosim.judging.recommendation import has_charge_per_kw
from cosim.report.story import Story
from cosim.report.words import counted, joined
from cosim.scenario.schema import PerKwSettings
from cosim.scenario.strategies import strategy_named

_MOST_PERIODS_NAMED = 4


def _per(story: Story, unit: str) -> str:
    return f"{story.summary['currency'] or ''} per {unit}".lstrip()


def _periods(story: Story, name: str, shift: float) -> list[str]:
    """Spell the periods of a tariff that is the same on every day, or return none."""
    slots = story.result.slots
    per_day = story.summary["slots_per_day"]
    prices = slots.price[(slots.strategy == name) & (slots.replicate == 0)].to_numpy().reshape(-1, per_day)
    if not prices.size or np.ptp(prices, axis=0).any():
        return []
    starts = np.flatnonzero(prices[0] != np.roll(prices[0], 1)).tolist()
    times = [divmod(slot * 1440 // per_day, 60) for slot in starts]
    return [f"{prices[0, slot] + shift:.3f} from {h:02}:{m:02}" for slot, (h, m) in zip(starts, times, strict=True)]


def _per_kwh(story: Story, name: str) -> str:
    way = story.choice.candidates[name]
    strategy = strategy_named(name, story.result.scenario)
    noun = "fee" if story.summary["has_spot_price"] else "price"
    lowest, highest = (f"{way.figures[key] + way.shift:.3f}" for key in ("lowest_price", "highest_price"))
    # A run at the same revenue may have moved all prices of the first.
    shift = way.figures["lowest_price"] + way.shift - story.choice.figures[name].get("lowest_price", 0.0)
    periods = _periods(story, name, shift)
    if lowest == highest:
        said = f"a {noun} of {lowest} {_per(story, 'kWh')} at all hours"
    elif strategy.kind == "controller":
        said = f"new {noun}s every day, from {lowest} to {highest} {_per(story, 'kWh')}"
    elif 0 < len(periods) <= _MOST_PERIODS_NAMED:
        said = f"a {noun} {_per(story, 'kWh')} of {joined(periods)}"
    else:
        said = f"{noun}s from {lowest} to {highest} {_per(story, 'kWh')}"
    grid = story.summary["grid"]
    if strategy.zonal and grid:
        return f"{said}, with lists of their own for groups of customers in each of {counted(grid['zones'], 'zone')}"
    if groups := len(way.figures.get("price_paid_by_price_group", [])):
        return f"{said}, in a list of its own for each of {groups} groups of customers"
    return said


def charge_in_words(story: Story, share: float = 1.0) -> str:
    """Spell the price of the charge per kW, or a share of it."""
    charge = PerKwSettings(**story.result.scenario["per_kw"])
    if not charge.steps:
        return f"{share * (charge.price or 0):.4g} {_per(story, 'kW and month')}"
    steps = [f"{share * step.price:.4g} from {step.from_kw:g} kW" for step in charge.steps]
    return f"{joined(steps)}, {_per(story, 'month')}"


def _per_kw(story: Story) -> str:
    charge = PerKwSettings(**story.result.scenario["per_kw"])
    peak = f"highest {charge.minutes} minutes"
    if charge.peaks > 1:
        peak += f", as the mean of {charge.peaks} days"
    said = f"a charge of {charge_in_words(story)} on each customer's {peak}"
    if charge.floor_kw:
        said += f", for at least {charge.floor_kw:g} kW"
    if charge.night_share < 1:
        said += f", where load from 22:00 to 06:00 counts {charge.night_share:.0%}"
    return said


def tariff_in_words(story: Story, name: str) -> str:
    """Say all that customers would be told of a strategy, at the reference tariff's revenue."""
    parts = [_per_kwh(story, name)]
    if has_charge_per_kw(name, story.result):
        parts.append(_per_kw(story))
    if dimming := story.result.scenario.get("tariffs", {}).get(name, {}).get("dimming"):
        parts.append(
            f"each charger and device dimmed to {dimming['kw']:g} kW from {dimming['start']} to {dimming['end']}"
        )
    return "; and ".join(parts)
