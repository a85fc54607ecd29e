"""A published day as the lists that customers get, and what a charger may not be able to read of them."""

import datetime as dt
import logging

import numpy as np

from cosim.errors import InputError
from cosim.experiment.currency import ISO_4217
from cosim.experiment.terms_of_supply import TermsOfSupply
from cosim.inputs.names import mentions
from cosim.operation.publishing.formats import DayOfPrices, Labels, PriceList
from cosim.scenario.schema import Scenario
from cosim.storage.operator_state import OperatorState
from dso.signals import Floats
from dso.stagger import Stagger

log = logging.getLogger("cosim")

_EVCC_SLOT_MINUTES = 15


def price_lists(date: dt.date, zone: dt.tzinfo, scenario: Scenario, state: OperatorState) -> list[PriceList]:
    """Return the list of each price group on a published day, or the one list of everybody."""
    day = state.published[date]
    posted = state.posted(date)
    lists = TermsOfSupply(Stagger(**day["stagger"]) if "stagger" in day else None).lists(posted)
    prices = scenario.from_francs(lists.fees())
    if (decimals := day.get("decimals")) is not None:
        bounds = day.get("price_bounds") or scenario.operator_in_francs().price_bounds(posted.reference_price)
        prices = _rounded(prices, decimals, scenario.from_francs(np.array(bounds)))
    spot_price = None if lists.spot is None else scenario.from_francs(day.get("spot_passes", lists.spot))
    labels = Labels(
        zone=zone,
        known=dt.datetime.fromisoformat(day["known"]),
        currency=scenario.currency,
        component=scenario.publish.component or _component_of_the_tariff(state),
        program_id=scenario.publish.program_id,
        include_spot=scenario.publish.include_spot,
    )
    return [
        PriceList([DayOfPrices(date, price, spot_price)], None if lists.offsets is None else group, labels)
        for group, price in enumerate(prices)
    ]


def _rounded(prices: Floats, decimals: int, bounds: Floats) -> Floats:
    """Round prices in the tariff's currency, without leaving the price bounds."""
    low, high = (bounds * 10**decimals).round(6)
    return np.clip(np.rint(prices * 10**decimals), np.ceil(low), np.floor(high)) / 10**decimals


def _component_of_the_tariff(state: OperatorState) -> str:
    """Return the Vario component that the tariff's column is named after."""
    column = " ".join(state.files["tariff"]["how"])
    if "+" in column:
        return "integrated"
    return next((name for name in ("grid", "electricity") if mentions(column, f"{name}.")), "integrated")


def check_for_its_readers(layout: str, price_list: PriceList, scenario: Scenario) -> None:
    """Refuse what a format cannot hold, and warn of what its usual readers would get wrong."""
    if layout == "openadr":
        _check_openadr(scenario)
    elif layout == "vse-2027":
        log.info("The VSE's format of 2027 is written after a second-hand description. Try the file on a device first.")
        _check_vario(price_list)
    elif layout == "vario":
        _check_vario(price_list)
    elif layout == "evcc" and 1440 / scenario.slots_per_day < _EVCC_SLOT_MINUTES:
        log.warning(
            "These slots last %d minutes, and evcc takes each to last %d, so it plans wrongly. "
            "For evcc, begin a state with slots_per_day=96.",
            *(1440 // scenario.slots_per_day, _EVCC_SLOT_MINUTES),
        )


def _check_openadr(scenario: Scenario) -> None:
    if scenario.currency and scenario.currency not in ISO_4217:
        raise InputError(
            f"OpenADR names a currency by its code in ISO 4217, and {scenario.currency!r} is none. "
            "Set currency to one such as EUR."
        )
    if "program_id" not in scenario.publish.model_fields_set:
        log.warning(
            "The event's programID was never set, and is %r. A server refuses a programme that it does not know: "
            "set publish.program_id to the ID that it gave yours.",
            scenario.publish.program_id,
        )


def _check_vario(price_list: PriceList) -> None:
    labels = price_list.labels
    if labels.currency is None:
        log.warning("No currency is set or named in the tariff, so the Vario file says CHF. Set currency.")
    elif labels.currency != "CHF":
        log.warning(
            "The Vario layout knows only CHF. The file says %s_kWh, which a device may refuse.", labels.currency
        )
    if not price_list.has_spot_price and labels.component != "integrated":
        log.warning(
            "The Vario file has only %s prices, and no integrated ones, which are all that evcc's Groupe E template "
            "reads. For evcc, use --format evcc or --site.",
            labels.component,
        )
