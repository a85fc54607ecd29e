"""Tells from the meters how many cars are behind each transformer already.

One fleet is learnt from the sum of all meters. Let z be its load, without the mean day and each day's level, which
leaves what only prices can cause. A meter's load m then holds ⟨m, z⟩ / ⟨c, z⟩ cars, where c is the mean load of one
of the scenario's cars. The part of ⟨m, z⟩ that is due to known heat pumps and batteries is taken off first.
"""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from agents.households import equipment_of
from agents.numerics.arrays import Floats, Ints
from agents.terms import energy_kwh
from cosim.experiment.experiment import Experiment
from cosim.report.words import counted, some_of
from cosim.scenario.strategies import REFERENCE
from cosim.simulation.strategy_runner import plugin_errors_as_input_errors
from cosim.studies.area.block import KINDS, Block
from cosim.studies.area.days import streetscape_of
from cosim.studies.area.preparation import Area
from cosim.studies.fit.history import MeterHistory
from cosim.studies.fit.reading import FEWEST_DAYS, has_varying_prices
from cosim.studies.fit.response import answers_to, judge_response, learnt_from, learnt_load_kw
from dso.learning.answers import coarse

# So many homes give the mean load of a car or a device.
_PROBE_HOMES = 400
# A day of the sum is learnt from if at least this share of the meters have it.
_MOST_METERS = 0.9
# The mean day is that of each run of so many days, since the seasons change it.
_SEASON_DAYS = 28
# The scenario's cars may use this many times the learnt fleet's energy, as those that ignore prices go unseen.
_MOST_UNSEEN = 2.0


def _unusual_part(load_kw: Floats, history: MeterHistory) -> Floats:
    """Take each day's level and the mean day of its season and kind out of usable days × periods."""
    rest_kw = load_kw - load_kw.mean(axis=1, keepdims=True)
    kind_of_day = 2 * (history.rows // _SEASON_DAYS) + (history.weekdays(history.rows) >= 5)
    for kind in np.unique(kind_of_day):
        rest_kw[kind_of_day == kind] -= rest_kw[kind_of_day == kind].mean(axis=0)
    return rest_kw


def _load_of_one_kw(experiment: Experiment) -> Floats:
    """Return the mean load of one of each of `KINDS` under the reference tariff, as kinds × days × slots."""
    has = np.isin(KINDS, [equipment_of(group) for group in experiment.fleet.groups])
    counts = np.diag(has * _PROBE_HOMES)
    homes = np.full(len(KINDS), _PROBE_HOMES)
    block = Block(np.cumsum(homes) - homes, homes, np.ones(len(KINDS)), counts, counts[:, None], np.ones(1))
    streetscape = streetscape_of(experiment, block)
    with plugin_errors_as_input_errors():
        load_kw = streetscape.simulate(REFERENCE.name, block.in_all_years()).load_kw
    return (load_kw - streetscape.base_kw) / _PROBE_HOMES


def _history_of_the_sum(area: Area) -> MeterHistory:
    experiment = area.experiment
    scenario = experiment.scenario
    sum_kw = np.zeros_like(experiment.base_kw)
    meters_with_the_day = np.zeros(experiment.days)
    dates = experiment.dates
    for transformer in area.meters.metered:
        load_kw, is_own = area.meters.on(transformer, dates)
        sum_kw += load_kw
        meters_with_the_day += is_own
    usable = meters_with_the_day >= max(_MOST_METERS * meters_with_the_day.max(), 1)
    sum_kw[~usable] = np.nan
    measured = {name: experiment.forecasts[name] for name, stated in scenario.forecasts.items() if stated.files}
    prices = experiment.reference_price, experiment.spot_price
    return MeterHistory(experiment.start, sum_kw, *prices, measured, usable, scenario.publish_h)


def _learnt_kw(history: MeterHistory, has_real_prices: bool) -> Floats | str:
    """Return the learnt fleet's load as usable days × periods, or the reason why there is none."""
    if history.spot is None:
        return "there is no spot price"
    if len(history.rows) < FEWEST_DAYS:
        return f"they share fewer than {FEWEST_DAYS} days with the prices"
    if not has_varying_prices(history):
        return "the prices hardly varied"
    answers = answers_to(history)
    if not judge_response(history, answers).is_at_least_likely:
        but = "" if has_real_prices else ", which are not those of their dates (give those with --spot)"
        return f"their sum shows no response to the prices{but}"
    return learnt_load_kw(history, answers, learnt_from(history, answers), np.ones(len(history.rows), bool))


def _cars(area: Area, history: MeterHistory, learnt_kw: Floats) -> Ints:
    """Return the cars behind each metered transformer."""
    experiment = area.experiment
    metered = area.meters.metered
    sign_kw = _unusual_part(learnt_kw, history)

    def likeness(load_kw: Floats) -> float:
        return float((coarse(load_kw[history.rows], sign_kw.shape[1]) * sign_kw).sum())

    of_one_kw = _load_of_one_kw(experiment)
    of_a_car, *of_devices = map(likeness, of_one_kw)
    dates = experiment.dates
    of_meters = np.array([likeness(area.meters.on(transformer, dates)[0]) for transformer in metered])
    of_cars = of_meters - area.today[metered, 1:] @ of_devices
    if of_cars.sum() <= 0:
        return np.zeros(len(metered), np.int64)
    by_energy = energy_kwh(learnt_kw).mean() / max(energy_kwh(of_one_kw[0]).mean(), 1e-9)
    by_energy *= min(of_cars.sum() / (sign_kw**2).sum(), 1)
    total = of_cars.sum() / of_a_car if of_a_car > 0 else np.inf
    if total > _MOST_UNSEEN * by_energy:
        total = by_energy
        experiment.notes.warnings.append(
            "The cars in the readings answer prices far more than the drivers of [fleet] do, so they are counted by "
            "their energy. Give [fleet] drivers like those that cosim fit finds in the meters' sum."
        )
    shares = np.maximum(of_cars, 0) / np.maximum(of_cars, 0).sum()
    cars = np.diff(np.rint(np.cumsum(total * shares)), prepend=0)
    return np.minimum(cars, area.transformers.homes[metered]).astype(np.int64)


def with_cars_from_the_meters(area: Area) -> Area:
    """Fill in today's cars for the metered transformers whose row of the table does not state them."""
    metered = np.array(area.meters.metered, np.int64)
    is_unknown = np.isnan(area.transformers.equipment[metered, 0])
    if not is_unknown.any():
        return area
    notes = area.experiment.notes
    history = _history_of_the_sum(area)
    with threadpool_limits(1):
        learnt_kw = _learnt_kw(history, area.has_real_prices)
        if isinstance(learnt_kw, str):
            unstated = some_of([area.transformers.names[row] for row in metered[is_unknown]])
            notes.warnings.append(
                f"The meters cannot tell their cars, since {learnt_kw}. Any in the readings of {unstated} answer no "
                "new tariff, and [growth] adds them again. State them in the table, under evs."
            )
            return area
        cars = _cars(area, history, learnt_kw)[is_unknown]
    today = area.today.copy()
    today[metered[is_unknown], 0] = cars
    notes.assumptions.append(
        f"The readings of {counted(len(cars), 'transformer')} hold about {counted(int(cars.sum()), 'car')}, as told "
        "from how they answer the spot price. Any other load that answers it, and is not in the table, counts as cars."
    )
    notes.stand_ins.append("today's cars as the meters tell them")
    return replace(area, today=today)
