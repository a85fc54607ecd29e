"""The devices of one shard that belong to one fleet group."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from agents.authored.devices import memory_size, plan_homes
from agents.authored.measures import Measures
from agents.authored.memories import Memories
from agents.behaviours.base import Behaviour
from agents.customers import Customers
from agents.devices.base import BuiltInDevice, Device
from agents.devices.capping import chosen_caps_kw
from agents.devices.homes import ROUTINE_SHIFTS_H, Homes
from agents.devices.horizon import HOUSEHOLD_TRAIT, ROUTINE_TRAIT, HomeBatch, Horizon, Plans, grades, trait
from agents.drivers.population import Day, meters_of_their_own
from agents.fleet_group import FleetGroupSpec
from agents.ledger import Totals
from agents.numerics.arrays import FIXED_POINT, Floats, Ints
from agents.numerics.compiling import compiled
from agents.numerics.draws import Stream, stream_key
from agents.outlook import Outlook
from agents.per_kw import BehindTheMeter, MonthlyPeaks, who_heeds
from agents.terms import PriceLists, Terms

# So many homes' loads of a day fit into the processor's cache, and hide the cost of calling compiled code.
_BLOCK = 2048
# How far a home's other load lies from the average at most, as a share.
_HOUSEHOLD_SPREAD = 0.5


@dataclass(frozen=True)
class DeviceGroupSpec(FleetGroupSpec):
    """All that a shard needs to build one group of devices."""

    holds_devices: ClassVar[bool] = True

    source: Homes  # type: ignore[assignment]


class DeviceGroup:
    """One group of devices in one shard. Each device is a row of its arrays, and its state never leaves them."""

    def __init__(self, spec: DeviceGroupSpec, seed: int, index: int) -> None:
        self.name = spec.name
        self._homes = spec.source
        self._make_device = spec.make_behaviour
        self._seed = seed
        self._index = index
        shard, shards = spec.source.part
        self.numbers = np.arange(shard, spec.source.rows, shards, dtype=np.int64)
        """Each row's number in the whole group."""
        if spec.source.members is not None:
            self.numbers = spec.source.members
        meters = meters_of_their_own(index, self.numbers)
        self.customers = Customers(self.numbers + spec.source.first_customer, meters, spec.places)
        self._heeds = who_heeds(spec.heeds_per_kw, seed, meters)
        self._traits_key = stream_key(seed, Stream.POWER, index)
        self.load_kw: Floats | None = None
        """Each row's load today, kept only once somebody has put an array here."""
        self.snapshot_at_day_start = False
        """Whether it keeps how each day began, so that single devices can solve that day again."""
        self.peaks: MonthlyPeaks | None = None
        """The shard's account of the charge per kW, while there is one."""
        self.home: BehindTheMeter | None = None
        self.taken_names: frozenset[str] = frozenset()
        """What an author's measure may not be called."""
        self.restart()

    def restart(self) -> None:
        """Begin again, with empty stores and nothing remembered."""
        device = self._make_device()
        assert isinstance(device, Device)
        self.behaviour: Behaviour = device
        self._device = device
        self.memories = Memories(len(self.numbers), memory_size(device))
        self.answers: dict[int, Floats] = {}
        """The loads of the rows that have solved today again."""

    def charge(self, day: Day, outlook: Outlook, totals: Totals) -> None:
        """Take the devices through one day, and add them to `totals`."""
        self.answers = {}
        if self.snapshot_at_day_start:
            self.memories.keep_this_morning()
        if self.load_kw is not None:
            self.load_kw.fill(0)
        prices = outlook.terms.today
        horizons = self._horizons(day, outlook.terms)
        # Sorted by their list, the homes of a block need few merit orders.
        order = np.argsort(self.customers.lists(prices), kind="stable")
        present = order[self.numbers[order] < self._homes.size_on(day)]
        if self.home and self.home.only is not None:
            present = present[self.home.only[self.home.homes[present]]]
        measures = Measures(self.taken_names)
        for first in range(0, len(present), _BLOCK):
            rows = present[first : first + _BLOCK]
            plans = self._plan(rows, day, outlook.terms, horizons, self.memories, rows, measures)
            self._book(rows, plans, prices, totals)
        measures.add_to(totals.measures)
        totals.remembers = True

    def _horizons(self, day: Day, terms: Terms) -> list[Horizon]:
        """An author's device plans again around each sudden cap. A built-in one meets them within one plan."""
        caps_kw = None if isinstance(self._device, BuiltInDevice) else terms.sudden_cap_kw
        return self._homes.surroundings.horizons(day, terms, None if caps_kw is None else caps_kw[0])

    def try_out(self, day: Day, outlook: Outlook, totals: Totals) -> None:
        """Add to `totals` what `charge` would, and stay at the start of the day."""
        kept, self.memories = self.memories, self.memories.copy()
        self.charge(day, outlook, totals)
        self.memories = kept

    def solve_alone(self, row: int, day: Day, outlook: Outlook) -> Floats:
        """Return one device's load on that day, without leaving a mark."""
        return self.plan_alone(row, day, outlook).load_kw[0]

    def plan_alone(self, row: int, day: Day, outlook: Outlook) -> Plans:
        """Plan one device's day again, from its state at the start of that day. It leaves no mark."""
        prices = outlook.terms.today
        if self.numbers[row] >= self._homes.size_on(day):
            return Plans(np.zeros((1, prices.slots)))
        horizons = self._horizons(day, outlook.terms)
        memories = self.memories.this_morning(row)
        unbooked = Measures(self.taken_names)
        return self._plan(np.array([row]), day, outlook.terms, horizons, memories, np.zeros(1, np.int64), unbooked)

    def _plan(
        self,
        rows: Ints,
        day: Day,
        terms: Terms,
        horizons: list[Horizon],
        memories: Memories,
        memory_rows: Ints,
        measures: Measures,
    ) -> Plans:
        """Plan the whole day of those rows, whose states are the `memory_rows` of `memories`."""
        numbers = self.numbers[rows]
        key = day.key(self._seed, Stream.BEHAVIOUR, self._index)
        homes = HomeBatch(
            numbers=numbers,
            lists=self.customers.lists(terms.today)[rows],
            routine=grades(self._traits_key, numbers, ROUTINE_TRAIT, len(ROUTINE_SHIFTS_H)),
            household_factor=1 + _HOUSEHOLD_SPREAD * trait(self._traits_key, numbers, HOUSEHOLD_TRAIT),
            cap_kw=np.full(len(rows), np.inf),
            per_kw_price=np.zeros(len(rows)),
            month_peak_kw=np.zeros(len(rows)),
            state=memories.numbers[memory_rows],
            traits_key=self._traits_key,
            daily_key=key,
            sudden_cap_kw=np.zeros((len(rows), 0)),
        )
        if self.home and (not isinstance(self._device, BuiltInDevice) or self._device.needs_household_load):
            homes = homes._replace(routine=np.arange(len(rows)), household_factor=np.ones(len(rows)))
            # Today's load stands in for tomorrow's.
            both_days_kw = np.tile(self.home.beside[self.home.homes[rows]] / FIXED_POINT, 2)
            horizons = [one._replace(household_kw=both_days_kw[:, -len(one.hours) :].copy()) for one in horizons]
        parts: list[Plans] = []
        for turn, horizon in enumerate(horizons):
            homes = homes._replace(daily_key=key ^ np.uint64(turn))
            if self.peaks:
                homes = self._under_the_charge(self.peaks, rows, homes, horizon, parts)
            as_met = homes
            if terms.sudden_cap_kw is not None:
                feeders = self.home.feeders[self.home.homes[rows]] if self.home else np.zeros_like(rows)
                first = 2 * terms.today.slots - len(horizon.hours)
                as_met = homes._replace(sudden_cap_kw=terms.sudden_cap_kw[feeders, first : first + horizon.slots])
            parts.append(plan_homes(self._device, horizon, as_met, day, memories, memory_rows, measures))
        memories.numbers[memory_rows] = homes.state
        return Plans.joined(parts)

    def _under_the_charge(
        self, peaks: MonthlyPeaks, rows: Ints, homes: HomeBatch, horizon: Horizon, earlier_today: list[Plans]
    ) -> HomeBatch:
        """Tell the homes where they stand under the charge per kW, and let built-in devices choose their caps."""
        charge = peaks.charge
        standing = peaks.standing.take(peaks.places[self._index][rows])
        heeds = self._heeds[rows]
        per_kw_price, month_peak_kw = standing.as_seen(charge, heeds)
        homes = homes._replace(per_kw_price=per_kw_price, month_peak_kw=month_peak_kw)
        if not isinstance(self._device, BuiltInDevice):
            return homes
        free_kw = standing.free_kw
        beside_kw = np.zeros(len(rows))
        if self.home and not self._device.caps_the_meter:
            beside_kw = self.home.beside_peak_kw[self.home.homes[rows]]
        if earlier_today:
            so_far_kw = Plans.joined(earlier_today).counted_kw
            slots_to_come = peaks.load.shape[1] - so_far_kw.shape[1]
            if self.home and not self._device.caps_the_meter:
                so_far_kw = so_far_kw + self.home.beside[self.home.homes[rows], : so_far_kw.shape[1]] / FIXED_POINT
            free_kw = np.maximum(free_kw, charge.daily_peak_kw(np.pad(so_far_kw, ((0, 0), (0, slots_to_come)))))
        caps_kw = np.full(len(rows), np.inf)
        if len(heeding := np.flatnonzero(heeds)):
            of_each = free_kw[heeding], standing.days_of_use[heeding], beside_kw[heeding]
            caps_kw[heeding] = chosen_caps_kw(self._device, horizon, homes.take(heeding), charge, *of_each)
        return homes._replace(cap_kw=caps_kw)

    def _book(self, rows: Ints, plans: Plans, prices: PriceLists, totals: Totals) -> None:
        """Add the day of those rows to the shard's sums."""
        if self.home:
            _add(plans.load_kw, self.home.homes[rows], self.home.meter)
        elif self.peaks:
            _add(plans.counted_kw, self.peaks.places[self._index][rows], self.peaks.load)
        lists = self.customers.lists(prices)[rows]
        _add(plans.load_kw, lists, totals.load[self._index])
        if plans.meter_kw is not None:
            if totals.fee_free is None:
                totals.fee_free = np.zeros_like(totals.load)
            _add_exports(plans.meter_kw, lists, 1, totals.fee_free[self._index])
        if (places := self.customers.places) and totals.by_bus is not None and totals.by_zone is not None:
            _add(plans.load_kw, places.bus[rows], totals.by_bus)
            zone_and_group = self.customers.zones_and_groups(prices, rows)
            by_zone = totals.by_zone.reshape(-1, prices.slots)
            _add(plans.load_kw, zone_and_group, by_zone)
            if plans.meter_kw is not None:
                _add_exports(plans.meter_kw, zone_and_group, -1, by_zone)
        if plans.cold_degree_hours is not None:
            cold = np.rint(plans.cold_degree_hours * FIXED_POINT).astype(np.int64)
            totals.cold += int(cold.sum())
            if self.home:
                self.home.cold[self.home.homes[rows]] += cold
        if self.load_kw is not None:
            self.load_kw[rows] = plans.load_kw


@compiled
def _add(load_kw: Floats, rows: Ints, sums: Ints) -> None:
    """Add each home's load to its row of the fixed-point `sums`."""
    for home in range(len(rows)):
        row = np.uint64(rows[home])
        for slot in range(load_kw.shape[1]):
            sums[row, slot] += np.int64(np.rint(load_kw[home, slot] * FIXED_POINT))


@compiled
def _add_exports(meter_kw: Floats, rows: Ints, sign: int, sums: Ints) -> None:
    """Add the negative part of each home's meter, times `sign`, to its row of the fixed-point `sums`."""
    for home in range(len(rows)):
        row = np.uint64(rows[home])
        for slot in range(meter_kw.shape[1]):
            sums[row, slot] += sign * np.int64(np.rint(min(meter_kw[home, slot], 0.0) * FIXED_POINT))
