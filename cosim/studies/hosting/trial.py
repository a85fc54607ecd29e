"""One strategy and seed at many sizes of the fleet: how near each comes to the limits, and which limit binds."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from agents.ledger import ASKED, UNMET
from cosim.engines.choice import EngineChoice
from cosim.errors import RunError
from cosim.experiment.experiment import Experiment
from cosim.experiment.preparation import with_another_fleet
from cosim.results.figures import NOTABLE_DEGREE_HOURS_A_DAY, NOTABLE_UNMET, leaves_more_unmet
from cosim.results.group_days import heated_homes
from cosim.results.heat import heat_by_day
from cosim.results.trace import Trace
from cosim.scenario.strategies import REFERENCE, UNCONTROLLED
from cosim.simulation.run import simulate
from cosim.studies.drivers import with_drivers
from cosim.studies.hosting.search import FINE, largest_that_fits
from cosim.studies.hosting.stretches import Judging, evs_by_day
from dso.signals import Floats

_MOST_ROWS = 2_000_000
# Other drivers are a rough guess themselves, so their count is sought only to one part in this many.
_COARSE = 100
# A fleet is not served if more than this share of what it could have charged stays uncharged, under any strategy.
_MOST_UNCHARGED = 0.05


@dataclass(frozen=True)
class Trial:
    """One search for the most EVs that fit."""

    experiment: Experiment
    judging: Judging
    strategy: str
    seed: int
    drivers: str | None = None
    """One of the other kinds, or None for the drivers as they are stated."""
    guess: int | None = None
    """The size to try first. By default that is today's."""


class _Strain(NamedTuple):
    """How near a day comes to one limit."""

    stress: float
    """The load over what the limit allows."""
    limit: str
    hour: int | None = None


class _Run(NamedTuple):
    """What the judged days of one run came to."""

    by_stretch: list[list[_Strain]]
    """Each stretch's days, of all replicates, the worst first."""
    asked_kwh: float
    unmet_kwh: float
    dimmed_lost_kwh: float
    cold_degree_hours: float
    """Of the average heated home on the average day."""


def _tightest(experiment: Experiment, trace: Trace, day: int, heat: dict[str, Floats]) -> _Strain:
    """Return the limit that a day comes nearest to, or passes furthest."""
    load_kw = (trace.fleet_kw[day] + experiment.base_kw[day]).round(6)
    figures = {"peak_kw": load_kw.max(), "export_peak_kw": max(-load_kw.min(), 0)} | (
        trace.grid.days[day] if trace.grid else {}
    )
    figures |= {name: values[day] for name, values in heat.items()}
    strains = {name: stress for limit in experiment.limits for name, stress in limit.strains(figures).items()}
    name = max(strains, key=lambda name: np.nan_to_num(strains[name], nan=0))
    stress = float(strains[name])
    if name in ("imports", "exports"):
        limit = f"the limit of {experiment.scenario.limit_kw:,g} kW{' in reverse' if name == 'exports' else ''}"
        return _Strain(stress, limit, int(np.abs(load_kw).argmax()) * 24 // len(load_kw))
    if name.startswith("transformer's"):
        return _Strain(stress, f"the {name}", int(np.abs(load_kw).argmax()) * 24 // len(load_kw))
    if name == "no solution" or experiment.grid is None:
        return _Strain(stress, "the power flow, which has no solution")
    network = experiment.grid.grid.network
    if name == "loading":
        branch = int(figures["worst_branch"])
        return _Strain(stress, f"the rating of {network.branches.kind[branch]} {network.branches.name[branch]}")
    return _Strain(stress, f"the {name}, at bus {network.bus_names[int(figures['worst_bus'])]}")


def _run(experiment: Experiment, name: str, judging: Judging) -> _Run:
    traces, failures = simulate(experiment, [name], EngineChoice(shards=1))
    if failures:
        raise RunError(failures[name])
    with_heat = [(trace, heat_by_day(experiment, trace)) for trace in traces[name]]
    by_replicate = [{day: _tightest(experiment, trace, day, heat) for day in judging.days} for trace, heat in with_heat]
    by_stretch = [
        sorted((strains[day] for strains in by_replicate for day in stretch), key=lambda strain: -strain.stress)
        for stretch in judging.stretches
    ]
    energy_kwh = np.sum([trace.energy_kwh[judging.days.start :] for trace in traces[name]], axis=(0, 1))
    lost_kwh = sum(day["lost_kwh"] for trace in traces[name] for day in trace.dimmed_days[judging.days.start :])
    cold = [day["cold_degree_hours"] for trace in traces[name] for day in trace.group_days[judging.days.start :]]
    cold_degree_hours = sum(cold) / max(len(cold) * heated_homes(experiment), 1)
    return _Run(by_stretch, float(energy_kwh[ASKED]), float(energy_kwh[UNMET]), lost_kwh, cold_degree_hours)


def _what_binds(strains: list[_Strain]) -> str:
    """Name the limit that is passed on the most days, and its usual hour."""
    over = [strain for strain in strains if strain.stress > 1]
    limit = Counter(strain.limit for strain in over).most_common(1)[0][0]
    hour = Counter(strain.hour for strain in over if strain.limit == limit).most_common(1)[0][0]
    return limit if hour is None else f"{limit}, most often from {hour:02}:00 to {hour + 1:02}:00"


class _Sizes:
    """A trial's fleet at any size. Each run is made once."""

    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        self.run = cache(self._run)

    def experiment(self, evs: int) -> Experiment:
        """Return the experiment with about so many EVs at its busiest."""
        trial = self._trial
        experiment = with_another_fleet(trial.experiment, trial.seed, evs / trial.judging.evs_today)
        return with_drivers(experiment, trial.drivers) if trial.drivers else experiment

    def _run(self, evs: int, name: str) -> _Run:
        return _run(self.experiment(evs), name, self._trial.judging)

    def _deciding_stress(self, strains: list[_Strain]) -> float:
        """Return the stress of the worst day that must keep the limits, or of the very worst over what it may reach."""
        scenario = self._trial.experiment.scenario
        must_keep = strains[int(scenario.hosting_share * len(strains) + 1e-9)]
        return max(must_keep.stress, strains[0].stress / scenario.verdict.highest)

    def worst_stretch(self, evs: int) -> list[_Strain]:
        """Return the days of the stretch that comes nearest to failing."""
        return max(self.run(evs, self._trial.strategy).by_stretch, key=self._deciding_stress)

    def stress(self, evs: int) -> float:
        """Return a figure that is at most 1 if so many fit."""
        return max(self._deciding_stress(self.worst_stretch(evs)), self._lost_to_dimming(evs), self._cold(evs))

    def _lost_to_dimming(self, evs: int) -> float:
        """Return the energy that dimming on overload loses, over what it may. That share grows with the fleet."""
        run = self.run(evs, self._trial.strategy)
        return run.dimmed_lost_kwh / (NOTABLE_UNMET * run.asked_kwh) if run.dimmed_lost_kwh else 0.0

    def _cold(self, evs: int) -> float:
        """Return how much colder homes are than under the reference tariff, over what they may be."""
        cold = self.run(evs, self._trial.strategy).cold_degree_hours
        if cold <= NOTABLE_DEGREE_HOURS_A_DAY:
            return 0.0
        return (cold - self.run(evs, REFERENCE.name).cold_degree_hours) / NOTABLE_DEGREE_HOURS_A_DAY

    def what_binds(self, too_many: int) -> str:
        """Say why so many do not fit."""
        if self._cold(too_many) > 1:
            return "the comfort of heated homes, which are left cold"
        strains = self.worst_stretch(too_many)
        return (
            _what_binds(strains) if self._deciding_stress(strains) > 1 else "the energy that dimming leaves uncharged"
        )

    def uncharged(self, evs: int) -> tuple[float, bool]:
        """Return the share of the energy that prices or dimming leave uncharged, and whether that is a failure."""
        run = self.run(evs, self._trial.strategy)
        if not leaves_more_unmet(run.unmet_kwh, 0.0, run.asked_kwh):
            return 0.0, False
        # What does not fit into a stay at full power is nobody's fault.
        impossible_kwh = self.run(evs, UNCONTROLLED.name).unmet_kwh
        if not leaves_more_unmet(run.unmet_kwh, impossible_kwh, run.asked_kwh):
            return 0.0, False
        share = (run.unmet_kwh - impossible_kwh) / run.asked_kwh
        if share > _MOST_UNCHARGED:
            return share, True
        return share, leaves_more_unmet(run.unmet_kwh, self.run(evs, REFERENCE.name).unmet_kwh, run.asked_kwh)


def most_evs(trial: Trial) -> dict[str, Any]:
    """Return the most `evs` that fit, what `binds` beyond them, and the `uncharged_share` of their energy.

    A fleet that keeps the limits only because it is not charged is not `served`, and none of it counts.
    """
    judging = trial.judging
    sizes = _Sizes(trial)
    first = trial.guess or max(round(judging.evs_today), 1)
    most = max(int(_MOST_ROWS * judging.evs_today / trial.experiment.fleet.rows), first)
    evs = first
    too_many = None
    # Cars that stay uncharged would fit in any number, which takes long to find out.
    share, fails = sizes.uncharged(first)
    if share <= _MOST_UNCHARGED or sizes.stress(first) > 1:
        evs, too_many = largest_that_fits(sizes.stress, first, most, _COARSE if trial.drivers else FINE)
        share, fails = sizes.uncharged(evs) if evs else (0.0, False)
    found = {"uncharged_share": round(share, 6), "served": not fails}
    if fails:
        return {"evs": 0, "binds": f"the energy left uncharged, {share:.1%} of what is asked for"} | found
    if evs and judging.fleet_changes and not trial.experiment.from_log:
        # A change multiplies a whole number of EVs, so not every size can be had.
        evs = int(evs_by_day(sizes.experiment(evs))[judging.busiest.start])
    binds = sizes.what_binds(too_many) if too_many else "nothing; no more were tried"
    return {"evs": evs, "binds": binds} | found
