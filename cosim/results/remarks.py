"""What a run says beside its figures: what it assumed, and what went badly."""

import numpy as np

from agents.drivers.habits import Habits
from cosim.experiment.before import a_log_begins_with_the_run
from cosim.experiment.experiment import Experiment
from cosim.results.record import Figures


def warnings_about(name: str, figures: Figures, limit_kw: float | None, zonal: bool) -> list[str]:
    """Word what went badly for one strategy."""
    details = figures["details"]
    found = []
    if figures["kind"] == "controller" and not zonal and (figures["mean_peak_change"] or 0) > 0.01:
        found.append(
            f"{name} did worse than the reference tariff: its mean daily peak is {figures['mean_peak_change']:.0%} "
            "higher."
        )
    if figures.get("unsolved_slots"):
        found.append(
            f"Under {name} the power flow does not converge in {figures['unsolved_slots']:,g} slots on "
            f"{figures['days_unsolved']:g} days: the grid cannot carry that load. They have no loading or voltage."
        )
    if details.get("fallback_days"):
        found.append(
            f"{name} saw worse peaks than the reference tariff had given, "
            f"and fell back to it on {details['fallback_days']:.0f} days."
        )
    if details.get("retreat_days"):
        found.append(
            f"{name} saw its peak grow past what it had already reached, and went back to its best prices on "
            f"{details['retreat_days']:.0f} days. Chargers that share a price limit can cause that."
        )
    if details.get("not_levelled_days"):
        found.append(
            f"{name} could not level the spot price on {details['not_levelled_days']:.0f} of its days: a trough was "
            "deeper than the fee's range. Cars crowd into such a trough, and the load can be far above the prediction."
        )
    if details.get("softened_days"):
        found.append(
            f"{name} softened the load bounds on {details['softened_days']:.0f} of its days, as no step kept them."
        )
    if details.get("step_size") == 0:
        found.append(f"{name} learnt no sensitivity from its history, so it never moved the prices.")
    found += [f"{name} {caveat}" for caveat in details.get("caveats", [])]
    if details.get("status") == "time limit":
        gap = f", up to {details['gap']:.1%} from the optimum" if details.get("gap") else ""
        found.append(
            f"{name} ran out of time and gives the best price that it had found{gap}. Raise yardsticks.time_limit_s."
        )
    if limit_kw and details.get("lower_bound") and details["lower_bound"] > limit_kw:
        found.append(f"{name} proves that no price keeps the average day under the limit of {limit_kw:g} kW.")
    return found


def behaviour_of(experiment: Experiment, group: str) -> str:
    """Return the name of a fleet group's behaviour, without the folder of an author's file."""
    fleet = experiment.scenario.fleet
    return fleet.groups.get(group, fleet).behaviour.rpartition("/")[2]


def notes_on(experiment: Experiment, names: list[str]) -> list[str]:
    """Word all that a run of these strategies assumed."""
    scenario = experiment.scenario
    notes = list(experiment.notes.assumptions)
    for group in experiment.fleet.groups:
        what = "synthetic EVs" if isinstance(group.source, Habits) else "charging sessions from a log"
        if group.holds_devices:
            what = "devices"
        behaviour = behaviour_of(experiment, group.name)
        notes.append(f"Group {group.name}: {group.source.rows:,} {what}, with the behaviour {behaviour}.")
    if experiment.from_log:
        notes.append(
            f"Where the log gives no power, a charger has {scenario.fleet.power_kw.centre:g} kW, "
            "or more if the session needed it. "
            f"How drivers answer prices is assumed (stiffness {scenario.fleet.stiffness.centre:g}), not measured."
        )
    if histories := sorted({experiment.history_days(name) for name in names if experiment.has_history(name)}):
        notes.append(
            f"OFO's history is {' or '.join(map(str, histories))} further days under perturbed reference prices, "
            "before any "
            "change. A log and a measured base load give them their weeks before the run, or else their first day."
        )
        if a_log_begins_with_the_run(experiment):
            notes.append("One day of a log is a poor history for OFO. A later start_date gives it the weeks before.")
    has_one_price = not np.ptp(experiment.reference_price, axis=1).any()
    if a_log_begins_with_the_run(experiment) and any(map(experiment.holds_the_same_bill, names)) and not has_one_price:
        notes.append(
            "The log has no week before the run. So the same bill of each day is learnt from the four weeks before "
            "it, as the reference tariff would have billed them. A real operator has older weeks to go by."
        )
    if any(map(experiment.has_lead_in, names)):
        notes.append(f"Controllers learnt on {scenario.lead_in_days} days before the first, which are in no result.")
    if experiment.grid:
        notes.append(
            "The phases are taken as balanced, and EVs draw no reactive power. Peaks and bills leave out losses."
        )
    if scenario.currency_scale != 1:
        notes.append(f"Drivers and controllers take {scenario.currency_scale:g} units of the currency as one franc.")
    limited = scenario.operator.max_deviation or scenario.operator.max_daily_move
    if limited and any(experiment.strategy(name).kind == "yardstick" for name in names):
        notes.append("Yardsticks keep the price bounds, but not the limits on how far prices may move.")
    return notes
