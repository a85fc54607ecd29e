"""One job: a block of transformers under some tariffs, in all years."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from agents.numerics.arrays import Floats, Ints
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.strategy_runner import plugin_errors_as_input_errors
from cosim.studies.area.block import Block
from cosim.studies.area.days import Simulated, Streetscape, streetscape_of
from cosim.studies.area.replacement import Bearing, Strain

# Dimming is tried on so many of a transformer's failing years at once. Those after it is replaced are wasted.
_YEARS_AT_A_TIME = 5

_Answer = TypeVar("_Answer")


class Sums(NamedTuple):
    """Feeders' sums over the days, with money in francs. They are stored along an array's last axis."""

    spot_cost: Floats
    asked_kwh: Floats
    unmet_kwh: Floats
    cold_degree_hours: Floats
    dimmed_hours: Floats
    revenue: Floats
    takers_kwh: Floats
    """The energy that paid the tariff. It is 0, as the revenue is, where the homes were not billed."""


class Outcome(NamedTuple):
    """Transformers under one tariff. Those of several blocks join along each array's first axis."""

    replaced_in: Ints
    """The year's place among the years, or -1."""
    new_rating_kva: Floats
    sums: Floats
    """Transformers × years × `Sums`."""
    strain: Floats
    """Transformers × years × `Strain`, of the one that stands as the year begins, if the homes were billed."""
    last_bills: Floats
    """For each home, its whole bill in the last year and the energy that paid the tariff. Empty if none was billed."""
    last_equipment: np.ndarray
    """Homes × `EQUIPMENT`, likewise."""


@dataclass(frozen=True)
class Job:
    """With `in_full` it also bills every home, and works out every year's temperatures."""

    experiment: Experiment
    block: Block
    names: list[str]
    in_full: bool


class Refusal(NamedTuple):
    """Bad input that only a job could find."""

    message: str


def _sums(simulated: Simulated, experiment: Experiment, evs: Ints) -> Floats:
    """Return feeders × `Sums`."""
    fleet, by_feeder = simulated.fleet, simulated.spells.by_feeder
    none = np.zeros(len(evs))
    spot = experiment.spot_price
    hours = 24 / experiment.scenario.slots_per_day
    bills = fleet.meters.bills
    columns = Sums(
        spot_cost=none if spot is None else np.array([(load_kw * spot).sum() * hours for load_kw in simulated.load_kw]),
        asked_kwh=evs.astype(np.float64) * simulated.asked_kwh_per_ev,
        unmet_kwh=by_feeder(fleet.unmet_kwh),
        cold_degree_hours=by_feeder(fleet.cold_degree_hours),
        dimmed_hours=simulated.dimmed_hours,
        revenue=by_feeder(bills.fees) if bills else none,
        takers_kwh=by_feeder(bills.takers_kwh) if bills else none,
    )
    return np.column_stack(columns)


class _Years:
    """A block's feeders under one tariff without dimming on overload. Arrays have a row for each feeder."""

    def __init__(self, streetscape: Streetscape, name: str, in_full: bool) -> None:
        self._streetscape = streetscape
        self._in_full = in_full
        self._bearing = Bearing.of(streetscape.experiment)
        block = streetscape.block
        self._feeders = block.in_all_years()
        self._shape = block.counts.shape[:2]
        self._rating_kva = block.rating_kva[self._feeders.street]
        simulated = streetscape.simulate(name, self._feeders, bills=in_full)
        everyone = np.arange(len(self._rating_kva))
        self._load_kw = simulated.load_kw
        self._sums = _sums(simulated, streetscape.experiment, self._feeders.counts[:, 0])
        self._fails, self._strain = self._judged(simulated.load_kw, everyone)
        homes = int(block.homes.sum()) if in_full else 0
        self._bills = np.zeros((homes, 2))
        self._equipment = np.zeros((homes, simulated.fleet.meters.equipment.shape[1]), bool)
        homes_rows, spells = self._in_the_last_year(simulated, everyone, np.ones(len(everyone), bool))
        self._bills[homes_rows] = self._bills_of(simulated, spells)
        self._equipment[homes_rows] = simulated.fleet.meters.equipment[spells]

    def _judged(self, load_kw: Floats, feeders: Ints) -> tuple[np.ndarray, Floats]:
        """Return whether today's transformer fails under the load of each of those feeders, and its strain."""
        pairs = list(zip(load_kw, self._rating_kva[feeders], strict=True))
        if not self._in_full:
            return np.array([not self._bearing.bears(*pair) for pair in pairs]), np.zeros((len(pairs), 0))
        strain = np.array([self._bearing.strain(*pair) for pair in pairs])
        return Strain._make(strain.T).stress > 1, strain

    def _in_the_last_year(self, simulated: Simulated, feeders: Ints, counts: np.ndarray) -> tuple[Ints, Ints]:
        """Return the homes and their spells in the last year, of those simulated `feeders` that are marked to count."""
        is_wanted = (feeders % self._shape[1] == self._shape[1] - 1) & counts & self._in_full
        spells = np.flatnonzero(is_wanted[simulated.spells.end_feeder - 1])
        return simulated.spells.home[spells], spells

    def _bills_of(self, simulated: Simulated, spells: Ints) -> Floats:
        bills = simulated.fleet.meters.bills
        return np.column_stack([bills.whole[spells], bills.takers_kwh[spells]]) if bills else np.zeros((0, 2))

    def _is_replaced_before(self, fails: np.ndarray) -> np.ndarray:
        by_year = fails.reshape(self._shape)
        return (by_year.cumsum(axis=1) > by_year).ravel()

    def outcome(self, name: str) -> Outcome:
        """Return the outcome of a tariff that has these loads until it dims, if it does."""
        fails = self._fails.copy()
        strain, sums, bills = self._strain.copy(), self._sums.copy(), self._bills.copy()
        # Dimming begins only where a bound would be passed, so it leaves all other years as they are.
        dimming = self._streetscape.experiment.terms_of_supply(name).on_overload
        untried = fails & bool(dimming)
        while untried.any():
            rows = np.flatnonzero(untried & (untried.reshape(self._shape).cumsum(axis=1).ravel() <= _YEARS_AT_A_TIME))
            feeders = self._feeders.take(rows)
            dimmed = self._streetscape.simulate(name, feeders, bills=self._in_full, dims=True)
            fails[rows], dimmed_strain = self._judged(dimmed.load_kw, rows)
            untried[rows] = False
            is_gone = self._is_replaced_before(fails & ~untried)
            untried &= ~is_gone
            counts = ~is_gone[rows]
            strain[rows[counts]] = dimmed_strain[counts]
            sums[rows[counts]] = _sums(dimmed, self._streetscape.experiment, feeders.counts[:, 0])[counts]
            homes, spells = self._in_the_last_year(dimmed, rows, counts)
            bills[homes] = self._bills_of(dimmed, spells)

        by_year = fails.reshape(self._shape)
        replaced_in = np.where(by_year.any(axis=1), by_year.argmax(axis=1), -1)
        new_rating_kva = np.zeros(len(replaced_in))
        for street in np.flatnonzero(replaced_in >= 0):
            rows = np.arange(replaced_in[street], self._shape[1]) + street * self._shape[1]
            size = self._bearing.size_that_lasts(self._load_kw[rows[0] : rows[-1] + 1], self._rating_kva[rows[0]])
            new_rating_kva[street] = size
            for row in rows[1:] if self._in_full else ():
                strain[row] = self._bearing.strain(self._load_kw[row], size)
        sums, strain = (array.reshape(*self._shape, array.shape[1]) for array in (sums, strain))
        return Outcome(replaced_in, new_rating_kva, sums, strain, bills, self._equipment)


def only_adds_dimming(experiment: Experiment, name: str) -> bool:
    """Say whether a tariff is the reference tariff for as long as nothing is overloaded."""
    terms = experiment.terms_of_supply(name)
    is_plain = not (terms.stagger or terms.uptake) and terms.per_kw == experiment.terms_of_supply(REFERENCE.name).per_kw
    return bool(terms.on_overload and is_plain and (experiment.tariffs[name] == experiment.reference_price).all())


def _outcomes(job: Job) -> dict[str, Outcome]:
    streetscape = streetscape_of(job.experiment, job.block)
    twins = [name for name in job.names if only_adds_dimming(job.experiment, name)]
    found: dict[str, Outcome] = {}
    for name in job.names:
        if name not in twins:
            years = _Years(streetscape, name, job.in_full)
            found |= {each: years.outcome(each) for each in [name, *(twins if name == REFERENCE.name else [])]}
            del years
    return found


def _revenues(job: Job) -> dict[str, Floats]:
    streetscape = streetscape_of(job.experiment, job.block)
    feeders = job.block.in_all_years()
    return {
        name: _sums(streetscape.simulate(name, feeders, bills=True), job.experiment, feeders.counts[:, 0]).sum(axis=0)
        for name in job.names
    }


def do(job: Job) -> dict[str, Outcome] | Refusal:
    """Return each tariff's outcome."""
    return _guarded(_outcomes, job)


def bill(job: Job) -> dict[str, Floats] | Refusal:
    """Return each tariff's `Sums` over all feeders, without dimming on overload."""
    return _guarded(_revenues, job)


def _guarded(work: Callable[[Job], _Answer], job: Job) -> _Answer | Refusal:
    try:
        with plugin_errors_as_input_errors(), threadpool_limits(1):
            return work(job)
    except InputError as error:
        return Refusal(str(error))
