"""What an area's replacements and energy cost, year by year and as a present value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agents.numerics.arrays import Floats
from cosim.experiment.run_dates import DAYS_A_YEAR
from cosim.judging.area import Costs
from cosim.results.figures import leaves_more_unmet, loses_more_comfort
from cosim.studies.area.job import Outcome, Sums
from cosim.studies.area.preparation import Area
from cosim.studies.area.replacement import STANDARD_KVA
from dso.account import shift_per_kwh

# The stand-ins for `[costs]`, after NREL's DISCO. Its dollars are taken as francs or euros.
_TRANSFORMER = 12_300.0
_PER_KVA = 16.6


def prices_of_a_transformer(area: Area) -> tuple[float, float]:
    """Return the cost of one, and of each of its kVA. Where only one of them is stated, the other is 0."""
    scenario = area.experiment.scenario
    stated = scenario.costs
    if stated.transformer is None and stated.per_kva is None:
        return scenario.from_francs(_TRANSFORMER), scenario.from_francs(_PER_KVA)
    return stated.transformer or 0.0, stated.per_kva or 0.0


def note_the_costs(area: Area) -> None:
    """Say what a replacement is taken to cost."""
    scenario = area.experiment.scenario
    notes = area.experiment.notes
    each, per_kva = prices_of_a_transformer(area)
    unpriced = np.isnan(area.transformers.replacement_cost)
    if unpriced.any():
        said = f"A replacement costs {each:,.0f} plus {per_kva:,.4g} per kVA"
        said += "" if unpriced.all() else ", unless the table states its cost"
        if scenario.costs.transformer is None and scenario.costs.per_kva is None:
            said += ". That is a stand-in from NREL's DISCO, without building work; set yours in [costs]"
            notes.stand_ins.append("stand-in costs")
        notes.assumptions.append(f"{said}.")
    notes.assumptions.append(
        f"Money is discounted to {area.years[0]} at {100 * scenario.costs.discount_rate:g}% a year. "
        f"Nothing after {area.years[-1]} counts, and nor does a transformer's age."
    )


@dataclass(frozen=True)
class Ledger:
    """One tariff's outcome in the whole area, beside the reference tariff's. Money is in the scenario's currency."""

    area: Area
    outcome: Outcome
    reference: Outcome

    def _money(self, francs: Floats) -> Floats:
        experiment = self.area.experiment
        return experiment.scenario.from_francs(francs * (DAYS_A_YEAR / experiment.days))

    @cached_property
    def yearly(self) -> Sums:
        """Each year's sums over all transformers."""
        return Sums._make(self.outcome.sums.sum(axis=0).T)

    @cached_property
    def _yearly_before(self) -> Sums:
        return Sums._make(self.reference.sums.sum(axis=0).T)

    @property
    def discount(self) -> Floats:
        """What money of each year is worth in the first: (1 + r)^−years."""
        return (1 + self.area.experiment.scenario.costs.discount_rate) ** -np.arange(len(self.area.years), dtype=float)

    @cached_property
    def cost_of_each(self) -> Floats:
        """Of each transformer's replacement, or 0 if it has none."""
        each, per_kva = prices_of_a_transformer(self.area)
        size_kva = self.outcome.new_rating_kva
        usual = each * np.ceil(size_kva / STANDARD_KVA[-1]) + per_kva * size_kva
        stated = self.area.transformers.replacement_cost
        return np.where(self.outcome.replaced_in >= 0, np.where(np.isnan(stated), usual, stated), 0.0)

    def of_replacements_by_year(self, values: Floats) -> Floats:
        """Add up a value of each transformer in the year in which it is replaced."""
        return np.bincount(self.outcome.replaced_in + 1, values, len(self.area.years) + 1)[1:].astype(np.float64)

    @property
    def added_energy_cost(self) -> Floats:
        """By year: how much more all load costs at the spot price than under the reference tariff."""
        return self._money(self.yearly.spot_cost - self._yearly_before.spot_cost)

    @cached_property
    def further_shift(self) -> Floats:
        """By year, in francs per kWh: what makes the simulated prices bring the reference tariff's revenue."""
        sums = zip(self.yearly.revenue, self._yearly_before.revenue, self.yearly.takers_kwh, strict=True)
        return np.array([shift_per_kwh(bill, due, kwh) if kwh else 0.0 for bill, due, kwh in sums])

    @property
    def revenue(self) -> Floats:
        """By year, with that shift."""
        return self._money(self.yearly.revenue + self.further_shift * self.yearly.takers_kwh)

    @property
    def last_bills(self) -> Floats:
        """Each home's whole bill in the last year, with that shift."""
        whole, takers_kwh = self.outcome.last_bills.T
        return self._money(whole + self.further_shift[-1] * takers_kwh * (1 + self.area.experiment.scenario.levies.vat))

    def costs(self, heat_pumps: Floats) -> Costs:
        """Sum up all years, which have so many heat pumps. Harm in any one year counts."""
        now, before = self.yearly, self._yearly_before
        replacements = round(float((self.of_replacements_by_year(self.cost_of_each) * self.discount).sum()), 2)
        energy = round(float((self.added_energy_cost * self.discount).sum()), 2) + 0.0
        colder = now.cold_degree_hours - before.cold_degree_hours
        return Costs(
            replaced=int((self.outcome.replaced_in >= 0).sum()),
            replacement_cost=replacements,
            added_energy_cost=energy,
            total_cost=round(replacements + energy, 2),
            dimmed_hours=round(float(now.dimmed_hours.sum()), 2),
            unmet_share=round(float(now.unmet_kwh.sum() / (now.asked_kwh.sum() or 1)), 6) + 0.0,
            leaves_uncharged=any(map(leaves_more_unmet, now.unmet_kwh, before.unmet_kwh, now.asked_kwh)),
            costs_comfort=any(map(loses_more_comfort, colder, heat_pumps * self.area.experiment.days)),
        )
