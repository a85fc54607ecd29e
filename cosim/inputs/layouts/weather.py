"""Finds the air's temperature or the sunshine among a table's columns, and reads it in °C or W/m²."""

import re
from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.layouts.columns import Chosen, Columns
from cosim.inputs.layouts.intervals import HOUR
from cosim.inputs.layouts.series_rows import Channel, SeriesRows
from cosim.inputs.layouts.series_times import doubts_about_stamps, read_intervals
from cosim.inputs.layouts.value_columns import POSSIBLE_MARKS, with_service_times
from cosim.inputs.names import mentions, squashed
from cosim.inputs.options import SeriesOptions
from cosim.inputs.questions import Question
from cosim.system.arrays import Floats

_ANOTHER_THING = (
    f"{names.IDENTIFIER} {names.MONEY} humid feucht rhum rh. wind wspd wdir pressure druck pres. precip prcp "
    "rain. snow cloud latitude longitude elevation qn. source qualit flag %"
)


@dataclass(frozen=True)
class Meaning:
    """What a series of weather is, how headers name it, and what it can be on Earth."""

    name: str
    what: str
    kind: units.Kind
    """Its first example is the unit that the series is given in."""
    believable: tuple[float, float]
    codes: str
    """Whole headers, in lower case and without marks or units."""
    terms: str
    preferred: str
    """Terms that set it apart from others of its kind."""
    never: str
    """Terms of what is easily taken for it."""
    parts: tuple[str, ...] = ()
    """Sets of codes whose columns add up to it."""

    @property
    def unit(self) -> str:
        return self.kind.examples[0]


TEMPERATURE = Meaning(
    "temperature",
    "the air's temperature",
    units.TEMPERATURE,
    (-70.0, 55.0),
    codes="temperature t tt ta tl t2m 2t tttu tt10 tmk tavg tmean tair tamb tout tmp tmpc tmpf tre200s0 tre200h0",
    terms="temp drybulb lampotila",
    preferred="air. luft lucht outdoor outside aussen buiten exterieur ambient drybulb 2m",
    never="soil boden bodem sol. ground grass surface skin sea. water wasser dew dwpt d2m td. taupunkt dauw "
    "rosee wetbulb apparent feel gefuhl gevoel ressenti chill indoor inside innen room module cell. panel oil. "
    "winding cm. hpa. minim maxim tmin tmax kw. kwh",
)
SUNSHINE = Meaning(
    "sunshine",
    "the sun's radiation (not its duration)",
    units.IRRADIANCE,
    (-50.0, 1500.0),
    codes="gh gi ghi ssrd rsds swgdn allskysfcswdwn gre000z0 gre000h0",
    terms="sunshine sun. solar radiation irradia strahlung straling rayonnement insolation",
    preferred="global shortwave ghi. horizontal",
    never="duration dauer duur duree min. minutes s. seconds hours tsun sd. sq. direct direkt diffus dni. dhi. beam "
    "normal terrestrial clear longwave thermal net. reflect uv. angle elevation height azimuth zenit hsun",
    parts=("gbi gdi gri", "directradiation diffuseradiation"),
)
MEANINGS = {meaning.name: meaning for meaning in (TEMPERATURE, SUNSHINE)}


def _code(header: str) -> str:
    """Give a header's letters and digits, without a unit in brackets. The h of G(h) is no unit."""
    return squashed(re.sub(r"[(\[](?![a-z][)\]])[^()\[\]]*[)\]]", "", header))


def _is_ruled_out(header: str, meaning: Meaning) -> bool:
    return mentions(header, f"{meaning.never} {_ANOTHER_THING}") or names.is_extreme(header)


def _rank(header: str, legend: str, meaning: Meaning) -> float:
    """Rank a header as that of the meaning. 0 rules it out."""
    if _is_ruled_out(header, meaning):
        return 0
    # A legend that speaks of something else does not rule a column out, since it is prose.
    text = header if _is_ruled_out(legend, meaning) else f"{header} {legend}"
    has_unit = meaning.kind.find(text) is not None
    if _code(header) in meaning.codes.split():
        # A lone letter may be anything, and G(i) falls on a slope.
        return {"t": 1.5 + 4 * has_unit, "gi": 5.5}.get(_code(header), 6 + (_code(header) == meaning.name))
    if mentions(text, meaning.terms):
        is_second_best = mentions(text, "tilted instant")
        return (
            2 + 2 * mentions(text, meaning.preferred) + has_unit - is_second_best + (_code(header) == meaning.name) / 2
        )
    return has_unit


def _is_known(header: str) -> bool:
    """Tell whether a header names some kind of weather, or a load."""
    is_weather = any(_rank(header, "", meaning) or _is_ruled_out(header, meaning) for meaning in MEANINGS.values())
    return is_weather or units.LOAD.find(header) is not None


def weather_columns(columns: Columns, taken: list[int], options: SeriesOptions, meaning: Meaning) -> Chosen:
    """Choose the stated column, or else the one named for the meaning, or else one that is named for nothing."""
    table = columns.table
    if options.column:
        return Chosen(columns.summed(options.column, "column"), [])
    if table.value is not None:
        return Chosen([table.value], [])
    candidates = [column for column in columns.numeric if column not in taken]
    ranks = {header: _rank(header, table.legend.get(header, ""), meaning) for header in table.headers}
    if (column := columns.best(candidates, ranks.__getitem__, meaning.what, "column")) is not None:
        return Chosen([column], [])
    by_code = {_code(table.headers[column]): column for column in candidates}
    for codes in map(str.split, meaning.parts):
        if by_code.keys() >= set(codes):
            return Chosen([by_code[code] for code in codes], [])
    # Beside a column that is known as something, or in a service's own file, a nameless one is something else too.
    values = [
        column for column in candidates if not mentions(table.headers[column], f"{names.IDENTIFIER} station stn.")
    ]
    is_nameless = not any(_is_known(table.headers[column]) for column in values) and not any(ranks.values())
    if is_nameless and not table.time_zone:
        column = columns.best(values, lambda header: 1, meaning.what, "column")
        if column is not None:
            return Chosen([column], [])
    raise columns.missing(meaning.what, "column")


def check_stated_unit(options: SeriesOptions, section: str, meaning: Meaning | None) -> None:
    """Refuse a stated unit that the series cannot have."""
    if options.unit and not meaning:
        raise InputError(
            f"{section}.unit: only {' and '.join(MEANINGS)} are converted. Other numbers are read as written; "
            "remove the key."
        )
    if options.unit and meaning and not meaning.kind.find(options.unit):
        raise InputError(
            f"{section}.unit: {options.unit!r} is not a unit of {meaning.name}; use one of "
            f"{', '.join(meaning.kind.examples)}."
        )


def _unit(columns: Columns, column: int, options: SeriesOptions, meaning: Meaning) -> units.Unit | None:
    """Find the unit that is stated or named, or kelvin where nothing else can be meant."""
    header = columns.table.headers[column]
    texts = (options.unit, header, columns.table.legend.get(header), columns.unit_text(column, meaning.kind))
    unit = next(filter(None, (meaning.kind.find(text) for text in texts if text)), None)
    values = columns.numbers(column).values
    values = values[np.isfinite(values) & ~np.isin(values, POSSIBLE_MARKS)]
    has_decimals = bool((values % 1).any())
    if unit == units.TENTHS and has_decimals and not options.unit:
        cause = f"{columns.table.name}: {header!r} should be in tenths of a degree, but has decimals."
        raise Question(cause, "State its unit:", columns.section, [{"unit": "C"}, {"unit": "0.1C"}])
    if unit is None and meaning is TEMPERATURE and has_decimals:
        low, high = meaning.believable
        in_celsius = values + units.KELVIN.shift
        return units.KELVIN if ((in_celsius >= low) & (in_celsius <= high)).all() else None
    return unit


def _converted(columns: Columns, column: int, length_s: Floats, options: SeriesOptions, meaning: Meaning) -> Floats:
    """Read one column in the meaning's unit, with missing values as NaN. Refuse what cannot be weather."""
    table = columns.table
    written = columns.numbers(column).values
    unit = _unit(columns, column, options, meaning)
    value = written
    if unit and unit.name != meaning.unit:
        per_hour = HOUR / length_s if unit.is_sum else 1
        value = np.round(np.clip(written, -1e15, 1e15) * unit.factor * per_hour + unit.shift, 9)
    low, high = meaning.believable
    unearthly = (value < low) | (value > high)
    missing = unearthly & np.isin(written, POSSIBLE_MARKS)
    if (unearthly := unearthly & ~missing).any():
        row = int(unearthly.argmax())
        cause = (
            f"{table.at(row)}: {written[row]:g} under {table.headers[column]!r} cannot be {meaning.what} in "
            f"{unit.name if unit else meaning.unit} (such values: {unearthly.sum():,}). Empty the cells that are wrong."
        )
        if options.unit or unearthly.sum() <= 2:
            raise InputError(f"{cause} If the unit is another, set {columns.section}.unit.")
        offers = [{"unit": text} for text in meaning.kind.examples if meaning.kind.find(text) != unit][unit is None :]
        raise Question(cause, "Or state the unit:", columns.section, offers)
    said = unit.name if unit else f"taken as {meaning.unit}, since no unit is named"
    table.notes.append(f"{meaning.name} from {columns.title([column])}, {said}")
    if missing.any():
        table.notes.append(f"{written[missing][0]:g} marks a missing value")
    return np.where(missing, np.nan, value)


def weather_rows(channel: Channel, options: SeriesOptions, meaning: Meaning, warnings: list[str]) -> SeriesRows:
    """Read a channel in °C or W/m²."""
    columns = channel.columns
    used = channel.chosen.used
    is_a_sum = meaning is SUNSHINE and not mentions(columns.title(used), "instant")
    channel, is_typical = with_service_times(channel, options, is_a_sum)
    intervals = read_intervals(columns, channel.stamps, columns.table.filled(used[0]), warnings)
    value = np.sum([_converted(columns, column, intervals.length_s, options, meaning) for column in used], axis=0)
    warnings += doubts_about_stamps(columns, channel.stamps, intervals, options)
    unit = _unit(columns, used[0], options, meaning)
    # An operator's stored state holds these words, so they must not change.
    how = {f"values from {columns.title(used)}": unit.name if unit and unit.name != meaning.unit else ""}
    return SeriesRows(
        channel, intervals, value, channel.summand, how, is_typical_year=is_typical, unit_is_assumed=unit is None
    )
