"""What a run assumes about presets, calendars, tariffs that are a choice, and dimming on overload."""

import datetime as dt
from collections.abc import Iterator

from cosim.experiment.input_notes import InputNotes
from cosim.scenario.presets import PER_EURO, PRESETS, Preset
from cosim.scenario.schema import Period, Scenario


def _about(preset: Preset, scenario: Scenario) -> Iterator[str]:
    yield f"is {preset.source}, from operators' pages and secondary sources."
    if preset.are_factors:
        yield "Its prices are factors on the day's mean of the reference tariff."
    if preset.assumed:
        yield preset.assumed
    if preset.currency not in ("EUR", (scenario.currency or "").upper()):
        yield f"{PER_EURO[preset.currency]:g} {preset.currency} are taken as one euro or franc."


def _assumptions(scenario: Scenario) -> Iterator[str]:
    periods = [period for table in (scenario.tariff, *scenario.tariffs.values()) for period in table.periods or []]
    for name, table in scenario.tariffs.items():
        if table.preset:
            periods += [Period(**period) for period in PRESETS[table.preset].periods]
            yield " ".join([f"The tariff {name}", *_about(PRESETS[table.preset], scenario)])
        if table.is_a_choice and scenario.has_homes:
            yield f"Homes that take {name} are picked evenly, not by their gain, and pay it on their whole meter."
        elif table.is_a_choice:
            others = f", and so is {100 * table.uptake:g}% of the base load" if table.customers == "all" else ""
            yield (
                f"Those who take {name} are picked evenly, not by what they would gain. Their chargers and devices are "
                f"billed under it{others}. All other load keeps the reference tariff."
            )
    if scenario.per_kw.days != "all" or any(period.days != "all" for period in periods):
        yield "Working days are Monday to Friday. Public holidays count as such."
    dimmings = map(scenario.dimming_of, [*scenario.tariffs, *scenario.controllers])
    if any(dimming and dimming.when for dimming in dimmings):
        overloads = [f"the feeder would draw more than {scenario.limit_kw:,g} kW"] if scenario.limit_kw else []
        overloads += ["the transformer would pass a bound"] if scenario.transformer and not scenario.grid.file else []
        yield (
            f"Dimming on overload caps every charger and device at once, in each slot in which {' or '.join(overloads)}"
            ". The operator sees that without delay or error, and heeds no other limit."
        )


def note_the_tariffs(scenario: Scenario, dates: list[dt.date], notes: InputNotes) -> None:
    """Say what the tariffs assume, and warn where the run cannot show what they do."""
    notes.assumptions += _assumptions(scenario)
    for name, table in scenario.tariffs.items():
        if table.has_a_presets_prices and not scenario.has_spot_price:
            notes.warnings.append(
                f"The preset {table.preset} is a grid fee, but without a spot price {name} takes it as the whole "
                "price. Give one with --spot."
            )
    if (times := scenario.per_kw.times) and not any(map(times.has_day, dates)):
        notes.warnings.append("No day of the run counts for the charge per kW. Check per_kw.months and per_kw.days.")
