"""The studies that follow a run, so that its recommendation holds: the same revenue, fairness, other drivers."""

from dataclasses import dataclass

from cosim.engines.choice import EngineChoice
from cosim.experiment.experiment import Experiment
from cosim.judging.recommendation import has_charge_per_kw, recommend
from cosim.results.record import RunRecord
from cosim.simulation.run import Progress
from cosim.studies import what_if
from cosim.studies.charge_per_kw import resting_on_a_charge, with_what_a_charge_needs
from cosim.studies.drivers import has_drivers, kinds_under_a_charge, other_kinds
from cosim.studies.fairness import with_fairness
from cosim.studies.same_revenue import with_the_same_revenue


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
        wants_what_if = what_if.joins_the_default(experiment) if self.what_if is None else self.what_if
        if has_drivers(experiment):
            result = with_fairness(experiment, result)
        with_a_charge = resting_on_a_charge(result) if kinds_under_a_charge(experiment) else []
        if wants_what_if and has_drivers(experiment):
            strategies = result.summary["strategies"]
            names = [name for name in strategies if experiment.strategy(name).in_what_if or name in with_a_charge]
            result = what_if.with_what_if(
                experiment, result, other_kinds(experiment), names, self.choice, self.progress
            )
        elif with_a_charge:
            kinds = kinds_under_a_charge(experiment)
            names = [name for name in recommend(result).candidates if has_charge_per_kw(name, result)]
            result = what_if.with_what_if(experiment, result, kinds, names, self.choice, self.progress)
            result.summary["what_if_covers_all"] = False
        return with_what_a_charge_needs(experiment, result, self.choice) if with_a_charge else result
