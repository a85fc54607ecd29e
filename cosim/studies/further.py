"""The studies that follow a run, so that its recommendation holds: the same revenue, fairness, other drivers."""

from dataclasses import dataclass

from cosim.engines.choice import EngineChoice
from cosim.experiment.experiment import Experiment
from cosim.judging.recommendation import has_charge_per_kw, recommend
from cosim.results.record import RunRecord
from cosim.simulation.run import Progress
from cosim.studies import what_if
from cosim.studies.charge_per_kw import resting_on_a_charge, with_what_a_charge_needs
from cosim.studies.drivers import fitted_fleets, has_drivers, kinds_under_a_charge, other_kinds
from cosim.studies.fairness import with_fairness
from cosim.studies.same_revenue import with_the_same_revenue
from cosim.studies.what_if import Tried


def _kinds_to_try(
    experiment: Experiment, result: RunRecord, with_a_charge: list[str], *, all_kinds: bool
) -> dict[str, Tried]:
    """Choose what to run again. A charge per kW, and a fleet that was fitted, are put to the test unasked."""
    choice = recommend(result)
    usual = [
        name for name in result.summary["strategies"] if experiment.strategy(name).in_what_if or name in with_a_charge
    ]
    kinds = {}
    if all_kinds:
        kinds = {kind: Tried(about, usual, False) for kind, about in other_kinds(experiment).items()}
    elif with_a_charge:
        names = [name for name in choice.candidates if has_charge_per_kw(name, result)]
        kinds = {kind: Tried(about, names, True) for kind, about in kinds_under_a_charge(experiment).items()}
    has_limit = choice.rule.bounds is not None
    if has_limit:
        in_the_race = [name for name in choice.candidates if choice.rule.is_met_by(choice.assumed[name])]
    else:
        in_the_race = [name for name in choice.candidates if name in usual] if len(choice.candidates) > 1 else []
    if in_the_race:
        kinds |= {kind: Tried(about, in_the_race, has_limit) for kind, about in fitted_fleets(experiment).items()}
    return kinds


@dataclass(frozen=True)
class FurtherStudies:
    """Adds to a run's record before it is stored."""

    what_if: bool | None
    """Whether to try other kinds of drivers. None leaves that to `what_if.joins_the_default`."""
    choice: EngineChoice
    progress: Progress | None = None

    def __call__(self, experiment: Experiment, result: RunRecord) -> RunRecord:
        """Return the record with what the studies found."""
        result = with_the_same_revenue(experiment, result)
        if has_drivers(experiment):
            result = with_fairness(experiment, result)
        wants_what_if = what_if.joins_the_default(experiment) if self.what_if is None else self.what_if
        with_a_charge = resting_on_a_charge(result) if kinds_under_a_charge(experiment) else []
        if kinds := _kinds_to_try(
            experiment, result, with_a_charge, all_kinds=wants_what_if and has_drivers(experiment)
        ):
            result = what_if.with_what_if(experiment, result, kinds, self.choice, self.progress)
        return with_what_a_charge_needs(experiment, result, self.choice) if with_a_charge else result
