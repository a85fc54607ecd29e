"""The studies that follow a run, so that its recommendation holds: the same revenue, fairness and what-if."""

from dataclasses import dataclass

from cosim.engines.choice import EngineChoice
from cosim.experiment.experiment import Experiment
from cosim.results.record import RunRecord
from cosim.simulation.run import Progress
from cosim.studies import what_if
from cosim.studies.drivers import has_drivers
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
        if not has_drivers(experiment):
            return result
        result = with_fairness(experiment, result)
        if what_if.joins_the_default(experiment) if self.what_if is None else self.what_if:
            result = what_if.with_what_if(experiment, result, self.choice, self.progress)
        return result
