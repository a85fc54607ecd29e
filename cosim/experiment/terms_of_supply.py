"""What stays the same in a strategy's terms from one day to the next."""

from dataclasses import dataclass

import numpy as np

from agents.terms import PerKwCharge, PriceLists, Terms
from cosim.experiment.input_notes import InputNotes
from cosim.inputs.sessions import Sessions
from cosim.scenario.schema import Dimming, Scenario
from dso.signals import Floats, PostedPrices
from dso.stagger import Stagger


@dataclass(frozen=True)
class TermsOfSupply:
    """Turns the prices that the operator posts into the terms that customers are given."""

    stagger: Stagger | None = None
    zones: int = 1
    """How many zones have prices of their own."""
    publish_slot: int | None = None
    """The first slot in which tomorrow's prices are out, or None if that is midnight."""
    per_kw: PerKwCharge | None = None
    cap_kw: Floats | None = None
    """With dimming, as in `Terms`."""
    per_kw_from_day: int = 0
    """A controller's own charge per kW begins with its own prices, after its days under the reference tariff."""

    def lists(self, posted: PostedPrices) -> PriceLists:
        """Return a day's price lists. Every price group and zone has one on every day, also where they are equal."""
        price = posted.price
        by_zone = price[None].repeat(self.zones, axis=0) if price.ndim == 1 else np.array(price)
        offsets = self.stagger.offsets(price.shape[-1], posted.wave_size) if self.stagger else None
        if posted.group_offsets is not None:
            offsets = np.array(posted.group_offsets)
        return PriceLists(by_zone, offsets, posted.spot_price, posted.reference_price)

    def terms(self, day: int, today: PostedPrices, tomorrow: PostedPrices | None = None) -> Terms:
        """Return the terms of a day, which is counted from 0."""
        next_lists = self.lists(tomorrow) if tomorrow else None
        per_kw = self.per_kw if day >= self.per_kw_from_day else None
        return Terms(self.lists(today), next_lists, self.publish_slot or 0, per_kw, self.cap_kw)


def per_kw_charge(scenario: Scenario) -> PerKwCharge:
    """Return the charge of `[per_kw]`, in francs."""
    stated = scenario.per_kw
    steps = tuple((step.from_kw, scenario.to_francs(step.price)) for step in stated.steps or [])
    price = scenario.to_francs(stated.price or 0.0)
    return PerKwCharge(price, steps, stated.floor_kw, stated.peaks, stated.minutes, stated.night_share)


def note_the_charge_per_kw(scenario: Scenario, logs: dict[str, Sessions], notes: InputNotes) -> None:
    """Say who counts as a customer under `[per_kw]`, and warn of sessions whose customer is not known."""
    if not scenario.per_kw.is_given:
        return
    notes.assumptions.append(
        "The charge per kW is billed on each charger's own peaks, as if it had a meter of its own. The base load is "
        "known only as a sum, so it pays none. Part of a month pays its share of the days."
    )
    for section, log in logs.items():
        if unnamed := int((log.user < 0).sum()):
            notes.warnings.append(
                f"{unnamed:,} of the {len(log.user):,} sessions name no user. Each pays a month's charge per kW as a "
                f"customer of its own, which overstates that bill. Name their column with {section}.user_column."
            )


def dimmed_kw(dimming: Dimming, slots: int) -> Floats:
    """Return the cap in each slot of a day. A slot is dimmed if its middle lies within the hours."""
    start_min, end_min = (60 * int(clock[:-3]) + int(clock[-2:]) for clock in (dimming.start, dimming.end))
    length_min = (end_min - start_min - 1) % 1440 + 1
    middle_min = (np.arange(slots) + 0.5) * 1440 / slots
    return np.where((middle_min - start_min) % 1440 < length_min, dimming.kw, np.inf)
