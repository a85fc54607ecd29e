"""What each fleet group did in a run with devices: its part of the peak, its purchases and its lost comfort."""

from typing import Any, TypedDict

import numpy as np

from agents.devices.base import BuiltInDevice
from agents.ledger import Totals
from agents.numerics.arrays import FIXED_POINT
from agents.terms import Terms
from cosim.experiment.experiment import Experiment
from dso.signals import Floats

BOUGHT_KWH, BOUGHT_BILL, BOUGHT_SPOT_COST = range(3)


class GroupDay(TypedDict):
    """One day's sums. It is a dict, so that a checkpoint can hold it."""

    at_peak_kw: Floats
    """Each fleet group's load, and last the base load, in the slot of the feeder's peak in either direction."""
    purchases: Floats
    """As `Terms.purchases` gives them."""
    fee_free_kw: Floats
    """By slot: the part of the fleet's load that was fed in and earned no fee."""
    cold_degree_hours: float


def group_day(terms: Terms, totals: Totals, base_kw: Floats) -> GroupDay:
    """Sum up what the shards said about a day."""
    peak_slot = np.abs(totals.load_kw + base_kw).argmax()
    fee_free = np.zeros_like(totals.load) if totals.fee_free is None else totals.fee_free
    return {
        "at_peak_kw": np.append(totals.load[..., peak_slot].sum(axis=1) / FIXED_POINT, base_kw[peak_slot]),
        "purchases": terms.purchases(totals.by_list_kw, totals.per_kw),
        "fee_free_kw": fee_free.sum(axis=(0, 1)) / FIXED_POINT,
        "cold_degree_hours": totals.cold / FIXED_POINT,
    }


def heated_homes(experiment: Experiment) -> int:
    """Return how many homes have a device that counts the comfort that they lose."""
    homes = 0
    for group in experiment.fleet.groups:
        device = group.make_behaviour() if group.holds_devices else None
        if isinstance(device, BuiltInDevice) and device.counts_lost_comfort:
            homes += group.source.rows
    return homes


def _shares_of_the_highest_peak(days: list[GroupDay]) -> Floats:
    """Return each fleet group's share of the highest peak of those days, and last the base load's."""
    parts_kw = np.array([day["at_peak_kw"] for day in days])
    highest_kw = parts_kw[np.abs(parts_kw.sum(axis=1)).argmax()]
    return highest_kw / (highest_kw.sum() or 1.0)


def _mean_prices(money: Floats, energy_kwh: Floats) -> list[float | None]:
    pairs = zip(money.tolist(), energy_kwh.tolist(), strict=True)
    return [round(paid / kwh, 6) if kwh > 0 else None for paid, kwh in pairs]


def group_figures(experiment: Experiment, runs: list[list[GroupDay]], first_settled_day: int) -> dict[str, Any]:
    """Return a strategy's figures by fleet group, as means over the replicates, or none if it kept no such days."""
    if not all(runs):
        return {}
    names = [group.name for group in experiment.fleet.groups]
    figures: dict[str, Any] = {}
    for prefix, first_day in ("", 1), ("settled_", first_settled_day):
        shares = np.mean([_shares_of_the_highest_peak(days[first_day - 1 :]) for days in runs], axis=0)
        *of_groups, of_base_load = (shares.round(6) + 0.0).tolist()
        figures[f"{prefix}highest_peak_share_by_fleet_group"] = dict(zip(names, of_groups, strict=True))
        figures[f"{prefix}highest_peak_share_of_base_load"] = of_base_load

    purchases = np.mean([np.sum([day["purchases"] for day in days], axis=0) for days in runs], axis=0)
    bought_kwh = purchases[..., BOUGHT_KWH]
    bills = experiment.scenario.from_francs(purchases[..., BOUGHT_BILL])
    with_spot = bills + experiment.scenario.from_francs(purchases[..., BOUGHT_SPOT_COST])
    prices_paid = _mean_prices(with_spot.sum(axis=1), bought_kwh.sum(axis=1))
    figures["price_paid_by_fleet_group"] = dict(zip(names, prices_paid, strict=True))
    if bought_kwh.shape[1] > 1:
        figures["price_paid_by_price_group"] = _mean_prices(bills.sum(axis=0), bought_kwh.sum(axis=0))
    return figures
