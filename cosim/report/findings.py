"""The sentences behind a run's headline: the revenue, who pays, what was set aside, and what it all rests on."""

from cosim.judging.recommendation import ASSUMED, Choice, has_one_list, held_out_days
from cosim.judging.revenue import changes_by_month, is_equal_in_each_month
from cosim.judging.standing import Standing
from cosim.report.headline import called, compared, peak_in_words
from cosim.report.predictions import about_predictions
from cosim.report.tables import days_over_limit
from cosim.report.words import beside_the_limit, counted, joined, percent
from cosim.results.record import LEARNING_DAYS, Figures, RunRecord, Summary
from cosim.scenario.strategies import REFERENCE, strategy_named
from dso.limits import PowerLimit

# The same customers should pay within this share of their whole bill in every price group.
FAIR_SPREAD = 0.03


def _in_brief(standing: Standing, choice: Choice, summary: Summary) -> str:
    """Give the figure that a strategy is judged by."""
    if choice.rule.risk is None:
        return peak_in_words(standing, summary)
    return f"{counted(standing.days_beyond, 'day')} over"


def _beyond_any_price(result: RunRecord, choice: Choice) -> list[str]:
    """Say what would keep the limit, where no tariff does."""
    if choice.rule.risk is None or ASSUMED not in choice.best.fails_for:
        return []
    summary = result.summary
    if summary["limit_kw"]:
        slots = result.slots[result.slots.day >= summary["settled_from_day"]]
        days_over = int(PowerLimit(summary["limit_kw"]).is_passed_by(slots.base_kw).groupby(slots.day).any().sum())
        if days_over > choice.rule.days_allowed:
            return [f"The other load alone passes the limit on {counted(days_over, 'day')} of those judged."]
    yardsticks = [
        name
        for name, figures in choice.figures.items()
        if figures["kind"] == "yardstick"
        and name not in choice.candidates
        and choice.rule.keeps_the_limit(choice.assumed[name])
    ]
    return [f"The limit can be kept, as the yardstick {yardsticks[0]} shows."] if yardsticks else []


def _way_to_the_same_revenue(name: str, result: RunRecord, choice: Choice) -> list[str]:
    """Say how a strategy whose bill is off was brought to the same revenue, and which setting does that."""
    way = choice.candidates[name]
    if way.way == "as run":
        return []
    said = f"As it was run, {name} changes the {_revenue(result)} by {percent(choice.figures[name]['bill_change'])}. "
    if way.way == "run again":
        said += "It is judged by a second run that holds the revenue."
    elif result.summary.get("price_level_moves_load", True):
        said += f"It is judged with {way.shift:+.4f} per kWh on all its prices, taking it that this moves no load."
    else:
        said += f"It is judged with {way.shift:+.4f} per kWh on all its prices, which moves no load."
    strategy = strategy_named(name, result.scenario)
    target = result.scenario.get(strategy.revenue_table, {}).get("revenue_target")
    if name in result.scenario.get("tariffs", {}):
        said += f" The setting tariffs.{name}.same_bill=true does that."
    elif strategy.kind == "controller" and strategy.in_what_if and target != "same-bill":
        said += f" The setting {strategy.revenue_table}.revenue_target=same-bill holds it."
    return [said]


def _revenue(result: RunRecord) -> str:
    return "operator's revenue" if result.summary["has_spot_price"] else "feeder's bill"


def _by_month(name: str, result: RunRecord, choice: Choice) -> list[str]:
    """Claim an equal bill only if it holds in each month."""
    way = choice.candidates[name]
    changes = changes_by_month(way.figures, result.summary["baseline"], way.shift)
    under = f"Under {name}" if way.way == "as run" else "Then"
    if changes is None:
        return [f"{under} the {_revenue(result)} is about the reference tariff's in sum. Its months were not stored."]
    if is_equal_in_each_month(changes):
        worst = max(map(abs, changes))
        return [f"{under} the feeder pays an equal bill: in each month it is within {worst:.1%} of the reference's."]
    return [
        f"{under} the {_revenue(result)} is about the reference tariff's only in sum: "
        f"its months are off by {percent(min(changes))} to {percent(max(changes))}."
    ]


def _who_pays(name: str, result: RunRecord, choice: Choice) -> str:
    """Say how the drivers' and the other customers' bills change at the same revenue."""
    way = choice.candidates[name]
    figures = way.figures
    baseline = result.summary["baseline"]
    drivers_kwh = figures["energy_kwh"] + figures["losses_kwh"]
    drivers_bill = figures["drivers_bill"] + way.shift * drivers_kwh
    others_bill = figures["bill"] + way.shift * figures["feeder_kwh"] - drivers_bill

    def change(now: float, before: float) -> str:
        return compared(now, before, "more", "less").removesuffix(" as")

    has_spot_price = result.summary["has_spot_price"]
    said = f"Drivers pay {change(drivers_bill, baseline['drivers_bill'])}"
    if has_spot_price:
        said += " in fees"
    if figures["others_bill_change"] is not None:
        said += f", and the other customers {change(others_bill, baseline['bill'] - baseline['drivers_bill'])}"
        if not has_spot_price and (result.summary["grid"] or result.slots.base_kw.min() < 0):
            said += ", net of any feed-in, which is credited at the same prices"
    if has_spot_price:
        spot = change(figures["drivers_spot_cost"], baseline["drivers_spot_cost"])
        said += f". At spot prices the drivers' energy costs {spot}"
    if figures.get("per_kw_bill") and not baseline.get("per_kw_bill"):
        said += ". Only the fleet pays the charge per kW, while all customers gain from the lower price per kWh"
    lowest = figures["lowest_price"] + way.shift
    highest = figures["highest_price"] + way.shift
    if f"{lowest:.3f}" == f"{highest:.3f}":
        return f"{said}. The {'fee' if has_spot_price else 'price'} is {lowest:.3f} per kWh at all hours."
    return f"{said}. {'Fees' if has_spot_price else 'Prices'} run from {lowest:.3f} to {highest:.3f} per kWh."


def about_fairness(name: str, figures: Figures) -> list[str]:
    """Say how much the price group matters to the same customers, and whether that is fair."""
    if not (fairness := figures.get("fairness")):
        return []
    prices = fairness["price_paid"]
    said = (
        f"Under {name} the same {counted(fairness['sample'], fairness['unit'])} would pay {min(prices):.4f} to "
        f"{max(prices):.4f} per kWh of charging, depending on the price group"
    )
    if fairness["spread"] is None:
        return [f"{said}."]
    verdict = "under" if fairness["spread"] < FAIR_SPREAD else "not under"
    if fairness["with_homes"] and fairness["charging_spread"] is not None:
        said += (
            f". That range is {fairness['charging_spread']:.1%} of their bill for charging. With a home's other load"
        )
        said += f" it is {fairness['spread']:.1%} of their whole bill, which is {verdict} {FAIR_SPREAD:.0%}."
    else:
        said += f". That range is {fairness['spread']:.1%} of their whole bill for charging"
        said += f", which is {verdict} {FAIR_SPREAD:.0%}."
    by_fleet_group = {group: spread for group, spread in fairness["spread_by_fleet_group"].items() if spread}
    if len(by_fleet_group) > 1:
        worst = max(by_fleet_group, key=by_fleet_group.__getitem__)
        said += f" For charging it is widest in the fleet group {worst}, at {by_fleet_group[worst]:.1%}."
    return [said]


def _set_aside(result: RunRecord, choice: Choice) -> list[str]:
    """Name the strategies that look as good as a pick, and say why they were not picked."""
    summary = result.summary

    def looks_as_good(name: str) -> bool:
        picks = [choice.name, choice.one_list.name] if has_one_list(name, result) else [choice.name]
        rank = choice.assumed[name].rank
        return name != choice.name and any(rank <= choice.assumed[pick].rank for pick in picks if pick != name)

    def rivals(names: list[str]) -> str:
        as_good = [
            f"{name} ({_in_brief(standing, choice, summary)})"
            for name, standing in choice.assumed.items()
            if name in names and looks_as_good(name)
        ]
        return joined(as_good)

    harmful = [name for name in choice.candidates if choice.assumed[name].harms]
    reasons = {
        "for leaving cars uncharged or homes cold": rivals(harmful),
        "for a revenue that could not be made the same within the price bounds": rivals(choice.off_the_revenue),
        "as not tried with other kinds of drivers": rivals(choice.untried),
        "as judged only on the days that it was fitted to": rivals(choice.only_on_fitted_days),
        "for doing worse on the days that it was not fitted to": joined(choice.worse_on_other_days),
    }
    return [f"Set aside {reason}: {names}." for reason, names in reasons.items() if names]


def _other_drivers(result: RunRecord, choice: Choice) -> list[str]:
    """Give the pick's figures for each other kind of drivers for which it does not do the job."""
    if ASSUMED in choice.best.fails_for and choice.rule.risk is not None:
        failing = [drivers for drivers in choice.best.fails_for if choice.cases[drivers][choice.name].harms]
    else:
        failing = choice.best.fails_for
    parts = []
    for drivers in failing:
        case = choice.cases[drivers]
        standing = case[choice.name]
        if standing.leaves_uncharged:
            before = case[REFERENCE.name].unmet_share
            figure = f"{standing.unmet_share:.1%} of the energy unmet, against {before:.1%} under the reference tariff"
        elif standing.costs_comfort:
            figure = "homes lose comfort"
        else:
            rivals = {name: rival for name, rival in case.items() if name in choice.candidates and not rival.harms}
            best = min(rivals, key=lambda name: rivals[name].rank)
            figure = _in_brief(standing, choice, result.summary)
            if best != choice.name:
                figure += f", against {_in_brief(case[best], choice, result.summary)} under {called(best)}"
        parts.append(f"“{drivers}” ({figure})")
    return [f"Where {called(choice.name)} falls short: {joined(parts)}."] if parts else []


def _assumptions(result: RunRecord, choice: Choice) -> list[str]:
    summary = result.summary
    said = []
    if fitted := summary["fitted"]:
        said.append(fitted["in_words"])
    elif summary["behaviours"]:
        said.append(f"How the fleet answers prices is assumed, not measured: {joined(summary['behaviours'])}.")
    if choice.name in choice.only_on_fitted_days:
        said.append(f"{choice.name} could be judged only on the days that it was fitted to, which favours it.")
    elif choice.name != REFERENCE.name and (days := held_out_days(choice.name, result)):
        said.append(f"{choice.name} was also judged on the {counted(len(days), 'day')} that it was not fitted to.")
    has_controllers = any(figures["kind"] == "controller" for figures in choice.figures.values())
    if summary["settled_from_day"] <= LEARNING_DAYS and has_controllers:
        said.append("The run is short, so controllers may still be learning.")
    return said


def _limit_on_all_days(summary: Summary, name: str) -> list[str]:
    if not summary["limit_kw"]:
        return []
    figures = summary["strategies"].get(name, summary["baseline"])
    said = (
        f"Over the whole run the feeder's total passes its limit of {summary['limit_kw']:,g} kW on "
        f"{days_over_limit(figures)} of {summary['days']} days under {called(name)}"
    )
    if name != REFERENCE.name:
        said += f", against {days_over_limit(summary['baseline'])} under the reference tariff"
    if summary["grid"]:
        said += f"; the grid passes one of its own limits on {figures['days_beyond_grid_limits']:.4g}"
    return [f"{said}.{beside_the_limit(summary)}"]


def findings(result: RunRecord, choice: Choice) -> list[str]:
    """Return the sentences that follow the headline."""
    name = choice.name
    said = [*_beyond_any_price(result, choice), *_other_drivers(result, choice), *_set_aside(result, choice)]
    if name != REFERENCE.name:
        revenue = [*_way_to_the_same_revenue(name, result, choice), *_by_month(name, result, choice)]
        said += [" ".join(revenue), _who_pays(name, result, choice), *about_fairness(name, choice.figures[name])]
    if choice.one_list.name != name:
        said += _way_to_the_same_revenue(choice.one_list.name, result, choice)
    said += about_predictions(result)
    return [*said, *_assumptions(result, choice), *_limit_on_all_days(result.summary, name)]
