"""Made-up weather for devices whose scenario brings none. It depends on the date alone, as a file would.

Source: our own model, which is fitted to no station.
"""

import datetime as dt

import numpy as np

from dso.signals import Floats

# Keep the draws of the two series apart.
_TEMPERATURE_STREAM = 0x77696E74
_CLOUD_STREAM = 0x73756E
# After so many days a spell of weather is as good as forgotten.
_MEMORY_DAYS = 30

# A central European winter, whose cold spells reach further from the median than its mild ones.
_WINTER_MEDIAN_C = 3.0
_MILD_SD_K = 3.0
_COLD_SD_K = 4.2
_TEMPERATURE_PERSISTENCE = 0.8
_DAILY_SWING_K = 1.8
_WARMEST_H = 14.5
_COLDEST_DAY = 20
_SUMMER_WARMER_K = 16.0
_SUMMER_WIDER_SWING_K = 3.0

_LATITUDE = np.radians(52.0)
_EARTH_TILT = np.radians(23.44)
_SPRING_EQUINOX_DAY = 80
_SOLAR_NOON_H = 12.5
_CLEAR_SKY_W_PER_M2 = 1050.0
# A low sun shines through more air, so it gives less than its height alone would.
_LOW_SUN_EXPONENT = 1.15
_CLOUD_PERSISTENCE = 0.4
# The share of a clear sky's sunshine that arrives: its mean, its spread from day to day, and its least.
_MEAN_CLEARNESS = 0.6
_CLEARNESS_SD = 0.28
_LEAST_CLEARNESS = 0.12


def _spells(stream: int, first: dt.date, days: int, persistence: float) -> Floats:
    """Draw a standard normal number for each day, of which the share `persistence` carries over to the next."""
    ordinals = range(first.toordinal() - _MEMORY_DAYS + 1, first.toordinal() + days)
    shocks = np.array([np.random.default_rng([stream, max(ordinal, 0)]).normal() for ordinal in ordinals])
    weights = persistence ** np.arange(_MEMORY_DAYS)
    return np.convolve(shocks, weights / np.linalg.norm(weights), mode="valid")


def _middle_hours(slots: int) -> Floats:
    return (np.arange(slots) + 0.5) * 24 / slots


def winter_temperature_c(first: dt.date, days: int, slots: int) -> Floats:
    """Return a winter's temperature with cold spells, as days × slots. It is winter on every date."""
    spells = _spells(_TEMPERATURE_STREAM, first, days + 1, _TEMPERATURE_PERSISTENCE)
    at_midnight_c = _WINTER_MEDIAN_C + spells * np.where(spells > 0, _MILD_SD_K, _COLD_SD_K)
    hours = _middle_hours(slots)
    trend_c = at_midnight_c[:-1, None] + np.diff(at_midnight_c)[:, None] * hours / 24
    return np.round(trend_c + _DAILY_SWING_K * np.cos((hours - _WARMEST_H) * np.pi / 12), 3)


def year_temperature_c(first: dt.date, days: int, slots: int) -> Floats:
    """Return the same spells in a year that is that winter in January, and has summer days with a wider swing."""
    hours = _middle_hours(slots)
    day_of_year = first.timetuple().tm_yday + np.arange(days)[:, None] + hours / 24
    summer = (1 - np.cos(2 * np.pi * (day_of_year - _COLDEST_DAY) / 365.25)) / 2
    warmer_k = _SUMMER_WARMER_K + _SUMMER_WIDER_SWING_K * np.cos((hours - _WARMEST_H) * np.pi / 12)
    return np.round(winter_temperature_c(first, days, slots) + summer * warmer_k, 3)


def sunshine_w_per_m2(first: dt.date, days: int, slots: int) -> Floats:
    """Return the sunshine on level ground at 52° north, under each day's clouds, as days × slots."""
    day_of_year = np.array([(first + dt.timedelta(day)).timetuple().tm_yday for day in range(days)])
    declination = _EARTH_TILT * np.sin(2 * np.pi * (day_of_year[:, None] - _SPRING_EQUINOX_DAY) / 365)
    hour_angle = (_middle_hours(slots) - _SOLAR_NOON_H) * np.pi / 12
    height = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * np.cos(declination) * np.cos(hour_angle)
    clear_sky = _CLEAR_SKY_W_PER_M2 * np.maximum(height, 0) ** _LOW_SUN_EXPONENT
    clearness = _MEAN_CLEARNESS + _CLEARNESS_SD * _spells(_CLOUD_STREAM, first, days, _CLOUD_PERSISTENCE)
    return np.round(clear_sky * np.clip(clearness, _LEAST_CLEARNESS, 1)[:, None], 1)
