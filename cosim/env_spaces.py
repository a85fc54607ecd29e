"""The bounds of `FeederEnv`'s actions and observations."""

import datetime as dt

import numpy as np
from gymnasium.spaces import Box

from agents.devices.base import Device
from agents.drivers.log import Log
from agents.fleet import FleetSpec
from agents.numerics.arrays import Floats
from cosim.experiment.base_load import base_load
from cosim.experiment.experiment import Experiment
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.spot import spot_prices
from cosim.experiment.weather import with_weather
from cosim.system.clock import dates_between

# A made-up series is sized on all seasons, so that its bounds hold for any start date.
_A_YEAR = dates_between(dt.date(2025, 1, 1), dt.date(2025, 12, 31))
# Room for another year's extremes, for a grid's losses, and for homes whose devices are larger than the rated one.
_HEADROOM = 1.5
# A normal error passes this many standard deviations once in 10^15 draws.
_DEVIATIONS = 8
# Far beyond what a line or transformer survives.
_MOST_LOADING_PCT = 1000.0
_MOST_VOLTAGE_PU = 2.0


def action_space(experiment: Experiment) -> Box:
    """Return the operator's price bounds."""
    operator = experiment.scenario.operator_in_francs()
    low, high = operator.price_bounds(experiment.reference_price)
    if operator.price_min is None:
        # Gymnasium warns of a space that begins at the paper's 0.001 and not at 0.
        low = min(low, 0.0)
    return Box(np.float32(low), np.float32(high), (experiment.fleet.slots,), np.float32)


def observation_space(experiment: Experiment) -> Box:
    """Return bounds in the order of `Policy.observation`. Each part has one scale, the same in all slots."""
    scenario = experiment.scenario
    unsaid = InputNotes()
    most_kw = _connected_kw(experiment.fleet) + _most_base_kw(experiment)
    load = _either_way(most_kw * (1 + _DEVIATIONS * scenario.meter.noise) + _DEVIATIONS * scenario.meter.noise_kw)
    parts = [load]
    if experiment.grid:
        zones = experiment.grid.grid.zones
        voltage = (0.0, _MOST_VOLTAGE_PU)
        # Noise can take a reading below 0.
        loading = (-_MOST_LOADING_PCT if scenario.meter.noise else 0.0, _MOST_LOADING_PCT)
        for meters in (zones.transformers, zones.names):
            parts += [part for part in (load, loading, voltage, voltage) for _ in meters]
    if experiment.spot_and_day_after is not None:
        made_up = spot_prices(scenario, None, _A_YEAR, unsaid)
        parts.append(_either_way(_largest(experiment, "spot", experiment.spot_and_day_after, made_up)))
    weather = with_weather(scenario, {}, _A_YEAR, unsaid) if experiment.forecasts else {}
    for name, series in sorted(experiment.forecasts.items()):
        noise = scenario.forecasts[name].noise if name in scenario.forecasts else 0.0
        largest = _largest(experiment, f"forecasts.{name}", series, weather.get(name))
        parts.append(_either_way(largest + _DEVIATIONS * noise))
    low, high = np.array(parts, np.float32).repeat(experiment.fleet.slots, axis=0).T
    return Box(low, high)


def widened(space: Box, observation: np.ndarray, slots: int) -> Box:
    """Return the space itself if it holds the observation, or else one in which the parts that do not are wider."""
    if observation in space:
        return space
    bounds = np.array([space.low, space.high])
    for first in range(0, len(observation), slots):
        part = slice(first, first + slots)
        values = observation[part]
        if values.min() < space.low[first] or values.max() > space.high[first]:
            bounds[0, part], bounds[1, part] = _either_way(float(max(np.abs(values).max(), space.high[first])))
    return Box(bounds[0], bounds[1])


def _either_way(largest: float) -> tuple[float, float]:
    """Round up to a power of two, so that a bound tells of the days to come no more than their scale."""
    bound = float(2 ** np.ceil(np.log2(_HEADROOM * largest))) if largest else 1.0
    return -bound, bound


def _largest(experiment: Experiment, section: str, in_the_run: Floats, made_up: Floats | None) -> float:
    """Return a series' largest size: in the run, and on the other days of its file or of a made-up year."""
    from_file = experiment.series.get(section)
    other_days = from_file.values if from_file else made_up
    return max(float(np.nanmax(np.abs(days))) for days in (in_the_run, other_days) if days is not None)


def _most_base_kw(experiment: Experiment) -> float:
    scenario = experiment.scenario
    has_seasons = scenario.base_load.profile == "household-year"
    made_up = base_load(scenario, None, _A_YEAR, InputNotes()) if has_seasons else None
    most_kw = _largest(experiment, "base_load", experiment.base_kw, made_up)
    if grid := experiment.grid:
        # One zone may feed in what another draws.
        return max(most_kw, *(float(np.abs(grid.base_kw(day)).sum(axis=0).max()) for day in range(experiment.days)))
    return most_kw


def _connected_kw(fleet: FleetSpec) -> float:
    """Return the power of all chargers and devices together. Of a log, that of the sessions of its busiest day."""
    total_kw = 0.0
    for index, group in enumerate(fleet.groups):
        source = group.source
        if group.holds_devices:
            device = group.make_behaviour()
            assert isinstance(device, Device)
            total_kw += source.rows * device.power_kw
        elif isinstance(source, Log):
            day_after = source.day + np.ceil(source.departure_h / 24).astype(int)
            plugged_in = (source.power_kw[(source.day <= day) & (day < day_after)] for day in range(source.days))
            total_kw += max(float(power_kw.sum()) for power_kw in plugged_in)
        else:
            total_kw += float(source.populate(fleet.seed, index).usual.power_kw.sum())
    return total_kw
