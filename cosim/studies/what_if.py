"""A run's tariffs and controllers again, for other kinds of drivers than were assumed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from cosim.engines.choice import EngineChoice
from cosim.engines.jobs import Advance, in_forks
from cosim.experiment.experiment import Experiment
from cosim.judging.standing import LOST_COMFORT
from cosim.results.record import RunRecord, figure
from cosim.studies.again import figures_again, is_quick, with_tariffs_as_found
from cosim.studies.drivers import DRIVERS, with_drivers
from cosim.studies.same_revenue import holding_the_revenue, off_the_revenue

_FIGURES = (
    "mean_peak_kw",
    "settled_peak_kw",
    "highest_peak_kw",
    "bill_change",
    "settled_days_over_limit",
    "settled_loading_pct",
    "settled_days_beyond_grid_limits",
    "settled_days_beyond_limits",
    "settled_highest_peak_kw",
    "settled_drivers_spot_price",
    "unmet_kwh",
    "asked_kwh",
    LOST_COMFORT,
    "mean_loading_pct",
    "hot_spot_c",
    "ageing_days",
    "smallest_rating_kva",
    "days_beyond_limits",
    *(
        f"{days}{key}"
        for key in ("highest_stress", "excess_stress", "hours_over_limit", "kwh_over_limit")
        for days in ("", "settled_")
    ),
)


def joins_the_default(experiment: Experiment) -> bool:
    """Return whether a run does what-if unasked: on a log, which says nothing of prices, and only if it is quick."""
    return experiment.from_log and is_quick(experiment) and not experiment.grid


def _rows_for(
    drivers: str, names: list[str], experiment: Experiment, result: RunRecord, choice: EngineChoice
) -> list[dict[str, Any]]:
    """Run some strategies for one kind of drivers, and return a row of the table for each."""
    if drivers in DRIVERS and DRIVERS[drivers].behaviour_in(experiment).may_leave_uncharged():
        # These drivers answer the level of the prices, so a tariff must not look good by being cheap.
        experiment = holding_the_revenue(experiment, result, off_the_revenue(experiment, result))
    found = figures_again(with_drivers(experiment, drivers), names, result.summary, choice)
    return [
        {"strategy": name, "drivers": drivers} | {key: figure(figures, key) for key in _FIGURES if key in figures}
        for name, figures in found.items()
    ]


class Tried(NamedTuple):
    """What is run with one other kind of drivers."""

    description: str
    names: list[str]
    is_partial: bool
    """Whether the strategies left out have nothing to fear from it, or are out of the race already."""


def with_what_if(
    experiment: Experiment,
    result: RunRecord,
    kinds: dict[str, Tried],
    choice: EngineChoice,
    progress: Callable[[str, int, int], None] | None,
) -> RunRecord:
    """Add the table of what-if to a run's record."""
    experiment = with_tariffs_as_found(experiment, result)
    done = 0

    def advance(label: str, count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress(label, done, len(kinds))

    def try_drivers(drivers: str, engine: EngineChoice, tell: Advance) -> list[dict[str, Any]]:
        tell(f"what if: {drivers}", 0)
        rows = _rows_for(drivers, kinds[drivers].names, experiment, result, engine)
        tell(f"what if: {drivers}", 1)
        return rows

    if is_quick(experiment):
        by_kind = in_forks([partial(try_drivers, drivers, EngineChoice()) for drivers in kinds], advance)
    else:
        by_kind = [try_drivers(drivers, choice, advance) for drivers in kinds]
    rows = [row for of_kind in by_kind for row in of_kind]
    table = pd.DataFrame(rows)
    summary = result.summary.copy()
    summary["what_if_drivers"] = {name: kind.description for name, kind in kinds.items()}
    summary["what_if_partial"] = [name for name, kind in kinds.items() if kind.is_partial]
    return replace(
        result,
        what_if=table.astype(dict.fromkeys(table.columns[2:], float)),
        summary=summary,
    )
