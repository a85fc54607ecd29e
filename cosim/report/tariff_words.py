"""A strategy's tariff in full: its prices, its groups, its charge per kW and its dimming."""

import calendar

import numpy as np

from cosim.inputs.cells import units
from cosim.judging.recommendation import has_charge_per_kw
from cosim.report.story import Story
from cosim.report.words import counted, joined, number
from cosim.scenario.presets import PRESETS
from cosim.scenario.schema import CandidateTariff, Dimming, Period, PerKwSettings, TariffSettings, times_of
from cosim.scenario.strategies import REFERENCE, strategy_named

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


def _days_in_words(months: list[int] | None, days: str) -> str:
    """Spell some days, as in " on working days in October to March". All days need no words."""
    said = {"all": "", "working": " on working days", "weekend": " at weekends"}[days]
    held = set(months or ())
    stretches = []
    for first in sorted(month for month in held if (month - 2) % 12 + 1 not in held):
        last = first
        while last % 12 + 1 in held:
            last = last % 12 + 1
        stretches.append(" to ".join(dict.fromkeys(calendar.month_name[month] for month in (first, last))))
    return f"{said} in {joined(stretches)}" if stretches else said


def _table(story: Story, name: str) -> CandidateTariff | None:
    stated = story.result.scenario.get("tariffs", {}).get(name)
    return CandidateTariff(**stated) if stated else None


def _by_kind_of_day(story: Story, name: str, noun: str, shift: float) -> str | None:
    """Spell a tariff whose periods differ between days, also for the months that the run lacks."""
    scenario = story.result.scenario
    own = _table(story, name)
    strategy = strategy_named(name, scenario)
    if not (own or strategy is REFERENCE or strategy.shifts_to_the_same_bill):
        return None
    has_prices = own and (own.has_prices or own.has_a_presets_prices)
    table = own if own and has_prices else TariffSettings(**scenario.get("tariff", {}))
    scale = scenario.get("currency_scale", 1.0)
    shift += story.choice.figures[name].get("details", {}).get("shift", 0.0) * scale
    unit = units.PRICE.find(table.unit or "")
    periods, factor = table.periods or [], unit.factor if unit else 1.0
    lead = f"a {noun} {_per(story, 'kWh')} of"
    if own and own.preset and (preset := PRESETS[own.preset]).periods:
        periods, factor = [Period(**period) for period in preset.periods], preset.rate(scenario.get("currency"), scale)
        if preset.are_factors:
            slots = story.result.slots
            means = slots[slots.strategy == name].groupby("day").reference_price.mean()
            factor = float(means.iloc[0])
            if np.ptp(means.to_numpy()) > 1e-9:
                lead = f"a {noun} of {shift:.3f} {_per(story, 'kWh')} plus the day's mean reference {noun} times"
                factor, shift = 1.0, 0.0
    if all(period.is_daily for period in periods):
        return None
    kinds: dict[str, list[str]] = {}
    for period in periods:
        is_whole = times_of(period.start, period.end).has_slots(1440).all()
        hours = "all day" if is_whole else f"from {period.start} to {period.end}"
        kinds.setdefault(_days_in_words(period.months, period.days), []).append(
            f"{period.price * factor + shift:.3f} {hours}"
        )
    return f"{lead} " + "; ".join(joined(prices) + (days or " on all days") for days, prices in kinds.items())


def _per_kwh(story: Story, name: str) -> str:
    way = story.choice.candidates[name]
    strategy = strategy_named(name, story.result.scenario)
    noun = "fee" if story.summary["has_spot_price"] else "price"
    lowest, highest = (f"{way.figures[key] + way.shift:.3f}" for key in ("lowest_price", "highest_price"))
    # A run at the same revenue may have moved all prices of the first.
    shift = way.figures["lowest_price"] + way.shift - story.choice.figures[name].get("lowest_price", 0.0)
    periods = _periods(story, name, shift)
    if by_kind_of_day := _by_kind_of_day(story, name, noun, shift):
        said = by_kind_of_day
    elif lowest == highest:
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


def _charge_of(story: Story, name: str) -> PerKwSettings:
    stated = story.result.scenario
    table = _table(story, name)
    its_own = table and table.presets_charge(stated.get("currency"), stated.get("currency_scale", 1.0))
    return its_own or PerKwSettings(**stated["per_kw"])


def charge_in_words(story: Story, name: str, share: float = 1.0) -> str:
    """Spell the price of a strategy's charge per kW, or a share of it."""
    charge = _charge_of(story, name)
    if not charge.steps:
        return f"{share * (charge.price or 0):.4g} {_per(story, 'kW and month')}"
    steps = [f"{share * step.price:.4g} from {step.from_kw:g} kW" for step in charge.steps]
    return f"{joined(steps)}, {_per(story, 'month')}"


def _per_kw(story: Story, name: str) -> str:
    charge = _charge_of(story, name)
    peak = f"highest {charge.minutes} minutes"
    if charge.peaks > 1:
        peak += f", as the mean of {charge.peaks} days"
    said = f"a charge of {charge_in_words(story, name)} on each customer's {peak}"
    if charge.floor_kw:
        said += f", for at least {charge.floor_kw:g} kW"
    if charge.night_share < 1:
        said += f", where load from 22:00 to 06:00 counts {charge.night_share:.0%}"
    if charge.times:
        hours = f" from {charge.start} to {charge.end}" if charge.start else ""
        said += f", counted only{hours}{_days_in_words(charge.months, charge.days)}"
    return said


def _dimming_of(story: Story, name: str) -> Dimming | None:
    scenario = story.result.scenario
    stated = (scenario.get("controllers", {}) | scenario.get("tariffs", {})).get(name, {}).get("dimming")
    return Dimming(**stated) if stated else None


def _dimming(dimming: Dimming) -> str:
    said = f"each charger and device dimmed to {dimming.kw:g} kW"
    if not dimming.when:
        return f"{said} from {dimming.start} to {dimming.end}"
    said += " while the feeder would otherwise pass its limit"
    return f"{said}, for at most {dimming.hours:g} h a day" if dimming.hours else said


def _takers(table: CandidateTariff) -> str:
    who = "all customers" if table.customers == "all" else "the customers with an EV or a device"
    share = f"{100 * table.uptake:g}% of " if table.uptake < 1 else ""
    return f"as a choice that {share}{who} take, while the rest keep the reference tariff"


def dimming_needed(story: Story) -> list[str]:
    """Say for each strategy that dims on overload how much of it was needed."""
    said = []
    for name, as_run in story.summary["strategies"].items():
        if not ((dimming := _dimming_of(story, name)) and dimming.when):
            continue
        figures = story.choice.candidates[name].figures if name in story.choice.candidates else as_run
        if hours := figures["dimmed_hours"]:
            put_off, lost = number(figures["dimmed_put_off_kwh"]), number(figures["dimmed_lost_kwh"])
            said.append(
                f"{story.begins(name)} dims for {round(hours, 2):,g} h in all, "
                f"which puts off {put_off} kWh and leaves {lost} kWh uncharged."
            )
        elif figures.get("days_beyond_grid_limits"):
            said.append(f"{story.begins(name)} never dims, since the grid's limits do not set it off.")
        else:
            said.append(f"{story.begins(name)} never needs to dim.")
    return said


def tariff_in_words(story: Story, name: str) -> str:
    """Say all that customers would be told of a strategy, at the reference tariff's revenue."""
    parts = [_per_kwh(story, name)]
    if (table := _table(story, name)) and table.is_a_choice:
        parts[0] += f", {_takers(table)}"
    if has_charge_per_kw(name, story.result):
        parts.append(_per_kw(story, name))
    if dimming := _dimming_of(story, name):
        parts.append(_dimming(dimming))
    return "; and ".join(parts)
