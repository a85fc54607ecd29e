"""The sentences behind a run's headline: the revenue, who pays, what was set aside, and what it all rests on."""

from cosim.judging.recommendation import has_one_list, held_out_days
from cosim.judging.revenue import changes_by_month, is_equal_in_each_month
from cosim.judging.rule import ASSUMED
from cosim.judging.standing import Standing
from cosim.report.headline import compared, overloads_in_words, peak_in_words
from cosim.report.predictions import about_predictions
from cosim.report.story import Story
from cosim.report.tables import days_over_limit
from cosim.report.words import beside_the_limit, change, counted, is_only_a_yardstick, joined, money, percent
from cosim.results.record import LEARNING_DAYS
from cosim.scenario.strategies import REFERENCE, strategy_named
from dso.limits import PowerLimit

# The same customers should pay within this share of their whole bill in every price group.
FAIR_SPREAD = 0.03


def _in_brief(standing: Standing, story: Story) -> str:
    """Give the figures that a strategy is judged by."""
    rule = story.choice.rule
    if rule.bounds is None:
        return peak_in_words(rule.compared(standing), story.summary)
    return f"over {overloads_in_words(rule.judged(standing))}"


def _beyond_any_price(story: Story) -> list[str]:
    """Say what would meet the rule, where no tariff does."""
    choice = story.choice
    if choice.rule.bounds is None or ASSUMED not in choice.best.fails_for:
        return []
    if limit_kw := story.summary["limit_kw"]:
        slots = story.result.slots
        if days_over := int(PowerLimit(limit_kw).is_passed_by(slots.base_kw).groupby(slots.day).any().sum()):
            return [f"The other load alone passes the limit on {counted(days_over, 'day')}."]
    yardsticks = [
        name
        for name, figures in choice.figures.items()
        if is_only_a_yardstick(name, figures) and choice.rule.is_met_by(choice.assumed[name])
    ]
    return [f"The rule can be met, as {story.called(yardsticks[0])} shows, which is a yardstick."] if yardsticks else []


def _way_to_the_same_revenue(name: str, story: Story) -> list[str]:
    """Say how a strategy whose bill is off was brought to the same revenue, and which setting does that."""
    way = story.choice.candidates[name]
    if way.way == "as run":
        return []
    said = f"As it was run, {story.called(name)} changes the {_revenue(story)} by "
    said += f"{change(story.choice.figures[name]['bill'], story.summary['baseline']['bill'])}. "
    if way.way == "run again":
        said += "It is judged by a second run that holds the revenue."
    elif story.summary.get("price_level_moves_load", True):
        said += f"It is judged with {way.shift:+.4f} per kWh on all its prices, taking it that this moves no load."
    else:
        said += f"It is judged with {way.shift:+.4f} per kWh on all its prices, which moves no load."
    strategy = strategy_named(name, story.result.scenario)
    target = story.result.scenario.get(strategy.revenue_table, {}).get("revenue_target")
    if name in story.result.scenario.get("tariffs", {}):
        said += story.hint(f" The setting tariffs.{name}.same_bill=true does that.")
    elif strategy.kind == "controller" and strategy.in_what_if and target != "same-bill":
        said += story.hint(f" The setting {strategy.revenue_table}.revenue_target=same-bill holds it.")
    return [said]


def _revenue(story: Story) -> str:
    return "operator's revenue" if story.summary["has_spot_price"] else "feeder's bill"


def _by_month(name: str, story: Story) -> list[str]:
    """Claim an equal bill only if it holds in each month."""
    way = story.choice.candidates[name]
    changes = changes_by_month(way.figures, story.summary["baseline"], way.shift)
    under = f"Under {story.called(name)}" if way.way == "as run" else "Then"
    if changes is None:
        return [f"{under} the {_revenue(story)} is about the reference tariff's in sum. Its months were not stored."]
    if any(month["bill"] <= 0 for month in story.summary["baseline"]["by_month"].values()):
        return [f"{under} the {_revenue(story)} is about the reference tariff's in sum. Some months end in a credit."]
    if is_equal_in_each_month(changes):
        worst = max(map(abs, changes))
        return [f"{under} the feeder pays an equal bill: in each month it is within {worst:.1%} of the reference's."]
    return [
        f"{under} the {_revenue(story)} is about the reference tariff's only in sum: "
        f"its months are off by {percent(min(changes))} to {percent(max(changes))}."
    ]


def _who_pays(name: str, story: Story) -> str:
    """Say how the drivers' and the other customers' bills change at the same revenue."""
    way = story.choice.candidates[name]
    figures = way.figures
    baseline = story.summary["baseline"]
    drivers_kwh = figures["energy_kwh"] + figures["losses_kwh"]
    drivers_bill = figures["drivers_bill"] + way.shift * drivers_kwh
    others_bill = figures["bill"] + way.shift * figures["feeder_kwh"] - drivers_bill

    def more_or_less(now: float, before: float) -> str:
        if before <= 0 or now < 0:
            return f"{money(abs(now - before), story.summary['currency'])} {'more' if now > before else 'less'}"
        return compared(now, before, "more", "less").removesuffix(" as")

    has_spot_price = story.summary["has_spot_price"]
    said = f"{story.payers.capitalize()} pay {more_or_less(drivers_bill, baseline['drivers_bill'])}"
    if has_spot_price:
        said += " in fees"
    if figures["others_bill_change"] is not None:
        said += f", and the other customers {more_or_less(others_bill, baseline['bill'] - baseline['drivers_bill'])}"
        if not has_spot_price and (story.summary["grid"] or story.result.slots.base_kw.min() < 0):
            said += ", net of any feed-in, which is credited at the same prices"
    if has_spot_price:
        spot = more_or_less(figures["drivers_spot_cost"], baseline["drivers_spot_cost"])
        said += f". At spot prices their energy costs {spot}"
    if figures.get("per_kw_bill") and story.has_homes:
        said += ". A home's own load counts among the other customers, with the charge per kW that it would pay alone"
    elif figures.get("per_kw_bill") and not baseline.get("per_kw_bill"):
        said += ". Only the fleet pays the charge per kW, while all customers gain from the lower price per kWh"
    return f"{said}."


def about_fairness(name: str, story: Story) -> list[str]:
    """Say how much the price group matters to the same customers, and whether that is fair."""
    if not (fairness := story.choice.figures[name].get("fairness")):
        return []
    prices = fairness["price_paid"]
    said = (
        f"Under {story.called(name)} the same {counted(fairness['sample'], fairness['unit'])} would pay "
        f"{min(prices):.4f} to "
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


def _set_aside(story: Story) -> list[str]:
    """Name the strategies that look as good as a pick, and say why they were not picked."""
    choice = story.choice

    def looks_as_good(name: str) -> bool:
        picks = [choice.name, choice.one_list.name] if has_one_list(name, story.result) else [choice.name]
        rank = choice.rule.rank(choice.assumed[name])
        return name != choice.name and any(
            rank <= choice.rule.rank(choice.assumed[pick]) for pick in picks if pick != name
        )

    def rivals(names: list[str]) -> str:
        as_good = [
            f"{story.called(name)} ({_in_brief(standing, story)})"
            for name, standing in choice.assumed.items()
            if name in names and looks_as_good(name)
        ]
        return joined(as_good)

    harmful = [name for name in choice.candidates if choice.assumed[name].harms]
    choices = [name for name in choice.off_the_revenue if "takers_kwh" in choice.figures[name]]
    bounded = [name for name in choice.off_the_revenue if name not in choices]
    reasons = {
        "for leaving cars uncharged or homes cold": rivals(harmful),
        "for a revenue that could not be made the same within the price bounds": rivals(bounded),
        "for a revenue that its takers do not make up, which same_bill = true would mend": rivals(choices),
        "as not tried with other kinds of drivers": rivals(choice.untried),
        "as judged only on the days that it was fitted to": rivals(choice.only_on_fitted_days),
        "for doing worse on the days that it was not fitted to": joined(
            list(map(story.called, choice.worse_on_other_days))
        ),
    }
    return [f"Set aside {reason}: {names}." for reason, names in reasons.items() if names]


def _other_drivers(story: Story) -> list[str]:
    """Give the pick's figures for each other kind of drivers for which it does not do the job."""
    if ASSUMED in story.choice.best.fails_for and story.choice.rule.bounds:
        failing = [
            drivers for drivers in story.choice.best.fails_for if story.choice.cases[drivers][story.choice.name].harms
        ]
    else:
        failing = story.choice.best.fails_for
    parts = []
    for drivers in failing:
        case = story.choice.cases[drivers]
        standing = case[story.choice.name]
        if standing.leaves_uncharged:
            before = case[REFERENCE.name].unmet_share
            figure = f"{standing.unmet_share:.1%} of the energy unmet, against {before:.1%} under the reference tariff"
        elif standing.costs_comfort:
            figure = "homes lose comfort"
        else:
            rivals = {
                name: rival for name, rival in case.items() if name in story.choice.candidates and not rival.harms
            }
            best = min(rivals, key=lambda name: story.choice.rule.rank(rivals[name]))
            figure = _in_brief(standing, story)
            if best != story.choice.name:
                figure += f", against {_in_brief(case[best], story)} under {story.called(best)}"
        parts.append(f"“{drivers}” ({figure})")
    return [f"Where {story.called(story.choice.name)} falls short: {joined(parts)}."] if parts else []


def _assumptions(story: Story) -> list[str]:
    summary = story.summary
    said = []
    if fitted := summary["fitted"]:
        said.append(fitted["in_words"])
    elif summary["behaviours"]:
        behaviours = story.hint(f": {joined(summary['behaviours'])}")
        said.append(f"How the fleet answers prices is assumed, not measured{behaviours}.")
    if story.choice.name in story.choice.only_on_fitted_days:
        said.append(
            f"{story.begins(story.choice.name)} could be judged only on the days that it was fitted to, which "
            "favours it."
        )
    elif story.choice.name != REFERENCE.name and (days := held_out_days(story.choice.name, story.result)):
        said.append(
            f"{story.begins(story.choice.name)} was also judged on the {counted(len(days), 'day')} that it was "
            "not fitted to."
        )
    has_controllers = any(figures["kind"] == "controller" for figures in story.choice.figures.values())
    if (
        summary["settled_from_day"] <= LEARNING_DAYS
        and has_controllers
        and not story.result.scenario.get("lead_in_days")
    ):
        said.append("The run is short, so controllers may still be learning.")
    return said


def _limit_on_all_days(story: Story, name: str) -> list[str]:
    summary = story.summary
    if not summary["limit_kw"]:
        return []
    figures = summary["strategies"].get(name, summary["baseline"])
    said = (
        f"Over the whole run the feeder's total passes its limit of {summary['limit_kw']:,g} kW on "
        f"{days_over_limit(figures)} of {summary['days']} days under {story.called(name)}"
    )
    if name != REFERENCE.name:
        said += f", against {days_over_limit(summary['baseline'])} under the reference tariff"
    if summary["grid"]:
        said += f"; the grid passes one of its own limits on {figures['days_beyond_grid_limits']:.4g}"
    return [f"{said}.{beside_the_limit(summary)}"]


def findings(story: Story) -> list[str]:
    """Return the sentences that follow the headline."""
    name = story.choice.name
    said = [*_beyond_any_price(story), *_other_drivers(story), *_set_aside(story)]
    if name != REFERENCE.name:
        revenue = [*_way_to_the_same_revenue(name, story), *_by_month(name, story)]
        said += [" ".join(revenue), _who_pays(name, story), *about_fairness(name, story)]
    if story.choice.one_list.name != name:
        said += _way_to_the_same_revenue(story.choice.one_list.name, story)
    said += about_predictions(story)
    return [*said, *_assumptions(story), *_limit_on_all_days(story, name)]
