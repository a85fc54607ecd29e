"""Asks whether a temperature or a sunshine that lies within the bounds of the possible is also likely."""

from collections.abc import Iterator

import numpy as np

from cosim.inputs.cells.times import DAY
from cosim.inputs.doubts.series import Result
from cosim.inputs.layouts.intervals import HOUR
from cosim.inputs.layouts.weather import TEMPERATURE, Meaning
from cosim.inputs.questions import Question

# Few places are hotter than this on average, by day and night.
_HOTTEST_MEAN_C = 33
# The air seldom changes by more than this in an hour.
_FASTEST_C_PER_H = 5
# Even a dull winter's brightest hour has more sunshine than this.
_DULLEST_W_PER_M2 = 10.0
# A full hour of sunshine, in minutes and in seconds.
_FULL_HOURS = (60, 3600)
# The middle of the day's sunshine lies this near to noon, on any civil clock.
_FROM_NOON_H = 3.5


def about_weather(result: Result, meaning: Meaning) -> list[str]:
    """Check a temperature in °C or a sunshine in W/m², and return the warnings."""
    unit_is_assumed = any(part.unit_is_assumed for part in result.parts)
    check = _about_temperature if meaning is TEMPERATURE else _about_sunshine
    return list(check(result, unit_is_assumed))


def _about_temperature(result: Result, unit_is_assumed: bool) -> Iterator[str]:
    """Ask about numbers without a unit that look like °F, and warn of those that look like tenths."""
    if not unit_is_assumed:
        return
    value = result.value
    if value.mean() > _HOTTEST_MEAN_C:
        cause = f"{result.name}: it names no unit, and a mean of {value.mean():.3g} is hotter than most places in °C."
        raise Question(cause, "State it:", result.section, [{"unit": "F"}, {"unit": "C"}])
    hourly = np.abs(np.diff(value))[np.diff(result.start) <= HOUR]
    if len(hourly) and not (value % 1).any() and (hourly > _FASTEST_C_PER_H).mean() > 0.1:
        yield (
            f"{result.name} is taken to be in °C, but often jumps by over {_FASTEST_C_PER_H} in an hour. "
            f"If it is in tenths of a degree: --set {result.section}.unit=0.1C"
        )


def _about_sunshine(result: Result, unit_is_assumed: bool) -> Iterator[str]:
    """Ask about minutes of sunshine, and warn of a sun that is too dim, never sets, or shines at night."""
    value = result.value
    if unit_is_assumed and value.max() in _FULL_HOURS and (value == value.max()).sum() > 2:
        cause = (
            f"{result.name}: it names no unit and often stops at {value.max():g}, as a duration of sunshine does. "
            "Panels need the radiation, so download that."
        )
        raise Question(cause, "If this is it:", result.section, [{"unit": "W/m2"}])
    if value.max() < _DULLEST_W_PER_M2:
        yield (
            f"{result.name} never reaches {_DULLEST_W_PER_M2:g} W/m², so roofs give next to nothing. "
            f"If it is in another unit, set {result.section}.unit."
        )
    elif np.median(result.length_s) > 3 * HOUR:
        yield f"{result.name} has means over many hours, so the sun seems to shine at night too. Use hourly values."
    elif result.length_s.sum() >= DAY:
        turn = np.exp(2j * np.pi * (result.start + result.length_s / 2) / DAY)
        middle_h = np.angle(np.sum(turn * value * result.length_s)) / (2 * np.pi) * 24 % 24
        if np.ptp(value) and abs(middle_h - 12) > _FROM_NOON_H:
            yield (
                f"{result.name}: the sun is highest at about {middle_h:.0f}:00. "
                f"Check {result.section}.timezone and timezone."
            )
