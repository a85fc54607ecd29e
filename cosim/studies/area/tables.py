"""The tables of an area's folder."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from agents.numerics.arrays import Floats, Ints
from cosim.inputs.transformers import EQUIPMENT_COLUMNS
from cosim.results.households import by_kind_of_home
from cosim.scenario.strategies import REFERENCE
from cosim.studies.area.job import Sums
from cosim.studies.area.money import Ledger
from cosim.studies.area.preparation import Area
from cosim.studies.area.replacement import BOUNDS, Strain

Columns = dict[str, Any]


def _table(ledgers: Mapping[str, Ledger], columns_of: Callable[[str, Ledger], Columns]) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(columns_of(name, ledger)) for name, ledger in ledgers.items()], ignore_index=True)


def _in_the_order_of_the_file(area: Area, columns: Columns, rows_each: int = 1) -> Columns:
    order = np.argsort(area.transformers.row.repeat(rows_each), kind="stable")
    return {key: values if isinstance(values, str) else values[order] for key, values in columns.items()}


def _of_a_strain(area: Area, strain: Strain) -> Columns:
    return {
        "worst_day": np.array(list(map(str, area.experiment.dates)))[strain.worst_day.astype(int)],
        "peak_kw": strain.peak_kw.round(3),
        "hot_spot_c": strain.hot_spot_c.round(3),
        "oil_c": strain.oil_c.round(3),
        "transformer_loading": strain.loading.round(5),
    }


def _why(area: Area, strain: Strain) -> str:
    """Say which bound a transformer passed most, in the year in which it fails."""
    transformer = area.experiment.scenario.transformer
    assert transformer
    reached = (
        f"{strain.hot_spot_c:.1f} °C, over {transformer.max_hot_spot_c:g}",
        f"{strain.oil_c:.1f} °C, over {transformer.max_oil_c:g}",
        f"{strain.loading:.1%}, over {transformer.max_loading:.0%}",
    )
    return f"{BOUNDS[int(strain.bound)]} {reached[int(strain.bound)]}"


def transformers_table(area: Area, ledgers: Mapping[str, Ledger]) -> pd.DataFrame:
    """Return a row for each strategy and transformer. Its worst day is in the year in which it fails, if it does."""
    transformers = area.transformers

    def columns_of(name: str, ledger: Ledger) -> Columns:
        outcome = ledger.outcome
        is_replaced = outcome.replaced_in >= 0
        year = np.where(is_replaced, outcome.replaced_in, Strain._make(outcome.strain.T).stress.argmax(axis=0))
        worst = outcome.strain[np.arange(len(year)), year]
        why = [_why(area, Strain._make(its)) if fails else "" for its, fails in zip(worst, is_replaced, strict=True)]
        columns = {
            "name": np.array(transformers.names, object),
            "strategy": name,
            "replaced_in": pd.array(np.where(is_replaced, area.years[0] + year, np.nan), dtype="Int64"),
            "why": np.array(why, object),
            "rating_kva": transformers.rating_kva,
            "new_rating_kva": np.where(is_replaced, outcome.new_rating_kva, np.nan),
            "replacement_cost": ledger.cost_of_each.round(2),
            "present_value": (ledger.cost_of_each * ledger.discount[year]).round(2),
            "worst_year": area.years[0] + year,
            **_of_a_strain(area, Strain._make(worst.T)),
            "homes": transformers.homes,
            "evs_today": area.today[:, 0],
            "readings": np.array(area.meters.remarks, object),
        }
        return _in_the_order_of_the_file(area, columns)

    return _table(ledgers, columns_of)


def transformer_years_table(area: Area, ledgers: Mapping[str, Ledger], counts: Ints) -> pd.DataFrame:
    """Return a row for each strategy, transformer and year. In the year of a replacement it is of the old one."""
    transformers = area.transformers
    years = len(area.years)

    def columns_of(name: str, ledger: Ledger) -> Columns:
        outcome = ledger.outcome
        strain = Strain._make(outcome.strain.reshape(-1, len(Strain._fields)).T)
        replaced_in = outcome.replaced_in[:, None]
        is_new = (replaced_in >= 0) & (np.arange(years) > replaced_in)
        columns = {
            "name": np.array(transformers.names, object).repeat(years),
            "strategy": name,
            "year": np.tile(area.years, len(transformers.names)),
            "rating_kva": np.where(is_new, outcome.new_rating_kva[:, None], transformers.rating_kva[:, None]).ravel(),
            **{column: counts[..., kind].ravel() for kind, column in enumerate(EQUIPMENT_COLUMNS)},
            **_of_a_strain(area, strain),
            "days_over": strain.days_over.astype(np.int64),
            "ageing_days": strain.ageing_days.round(3),
            "dimmed_hours": Sums._make(outcome.sums.reshape(-1, len(Sums._fields)).T).dimmed_hours.round(3),
        }
        return _in_the_order_of_the_file(area, columns, years)

    return _table(ledgers, columns_of)


def years_table(area: Area, ledgers: Mapping[str, Ledger], counts: Ints, shifts: Mapping[str, float]) -> pd.DataFrame:
    """Return a row for each strategy and year. `shifts` were on all prices when the days were simulated."""

    def rounded(values: Floats, decimals: int = 2) -> Floats:
        return values.round(decimals) + 0.0

    def columns_of(name: str, ledger: Ledger) -> Columns:
        replaced = ledger.of_replacements_by_year(np.ones(len(counts))).astype(np.int64)
        replacement_cost = ledger.of_replacements_by_year(ledger.cost_of_each)
        return {
            "strategy": name,
            "year": area.years,
            **{column: counts[..., kind].sum(axis=0) for kind, column in enumerate(EQUIPMENT_COLUMNS)},
            "replaced": replaced,
            "replaced_so_far": replaced.cumsum(),
            "replacement_cost": rounded(replacement_cost),
            "added_energy_cost": rounded(ledger.added_energy_cost),
            "present_value": rounded((replacement_cost + ledger.added_energy_cost) * ledger.discount),
            "dimmed_hours": rounded(ledger.yearly.dimmed_hours),
            "unmet_kwh": rounded(ledger.yearly.unmet_kwh),
            "cold_degree_hours": rounded(ledger.yearly.cold_degree_hours),
            "revenue": rounded(ledger.revenue),
            "shift": rounded(area.experiment.scenario.from_francs(shifts[name] + ledger.further_shift), 6),
        }

    return _table(ledgers, columns_of)


def households_table(ledgers: Mapping[str, Ledger]) -> pd.DataFrame:
    """Return the bills of all homes in the last year, by kind."""
    bills = {name: ledger.last_bills for name, ledger in ledgers.items()}
    return by_kind_of_home(bills, ledgers[REFERENCE.name].outcome.last_equipment)
