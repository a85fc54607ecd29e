"""How hard each zone's way to the source is used, from the operator's meters and its own map of the grid."""

from dataclasses import dataclass

import numpy as np

from dso.signals import Floats, Meters

# A voltage that lies outside its band with no load at all still gets this much room, in p.u.
LEAST_ROOM_PU = 0.01
# A slot whose power flow has no solution is worse than any that has one.
_UNSOLVED = 1.25


@dataclass(frozen=True, eq=False)
class GridMap:
    outer: tuple[tuple[int, ...], ...]
    """For each zone, those that it lies within."""
    feeding: tuple[tuple[int, ...], ...]
    """For each zone, the transformers on its way."""
    idle_voltage_pu: Floats
    """Each zone's with no load."""
    voltage_band_pu: tuple[float, float]


def bridged(rows: Floats) -> Floats:
    """With gaps interpolated, and 0 in a row that is all gaps."""
    rows, slots = np.array(rows), np.arange(rows.shape[1])
    for row in np.flatnonzero(np.isnan(rows).any(axis=1)):
        known = ~np.isnan(rows[row])
        rows[row] = np.interp(slots, slots[known], rows[row, known]) if known.any() else 0
    return rows


def stress(grid: GridMap, transformers: Meters, zones: Meters) -> Floats:
    """Zones by slots: the worst loading on the way, as a share. It is negative if that flow is in reverse.

    A voltage counts as a loading: its drop or rise from no load, over what the band allows.
    """
    load_kw = zones.load_kw.copy()
    for zone, outer in enumerate(grid.outer):
        load_kw[list(outer)] += zones.load_kw[zone]
    lines = np.copysign(zones.loading_pct, load_kw) / 100
    through = np.copysign(transformers.loading_pct, transformers.load_kw) / 100
    idle, (low, high) = grid.idle_voltage_pu[:, None], grid.voltage_band_pu
    drop = (idle - zones.lowest_voltage_pu) / np.maximum(idle - low, LEAST_ROOM_PU)
    rise = (zones.highest_voltage_pu - idle) / np.maximum(high - idle, LEAST_ROOM_PU)
    found = np.empty(load_kw.shape)
    for zone, (outer, feeding) in enumerate(zip(grid.outer, grid.feeding, strict=True)):
        way = np.vstack([lines[[zone, *outer]], through[list(feeding)], drop[zone], -rise[zone]])
        inward, outward = np.maximum(way.max(axis=0), 0), np.maximum(-way.min(axis=0), 0)
        # The greater of the two, with no jump where they are nearly equal.
        found[zone] = (inward**9 - outward**9) / (inward**8 + outward**8 + 1e-300)
    unsolved = np.isnan(found) & ~np.isnan(load_kw)
    worst = _UNSOLVED * np.abs(np.nan_to_num(found)).max(axis=1, initial=1, keepdims=True)
    share = load_kw / np.abs(np.where(unsolved, load_kw, 0)).max(axis=1, initial=1e-9, keepdims=True)
    return bridged(np.where(unsolved, worst * share, found))
