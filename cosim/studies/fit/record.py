"""A fit's figures and tables."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from agents.terms import energy_kwh
from cosim.scenario.fitted import Fitted
from cosim.studies.fit.history import MeterHistory
from cosim.studies.fit.outcome import FitOutcome
from cosim.studies.fit.reading import FitInputs
from cosim.studies.fit.refining import at_once_kw
from cosim.studies.fit.remarks import assumptions, warnings
from cosim.studies.fit.response import usual_day_kw
from cosim.studies.fit.result import Fit
from cosim.system.arrays import root_mean_square
from cosim.version import __version__
from dso.signals import Floats

FORMAT_VERSION = 1
_GROUP_COLUMNS = (
    *("group", "behaviour", "weekday_stays", "weekend_stays", "energy_kwh"),
    *("arrival_h", "arrival_sd_h", "departure_h", "departure_sd_h"),
)


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def fitted_table(history: MeterHistory, outcome: FitOutcome) -> Fitted:
    """Return the scenario's table `[fitted]`."""
    load_kw = history.load_kw[history.rows]
    return Fitted(
        responds=outcome.verdict == "responds",
        likely=outcome.verdict == "likely",
        smallest_size=_rounded(outcome.fleet.sizes.min()),
        first_date=history.first,
        last_date=history.dates[-1],
        error_kw=_rounded(root_mean_square(load_kw - outcome.predicted_kw)),
        usual_day_error_kw=_rounded(root_mean_square(load_kw - usual_day_kw(history))),
    )


def groups_table(outcome: FitOutcome, fleet: dict[str, Any]) -> pd.DataFrame:
    """Return a row for each fitted group. Its stays are equivalents, at the power of `fleet`'s chargers."""
    rows = []
    for group, (name, stated) in zip(outcome.fleet.groups, fleet["groups"].items(), strict=False):
        charger_kw = fleet["power_kw"]
        amounts = [group.weekday_kw / charger_kw, group.weekend_kw / charger_kw, group.usual_charging_h * charger_kw]
        times_h = [group.arrival_h, group.arrival_sd_h, group.arrival_h + group.stay_h, group.departure_sd_h]
        rows.append([name, stated["behaviour"], *map(_rounded, amounts), *(round(hour, 1) for hour in times_h)])
    return pd.DataFrame(rows, columns=_GROUP_COLUMNS)


def _with_range(name: str, values: Floats) -> dict[str, Any]:
    """Name the first of the fits' values, which is that of all days, and the lowest and highest of them."""
    return {name: values[0], f"low_{name}": values.min(axis=0), f"high_{name}": values.max(axis=0)}


def _what_moves(history: MeterHistory, outcome: FitOutcome) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return the mean day by slots, and its sums."""
    fleets = [outcome.fleet, *outcome.part_fleets]
    responding_kw = np.array([fleet.load_kw(history, history.rows) for fleet in fleets])
    on_arrival_kw = np.array([at_once_kw(fleet, history) for fleet in fleets])
    # Stays that cannot move add to the energy of those who respond, and not to what moves.
    factors = np.array([other.size_factor for other in outcome.others.values()]).reshape(-1, 1, 1)
    movable = np.array([1 - other.short_stays for other in outcome.others.values()]).reshape(-1, 1, 1)
    if len(factors):
        # More may respond and more stays be short at once.
        factors = np.concatenate([factors, [factors[movable == 1].max() * factors[movable.argmin()]]])
        movable = np.concatenate([movable, [movable[movable.argmin()]]])
    others_kw = factors * (movable * responding_kw[0] + (1 - movable) * on_arrival_kw[0])
    responding_kw = np.concatenate([responding_kw, others_kw])
    on_arrival_kw = np.concatenate([on_arrival_kw, factors * on_arrival_kw[0]])
    hours = {
        "hour": np.arange(history.slots) * 24 / history.slots,
        "load_kw": history.load_kw[history.rows].mean(axis=0),
        "base_kw": outcome.variation.base_kw.mean(axis=0),
        **_with_range("responding_kw", responding_kw.mean(axis=1)),
        **_with_range("moved_kw", (responding_kw - on_arrival_kw).mean(axis=1)),
    }
    sums = {
        "load_kwh": energy_kwh(history.load_kw[history.rows]).mean(),
        **_with_range("responding_kwh", energy_kwh(responding_kw).mean(axis=1)),
        **_with_range("moved_kwh", energy_kwh(np.abs(responding_kw - on_arrival_kw)).mean(axis=1) / 2),
    }
    return pd.DataFrame(hours).round(4), {key: _rounded(value) for key, value in sums.items()}


def _longest_run(marked: Floats, hours: Floats) -> list[float] | None:
    """Return the hours at which the marked slots around the highest value begin and end. They may pass midnight."""
    if marked.max() <= 0:
        return None
    high = np.roll(marked >= marked.max() / 3, -marked.argmax())
    after = int(high.argmin())
    before = int(high[::-1].argmin())
    return [float(hours[(marked.argmax() + step) % len(hours)]) for step in (-before, after)]


def _days_and_slots(inputs: FitInputs, outcome: FitOutcome, replayed_kw: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
    history = inputs.history
    rows = history.rows
    dates = np.datetime64(history.first) + rows
    loads_kw = {"": history.load_kw[rows], "predicted_": outcome.predicted_kw, "scenario_": replayed_kw}
    daily = {
        "date": dates.astype(str),
        **{f"{prefix}peak_kw": np.abs(load_kw).max(axis=1) for prefix, load_kw in loads_kw.items()},
        "error_kw": np.sqrt(((loads_kw[""] - outcome.predicted_kw) ** 2).mean(axis=1)),
        "responding_kwh": energy_kwh(outcome.responding_kw),
        "relative_size": outcome.fleet.sizes[rows],
    }
    by_slots = {
        "total_price": inputs.scenario.from_francs(history.price[rows]),
        "load_kw": loads_kw[""],
        "predicted_kw": outcome.predicted_kw,
        "usual_day_kw": usual_day_kw(history),
        "base_kw": outcome.variation.base_kw,
        "responding_kw": outcome.responding_kw,
        "scenario_kw": replayed_kw,
    }
    slots = {"date": np.repeat(daily["date"], history.slots), "slot": np.tile(np.arange(history.slots), len(rows))}
    slots |= {name: values.ravel() for name, values in by_slots.items()}
    return pd.DataFrame(daily).round(4), pd.DataFrame(slots).round(6)


def record_of(
    inputs: FitInputs,
    outcome: FitOutcome,
    fitted: Fitted,
    fleet: dict[str, Any],
    groups: pd.DataFrame,
    replayed_kw: Floats,
) -> Fit:
    """Gather a fit's results. `replayed_kw` is what its scenario gives on the usable days."""
    history = inputs.history
    response = outcome.response
    daily, slots = _days_and_slots(inputs, outcome, replayed_kw)
    hours, sums = _what_moves(history, outcome)
    moved_kw = hours.moved_kw.to_numpy()
    summary = {
        "format_version": FORMAT_VERSION,
        "name": inputs.scenario.name,
        "verdict": outcome.verdict,
        **fitted.model_dump(
            mode="json", include={"responds", "first_date", "last_date", "error_kw", "usual_day_error_kw"}
        ),
        "against_the_meter": fitted.against_the_meter(inputs.scenario.limit_kw),
        "other_fleets": {name: other.description for name, other in fitted.fleets.items()},
        "days": len(history.rows),
        "slots_per_day": history.slots,
        "limit_kw": inputs.scenario.limit_kw,
        "test": {key: _rounded(value) for key, value in vars(response).items() if isinstance(value, float)},
        "mean_day": sums,
        "moved_from_h": _longest_run(-moved_kw, hours.hour.to_numpy()),
        "moved_to_h": _longest_run(moved_kw, hours.hour.to_numpy()),
        "growth": _rounded(1 / outcome.fleet.sizes[0]),
        "last_size": _rounded(outcome.fleet.sizes[-1]),
        "fleet_size": fleet["size"],
        "charger_kw": fleet["power_kw"] if outcome.has_fleet else None,
        "groups": groups.to_dict("records"),
        "daily_peak_kw": {
            source: {"mean": _rounded(peaks_kw.mean()), "sd": _rounded(peaks_kw.std())}
            for source, peaks_kw in (("meter", daily.peak_kw), ("scenario", daily.scenario_peak_kw))
        },
    }
    summary |= {
        "warnings": warnings(inputs, outcome, summary),
        "input_warnings": inputs.notes.all_warnings(),
        "notes": inputs.notes.assumptions + assumptions(inputs, outcome),
        "reading": {role: asdict(file) | {"in_brief": file.in_brief()} for role, file in inputs.notes.files.items()},
        "versions": {"feeder-cosim": __version__},
    }
    return Fit(summary, groups, daily, slots, hours)
