"""How hard each zone's way to the source is used, from the operator's meters and its own map of the grid."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dso.readings import bridged
from dso.signals import Floats, Meters

# A voltage that lies outside its band with no load at all still gets this much room, in p.u.
LEAST_ROOM_PU = 0.01
# A slot whose power flow has no solution is worse than any that has one.
_UNSOLVED = 1.25


@dataclass(frozen=True, eq=False)
class GridMap:
    """What the operator knows of its grid besides the meters."""

    outer: tuple[tuple[int, ...], ...]
    """For each zone, those that it lies within."""
    feeding: tuple[tuple[int, ...], ...]
    """For each zone, the transformers on its way."""
    idle_voltage_pu: Floats
    """Each zone's with no load."""
    voltage_band_pu: tuple[float, float]


class _Uses(NamedTuple):
    """How much of what is allowed each meter shows in use, as shares in rows of slots. Reverse flow is negative."""

    load_kw: Floats
    """Each zone's, with that of the zones within it."""
    lines: Floats
    transformers: Floats
    voltage_drop: Floats
    voltage_rise: Floats


def _uses(grid: GridMap, transformers: Meters, zones: Meters) -> _Uses:
    """Turn readings into shares. A voltage's is its drop or rise from no load, over what the band allows."""
    load_kw = zones.load_kw.copy()
    for zone, outer in enumerate(grid.outer):
        load_kw[list(outer)] += zones.load_kw[zone]
    idle_pu = grid.idle_voltage_pu[:, None]
    low_pu, high_pu = grid.voltage_band_pu
    return _Uses(
        load_kw,
        np.copysign(zones.loading_pct, load_kw) / 100,
        np.copysign(transformers.loading_pct, transformers.load_kw) / 100,
        (idle_pu - zones.lowest_voltage_pu) / np.maximum(idle_pu - low_pu, LEAST_ROOM_PU),
        (zones.highest_voltage_pu - idle_pu) / np.maximum(high_pu - idle_pu, LEAST_ROOM_PU),
    )


def _strongest(rows: Floats) -> Floats:
    """Return the greatest use in either direction, with no jump where the two are nearly equal."""
    inward = np.maximum(rows.max(axis=0), 0)
    outward = np.maximum(-rows.min(axis=0), 0)
    return (inward**9 - outward**9) / (inward**8 + outward**8 + 1e-300)


def _completed(uses: Floats, load_kw: Floats) -> Floats:
    """Rank the slots whose power flow has no solution above all others, by their load, and bridge the gaps."""
    unsolved = np.isnan(uses) & ~np.isnan(load_kw)
    worst = _UNSOLVED * np.abs(np.nan_to_num(uses)).max(axis=1, initial=1, keepdims=True)
    share = load_kw / np.abs(np.where(unsolved, load_kw, 0)).max(axis=1, initial=1e-9, keepdims=True)
    return np.array([bridged(row) for row in np.where(unsolved, worst * share, uses)])


def stress(grid: GridMap, transformers: Meters, zones: Meters) -> Floats:
    """Return zones × slots: the worst loading on each zone's way to the source, as a share, negative in reverse."""
    uses = _uses(grid, transformers, zones)
    found = np.empty(uses.load_kw.shape)
    for zone, (outer, feeding) in enumerate(zip(grid.outer, grid.feeding, strict=True)):
        way = [uses.lines[[zone, *outer]], uses.transformers[list(feeding)]]
        found[zone] = _strongest(np.vstack([*way, uses.voltage_drop[zone], -uses.voltage_rise[zone]]))
    return _completed(found, uses.load_kw)


def loadings(grid: GridMap, transformers: Meters, zones: Meters) -> Floats:
    """Return each zone's own worst loading and then each transformer's, as shares in rows of slots."""
    uses = _uses(grid, transformers, zones)
    of_zones = _strongest(np.array([uses.lines, uses.voltage_drop, -uses.voltage_rise]))
    # Where the power flow has no solution, the whole grid's load stands in for a transformer's.
    through_kw = np.where(np.isnan(transformers.load_kw), zones.load_kw.sum(axis=0), transformers.load_kw)
    return _completed(np.vstack([of_zones, uses.transformers]), np.vstack([uses.load_kw, through_kw]))
