"""Takes stays through one day: their behaviour plans them, and each schedule is checked and booked."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from agents.authored.decorator import as_kernel
from agents.authored.measures import Measures
from agents.authored.memories import Memories
from agents.authored.one_by_one import plan_one_by_one
from agents.behaviours.base import Behaviour, takes_many_lists
from agents.behaviours.followers import FollowWithPenalties
from agents.capping import Caps
from agents.drivers.population import Day
from agents.faults import diagnose, fault
from agents.ledger import book_by_row, settle
from agents.numerics.arrays import Floats, Ints
from agents.outlook import Outlook
from agents.per_kw import BehindTheMeter, MonthSoFar
from agents.stays import Batch, Stays, Windows, flat_limits

_NO_HOMES = np.zeros(0, np.int64)


class PluggedIn(NamedTuple):
    """Stays that are to be planned."""

    stays: Stays
    under_way: np.ndarray | None = None
    """For stays that have been planned before: whether they are charging at this moment."""

    def take(self, index: slice | np.ndarray) -> "PluggedIn":
        """Return some of the stays."""
        return PluggedIn(self.stays.take(index), None if self.under_way is None else self.under_way[index])


@dataclass
class DayPlanner:
    """Plans one fleet group's stays on one day, and adds their load to the sums that it was given."""

    behaviour: Behaviour
    day: Day
    outlook: Outlook
    memories: Memories
    measures: Measures
    evs: Ints
    key: np.uint64
    lists: Ints | None
    """Each row's price list, or None if there is only one."""
    by_list: Ints
    """The fixed-point load, as lists × slots."""
    energy: Ints
    heeds: np.ndarray
    """For each row, whether its driver answers a charge per kW."""
    min_power_kw: float
    standing: Callable[[Ints], MonthSoFar] | None = None
    """Under a charge per kW, gives where the customers of those rows stand in their month."""
    further_sums: list[tuple[Ints, Ints]] = field(default_factory=list)
    """Other tables of fixed-point load, each after the table's row for each row of the group."""
    overnight: list[PluggedIn] = field(default_factory=list)
    """What is left for tomorrow of the stays that were planned."""
    home: BehindTheMeter | None = None

    def plan(self, plugged_in: PluggedIn) -> None:
        """Plan stays until midnight. Those that were there before tomorrow's prices, and stay overnight, plan twice."""
        terms = self.outlook.terms
        if self.home and self.home.only is not None:
            plugged_in = plugged_in.take(self.home.only[self.home.homes[plugged_in.stays.row]])
        stays = plugged_in.stays
        if terms.tomorrow is not None:
            early = (stays.arrival_h < 24 * terms.publish_slot / self.outlook.slots) & (stays.departure_h > 24)
            if early.any():
                self._plan_to_midnight(self._plan_until(plugged_in.take(early), terms.publish_slot))
                plugged_in = plugged_in.take(~early)
        self._plan_to_midnight(plugged_in)

    def _plan_to_midnight(self, plugged_in: PluggedIn) -> None:
        if plugged_in.stays.size:
            rest = self._plan_until(plugged_in, self.outlook.slots)
            if rest.stays.size:
                self.overnight.append(rest)

    def _plan_until(self, plugged_in: PluggedIn, end_slot: int) -> PluggedIn:
        """Book the checked schedules before `end_slot`, and return what is left of the stays then."""
        stays = plugged_in.stays
        windows = Windows.of(stays, self.outlook.slots)
        published = end_slot == self.outlook.slots
        prices, previous = self.outlook.prices(windows.horizon, published)
        lists = None if self.lists is None else self.lists[stays.row]
        batch = Batch(stays, windows, prices, previous, self.evs, self.key, lists, plugged_in.under_way)
        terms = self.outlook.terms
        may_fall_short = self.behaviour.may_leave_uncharged()
        if terms.per_kw or terms.cap_kw is not None or terms.sudden_cap_kw is not None:
            standing = self.standing(stays.row) if self.standing else None
            home = self.home.take(stays.row) if self.home else None
            caps = Caps(self.behaviour, batch, terms, standing, self.heeds[stays.row], self.min_power_kw, home)
            schedule = self._schedule(caps.batch, published)
            if caps.vary_by_hour:
                # The behaviour answers for its own schedule, and not for what a cap then takes from it.
                unbooked = np.zeros_like(self.by_list), np.zeros_like(self.energy)
                self._settle(batch, schedule, may_fall_short, end_slot, *unbooked, None)
                schedule = caps.hold(schedule)
                may_fall_short = True
        else:
            schedule = self._schedule(batch, published)
        rest = self._settle(batch, schedule, may_fall_short, end_slot, self.by_list, self.energy, self.home)
        for table_rows, table in self.further_sums:
            book_by_row(windows, schedule, end_slot, table_rows[stays.row], table)
        return rest

    def _settle(
        self,
        batch: Batch,
        schedule: Floats,
        may_fall_short: bool,
        end_slot: int,
        by_list: Ints,
        energy: Ints,
        home: BehindTheMeter | None,
    ) -> PluggedIn:
        efficiency = float(self.behaviour.discharge_efficiency())
        rest, under_way, faulty = settle(
            batch.stays,
            batch.windows,
            schedule,
            efficiency,
            bool(may_fall_short),
            end_slot,
            by_list,
            batch.list_of_each_stay,
            energy,
            home.homes if home else _NO_HOMES,
            home.unmet if home else _NO_HOMES,
        )
        # Missing a constraint by a little is what the penalty form is defined to do.
        if faulty >= 0 and not isinstance(self.behaviour, FollowWithPenalties):
            raise fault(self.behaviour, self.day, _what_is_wrong(batch, schedule, faulty, efficiency))
        return PluggedIn(rest, under_way)

    def _schedule(self, batch: Batch, published: bool) -> Floats:
        is_batched = self.behaviour.is_batched() and not as_kernel(self.behaviour)
        if is_batched and takes_many_lists(self.behaviour):
            return self._plan_batch(batch)
        fees, reference_fees = self.outlook.fees(batch.prices.shape[-1], published)
        batch = replace(batch, fees=fees, reference_fees=reference_fees)
        return self._list_by_list(batch) if is_batched else self._stay_by_stay(batch)

    def _stay_by_stay(self, batch: Batch) -> Floats:
        current = np.zeros(1, np.int64)
        with self.measures.collecting(batch.stays.row, current):
            if kernel := as_kernel(self.behaviour):
                return kernel.plan_all(batch, self.day, self.memories, current)
            return plan_one_by_one(self.behaviour, batch, self.day, self.memories, current)

    def _list_by_list(self, batch: Batch) -> Floats:
        if batch.lists is None:
            with self.measures.collecting(batch.stays.row):
                return self._plan_batch(batch)
        schedule = np.empty(batch.windows.offset[-1])
        for price_list in np.unique(batch.lists):
            on_list, part = batch.on_list(price_list)
            schedule[np.repeat(on_list, np.diff(batch.windows.offset))] = self._list_by_list(part)
        return schedule

    def _plan_batch(self, batch: Batch) -> Floats:
        try:
            schedule = np.ascontiguousarray(self.behaviour.plan_batch(batch), dtype=np.float64)
        except Exception as error:
            raise fault(self.behaviour, self.day, error) from None
        length = int(batch.windows.offset[-1])
        if schedule.shape != (length,):
            raise fault(self.behaviour, self.day, f"plan_batch returned the shape {schedule.shape}, not ({length},).")
        return schedule


def _what_is_wrong(batch: Batch, schedule: Floats, faulty: int, efficiency: float) -> str:
    stays = batch.stays
    windows = batch.windows
    window = slice(windows.offset[faulty], windows.offset[faulty + 1])
    since_midnight = (windows.first[faulty], 0)
    planned_kw = np.pad(schedule[window], since_midnight)
    limit_kw = np.pad(flat_limits(stays, windows)[window], since_midnight)
    return diagnose(planned_kw, limit_kw, stays.energy_kwh[faulty], windows.slot_hours, efficiency)
