"""A made-up day-ahead price that varies from day to day as those of north-west Europe have since 2023."""

import datetime as dt
import math

import numpy as np

from dso.signals import Floats

# Keeps these random numbers apart from the others of the same seed.
_STREAM = 0x73706F74
_HOURS = np.arange(24) + 0.5
# Weather comes in spells: a day's wind is a fading sum of the draws of this many days.
_SPELL_DAYS = 8
_SPELL_MEMORY = 0.65
_DRAWS_PER_DAY = 30


def _bump(at_h: float, width_h: float) -> Floats:
    return np.exp(-((((_HOURS - at_h + 12) % 24 - 12) / width_h) ** 2))


def _by_hour(date: dt.date, draws: Floats, calm: Floats) -> Floats:
    """Return one day in euros per kWh. `calm` is standard normal: high in a dear spell, and low when the wind blows."""
    summer = (1 - math.cos(2 * math.pi * (date.timetuple().tm_yday + 10) / 365.25)) / 2
    weekend = date.weekday() >= 5
    clouds, morning, evening, night, night_shift, noon_shift = draws[:6]
    scarcity = np.exp(0.45 * calm)
    price = 0.072 + 0.022 * calm - 0.008 * weekend
    price += scarcity * (0.008 if weekend else 0.028) * math.exp(0.3 * morning) * _bump(8.5 - summer, 1.7)
    price += scarcity * (0.032 + 0.025 * summer) * math.exp(0.3 * evening) * _bump(18 + 2.5 * summer, 1.9)
    price -= (0.022 - 0.012 * summer) * math.exp(0.4 * night) * _bump(3.5 + night_shift, 2.6)
    sunshine = (0.008 + 0.07 * summer) * max(1 + 0.45 * clouds + 0.35 * weekend, 0.0)
    price -= sunshine * _bump(13.5 + 0.5 * noon_shift, 2.4 + 1.2 * summer)
    return price + 0.003 * draws[6:]


def made_up_spot(dates: list[dt.date], slots: int, seed: int) -> Floats:
    """Return hourly prices as days × slots, for dates in a row. Each depends on its date and the seed alone."""
    ordinals = range(dates[0].toordinal() - _SPELL_DAYS, dates[-1].toordinal() + 1)
    draws = np.array([np.random.default_rng([seed, _STREAM, day]).normal(size=1 + _DRAWS_PER_DAY) for day in ordinals])
    fading = _SPELL_MEMORY ** np.arange(_SPELL_DAYS)
    calm_at_midnight = np.convolve(draws[:, 0], fading / math.hypot(*fading), "valid")
    days = []
    for index, date in enumerate(dates):
        calm = np.interp(_HOURS, [0, 24], calm_at_midnight[index : index + 2])
        days.append(_by_hour(date, draws[index + _SPELL_DAYS, 1:], calm))
    return np.repeat(np.round(days, 5), slots // 24, axis=1)
