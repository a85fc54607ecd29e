"""What the same customers would pay in each price group.

The bills of a run's groups differ mostly by who was dealt to each. Here a sample of the EVs is copied into every
group, and all copies answer the prices that the run published. One customer is too small to change those prices.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from agents.customers import price_group_of
from agents.drivers.habits import Habits
from agents.drivers.log import Log
from agents.drivers.population import Day, Population
from agents.fleet import Fleet, FleetSpec
from agents.numerics.arrays import Floats, Ints
from agents.stays import Stays
from agents.terms import Terms, cost, energy_kwh
from cosim.experiment.experiment import Experiment
from cosim.results.record import RunRecord
from cosim.simulation.strategy_runner import plugin_errors_as_input_errors
from dso.signals import PostedPrices

# Whole weeks, at the end of the run.
_MOST_DAYS = 28
# The most stays a day, over all copies of the sample, that take a few milliseconds.
_STAYS_A_DAY = 7200
# A log has an agent for each session, and an author's plain `plan` is called for each stay.
_STAYS_A_DAY_WHERE_SLOW = 600
_STAYS_A_DAY_ONE_BY_ONE = 96


class _Copies:
    """A population in which each row of another occurs once in every price group."""

    def __init__(self, sample: Population, groups: int) -> None:
        self._sample = sample
        self._groups = groups
        # Each copy keeps its number, and so its own random draws.
        self.evs = np.repeat(sample.evs, groups)
        self.usual = self._copied(sample.usual)
        copy = np.tile(np.arange(groups), len(sample.evs))
        self.customers: Ints = np.argsort(price_group_of(np.arange(groups), groups))[copy]
        self.meters: Ints = np.repeat(sample.meters, groups) * groups + copy
        self.original_meters: Ints = np.repeat(sample.meters, groups)

    def _copied(self, stays: Stays) -> Stays:
        # Rows must stay in order, so the copies of one stay follow each other.
        copies = Stays._make(np.repeat(column, self._groups) for column in stays)
        return copies._replace(row=copies.row * self._groups + np.tile(np.arange(self._groups), stays.size))

    def arrivals(self, day: Day, row: int | None = None) -> Iterator[Stays]:
        return map(self._copied, self._sample.arrivals(day))


@dataclass(frozen=True)
class _InEveryGroup:
    """A source of stays whose members are `_Copies` of a sample's."""

    sample: Habits | Log
    groups: int

    def populate(self, seed: int, group: int) -> _Copies:
        return _Copies(self.sample.populate(seed, group), self.groups)


def _sample_of(source: Habits | Log, every: int, days: range) -> Habits | Log:
    """Return every so-manieth member. Of a log that is taken from the sessions that begin on the `days`."""
    if isinstance(source, Log):
        in_days = (source.day >= days.start) & (source.day < days.stop)
        columns: dict[str, Any] = {
            name: column[in_days] for name, column in vars(source).items() if isinstance(column, np.ndarray)
        }
        source = replace(source, **columns)
    return source.shard(0, every)


def _sampled_fleet(experiment: Experiment, price_groups: int, days: range) -> tuple[FleetSpec, int]:
    """Return a fleet of the sample's copies, and the size of the sample. Devices are left out."""
    cars = [group for group in experiment.fleet.groups if not group.holds_devices]
    budget = _STAYS_A_DAY_WHERE_SLOW if experiment.from_log else _STAYS_A_DAY
    if not all(group.make_behaviour().is_batched() for group in cars):
        budget = _STAYS_A_DAY_ONE_BY_ONE
    stays_a_day = sum(
        _sample_of(group.source, 1, days).rows / (len(days) if isinstance(group.source, Log) else 1) for group in cars
    )
    every = max(math.ceil(stays_a_day * price_groups / budget), 1)

    size = 0
    groups = []
    for group in experiment.fleet.groups:
        # A group's draws follow from its place among the groups, so one of devices leaves an empty one behind.
        if group.holds_devices:
            nobody = _sample_of(cars[0].source, every, range(0))
            sample = replace(nobody, size=0) if isinstance(nobody, Habits) else nobody
            group = replace(cars[0], name=group.name)
        else:
            sample = _sample_of(group.source, every, days)
        size += sample.rows if isinstance(sample, Log) else math.ceil(sample.rows / every)
        source = cast(Habits, _InEveryGroup(sample, price_groups))
        groups.append(replace(group, source=source, places=None))
    return FleetSpec(tuple(groups), experiment.fleet.seed, experiment.fleet.slots), size


def _published_terms(experiment: Experiment, result: RunRecord, name: str, days: range) -> list[Terms]:
    """Rebuild the first replicate's terms on the `days`. Zones' prices are taken at their mean."""
    assert result.price_groups is not None
    scenario = experiment.scenario
    supply = replace(experiment.terms_of_supply(name), zones=1)
    assert supply.stagger
    rows = result.slots[(result.slots.strategy == name) & (result.slots.replicate == 0)]
    prices = scenario.to_francs(rows.price.to_numpy().reshape(experiment.days, -1))
    offsets = result.price_groups[(result.price_groups.strategy == name) & (result.price_groups.replicate == 0)]
    by_day = np.zeros((experiment.days, supply.stagger.groups, scenario.slots_per_day))
    for from_day, rows in offsets.groupby("from_day"):
        by_day[from_day - 1 :] = scenario.to_francs(rows.offset.to_numpy()).reshape(by_day.shape[1:])

    def posted(day: int) -> PostedPrices:
        # The record ends with the last day, so the day after it repeats that one's fee.
        row = min(day, experiment.days - 1)
        return replace(experiment.public_day(day), price=prices[row], group_offsets=by_day[row])

    publishes_ahead = supply.publish_slot is not None
    return [supply.terms(day, posted(day), posted(day + 1) if publishes_ahead else None) for day in days]


def _one_homes_load_kw(experiment: Experiment) -> Floats | None:
    """Return one home's other load as days × slots, where the base load is a stated number of made-up homes."""
    stated = experiment.scenario.base_load
    is_of_homes = (stated.profile or "").startswith("household") and stated.peak_kw is None
    if not is_of_homes or experiment.from_log or experiment.grid or (stated.scale or 1) < experiment.evs:
        return None
    return experiment.base_kw / (stated.scale or 1)


def _spread(bills: Floats) -> float | None:
    """Return the range of the bills as a share of their mean, or None if on average nothing is paid."""
    return round(float(np.ptp(bills) / bills.mean()), 6) if bills.mean() > 0 else None


def fairness_of(experiment: Experiment, result: RunRecord, name: str) -> dict[str, Any] | None:
    """Work out what a sample of the drivers would pay in each price group, with fee, spot price and any charge per kW.

    Return None if the sample draws no energy.
    """
    days = range(max(result.summary["settled_from_day"] - 1, experiment.days - _MOST_DAYS), experiment.days)
    all_terms = _published_terms(experiment, result, name, days)
    price_groups = all_terms[0].today.price_groups
    spec, sample_size = _sampled_fleet(experiment, price_groups, days)
    home_kw = _one_homes_load_kw(experiment)

    # As fleet groups × price groups.
    bought_kwh = np.zeros((len(spec.groups), price_groups))
    paid = np.zeros_like(bought_kwh)
    paid_by_a_home = np.zeros(price_groups)
    with plugin_errors_as_input_errors():
        fleet = Fleet(spec)
        fleet.begin(experiment.episode(name, 0), days.start)
        for day, terms in zip(days, all_terms, strict=True):
            totals = fleet.answer(terms)
            load_kw = totals.by_list_kw
            paid += terms.bill(load_kw, np.zeros(spec.slots), totals.fee_free_kw, totals.per_kw).accounts[..., 1]
            if terms.today.spot is not None:
                paid += cost(load_kw, terms.today.spot)
            bought_kwh += energy_kwh(load_kw)
            if home_kw is not None:
                paid_by_a_home += cost(home_kw[day], terms.today.sums())

    charging = np.asarray((bought_kwh > 0).all(axis=1))
    if not charging.any():
        return None
    # The last night's energy falls partly after the last day, and more so in some groups. So all pay for the same kWh.
    same_kwh = bought_kwh[charging].mean(axis=1, keepdims=True)
    bills = paid[charging] / bought_kwh[charging] * same_kwh
    whole_bills = bills.sum(axis=0) + sample_size * paid_by_a_home
    names = [group.name for group, counts in zip(spec.groups, charging, strict=True) if counts]
    return {
        "sample": sample_size,
        "unit": "session" if experiment.from_log else "driver",
        "first_day": days.start + 1,
        "price_paid": experiment.scenario.from_francs(bills.sum(axis=0) / same_kwh.sum()).round(6).tolist(),
        "with_homes": home_kw is not None,
        "spread": _spread(whole_bills),
        "charging_spread": _spread(bills.sum(axis=0)),
        "spread_by_fleet_group": {group: _spread(of_group) for group, of_group in zip(names, bills, strict=True)},
    }


def with_fairness(experiment: Experiment, result: RunRecord) -> RunRecord:
    """Add `fairness` to the figures of each strategy that published price groups."""
    if result.price_groups is None:
        return result
    strategies = dict(result.summary["strategies"])
    for name in result.price_groups.strategy.unique():
        if fairness := fairness_of(experiment, result, name):
            strategies[name] = strategies[name] | {"fairness": fairness}
    return replace(result, summary=result.summary | {"strategies": strategies})
