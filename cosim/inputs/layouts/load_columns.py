"""Chooses the columns that are the load: what is drawn and what is fed in, each in one register or several."""

import itertools

import numpy as np

from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.layouts import counts
from cosim.inputs.layouts.columns import Chosen, Columns
from cosim.inputs.names import mentions
from cosim.inputs.options import LoadOptions
from cosim.inputs.questions import Offer


def rank_load(header: str) -> float:
    """Rank a header as a load's. Ratings, extremes and counts rank low, and 0 rules it out."""
    if mentions(header, f"{names.NOT_MEASURED} {names.MONEY} {names.CURRENCY} factor"):
        return 0
    named = mentions(header, f"{names.LOAD} {names.VALUE} {names.FEED_IN} import")
    rank = named + (units.LOAD.find(header) is not None)
    if names.is_extreme(header):
        return rank / 8
    return rank / 4 if mentions(header, names.RUNNING_COUNT) else rank


def looks_like_a_count(columns: Columns, column: int) -> bool:
    """Tell whether a column rises like a running count, read from the top or from the bottom."""
    header = columns.table.headers[column]
    values = columns.numbers(column).values
    named = mentions(header, names.RUNNING_COUNT)
    if units.POWER.find(header) and not units.ENERGY.find(header):
        return False
    return any(counts.nature_of(ordered, named) is counts.Nature.COUNT for ordered in (values, values[::-1]))


def _register(header: str) -> str:
    """Give the tariff register or phase that a header names."""
    return names.register_of(header)[0]


def _part(header: str) -> str:
    """Give what may set one part of a load apart from another: a register, a letter or a number."""
    return " ".join([_register(header), *(word for word in names.words(header) if len(word) == 1 and word != "w")])


def _registers(columns: Columns, top: list[int]) -> list[int] | None:
    """Give the columns if they are registers of one meter, or their total if it stands beside them."""
    headers = columns.table.headers
    values = {column: columns.numbers(column).values for column in top}
    parts = [column for column in top if _register(headers[column])]
    if len(parts) < 2 or len({names.register_of(headers[column])[1] for column in parts}) > 1:
        return None
    totals = [column for column in top if column not in parts]
    summed = np.nansum([values[part] for part in parts], axis=0)
    for total in totals:
        if np.isclose(values[total], summed, rtol=0.02, atol=0.01).mean() > 0.9:
            return [total]
    return None if totals else parts


def _added_up(columns: Columns, top: list[int]) -> list[int] | None:
    """Choose among columns that could be the load: one meter's registers, their total, or the one that is no count."""
    loads = [column for column in top if not looks_like_a_count(columns, column)]
    if len(loads) in (0, len(top)):
        return _registers(columns, top)
    values = (columns.numbers(column).values for column in loads)
    idle = all(counts.never_falls(series) or counts.never_falls(series[::-1]) for series in values)
    if idle and (registers := _registers(columns, top)):
        return registers
    return loads if len(loads) == 1 else _registers(columns, loads)


def _shown_by_a_net_column(columns: Columns, candidates: list[int]) -> Chosen | None:
    """Take generation as the feed-in where a third column is the load less it."""
    headers = columns.table.headers
    nets = [column for column in candidates if mentions(headers[column], names.NET)]
    made = [column for column in candidates if mentions(headers[column], names.GENERATION) and column not in nets]
    loads = [column for column in candidates if rank_load(headers[column]) and column not in nets + made]
    for net, plant, load in itertools.product(nets[:3], made[:3], loads[:3]):
        net_kw, made_kw, load_kw = (np.nan_to_num(columns.numbers(column).values) for column in (net, plant, load))
        if made_kw.any() and np.isclose(net_kw, load_kw - made_kw, atol=0.011).all():
            return Chosen([load], [plant])
    return None


def _might_be_a_load(columns: Columns, column: int) -> bool:
    """Tell whether a column with an unknown header may be a load, and is no price or meter's number."""
    cells = columns.table.sample(column).unique().to_pylist()
    is_a_name = len(cells) == 1 and len(cells[0]) > 5 and cells[0].isdecimal()
    return not (is_a_name or mentions(columns.table.headers[column], f"{names.IDENTIFIER} {names.MONEY}"))


def _fed_in(columns: Columns, exports: list[int]) -> list[int]:
    """Choose the feed-in among the columns that are named so, and ask if they are not one meter's registers."""
    if len(top := columns.top(exports, rank_load, _part)) < 2:
        return top
    if (added := _added_up(columns, top)) is None:
        titles = [columns.table.headers[column] for column in top]
        choices = [*titles[:5], titles, "none"]
        raise columns.which(top, "the feed-in, or a part of it", [{"export_column": choice} for choice in choices])
    return added


def _total_among(columns: Columns, drawn: list[int]) -> list[int] | None:
    """Find the column that is the sum of all the others, unless one of those may be what the grid supplies."""
    headers = columns.table.headers
    sources = f"{names.GENERATION} {names.IMPORT} {names.NET} grid netz batter"
    if len(drawn) < 3 or any(mentions(headers[column], sources) for column in drawn):
        return None
    values = np.array([columns.numbers(column).values for column in drawn])
    is_total = np.isclose(2 * values, values.sum(axis=0), rtol=0.005, atol=0.01).mean(axis=1) > 0.9
    return [drawn[is_total.argmax()]] if is_total.sum() == 1 else None


def _one_load(columns: Columns, drawn: list[int], fed_in: list[int]) -> list[int]:
    """Choose what is drawn among equally ranked columns, and ask if nothing tells."""
    headers = columns.table.headers
    # Beside the export stands the import. The consumption also holds what the site's own plant covers.
    if fed_in and (imports := [column for column in drawn if mentions(headers[column], names.IMPORT)]):
        drawn = imports
    if len(drawn) == 1:
        return drawn
    if added := _added_up(columns, drawn) or _total_among(columns, drawn):
        return added
    titles = [headers[column] for column in drawn]
    netted = {"export_column": [headers[column] for column in fed_in]} if fed_in else {}
    choices: list[str | list[str]] = [*titles[:6]]
    if len(titles) <= 20:
        choices.append(titles)
    offers: list[Offer] = [{"column": choice} | netted for choice in choices]
    if len(titles) == 2 and not fed_in:
        offers += [{"column": load, "export_column": other} for load, other in (titles, titles[::-1])]
    raise columns.which(drawn, "the load, or a part of it", offers)


def _of_kind(columns: Columns, candidates: list[int], *kinds: units.Kind | None) -> list[int]:
    """Keep the columns whose headers name one of those kinds of quantity. None stands for no kind."""
    headers = columns.table.headers
    return [column for column in candidates if units.metered_kind(headers[column], headers) in kinds]


def _nearest_to_kw(columns: Columns, candidates: list[int]) -> list[int]:
    """Keep the columns that may be active power, if one is named so. Amps, kVA and volts are no rivals to it."""
    active = _of_kind(columns, candidates, units.LOAD, None)
    return active if any(rank_load(columns.table.headers[column]) >= 1 for column in active) else candidates


def _electrical(columns: Columns, candidates: list[int]) -> list[int]:
    """List the columns of apparent power, or else those of the phases' currents."""

    def rank(header: str) -> float:
        return not (names.is_extreme(header) or mentions(header, f"neutral n. earth {names.NOT_MEASURED}"))

    found = (columns.top(_of_kind(columns, candidates, kind), rank, _part) for kind in (units.APPARENT, units.CURRENT))
    return next(filter(None, found), [])


def load_columns(columns: Columns, options: LoadOptions, taken: list[int]) -> Chosen:
    """Choose the columns of what is drawn and of what is fed in. `taken` holds those of the times."""
    table = columns.table
    stated = options.export_column
    fed_in = [] if stated in (None, "none") else columns.summed(stated or [], "export_column")
    if options.column:
        return Chosen(columns.summed(options.column, "column"), fed_in)
    if table.value is not None:
        return Chosen([table.value], [])
    candidates = [column for column in columns.numeric if column not in taken + fed_in]
    exports = [column for column in candidates if names.feeds_in(table.headers[column], beside=table.headers)]
    candidates = [column for column in candidates if column not in exports]
    if stated is None:
        if not exports and (shown := _shown_by_a_net_column(columns, candidates)):
            return shown
        fed_in = _fed_in(columns, exports)
    drawn = columns.top(_nearest_to_kw(columns, candidates), rank_load, _part) or _electrical(columns, candidates)
    if not drawn and not fed_in:
        drawn = columns.top(
            [column for column in candidates if _might_be_a_load(columns, column)], lambda header: 1, _part
        )
    if not drawn and not fed_in:
        raise columns.missing("the load", "column")
    if len(drawn) > 1:
        drawn = _one_load(columns, drawn, fed_in)
    is_net = any(
        mentions(table.headers[column], names.NET) or (columns.numbers(column).values < 0).any() for column in drawn
    )
    return Chosen(drawn, [] if is_net and stated is None else fed_in)


def left_out(columns: Columns, chosen: Chosen, taken: list[int]) -> list[int]:
    """List the columns that were not chosen, though they might hold a load or a feed-in."""
    return [
        column
        for column in columns.numeric
        if column not in chosen.used + taken
        and (rank_load(columns.table.headers[column]) or _might_be_a_load(columns, column))
    ]


def name_the_rest(
    columns: Columns, chosen: Chosen, taken: list[int], options: LoadOptions, warnings: list[str]
) -> None:
    """Note the columns that were left out, and warn of feed-in that is left out or taken as load."""
    table = columns.table
    others = left_out(columns, chosen, taken)
    columns.name_left_out(others, chosen.used)
    exports = [
        column
        for column in others
        if not mentions(header := table.headers[column], names.NOT_MEASURED)
        and (names.feeds_in(header, beside=table.headers) or names.feeds_in(header, names.GENERATION))
        and np.nan_to_num(columns.numbers(column).values).any()
    ]
    if chosen.fed_in:
        # Only a further register of the same feed-in is missed.
        kinds = {
            names.register_of(table.headers[column])[1] for column in chosen.fed_in if _register(table.headers[column])
        }
        exports = [
            column
            for column in exports
            if _register(table.headers[column]) and names.register_of(table.headers[column])[1] in kinds
        ]
    if exports and options.export_column != "none":
        advised = chosen.fed_in + exports if chosen.fed_in else _registers(columns, exports) or exports[:1]
        warnings.append(
            f"{table.name}: the feed-in under {columns.title(exports)} is left out. If the load is not yet net of it: "
            f"{columns.setting('export_column', columns.as_setting(advised))}"
        )
    if options.scale > 0 and (mistaken := [column for column in chosen.drawn if names.feeds_in(table.headers[column])]):
        warnings.append(f"{table.name}: {columns.title(mistaken)} looks like feed-in, but is taken as load, as asked.")
