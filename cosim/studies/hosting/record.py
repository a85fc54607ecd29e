"""What a hosting study found, as the contents of hosting.json and as its table."""

import math
from statistics import median_low
from typing import Any, NamedTuple

import pandas as pd

from cosim.experiment.experiment import Experiment
from cosim.results.remarks import notes_on
from cosim.studies.drivers import fitted_fleets, other_kinds
from cosim.studies.hosting.stretches import Judging, about_the_stretches, dates_of
from cosim.studies.hosting.today import Today
from cosim.system.spreadsheets import inert

FORMAT_VERSION = 1
AS_STATED = "as stated"

# The contents of hosting.json.
Study = dict[str, Any]
# By strategy, kind of drivers (None for the stated ones) and seed.
Outcomes = dict[tuple[str, str | None, int], dict[str, Any] | str]


class Hosting(NamedTuple):
    """A study as it is set up."""

    experiment: Experiment
    judging: Judging
    """Of all days."""
    judged: dict[str, Judging]
    """By strategy."""
    today: Today
    learning_days: int
    """Those of the controllers that have no lead-in, or 0."""


def worst_drivers(outcomes: Outcomes, name: str, seed: int) -> str | None:
    """Return the other kind of drivers of which the fewest fit, among those whose cars are charged."""
    counts = {}
    for drivers in sorted({drivers for _, drivers, _ in outcomes if drivers}):
        outcome = outcomes.get((name, drivers, seed))
        if isinstance(outcome, dict) and outcome["served"]:
            counts[drivers] = outcome["evs"]
    return min(counts, key=counts.__getitem__, default=None)


def in_cars(evs: int, evs_today: float, cars_today: float) -> int:
    """Turn a log's sessions a day into whole cars that charge as often as its own."""
    return math.floor(evs * cars_today / evs_today + 1e-9)


def _row(experiment: Experiment, judging: Judging, name: str, seeds: list[int], outcomes: Outcomes) -> dict[str, Any]:
    """Sum up one strategy. If any search failed it has no figures, since the rest would pass for the lowest of all."""
    labels = {"strategy": name, "kind": experiment.strategy(name).kind}
    by_drivers: dict[str, list[dict[str, Any]]] = {}
    for drivers in None, *other_kinds(experiment), *fitted_fleets(experiment):
        for seed in seeds:
            outcome = outcomes.get((name, drivers, seed))
            if isinstance(outcome, str):
                return labels | {"error": f"with the drivers called {drivers}, {outcome}" if drivers else outcome}
            if outcome:
                by_drivers.setdefault(drivers or AS_STATED, []).append(outcome)
    least = {drivers: min(found, key=lambda outcome: outcome["evs"]) for drivers, found in by_drivers.items()}
    counts = [outcome["evs"] for outcome in by_drivers[AS_STATED]]
    # Other drivers whose cars stay uncharged have no count, and the study names them instead.
    counted = [drivers for drivers, outcome in least.items() if outcome["served"] or drivers == AS_STATED]
    worst = min(counted, key=lambda drivers: least[drivers]["evs"])
    row: dict[str, Any] = labels | {
        "evs": min(counts),
        "median_evs": median_low(counts),
        "highest_evs": max(counts),
        "times_today": round(min(counts) / judging.evs_today, 3),
        "binds": least[AS_STATED]["binds"],
        "evs_by_seed": counts,
        "lowest_evs": least[worst]["evs"],
        "lowest_drivers": worst,
        "uncharged_with": ", ".join(drivers for drivers, outcome in least.items() if not outcome["served"]) or None,
        "by_drivers": least,
        "judged_from_day": judging.days.start + 1,
    }
    if judging.cars_today:
        row["cars"] = in_cars(row["evs"], judging.evs_today, judging.cars_today)
        row["lowest_cars"] = in_cars(row["lowest_evs"], judging.evs_today, judging.cars_today)
    return row


def make_study(hosting: Hosting, seeds: list[int], outcomes: Outcomes) -> Study:
    """Gather the outcomes of all searches, with what they rest on."""
    experiment = hosting.experiment
    judging = hosting.judging
    scenario = experiment.scenario
    names = scenario.strategies or []
    tried = {drivers for _, drivers, _ in outcomes}
    return {
        "format_version": FORMAT_VERSION,
        "name": scenario.name,
        "days": experiment.days,
        "judged_from_day": max(each.days.start for each in hosting.judged.values()) + 1,
        "learning_days": hosting.learning_days,
        "share": scenario.hosting_share,
        "highest": scenario.verdict.highest,
        "over_today": hosting.today.as_it_is,
        "over_without_evs": hosting.today.without_evs,
        "seeds": seeds,
        "limit_kw": scenario.limit_kw,
        "transformer": scenario.transformer.model_dump() if scenario.transformer else None,
        "grid": bool(experiment.grid),
        "from_log": experiment.from_log,
        "evs_today": round(judging.evs_today, 6),
        "cars_today": judging.cars_today and round(judging.cars_today, 6),
        "busiest_dates": dates_of(experiment, judging.busiest),
        "about_the_stretches": about_the_stretches(experiment, judging),
        "devices": sum(group.source.rows for group in experiment.fleet.groups if group.holds_devices),
        "fitted": scenario.fitted.as_record(scenario.limit_kw) if scenario.fitted else None,
        "other_drivers": {
            name: about
            for name, about in (other_kinds(experiment) | fitted_fleets(experiment)).items()
            if name in tried
        },
        "strategies": [_row(experiment, hosting.judged[name], name, seeds, outcomes) for name in names],
        "stand_ins": experiment.notes.stand_ins,
        "warnings": experiment.notes.all_warnings(),
        "notes": notes_on(experiment, names),
        "inputs": experiment.checksums(),
        "scenario": scenario.as_table(),
    }


def as_table(study: Study) -> pd.DataFrame:
    """Return a row for each strategy, as in hosting.csv."""
    rows = study["strategies"]
    columns = ["strategy", "evs", "median_evs", "highest_evs", "times_today", "binds", "kind", "error"]
    columns += ["lowest_evs", "lowest_drivers", "uncharged_with"]
    if study["cars_today"]:
        columns += ["cars", "lowest_cars"]
    table = pd.DataFrame(rows, columns=columns)
    for drivers in study["other_drivers"]:
        outcomes = [row.get("by_drivers", {}).get(drivers) for row in rows]
        counts = [outcome["evs"] if outcome and outcome["served"] else None for outcome in outcomes]
        table[f"evs_if_{drivers.replace(' ', '_')}"] = counts
    table["judged_from_day"] = pd.array([row.get("judged_from_day") for row in rows], dtype="Int64")
    return table.astype({column: "Int64" for column in table if {"evs", "cars"} & set(column.split("_"))})


def as_csv(study: Study) -> str:
    """Return the text of hosting.csv."""
    table = as_table(study)
    return str(table.assign(error=table.error.map(inert)).to_csv(index=False, lineterminator="\n"))
