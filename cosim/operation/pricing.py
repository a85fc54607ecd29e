"""One call of `cosim price`: read, learn, publish, store."""

import datetime as dt
import logging
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.operation.intake import calendar
from cosim.operation.intake.call_inputs import Call, CallInputs, read_inputs
from cosim.operation.intake.settings import stored_scenario
from cosim.operation.publishing import price_file
from cosim.operation.publishing.formats import PriceList
from cosim.operation.publishing.price_lists import check_for_its_readers, price_lists
from cosim.operation.publishing.site import SiteWriter, refuse_unfit_folder
from cosim.operation.publishing.site_check import remember
from cosim.operation.state import bills
from cosim.operation.state.announcements import announce
from cosim.operation.state.heat import note_heat
from cosim.operation.state.history import Export
from cosim.operation.state.learning import Learning
from cosim.operation.state.live_operator import LiveOperator, stored_operator
from cosim.operation.state.overloads import note_peaks
from cosim.operation.state.predictions import expected_peaks
from cosim.operation.state.spot_updates import take_true_spot_prices
from cosim.scenario.schema import Scenario
from cosim.storage import operator_state
from cosim.storage.operator_state import DAYS_KEPT, OperatorState
from cosim.system.clock import DAY
from cosim.system.files import locked, make_folder, write_files
from dso.faults import ControllerError

log = logging.getLogger("cosim")


def price_next_day(call: Call) -> str:
    """Learn from the new readings, write the next day's prices, and return what to tell the caller."""
    state_path = call.folder / operator_state.FILE
    protected = [state_path, *call.input_files()]
    if call.out:
        price_file.refuse_to_replace(call.out, protected)
    elif not call.site:
        raise InputError("Say where the prices go: --out FILE, --site DIR or both.")
    with locked(call.folder):
        state = operator_state.read_state(call.folder)
        if call.site:
            refuse_unfit_folder(call.site, call.folder, state, call.accept_changes)
        settings_before = stored_scenario(state)
        inputs = read_inputs(call, state)
        is_repeated = inputs.date in state.published
        try:
            said = _advance(call, inputs, state, settings_before)
        except ControllerError as error:
            raise InputError(f"{error}\nNothing was published.") from None
        lists = price_lists(inputs.date, inputs.zone, inputs.scenario, state)
        files, places = _price_files(call, inputs, state, lists, protected)
        if state.site and not call.site and not is_repeated:
            log.warning("Earlier calls kept a --site. This one does not, so the site lacks %s.", inputs.date)
        state_text = operator_state.as_text(state)
        for folder in {path.parent for path in files}:
            make_folder(folder)
        # The state goes first: after a kill in between, the next call writes the same prices again.
        write_files({state_path: state_text, **files})
    return "\n".join([*said, _what_was_written(lists, places, is_repeated)])


def _advance(call: Call, inputs: CallInputs, state: OperatorState, settings_before: Scenario) -> list[str]:
    """Bring `state` up to date, with the prices of the day. Return what to tell the caller."""
    said = []
    last_complete = inputs.known.date() - DAY
    previous = stored_operator(settings_before, state) if state.operator else None
    is_switched = _controller_of(state.strategy, settings_before) != _controller_of(
        inputs.strategy.name, inputs.scenario
    )
    export = Export(inputs, state)
    history = export.history(previous, is_switched)
    operator = LiveOperator(inputs.strategy, inputs.scenario, state, history, (inputs.date - last_complete).days)
    opening = None
    if previous is None:
        said.append(f"Began a new state in {call.folder}, with {inputs.strategy.name}.")
        opening = export.begin(operator.agent, starts_warm=bool(history.to_learn_from))
    elif is_switched:
        said.append(f"Switched from {state.strategy} to {inputs.strategy.name}.")
        operator.agent.take_over_from(previous)
        operator.post_unread_days_again()
    else:
        assert state.operator
        operator.agent.restore(state.operator)
    if inputs.known.time() != dt.time():
        log.info("The readings end at %s, so %s is not complete yet.", f"{inputs.known:%H:%M}", inputs.known.date())
    billed = bills.take_billed(call.billed, inputs.scenario, state)
    first = min([*state.read_peaks, *state.days, opening or inputs.known.date(), state.first_published_day()])
    first = max(first, inputs.known.date() - DAYS_KEPT * DAY)
    read_before = dt.datetime.fromisoformat(state.read_until).date() if state.read_until else first
    note_peaks(inputs.as_they_came, inputs.known, first, inputs.scenario.limit_kw, state)
    note_heat(inputs, first, read_before, state)
    take_true_spot_prices(inputs.public, last_complete, operator, accept_changes=call.accept_changes)
    learning = Learning(operator.agent, inputs.readings, state, inputs.zone, inputs.as_they_came.flattened_by)
    learnt = learning.up_to(last_complete, opening)
    bills.refuse_impossible(billed, inputs.scenario, state)
    assumed = ", taken to have run under the reference tariff" if opening and learnt else ""
    said.append(f"Learnt from {', '.join(map(str, learnt)) or 'no new day'}{assumed}.")

    said += _publish(call, inputs, operator)
    operator.store()
    return said


def _controller_of(name: str, scenario: Scenario) -> tuple[object, ...]:
    """Return what tells one controller from another. One that waits for a history keeps another kind of state."""
    stated = scenario.controllers.get(name)
    return (name, stated.controller.rpartition(":")[2], bool(stated.history_days)) if stated else (name,)


def _publish(call: Call, inputs: CallInputs, operator: LiveOperator) -> list[str]:
    """Price the day, warn of all that is unusual about it, and return what to say about its expected load."""
    state = operator.state
    date = inputs.date
    is_new = date not in state.published
    calendar.warn_if_missed(date, state)
    if not call.date:
        calendar.warn_if_late(date, inputs.known, inputs.zone, state)
    if late := calendar.lateness(date, inputs.known):
        log.warning("%s", late)
    published = operator.publish(date, inputs.day, inputs.known)
    if is_new:
        if (passes := inputs.public.both_passes_on(date)) is not None:
            published["spot_passes"] = passes
        published["tariff_missing"] = inputs.public.lacks_tariff(date)
        calendar.warn_if_published_at_midnight(date, inputs.known, inputs.scenario)
        announce(operator, date)
    if "warning" in published:
        log.warning("%s", published["warning"])
    if published.get("wave_size") and bills.rebate_per_kwh(state) is None:
        if "prediction" in published:
            log.info("What drivers pay in their price groups is estimated. --billed corrects that.")
        else:
            log.info("The bill is held at the groups' mean prices, and drivers pay less. --billed corrects that.")
    if peaks := expected_peaks(published):
        return [f"It expects a peak of {peaks['predicted_peak_kw']:,.1f} kW, and up to {peaks['band_peak_kw']:,.1f}."]
    return []


def _price_files(
    call: Call, inputs: CallInputs, state: OperatorState, lists: list[PriceList], protected: list[Path]
) -> tuple[dict[Path, str], list[str]]:
    """Return the text of each file to be written, and the places to name to the caller."""
    files: dict[Path, str] = {}
    places = []
    layouts = []
    if call.out:
        layouts.append(call.layout or price_file.usual_layout(call.out))
        files = price_file.as_files(lists, call.out, layouts[0])
        for path in files:
            price_file.refuse_to_replace(path, protected)
        more = f" and {len(files) - 1} more files" if len(files) > 1 else ""
        places.append(f"{next(iter(files))}{more}")
    if call.site:
        writer = SiteWriter(inputs.scenario, state, inputs.public, inputs.zone)
        site_files = writer.files(call.site, call.layout, protected)
        if {path.resolve() for path in files} & {path.resolve() for path in site_files}:
            raise InputError(f"{call.out} is one of the site's own files. Pick another --out.")
        files |= site_files
        places.append(f"the site {call.site}")
        assert state.site
        layouts += state.site["layouts"]
        remember(site_files, call.site, call.folder, state)
    for layout in dict.fromkeys(layouts):
        check_for_its_readers(layout, lists[0], inputs.scenario)
    return files, places


def _what_was_written(lists: list[PriceList], places: list[str], is_repeated: bool) -> str:
    first = lists[0]
    prices = np.array([price_list.days[0].price for price_list in lists])
    what = "fees" if first.has_spot_price else "prices"
    groups = "" if first.group is None else f" of {len(lists)} price groups"
    again = ", as published before," if is_repeated else ""
    unit = f"{first.labels.currency or ''} per kWh".strip()
    beneath = ", on top of the spot price" if first.has_spot_price else ""
    return (
        f"Wrote the {what}{groups} for {first.days[0].date}{again} to {', and to '.join(places)}: "
        f"{prices.min():.4f} to {prices.max():.4f} {unit}{beneath}."
    )
