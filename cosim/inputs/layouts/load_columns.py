"""Which columns of a table are the load: what is drawn and what is fed in, each in one register or several."""

from typing import NamedTuple

import numpy as np

from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.layouts import counts
from cosim.inputs.layouts.columns import Columns
from cosim.inputs.names import mentions
from cosim.inputs.options import LoadOptions


class Chosen(NamedTuple):
    drawn: list[int]
    fed_in: list[int]


def rank_load(header: str) -> float:
    if mentions(header, f"{names.NOT_MEASURED} {names.MONEY} {names.CURRENCY}"):
        return 0
    named = mentions(header, f"{names.LOAD} {names.VALUE} {names.FEED_IN} import")
    rank = named + (units.LOAD.find(header) is not None)
    return rank / 4 if mentions(header, names.RUNNING_COUNT) else rank


def looks_like_a_count(columns: Columns, column: int) -> bool:
    header, values = columns.table.headers[column], columns.numbers(column).values
    named = mentions(header, names.RUNNING_COUNT)
    is_power = units.POWER.find(header) and not units.ENERGY.find(header)
    return not is_power and any(counts.is_count(own, named) for own in (values, values[::-1]))


def _added_up(columns: Columns, top: list[int]) -> list[int] | None:
    """Of several columns that could be the load: registers of one meter, their total, or the one that is no count."""
    headers, values = columns.table.headers, {column: columns.numbers(column).values for column in top}
    if 0 < len(loads := [column for column in top if not looks_like_a_count(columns, column)]) < len(top):
        return loads if len(loads) == 1 else _added_up(columns, loads)
    registers = {column: names.register_of(headers[column]) for column in top}
    parts = [column for column in top if registers[column][0]]
    if len(parts) < 2 or len({registers[column][1] for column in parts}) > 1:
        return None
    totals, summed = [column for column in top if column not in parts], np.nansum([values[c] for c in parts], axis=0)
    if totals:
        return next(([c] for c in totals if np.isclose(values[c], summed, rtol=0.02, atol=0.01).mean() > 0.9), None)
    return parts


def load_columns(columns: Columns, options: LoadOptions, taken: list[int]) -> Chosen:
    table, stated = columns.table, options.export_column
    fed_in = [] if stated in (None, "none") else columns.summed(stated or [], "export_column")
    if options.column:
        return Chosen(columns.summed(options.column, "column"), fed_in)
    if table.value is not None:
        return Chosen([table.value], [])
    candidates = [column for column in columns.numeric if column not in taken + fed_in]
    exports = [column for column in candidates if names.feeds_in(table.headers[column])]
    candidates = [column for column in candidates if column not in exports]
    if stated is None and len(fed_in := columns.top(exports, rank_load)) > 1:
        offers = [{"export_column": table.headers[column]} for column in fed_in] + [{"export_column": "none"}]
        if (added := _added_up(columns, fed_in)) is None:
            raise columns.which(fed_in, "the feed-in", offers)
        fed_in = added
    drawn = columns.top(candidates, rank_load)
    if not drawn and not fed_in:
        drawn = columns.top(candidates, lambda header: not mentions(header, f"{names.IDENTIFIER} {names.MONEY}"))
    if not drawn and not fed_in:
        raise columns.missing("the load", "column")
    if len(drawn) > 1:
        if (added := _added_up(columns, drawn)) is None:
            titles = [table.headers[column] for column in drawn]
            netted = {"export_column": [table.headers[column] for column in fed_in]} if fed_in else {}
            choices: list[str | list[str]] = [*titles[:6], *[titles] * (len(titles) <= 20)]
            raise columns.which(drawn, "the load, or a part of it", [{"column": own} | netted for own in choices])
        drawn = added
    is_net = any(
        mentions(table.headers[c], "net. netto. saldo") or (columns.numbers(c).values < 0).any() for c in drawn
    )
    return Chosen(drawn, [] if is_net and stated is None else fed_in)


def name_the_rest(columns: Columns, chosen: Chosen, options: LoadOptions, warnings: list[str]) -> None:
    table, used = columns.table, chosen.drawn + chosen.fed_in
    others = [column for column in columns.numeric if column not in used and rank_load(table.headers[column])]
    columns.name_left_out(others, used)
    exports = [c for c in others if names.feeds_in(table.headers[c]) and np.nan_to_num(columns.numbers(c).values).any()]
    if exports and not chosen.fed_in and options.export_column is None:
        warnings.append(
            f"{table.name}: the feed-in under {columns.title(exports)} is left out. If the load is not yet net of it: "
            f"{columns.setting('export_column', table.headers[exports[0]])}"
        )
    if options.scale > 0 and (mistaken := [c for c in chosen.drawn if names.feeds_in(table.headers[c])]):
        warnings.append(f"{table.name}: {columns.title(mistaken)} looks like feed-in, but is taken as load, as asked.")
