"""A block of transformers: its homes and what each has in each year, as the rows of one shard."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from agents.area_fleet import Spells
from agents.fleet import FleetSpec
from agents.households import BATTERY, EV, HEAT_PUMP, equipment_of, order_of_uptake
from agents.numerics.arrays import Floats, Ints
from cosim.inputs.transformers import MOST_EVS_PER_HOME

KINDS = (EV, HEAT_PUMP, BATTERY)
_GOLDEN_SECTION = (5**0.5 - 1) / 2


class Feeders(NamedTuple):
    """Transformers in some years. Each one's years follow each other."""

    street: Ints
    """The transformer's place in its block."""
    counts: Ints
    """Feeders × `KINDS`."""
    factor: Floats
    """On the other load."""

    def take(self, rows: np.ndarray) -> "Feeders":
        """Return some of them."""
        return Feeders._make(column[rows] for column in self)


@dataclass(frozen=True)
class Block:
    """Transformers that are simulated together. No result depends on which others are in a transformer's block."""

    first_home: Ints
    """The number of each one's first home in the whole area, which decides all its draws."""
    homes: Ints
    rating_kva: Floats
    today: Ints
    """Transformers × `KINDS`: what is there already, and so in any readings."""
    counts: Ints
    """Transformers × years × `KINDS`."""
    factor: Floats
    """Each year's, on the other load."""
    readings_kw: dict[int, Floats] = field(default_factory=dict)
    """Days × slots, by the place of each transformer that has any."""

    def take(self, rows: Ints) -> "Block":
        """Return a block of some of the transformers, without readings."""
        return Block(
            self.first_home[rows],
            self.homes[rows],
            self.rating_kva[rows],
            self.today[rows],
            self.counts[rows],
            self.factor,
        )

    def in_all_years(self) -> Feeders:
        """Return every transformer in every year."""
        streets, years, kinds = self.counts.shape
        return Feeders(np.arange(streets).repeat(years), self.counts.reshape(-1, kinds), np.tile(self.factor, streets))

    def as_metered(self) -> Feeders:
        """Return the transformers whose readings hold any equipment, as they are today."""
        streets = np.array([street for street in self.readings_kw if self.today[street].any()], np.int64)
        return Feeders(streets, self.today[streets], np.ones(len(streets)))


def _places_among_the_groups(block: Block, street: int, kind: int) -> Floats:
    """Give each of a street's cars or devices a place from 0 to 1. Those that come in one year lie evenly."""
    edges = np.unique([0, block.today[street, kind], *block.counts[street, :, kind]])
    member = np.arange(edges[-1])
    batch = np.searchsorted(edges, member, "right") - 1
    # Or a batch of one would always fall to the same group.
    offset = (0.5 + (block.first_home[street] + edges[batch]) * _GOLDEN_SECTION) % 1
    return (member - edges[batch] + offset) / np.diff(edges)[batch]


def _spells_of_a_street(owned: Ints, factor: Floats, joins_years: bool) -> tuple[Ints, Ints, Ints]:
    """Return each spell's home, its first year and the year after its last. `owned` is homes × years × kinds."""
    begins = np.ones(owned.shape[:2], bool)
    if joins_years:
        begins[:, 1:] = np.diff(owned, axis=1).any(axis=2) | (np.diff(factor) != 0)
    home, first = np.nonzero(begins)
    next_first = np.roll(first, -1)
    return home, first, np.where(next_first > first, next_first, len(factor))


def shard_of(
    fleet: FleetSpec, block: Block, feeders: Feeders, *, joins_years: bool, all_homes: bool
) -> tuple[FleetSpec, Spells]:
    """Return the fleet and the spells of some feeders. The groups of one kind share it by their stated sizes.

    Without `all_homes`, those with no EV or device are left out, since they add nothing to a transformer's load.
    """
    kinds_of_groups = np.array([KINDS.index(equipment_of(group)) for group in fleet.groups])
    sizes = np.array([group.source.rows for group in fleet.groups])
    none = np.zeros(0, np.int64)
    columns: list[list[np.ndarray]] = []
    numbers, members = [[none] for _ in fleet.groups], [[none] for _ in fleet.groups]
    spells_so_far = 0
    for street in np.unique(feeders.street[block.homes[feeders.street] > 0]).tolist():
        years = np.flatnonzero(feeders.street == street)
        homes = int(block.homes[street])
        first_home = block.first_home[street]
        rank = np.column_stack(
            [np.argsort(order_of_uptake(kind, first_home + np.arange(homes), fleet.seed)) for kind in KINDS]
        )
        owned = -((rank[:, None] - feeders.counts[years]) // homes).clip(max=0)
        home, first, end = _spells_of_a_street(owned, feeders.factor[years], joins_years)
        if not all_homes:
            home, first, end = (column[owned[home, first].any(axis=1)] for column in (home, first, end))
        for kind in np.unique(kinds_of_groups).tolist():
            groups = np.flatnonzero(kinds_of_groups == kind)
            edges = np.cumsum(sizes[groups])[:-1] / sizes[groups].sum()
            group_of = groups[np.searchsorted(edges, _places_among_the_groups(block, street, kind), "right")]
            spell, which_of_its = np.nonzero(owned[home, first, kind, None] > np.arange(MOST_EVS_PER_HOME))
            member = rank[home[spell], kind] + homes * which_of_its
            for group in groups:
                place_in_group = np.cumsum(group_of == group) - 1
                is_its = group_of[member] == group
                numbers[group].append(MOST_EVS_PER_HOME * first_home + place_in_group[member[is_its]])
                members[group].append(spells_so_far + spell[is_its])
        row = block.homes[:street].sum() + home
        columns.append(
            [row, first_home + rank[home, 0], feeders.factor[years][first], years[0] + first, years[0] + end]
        )
        spells_so_far += len(home)
    row, customer, factor, first, end = (np.concatenate(column) for column in zip([none] * 5, *columns, strict=True))
    spells = Spells(
        row, customer, factor.astype(np.float64), first, end, list(map(np.concatenate, members)), len(feeders.street)
    )
    groups_here = (group.numbered(np.concatenate(its)) for group, its in zip(fleet.groups, numbers, strict=True))
    return replace(fleet, groups=tuple(groups_here)), spells
