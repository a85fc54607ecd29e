"""A real transformer's heat, worked out from the meter's readings and the forecasts of the air."""

import datetime as dt
import logging

import numpy as np

from cosim.operation.intake.call_inputs import CallInputs
from cosim.storage.operator_state import DAYS_KEPT, OperatorState
from cosim.system.clock import DAY
from dso.heat import Transformer
from dso.readings import bridged
from dso.signals import Floats

log = logging.getLogger("cosim")


def bounds_passed(heat: dict[str, float] | None, transformer: Transformer | None) -> list[str]:
    """Name the bounds that a day passed."""
    return [name for name, stress in transformer.strains(heat).items() if stress > 1] if transformer and heat else []


def _air_c(date: dt.date, inputs: CallInputs, state: OperatorState) -> Floats | None:
    in_the_file = inputs.public.forecasts["temperature"].filled_on(date)
    return state.published.get(date, {}).get("forecasts", {}).get("temperature") if in_the_file is None else in_the_file


def note_heat(inputs: CallInputs, first: dt.date, read_before: dt.date, state: OperatorState) -> None:
    """Record each day's heat from `first` up to the last reading, and warn of each day that newly passes a bound.

    `read_before` is the day on which the last call's readings ended.
    """
    transformer = inputs.scenario.transformer
    if not (transformer and transformer.rating_kva):
        return
    rating_kw = transformer.rating_kva * inputs.scenario.operator.power_factor
    for date in inputs.readings.dates():
        today_kw = inputs.readings.on(date)
        if not first <= date <= inputs.known.date() or np.isnan(today_kw).all():
            continue
        if (air_c := _air_c(date, inputs, state)) is None:
            if date not in state.heat:
                log.warning("The transformer's heat on %s is not known, since the temperature is missing for it.", date)
            continue
        # The day before warms it. Where the export lacks that, an earlier call knew better, or its own load stands in.
        before_kw = inputs.readings.on(date - DAY)
        if np.isnan(before_kw).all() and date < read_before and date in state.heat:
            continue
        before_c = _air_c(date - DAY, inputs, state)
        loads_kw = np.array([bridged(today_kw if np.isnan(before_kw).all() else before_kw), bridged(today_kw)])
        if date == inputs.known.date():
            loads_kw[1, np.flatnonzero(np.isfinite(today_kw))[-1] + 1 :] = 0
        days = transformer.by_day(loads_kw / rating_kw, np.array([air_c if before_c is None else before_c, air_c]))
        heat = {name: float(values[1]) for name, values in days.items()}
        if read := state.read_peaks.get(date):
            heat["transformer_loading"] = max(heat["transformer_loading"], abs(read["kw"]) / rating_kw)
        known_before = state.heat.get(date)
        if known_before and np.isnan(today_kw).any():
            heat = {name: max(value, known_before[name]) for name, value in heat.items()}
        if (passed := bounds_passed(heat, transformer)) and not bounds_passed(known_before, transformer):
            log.warning(
                "On %s the %s was over its bound. Its hot spot reached %.0f °C, at up to %.0f%% of its rating.",
                *(date, passed[0], heat["hot_spot_c"], 100 * heat["transformer_loading"]),
            )
        state.heat[date] = heat
    state.heat = dict(sorted(state.heat.items())[-DAYS_KEPT - 1 :])
