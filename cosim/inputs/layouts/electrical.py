"""Turns a substation's amps and kVA into kW, and tells which phase a column is."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import and_

from cosim.errors import InputError
from cosim.inputs import names
from cosim.inputs.cells import units
from cosim.inputs.layouts.series_rows import Channel
from cosim.inputs.options import LoadOptions
from cosim.inputs.questions import Offer, Question
from cosim.system.arrays import Floats

_USUAL_VOLTAGES_V = (400, 11_000, 20_000)
_USUAL_POWER_FACTOR = 0.95
# Between a phase and neutral, low-voltage grids have about this.
_PHASE_VOLTAGES_V = (215, 255)
_THREE_PHASES = ("1 2 3", "a b c", "r s t", "b r y", "u v w", "blue red yellow")


def _texts(channel: Channel, column: int) -> list[str]:
    """List what may say which quantity a column holds: its rows' label, its header, and a column of units."""
    table = channel.columns.table
    units_beside = [
        f"({cell})"
        for other, header in enumerate(table.headers)
        if names.mentions(header, names.UNIT)
        for cell in table.sample(other).to_pylist()[:1]
    ]
    return [channel.label, table.headers[column], *units_beside]


def written_as(channel: Channel, column: int, labels: Sequence[str] = ()) -> tuple[units.Kind, str] | None:
    """Find the kind of quantity that the file gives a column, with the text that says so."""
    beside = [*channel.columns.table.headers, *labels]
    return next(((kind, text) for text in _texts(channel, column) if (kind := units.metered_kind(text, beside))), None)


def refuse_unlike_quantities(channels: list[Channel]) -> None:
    """Refuse to add up columns or rows of which some are amps, say, and others kW."""
    found = {
        written[0].name: (channel.columns.table.name, written[1])
        for channel in channels
        for column in channel.chosen.used
        if (written := written_as(channel, column, [other.label for other in channels]))
    }
    if len(found) > 1:
        (one, (file, text)), (other, (_, other_text)) = list(found.items())[:2]
        raise InputError(
            f"{file}: {text!r} ({one}) and {other_text!r} ({other}) cannot be added up. Choose only one of the kinds."
        )


def phase_of(channel: Channel, column: int) -> str:
    """Name the phase that a column's label, header or file gives, such as L1 or A. Empty if none does."""
    table = channel.columns.table
    for text in (channel.label, table.headers[column], table.name):
        if phase := names.phase_of(names.register_of(text)[0]) or names.phase_of(text):
            mark = phase.split()[-1].upper()
            return f"L{mark}" if mark.isdecimal() else mark
    return ""


def _are_three_phases(channel: Channel) -> bool:
    """Tell whether the chosen columns differ only by the letters, numbers or colours of three phases."""
    headers = [channel.columns.table.headers[column] for column in channel.chosen.drawn]
    marks = [Counter(names.words(header)) for header in headers]
    shared = reduce(and_, marks, marks[0]) if marks else Counter()
    own = " ".join(sorted(word for counted in marks for word in counted - shared))
    return own in _THREE_PHASES and not names.mentions(" ".join(headers), "feeder way abgang trafo transformer")


def lacking_phases(channels: list[Channel], options: LoadOptions) -> Iterator[str]:
    """Warn where a load is worked out from the currents of fewer than three phases."""
    phases = {phase_of(channel, column) for channel in channels for column in channel.chosen.drawn} - {""}
    if options.line_voltage_v and len(phases) in (1, 2):
        columns = channels[0].columns
        yield (
            f"{columns.table.name}: the load is that of phase {' and '.join(sorted(phases))} alone. If the others "
            f"carry as much: {columns.setting('scale', 3 / len(phases))}"
        )


def active_power(
    channel: Channel, column: int, options: LoadOptions, warnings: list[str]
) -> tuple[Floats, units.Unit] | None:
    """Read amps or kVA as kW, or kVAh as kWh. None for a column that holds neither.

    P = S cos φ, where S = U I / √3 for one phase and √3 U I for all three, and U is the voltage between phases.
    """
    columns = channel.columns
    kind, text = written_as(channel, column) or (None, "")
    # A label may be a mere name, so a unit of the column's own counts before it.
    if text == channel.label and units.LOAD.find(columns.table.headers[column]):
        kind = units.LOAD
    if options.unit:
        text = f"({options.unit})"
        kind = units.metered_kind(text)
    if kind is not units.CURRENT and kind is not units.APPARENT:
        return None
    values, unit = columns.quantity(column, kind, text, "unit")
    subject = f"{columns.table.name}: {channel.label or columns.table.headers[column]!r}"
    voltage_v = options.line_voltage_v
    if options.power_factor is None or (kind is units.CURRENT and voltage_v is None):
        raise _what_is_lacking(f"{subject} is in {unit.name}", kind, options, columns.section)
    factor = options.power_factor
    stated = f"a power factor of {factor:g}"
    if kind is units.CURRENT and voltage_v:
        is_one_phase = bool(phase_of(channel, column)) or _are_three_phases(channel)
        factor *= voltage_v / 1000 * (1 / math.sqrt(3) if is_one_phase else math.sqrt(3))
        stated = f"{voltage_v:g} V between phases and {stated}"
        if not is_one_phase:
            warnings.append(
                f"{subject} names no phase, so it is taken to flow in each of three. If it is the current of one "
                f"phase, or the sum of all: {columns.setting('scale', 0.3333)}"
            )
        if _PHASE_VOLTAGES_V[0] <= voltage_v <= _PHASE_VOLTAGES_V[1]:
            warnings.append(
                f"{columns.section}.line_voltage_v is the voltage between two phases. If {voltage_v:g} V is that to "
                f"neutral, set it to {voltage_v * math.sqrt(3):.0f}."
            )
    return (values * factor).round(9), units.Unit(f"{unit.name} at {stated}", 1.0, is_sum=unit.is_sum)


def _what_is_lacking(cause: str, kind: units.Kind, options: LoadOptions, section: str) -> Question:
    """Ask for the voltage and the power factor, as far as they are needed and not stated."""
    factor: Offer = {} if options.power_factor else {"power_factor": _USUAL_POWER_FACTOR}
    if kind is units.CURRENT and options.line_voltage_v is None:
        offers = [{"line_voltage_v": voltage_v} | factor for voltage_v in _USUAL_VOLTAGES_V]
        needed = "the voltage between phases and the power factor"
    else:
        offers = [factor, {"power_factor": 1}]
        needed = "the power factor"
    return Question(f"{cause}, and a load in kW needs {needed}.", "State yours, such as:", section, offers)
