"""What stays the same in a strategy's terms from one day to the next."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agents.terms import PerKwCharge, PriceLists, Terms, Uptake
from cosim.experiment.input_notes import InputNotes
from cosim.inputs.sessions import Sessions
from cosim.scenario.schema import Dimming, Scenario, times_of
from dso.signals import Floats, PostedPrices
from dso.stagger import Stagger


@dataclass(frozen=True)
class OverloadDimming:
    """Each charger and device is capped to `kw` while its feeder would otherwise pass a limit."""

    kw: float
    most_slots: int
    """In one day."""

    def cap_kw(self, is_dimmed: np.ndarray) -> Floats | None:
        """Return the cap of a day on which the marked feeders × slots are dimmed, or None if none is."""
        return np.where(is_dimmed, self.kw, np.inf) if is_dimmed.any() else None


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
    start: dt.date = dt.date.min
    """The date of day 0."""
    uptake: Uptake | None = None
    on_overload: OverloadDimming | None = None

    def lists(self, posted: PostedPrices) -> PriceLists:
        """Return a day's price lists. Every price group and zone has one on every day, also where they are equal."""
        price = posted.price
        by_zone = price[None].repeat(self.zones, axis=0) if price.ndim == 1 else np.array(price)
        offsets = self.stagger.offsets(price.shape[-1], posted.wave_size) if self.stagger else None
        if posted.group_offsets is not None:
            offsets = np.array(posted.group_offsets)
        return PriceLists(by_zone, offsets, posted.spot_price, posted.reference_price, self.uptake)

    def terms(
        self, day: int, today: PostedPrices, tomorrow: PostedPrices | None = None, dimmed: Sequence[int] = ()
    ) -> Terms:
        """Return the terms of a day, which is counted from 0. `dimmed` are its slots of dimming on overload."""
        next_lists = self.lists(tomorrow) if tomorrow else None
        per_kw = self.per_kw if day >= self.per_kw_from_day else None
        per_kw = per_kw and per_kw.on(self.start + dt.timedelta(day))
        lists = self.lists(today)
        sudden_cap_kw = self.on_overload.cap_kw(np.isin([range(lists.slots)], dimmed)) if self.on_overload else None
        return Terms(lists, next_lists, self.publish_slot or 0, per_kw, self.cap_kw, sudden_cap_kw)


def per_kw_charge(scenario: Scenario, name: str, share: float) -> PerKwCharge:
    """Return a share of a strategy's charge per kW, in francs."""
    stated = scenario.charge_of(name)
    steps = tuple((step.from_kw, scenario.to_francs(share * step.price)) for step in stated.steps or [])
    price = scenario.to_francs(share * (stated.price or 0.0))
    return PerKwCharge(price, steps, stated.floor_kw, stated.peaks, stated.minutes, stated.night_share, stated.times)


def uptake_of(scenario: Scenario, name: str) -> Uptake | None:
    """Return who takes a strategy's tariff, or None if all must."""
    table = scenario.tariffs.get(name)
    if not table or not table.is_a_choice:
        return None
    return Uptake(table.uptake, table.uptake if table.customers == "all" else 0.0)


def overload_dimming(scenario: Scenario, dimming: Dimming) -> OverloadDimming:
    """Return the rule of dimming on overload. Its hours are rounded down to whole slots."""
    return OverloadDimming(dimming.kw, int((dimming.hours or 24) * scenario.slots_per_day / 24 + 1e-9))


def note_the_charge_per_kw(scenario: Scenario, logs: dict[str, Sessions], notes: InputNotes) -> None:
    """Say who counts as a customer under `[per_kw]`, and warn of sessions whose customer is not known."""
    if not scenario.per_kw.is_given or scenario.homes.is_given:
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
    return np.where(times_of(dimming.start, dimming.end).has_slots(slots), dimming.kw, np.inf)
