"""Dimming on overload: finds the slots of a day in which the operator caps every charger and device."""

from dataclasses import replace

import numpy as np

from agents.ledger import POWER_TOLERANCE_KW, UNMET, Totals
from agents.terms import Terms, energy_kwh
from cosim.engines.base import Engine
from cosim.errors import InputError
from cosim.experiment.terms_of_supply import OverloadDimming
from cosim.results.tables import DECIMALS
from cosim.results.trace import DimmedDay
from dso.signals import Floats


def answer_with_dimming(
    engine: Engine, terms: Terms, base_kw: Floats, dimming: OverloadDimming
) -> tuple[Totals, DimmedDay]:
    """Simulate the next day, and dim its overloads in the order of time until the day's hours are used up.

    Nobody knows of a cap before it begins, so it changes no earlier load. A trial of the day is therefore true up to
    the first overload that it has not dimmed. That slot is dimmed, and the day is tried again.
    """
    undimmed = tried = engine.try_out(terms)
    slots: list[int] = []
    while len(slots) < dimming.most_slots:
        first = slots[-1] + 1 if slots else 0
        # Dimming does nothing against feeding in.
        over = np.flatnonzero((tried.load_kw + base_kw).round(DECIMALS)[first:] > dimming.limit_kw)
        if not len(over):
            break
        slots.append(first + int(over[0]))
        terms = replace(terms, sudden_cap_kw=dimming.cap_kw(slots, len(base_kw)))
        tried = engine.try_out(terms)
    totals = engine.answer(terms)
    if np.abs(totals.load_kw - tried.load_kw).max() > POWER_TOLERANCE_KW:
        raise InputError(
            "Dimming on overload tries each day out, but the fleet answered the same day in two ways. A behaviour or "
            "device of your own must draw its random numbers from rng, and keep its state in memory."
        )
    held_back_kw = np.zeros(len(base_kw))
    held_back_kw[slots] = np.maximum(undimmed.load_kw - tried.load_kw, 0)[slots]
    lost_kwh = max(float(tried.energy_kwh[UNMET] - undimmed.energy_kwh[UNMET]), 0.0)
    put_off_kwh = max(float(energy_kwh(held_back_kw)) - lost_kwh, 0.0)
    return totals, DimmedDay(slots=slots, put_off_kwh=put_off_kwh, lost_kwh=lost_kwh)
