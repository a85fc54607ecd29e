"""Asks whether a meter was wired the right way round, and whether it was alive."""

from collections.abc import Iterator

import numpy as np

from cosim.errors import InputError
from cosim.inputs.cells.times import as_datetime
from cosim.inputs.doubts.series import Result
from cosim.inputs.layouts.intervals import HOUR
from cosim.inputs.options import LoadOptions
from cosim.inputs.questions import Offer, Question
from cosim.system.arrays import Floats

# A sensor that is fitted backwards may show a few positive values, from noise or a sunny noon.
_NEARLY_ALWAYS = 0.9
# A feeder does not stay under this share of its usual load for so long.
_ALMOST_ZERO = 0.005
_SILENT_S = 3 * HOUR
# A load that is off for more than this share of the time is one that switches, such as a charger's.
_OFTEN_OFF = 0.2


def about_meter(result: Result, options: LoadOptions) -> list[str]:
    """Check the signs of a load and its phases, look for a dead meter, and return the warnings."""
    _ask_about_reversed_phases(result, options)
    return [*_always_negative(result, options), *_almost_zero(result)]


def _is_negative(values: Floats) -> bool:
    return bool((values < 0).sum() > _NEARLY_ALWAYS * np.isfinite(values).sum())


def _ask_about_reversed_phases(result: Result, options: LoadOptions) -> None:
    """Ask about a phase that is negative day and night while another is not."""
    phases = {part.phase: part for part in result.parts if part.phase and not part.feeds_in}
    if options.reversed_phases is not None:
        for phase in (phase for phase in options.reversed_phases if phase not in phases):
            raise InputError(
                f"{result.name}: {result.section}.reversed_phases names {phase!r}, but the phases of the load are: "
                f"{', '.join(phases) or 'none'}."
            )
        return
    negative = [phase for phase, part in phases.items() if _is_negative(part.value)]
    others_draw = any((part.value > 0).mean() > 0.5 for part in phases.values())
    if negative and others_draw:
        cause = (
            f"{result.name}: phase {' and '.join(negative)} is negative nearly all the time, unlike the others, "
            "as when a current sensor is fitted backwards."
        )
        offers: list[Offer] = [{"reversed_phases": negative}, {"reversed_phases": []}]
        raise Question(cause, "Turn it round, or keep it:", result.section, offers)


def _always_negative(result: Result, options: LoadOptions) -> Iterator[str]:
    """Warn of a load that is negative day and night, though nothing calls it feed-in."""
    if options.scale > 0 and not any(part.feeds_in for part in result.parts) and _is_negative(result.value):
        yield (
            f"{result.name}: the load is negative nearly all the time, which means feed-in. If the meter counts what "
            f"is drawn with that sign: --set {result.section}.scale={-options.scale:g}"
        )


def _almost_zero(result: Result) -> Iterator[str]:
    """Warn where a load that is seldom off reads almost zero for hours."""
    sizes = np.abs(result.value)
    usual_kw = np.median(sizes)
    is_off = sizes < _ALMOST_ZERO * usual_kw
    edges = np.flatnonzero(np.diff(np.r_[0, is_off, 0])).reshape(-1, 2)
    lasted_s = np.diff(np.r_[0, np.cumsum(result.length_s)][edges]).ravel()
    long = np.flatnonzero(lasted_s >= _SILENT_S)
    if not len(long) or (len(long) > 2 and is_off.mean() > _OFTEN_OFF) or not result.parts[0].channel.stamps.dated:
        return
    first = int(edges[long[0], 0])
    yield (
        f"{result.place(first)}: the meter reads almost zero for {lasted_s[long[0]] / HOUR:,.4g} hours from "
        f"{as_datetime(result.start[first])} (such stretches: {len(long):,}), where {usual_kw:,.4g} kW is usual. "
        "If it was out of order, empty those cells."
    )
