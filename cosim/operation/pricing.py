"""One call of `cosim price`: read, learn, publish, store."""

import datetime as dt
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.experiment.input_notes import InputNotes
from cosim.inputs.profiles import fold
from cosim.operation import bills, calendar, price_file
from cosim.operation.desk import Desk, switch
from cosim.operation.files import Files
from cosim.operation.formats import PriceList
from cosim.operation.learning import Learning, begin, sound_days
from cosim.operation.settings import settings_of
from cosim.operation.state import FILE, OperatorState
from cosim.system.files import locked, make_folder, write_files

log = logging.getLogger("cosim")


@dataclass(frozen=True)
class Call:
    folder: Path
    readings: Sequence[str]
    tariff: Sequence[str]
    out: Path
    date: str | None
    settings: Mapping[str, Any]
    strategy: str | None
    layout: str | None
    billed: Sequence[str]
    accept_changes: bool


def price_next_day(call: Call) -> str:
    inputs = [call.folder / FILE, *map(Path, [*call.readings, *call.tariff])]
    price_file.refuse_to_replace(call.out, inputs)
    with locked(call.folder):
        state = OperatorState.read(call.folder)
        lists, said, again = _advance(state, call)
        layout = call.layout or ("vario" if call.out.suffix.lower() == ".json" else "csv")
        files = price_file.as_files(lists, call.out, layout)
        for path in files:
            price_file.refuse_to_replace(path, inputs)
        make_folder(call.out.parent)
        # The state goes first: after a kill in between, the next call writes the same prices again.
        write_files({call.folder / FILE: state.as_text(), **files})
    prices, first = np.array([own.price for own in lists]), lists[0]
    groups = f" of {len(lists)} price groups" * (first.group is not None)
    where = str(next(iter(files))) + f" and {len(files) - 1} more files" * (len(files) > 1)
    wrote = (
        f"Wrote the prices{groups} for {first.date}{', as published before,' * again} to {where}: "
        f"{prices.min():.4f} to {prices.max():.4f} {f'{first.currency} ' if first.currency else ''}per kWh."
    )
    return "\n".join([*said, wrote])


def _advance(state: OperatorState, call: Call) -> tuple[list[PriceList], list[str], bool]:
    """Brings `state` up to date. Returns the day's lists, what to say, and whether they were published before."""
    scenario, notes, is_new = settings_of(state, call.settings), InputNotes(), not state.operator
    strategy = call.strategy or state.strategy
    said = [f"Began a new state in {call.folder}, with {strategy}. It has learnt nothing before."] * is_new
    said += [f"Switched from {state.strategy} to {strategy}."] * (not is_new and strategy != state.strategy)
    switch(state, strategy)

    files = Files(scenario, state, notes, call.accept_changes)
    series = files.read("readings", call.readings)
    if not series.dated:
        raise InputError(f"{series.summary.names()} has times of day but no dates. Export the readings with dates.")
    days, known = fold(series, scenario.slots_per_day), calendar.end_of(series, notes)
    date, last = calendar.day_to_price(call.date, known, state), known.date() - dt.timedelta(1)
    desk = Desk(scenario, state, (date - last).days)
    before = begin(days, known, state) if is_new else {}
    opening = max(before, default=None)
    if desk.needs_the_same_bill:
        before = before or sound_days(days, min(desk.first_own_day(), known.date()))
    wanted = list(before) if desk.needs_the_same_bill or "tariff.day" not in call.settings else list(before)[-1:]
    reference = files.reference(call.tariff, [*wanted, date], own_days="tariff.day" not in call.settings)
    notes.tell()

    if desk.needs_the_same_bill:
        desk.measure_the_same_bill(before, reference)
    if opening:
        desk.operator.assume_reference(opening, reference[opening])
    if known.time() != dt.time():
        log.info("The readings end at %s, so %s is not complete yet.", f"{known:%H:%M}", known.date())
    billed, zone = bills.take_billed(call.billed, scenario, state), calendar.time_zone(scenario, series)
    learnt = Learning(desk.operator, days, state, scenario.limit_kw, zone).up_to(last, opening)
    bills.refuse_impossible(billed, scenario, state)
    assumed = ", taken to have run under the reference tariff" * bool(opening and learnt)
    said.append(f"Learnt from {', '.join(map(str, learnt)) or 'no new day'}{assumed}.")

    again = date in state.published
    calendar.warn_if_missed(date, state)
    if not call.date:
        calendar.warn_if_late(date, known, zone, state)
    if desk.publish(date, reference[date], known).get("wave_size") and bills.rebate_per_kwh(state) is None:
        log.info("The bill is held at the groups' mean prices, and drivers pay a little less. --billed corrects that.")
    desk.store()
    return price_file.price_lists(date, zone, scenario, state), said, again
