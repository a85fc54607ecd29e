"""The homes of a group of devices, and the weather and other load that they meet."""

import itertools
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from agents.devices.horizon import Horizon
from agents.drivers.population import Change, Day, changes_until
from agents.numerics.arrays import Floats, Ints
from agents.terms import Levies, Terms

# Homes keep one of these daily routines, each of which is the average one moved by so many hours.
ROUTINE_SHIFTS_H = (-1.0, -0.5, 0.0, 0.5, 1.0)


@dataclass(frozen=True)
class Surroundings:
    """What all homes of a run share."""

    temperature_c: Floats
    """Days by slots."""
    solar_share: Floats
    """Days by slots: the output of solar panels as a share of their rating."""
    household_kw: Floats
    """By slot: the other load of an average home."""
    has_base_load: bool
    """Whether the feeder has a base load, of which the homes' other load is then a part."""
    levies: Levies = field(default_factory=Levies)

    @cached_property
    def _routines_kw(self) -> Floats:
        """The other load of an average home with each daily routine, as routines × slots."""
        slot_hours = 24 / len(self.household_kw)
        return np.array([np.roll(self.household_kw, round(shift / slot_hours)) for shift in ROUTINE_SHIFTS_H])

    def horizons(self, day: Day, terms: Terms, sudden_cap_kw: Floats | None = None) -> list[Horizon]:
        """Return what devices know whenever there is news: at midnight, of tomorrow's prices, and of a sudden cap."""
        slots = terms.today.slots
        news_slot = slots if terms.tomorrow is None else terms.publish_slot
        from_midnight = {False: self._horizon(day, terms, False)}
        if news_slot < slots:
            from_midnight[True] = self._horizon(day, terms, True)
        cap_kw = np.full(slots, np.inf) if sudden_cap_kw is None else sudden_cap_kw
        dimmed = np.flatnonzero(cap_kw < np.inf).tolist()
        stretches = itertools.pairwise(sorted({0, news_slot, slots, *dimmed, *(slot + 1 for slot in dimmed)}))
        return [from_midnight[first >= news_slot].from_slot(first, end, cap_kw[first]) for first, end in stretches]

    def _horizon(self, day: Day, terms: Terms, published: bool) -> Horizon:
        """Return what is known of today and tomorrow, before or after tomorrow's prices are out."""
        slots = terms.today.slots
        slot_hours = 24 / slots
        both_days = (terms.today, terms.tomorrow if published and terms.tomorrow else terms.today)
        # Days before the run meet its first day's weather, so that no later day's can change an earlier price.
        last_day = 0 if day.history else len(self.temperature_c) - 1
        today = min(day.index, last_day)
        tomorrow = min(today + 1, last_day) if published else today
        three_days_c = self.temperature_c[[max(today - 1, 0), today, tomorrow]].ravel()
        sums = np.cumsum(three_days_c)
        limit_kw = np.full(slots, np.inf) if terms.cap_kw is None else terms.cap_kw
        peak_weights = [terms.per_kw.weights(slots, ahead) if terms.per_kw else np.ones(slots) for ahead in (0, 1)]

        def in_a_row(*days: Floats) -> Floats:
            return np.concatenate(days, axis=-1)

        spot = in_a_row(*(np.zeros(slots) if lists.spot is None else lists.spot for lists in both_days))
        return Horizon(
            slots=slots,
            slot_hours=slot_hours,
            hours=np.arange(2 * slots, dtype=np.float64) * slot_hours,
            # Devices reckon before VAT, which falls on all that they buy and on nothing that they sell.
            prices=in_a_row(*(lists.sums() for lists in both_days)) + self.levies.per_kwh,
            export_prices=spot / (1 + self.levies.vat),
            limit_kw=in_a_row(limit_kw, limit_kw),
            temperature_c=three_days_c[slots:],
            past_day_temperature_c=(sums[slots:] - sums[:-slots]) / slots,
            solar_share=in_a_row(self.solar_share[today], self.solar_share[tomorrow]),
            household_kw=in_a_row(self._routines_kw, self._routines_kw),
            has_base_load=self.has_base_load,
            day=day.index + 1,
            weekday=day.date.weekday(),
            peak_weight=in_a_row(*peak_weights),
            fees=in_a_row(*(lists.fees() for lists in both_days)),
            reference_fees=in_a_row(*(lists.reference_fees() for lists in both_days)),
        )


@dataclass(frozen=True)
class Homes:
    """A group of homes with one device each. It is small at any size: a shard draws its own homes from it."""

    size: int
    surroundings: Surroundings
    changes: tuple[Change, ...] = ()
    """Only their `size_factor` concerns devices."""
    first_customer: int = 0
    part: tuple[int, int] = (0, 1)
    """The shard's number, and the number of shards."""
    members: Ints | None = None
    """In place of `part`: the shard's members, where their homes decide that."""

    @property
    def rows(self) -> int:
        """The most homes that the group has on any day."""
        factors = [changes_until(self.changes, change.day).size_factor for change in self.changes]
        return round(self.size * max([1.0, *factors]))

    def size_on(self, day: Day) -> int:
        """Return how many of the homes have their device on that day."""
        return round(self.size * day.change(self.changes).size_factor)

    def shard(self, index: int, count: int) -> "Homes":
        """Return every `count`-th home, from number `index` on."""
        return replace(self, part=(index, count))
