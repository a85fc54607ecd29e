"""A fit in words."""

from typing import Any

import pandas as pd

from cosim.report.words import Table, laid_out, wrapped
from cosim.scenario.fitted import NOTABLE_GROWTH, kilowatts
from cosim.studies.fit.response import LEAST_CERTAINTY, LEAST_GAIN, LIKELY_CERTAINTY

_VERDICTS = {
    "responds": "This feeder responds to prices.",
    "likely": "A response to prices is likely, but the evidence falls short. More days would settle it.",
    "none found": "No response to prices was found.",
}


def _clock(hour: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(hour * 60) % 1440, 60))


def _about(value: float) -> str:
    """Spell a number with about three digits."""
    return f"{float(f'{value:.3g}'):,.10g}"


def _with_range(sums: dict[str, float], name: str) -> str:
    return f"{_about(sums[name])} kWh ({_about(sums[f'low_{name}'])} to {_about(sums[f'high_{name}'])})"


def _verdict(summary: dict[str, Any]) -> list[str]:
    test = summary["test"]
    evidence = (
        f"On days that it had not seen, a fleet learnt from the meter had an error of {kilowatts(test['error_kw'])} "
        f"with the true prices, {kilowatts(test['other_weeks_error_kw'])} with those of other weeks, and "
        f"{kilowatts(test['no_prices_error_kw'])} with none."
    )
    return [_VERDICTS[summary["verdict"]], evidence]


def _what_moves(summary: dict[str, Any]) -> str:
    sums = summary["mean_day"]
    said = (
        f"On the mean day {_with_range(sums, 'responding_kwh')} respond, while the meter counts "
        f"{_about(sums['load_kwh'])} kWh in all. Against charging on arrival, {_with_range(sums, 'moved_kwh')} move"
    )
    if summary["moved_from_h"] and summary["moved_to_h"]:
        away, into = ("–".join(map(_clock, summary[key])) for key in ("moved_from_h", "moved_to_h"))
        said += f", mostly out of {away} and into {into}"
    return f"{said}. In brackets is the range over the fleets that explain the meter about as well."


def _size(summary: dict[str, Any]) -> str:
    weekday, weekend = (sum(group[key] for group in summary["groups"]) for key in ("weekday_stays", "weekend_stays"))
    said = (
        f"That is the equivalent of {_about(round(weekday, 1))} stays at {summary['charger_kw']:g} kW on a weekday "
        f"and {_about(round(weekend, 1))} at the weekend (fleet.size = {summary['fleet_size']}). "
        "It is no count of cars."
    )
    growth = summary["growth"]
    if growth > NOTABLE_GROWTH:
        said += f" It grew to {growth:.2f} times its first size, and the scenario has that size on every day."
    if summary["last_size"] * NOTABLE_GROWTH < 1:
        said += (
            f" It ended at {summary['last_size']:.0%} of its largest month. That is taken as a passing dip; if it "
            "lasts, lower fleet.size."
        )
    return said


def findings(summary: dict[str, Any]) -> list[str]:
    """Return what the fit found, the answer first."""
    if not summary["groups"]:
        return [
            *_verdict(summary),
            summary["against_the_meter"],
            f"Those {summary['fleet_size']:,} EVs are assumed, and say nothing about this feeder's customers.",
        ]
    meter, scenario = (summary["daily_peak_kw"][source] for source in ("meter", "scenario"))
    likeness = (
        f"The scenario's groups predict unseen days with an error of {kilowatts(summary['error_kw'])}, against "
        f"{kilowatts(summary['usual_day_error_kw'])} for the usual day. Run at each day's size, they give daily peaks "
        f"of {_about(scenario['mean'])} ± {_about(scenario['sd'])} kW. The meter's were "
        f"{_about(meter['mean'])} ± {_about(meter['sd'])} kW."
    )
    return [
        *_verdict(summary),
        _what_moves(summary),
        _size(summary),
        likeness,
        *filter(None, [summary["against_the_meter"]]),
    ]


def certainty(summary: dict[str, Any]) -> str:
    """Say how clearly the test for a response came out."""
    test = summary["test"]
    change = f"{'lowered' if test['gain'] >= 0 else 'raised'} the weighted squared error by {abs(test['gain']):.1%}"
    said = (
        f"Against the best of the other weeks' prices and of none, the true prices {change}, or by "
        f"{abs(test['certainty']):.1f} standard errors. A response needs a fall of {LEAST_GAIN:.0%} and of "
        f"{LEAST_CERTAINTY:g} standard errors, and is likely from {LIKELY_CERTAINTY:g}."
    )
    if summary["groups"]:
        return said
    return f"{said} One that is small beside the error of {kilowatts(summary['error_kw'])} may have gone unseen."


def span(summary: dict[str, Any]) -> str:
    """Say which days were used."""
    return f"{summary['days']} days from {summary['first_date']} to {summary['last_date']}"


def _time(group: dict[str, Any], event: str) -> str:
    return f"{_clock(group[f'{event}_h'])} ± {group[f'{event}_sd_h']:.1f} h"


def table_of_groups(summary: dict[str, Any]) -> Table:
    """Return the fitted groups as text."""
    headings = [("", "group"), ("", "behaviour"), ("", "arrive"), ("", "leave"), ("kWh", "a stay")]
    headings += [("equivalent stays,", "weekday"), ("equivalent stays,", "weekend")]
    return headings, [
        [
            group["group"],
            group["behaviour"],
            _time(group, "arrival"),
            _time(group, "departure"),
            *(f"{group[key]:,.1f}" for key in ("energy_kwh", "weekday_stays", "weekend_stays")),
        ]
        for group in summary["groups"]
    ]


def about_groups(groups: pd.DataFrame) -> dict[str, str]:
    """Return, by each group's name, a comment for its table in the scenario."""
    return {
        group["group"]: f"They arrive at {_time(group, 'arrival')}, and leave at {_time(group, 'departure')}."
        for group in groups.to_dict("records")
    }


def as_text(summary: dict[str, Any]) -> str:
    """Return a fit as a terminal shows it."""
    parts = [wrapped(findings(summary)), f"{summary['name']}: {span(summary)}"]
    if summary["groups"]:
        parts[-1] += "\n" + laid_out(table_of_groups(summary))
    if summary["warnings"]:
        parts.append(wrapped([f"Warning: {warning}" for warning in summary["warnings"]]))
    return "\n\n".join(parts)
