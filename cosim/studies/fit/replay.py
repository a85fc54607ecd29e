"""Runs a fitted scenario as it is written, to hold it against its meter."""

import tempfile
from pathlib import Path

import numpy as np

from cosim.engines.choice import EngineChoice
from cosim.experiment.experiment import Experiment
from cosim.experiment.other_fleets import with_other_fleet
from cosim.experiment.preparation import prepare
from cosim.scenario.fitted import OtherFleet
from cosim.scenario.request import make_request
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.run import simulate
from cosim.studies.fit.scenario_folder import SCENARIO_FILE
from cosim.system.files import write_files
from dso.learning.answers import coarse
from dso.signals import Floats

_HOURS = 24


def _fleet_kw(experiment: Experiment) -> Floats:
    (trace,) = simulate(experiment, [REFERENCE.name], EngineChoice(shards=1))[0][REFERENCE.name]
    return np.array(trace.fleet_kw)


class Replay:
    """The scenario of some files under the prices that were in force. Its loads are days × slots."""

    def __init__(self, files: dict[str, str]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            write_files({Path(folder, name): text for name, text in files.items()})
            self._experiment = prepare(make_request(Path(folder, SCENARIO_FILE), strategies=[REFERENCE.name]))
        self.base_kw = self._experiment.base_kw
        self.fleet_kw = _fleet_kw(self._experiment)

    def with_its_base_shift(self, other: OtherFleet) -> OtherFleet:
        """Return another fleet with the change in the base load that gives it the same mean day."""
        missing_kw = (self.fleet_kw - _fleet_kw(with_other_fleet(self._experiment, other))).mean(axis=0)
        by_hour_kw = coarse(missing_kw, _HOURS).round(2) + 0.0
        return other.model_copy(update={"base_shift_kw": by_hour_kw.tolist()})
