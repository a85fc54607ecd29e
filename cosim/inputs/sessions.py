"""Reads charging logs from one file or several, and keeps the usable rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs.cells.times import DAY, as_datetime
from cosim.inputs.containers.opening import Source
from cosim.inputs.doubts.sessions import Result, about_sessions
from cosim.inputs.file_summary import FileSummary, Places, stray_dates
from cosim.inputs.layouts.session_columns import read_session_rows
from cosim.inputs.options import SessionOptions
from cosim.inputs.questions import with_tried_offers
from cosim.system.arrays import Floats, Ints

LONGEST_STAY_DAYS = 60
HIGHEST_MEAN_KW = 400


@dataclass(frozen=True)
class Sessions:
    """The usable charging sessions in order of arrival. Times are wall-clock seconds since 1970."""

    arrival: Floats
    departure: Floats
    energy_kwh: Floats
    power_kw: Floats
    """NaN where the log gives none."""
    user: Ints
    """Users count from 0 in the order in which they first come. -1 where the log names none."""
    summary: FileSummary

    def figures(self) -> dict[str, Any]:
        """Sum the log up in the figures that `cosim inspect` shows."""
        return {
            "usable": len(self.arrival),
            "energy_kwh": round(float(self.energy_kwh.sum()), 6),
            "first_arrival": as_datetime(self.arrival[0]),
            "last_arrival": as_datetime(self.arrival[-1]),
        }

    def in_a_line(self) -> str:
        """Sum the log up in one line of text."""
        figures = self.figures()
        stay_h = np.median(self.departure - self.arrival) / 3600
        power = f", at around {np.nanmedian(self.power_kw):,.3g} kW" if np.isfinite(self.power_kw).any() else ""
        return (
            f"{figures['usable']:,} sessions from {figures['first_arrival']} to {figures['last_arrival']}, "
            f"with {figures['energy_kwh']:,.6g} kWh in all and stays of around {stay_h:,.3g} h{power}"
        )


def read_sessions(
    sources: Sequence[Source], options: SessionOptions, site: str | None = None, section: str = "sessions"
) -> Sessions:
    """Read the charging sessions of paths or DataFrames that belong together.

    `site` is the time zone whose clock the times are wanted on, and `section` the scenario's table that holds the
    options, which messages name.
    """
    return with_tried_offers(lambda tried: _read(sources, tried, site, section), options, Sessions.in_a_line)


def _read(sources: Sequence[Source], options: SessionOptions, site: str | None, section: str) -> Sessions:
    """Read the files with these options, skip the rows that are of no use, and check that the rest is believable."""
    summary = FileSummary("a charging log")
    parts = summary.read_all(
        sources, options, section, lambda table: read_session_rows(table, options, site, section, summary.warnings)
    )
    arrival, departure, stay_s, energy_kwh, metered_kwh, power_kw, repeats = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("arrival", "departure", "stay_s", "energy_kwh", "metered_kwh", "power_kw", "repeats")
    )
    for part in parts:
        summary.add_choices([part.table])
    places = Places([part.table for part in parts])
    usable = np.ones(len(arrival), bool)

    def skip(reason: str, rows: NDArray[np.bool_]) -> None:
        summary.skip(reason, rows & usable, places)
        usable[rows] = False

    skip("no readable arrival", np.isnan(arrival))
    skip("no readable departure", np.isnan(stay_s))
    skip("departure not after arrival", stay_s <= 0)
    skip("no readable energy", np.isnan(energy_kwh))
    skip("energy not above zero", energy_kwh <= 0)
    skip(f"stay over {LONGEST_STAY_DAYS} days", stay_s > LONGEST_STAY_DAYS * DAY)
    skip(f"mean power over {HIGHEST_MEAN_KW} kW", energy_kwh * 3600 > HIGHEST_MEAN_KW * stay_s)
    if not usable.any():
        raise InputError(
            f"{summary.names()}: no usable charging session. Skipped: {summary.reasons()}. "
            f"Check the columns and units that were chosen: {' '.join(summary.choices)}."
        )
    kept = np.flatnonzero(usable)
    for reason, marks in stray_dates(arrival[kept], summary.names()).items():
        skip(reason, np.bincount(kept[marks], minlength=len(usable)) > 0)
    summary.warn_of_loss(1 - usable.mean())
    if (repeats := repeats & usable).any():
        summary.warnings.append(
            f"{places(int(repeats.argmax()))}: this row repeats an earlier one in every cell. "
            f"Such rows ({repeats.sum():,}) are skipped."
        )
        skip("repeats an earlier row", repeats)
    if len(parts) > 1:
        skip("already in an earlier file", _seen_before(places.table, arrival, departure, energy_kwh))
    order = _in_order(np.flatnonzero(usable), arrival, departure, energy_kwh, power_kw)
    user = _numbered(pa.concat_arrays([part.user for part in parts]).take(order))
    found = Sessions(arrival[order], departure[order], energy_kwh[order], power_kw[order], user, summary)
    summary.warnings += about_sessions(
        Result(
            arrival=found.arrival,
            departure=found.departure,
            energy_kwh=found.energy_kwh,
            metered_kwh=metered_kwh[order],
            power_kw=found.power_kw,
            car=_numbered(pa.concat_arrays([part.car for part in parts]).take(order)),
            session_id=pa.concat_arrays([part.session_id for part in parts]).take(order),
            place=lambda row: places(order[row]),
            summary=summary,
            section=section,
        )
    )
    summary.conclude()
    return found


def _in_order(rows: Ints, arrival: Floats, departure: Floats, energy_kwh: Floats, power_kw: Floats) -> Ints:
    """Sort rows by arrival. Only the few that tie are sorted by the other keys, which is much quicker."""
    order = rows[np.argsort(arrival[rows])]
    same = np.diff(arrival[order]) == 0
    ties = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
    tied = order[ties]
    order[ties] = tied[np.lexsort((tied, power_kw[tied], energy_kwh[tied], departure[tied], arrival[tied]))]
    return order


def _numbered(cells: pa.Array) -> Ints:
    """Number users or cars in the order in which they first come. An empty name is -1."""
    numbers = pc.if_else(pc.equal(cells, ""), None, cells).dictionary_encode().indices
    return np.asarray(numbers.fill_null(-1).to_numpy(), np.int64)


def _seen_before(file: NDArray[np.int64], arrival: Floats, departure: Floats, energy_kwh: Floats) -> NDArray[np.bool_]:
    """Mark the sessions that an earlier file has too. Equal sessions within one file are different cars."""
    rows = pd.DataFrame({"file": file, "in": arrival, "out": departure, "wh": np.rint(energy_kwh * 1000)})
    rows["copy"] = rows.groupby(list(rows.columns), dropna=False).cumcount()
    return rows.drop(columns="file").duplicated().to_numpy()
