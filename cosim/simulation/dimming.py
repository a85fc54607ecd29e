"""Dimming on overload: finds the slots of a day in which the operator caps every charger and device."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.ledger import POWER_TOLERANCE_KW, UNMET, Totals
from agents.terms import Terms, energy_kwh
from cosim.engines.base import Engine
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.experiment.terms_of_supply import OverloadDimming
from cosim.results.tables import DECIMALS
from cosim.results.trace import DimmedDay
from dso.signals import Floats

# After so many days a transformer's oil has forgotten its load, to a millionth of a kelvin.
_DAYS_OF_HEAT = 2


class Dimmed(NamedTuple):
    """A day with dimming on overload."""

    totals: Totals
    undimmed: Totals
    """Of the same day, had nothing been dimmed."""
    slots: np.ndarray
    """Marks the feeders × slots that were dimmed."""

    def of_one_feeder(self) -> DimmedDay:
        """Return what dimming did, where the fleet is that of one feeder."""
        held_back_kw = np.maximum(self.undimmed.load_kw - self.totals.load_kw, 0) * self.slots[0]
        lost_kwh = max(float(self.totals.energy_kwh[UNMET] - self.undimmed.energy_kwh[UNMET]), 0.0)
        put_off_kwh = max(float(energy_kwh(held_back_kw)) - lost_kwh, 0.0)
        return DimmedDay(slots=np.flatnonzero(self.slots[0]).tolist(), put_off_kwh=put_off_kwh, lost_kwh=lost_kwh)


def days_that_heat(day: int) -> range:
    """Return that day, after those before it whose load its transformer still feels."""
    return range(max(day - _DAYS_OF_HEAT, 0), day + 1)


def overloads(experiment: Experiment, day: int, load_kw: Floats, rating_kva: Floats | None) -> np.ndarray:
    """Mark the feeders × slots of a day that draw more than a limit in kW, or than a transformer bears.

    `load_kw` is feeders × `days_that_heat` × slots. Dimming does nothing against feeding in.
    """
    scenario = experiment.scenario
    load_kw = load_kw.round(DECIMALS)
    is_over = load_kw[:, -1] > (scenario.limit_kw or np.inf)
    if scenario.transformer and rating_kva is not None:
        air_c = experiment.forecasts["temperature"].take(days_that_heat(day), axis=0, mode="wrap")
        loading = load_kw / scenario.operator.power_factor / rating_kva[:, None, None]
        is_over |= scenario.transformer.is_passed_by_slot(loading, air_c)[:, -1] & (load_kw[:, -1] > 0)
    return is_over


def answer_with_dimming(
    engine: Engine, terms: Terms, dimming: OverloadDimming, overloads_of: Callable[[Totals], np.ndarray]
) -> Dimmed:
    """Simulate the next day, and dim each feeder's overloads in the order of time until its hours are used up.

    Nobody knows of a cap before it begins, so it changes no earlier load. A trial of the day is therefore true up to
    the first overload that it has not dimmed. That slot is dimmed, and the day is tried again.
    """
    undimmed = tried = engine.try_out(terms)
    is_over = overloads_of(tried)
    is_dimmed = np.zeros_like(is_over)
    while True:
        is_settled = np.logical_or.accumulate(is_dimmed[:, ::-1], axis=1)[:, ::-1]
        is_over = is_over & ~is_settled & (is_dimmed.sum(axis=1, keepdims=True) < dimming.most_slots)
        feeders = np.flatnonzero(is_over.any(axis=1))
        if not len(feeders):
            break
        is_dimmed[feeders, is_over[feeders].argmax(axis=1)] = True
        terms = replace(terms, sudden_cap_kw=dimming.cap_kw(is_dimmed))
        tried = engine.try_out(terms)
        is_over = overloads_of(tried)
    totals = engine.answer(terms)
    if np.abs(totals.load_kw - tried.load_kw).max() > POWER_TOLERANCE_KW:
        raise InputError(
            "Dimming on overload tries each day out, but the fleet answered the same day in two ways. A behaviour or "
            "device of your own must draw its random numbers from rng, and keep its state in memory."
        )
    return Dimmed(totals, undimmed, is_dimmed)
