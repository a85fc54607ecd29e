"""Declares what a user can state about a file when the readers cannot tell, or tell wrongly."""

import zoneinfo
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from cosim.inputs.cells import units


def _known_time_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; use a name such as Europe/Zurich or UTC") from None
    return name


def _unit(kind: units.Kind, *others: units.Kind) -> AfterValidator:
    """Make a check that a text names a unit of one of those kinds."""

    def check(text: str) -> str:
        if not any(known.find(f"({text})") or known.find(text) for known in (kind, *others)):
            raise ValueError(f"{text!r} is not a unit of {kind.name}; use one of {', '.join(kind.examples)}")
        return text

    return AfterValidator(check)


TimeZoneName = Annotated[str, AfterValidator(_known_time_zone)]
LoadUnit = Annotated[str, _unit(units.LOAD)]
# One column, or a date column and a time column.
TimeColumns = str | list[str]
Headers = str | Annotated[list[str], Field(min_length=1)]


def _spelt(given: Any) -> Any:
    """Take a number as the text that spells it, since cells are text."""
    return str(given) if type(given) in (int, float) else given


def _listed(given: Any) -> Any:
    """Take a single value as a list of one."""
    return given if isinstance(given, list) else [given]


_Text = Annotated[str, BeforeValidator(_spelt)]


class FileOptions(BaseModel):
    """How to open any file, which rows to keep, and how to read its numbers and dates."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    encoding: str | None = None
    delimiter: Literal[",", ";", "\t", "|", "tab"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    table: _Text | None = None
    where: dict[str, Annotated[list[_Text], BeforeValidator(_listed), Field(min_length=1)]] | None = None
    swapped_dates: bool | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    timezone: TimeZoneName | None = None


class SessionOptions(FileOptions):
    """Which columns of a charging log hold what, and in which units."""

    arrival_column: TimeColumns | None = None
    departure_column: TimeColumns | None = None
    duration_column: str | None = None
    energy_column: str | None = None
    meter_columns: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None
    power_column: str | None = None
    user_column: str | None = None
    duration_unit: Annotated[str, _unit(units.DURATION)] | None = None
    energy_unit: Annotated[str, _unit(units.ENERGY)] | None = None
    power_unit: Annotated[str, _unit(units.POWER)] | None = None


class SeriesOptions(FileOptions):
    """Which columns of a series hold the time and the value, and what the times mark."""

    time_column: TimeColumns | None = None
    column: Headers | None = None
    stamps: Literal["start", "end"] | None = None
    unit: str | None = None

    def is_rescaled(self) -> bool:
        """Return whether the series is scaled to a stated size later, so that its own size says nothing."""
        return False


class PriceOptions(SeriesOptions):
    """How to read prices."""

    unit: Annotated[str, _unit(units.PRICE)] | None = None


class ValueOptions(SeriesOptions):
    """How to read a forecast. Which units it may have depends on its name."""


class LoadOptions(SeriesOptions):
    """How to read a meter's export, with its feed-in and its running counts."""

    unit: Annotated[str, _unit(units.LOAD, units.APPARENT, units.CURRENT)] | None = None
    export_column: Headers | None = None
    scale: float = 1.0
    cumulative: bool | None = None
    on_change: bool | None = None
    line_voltage_v: Annotated[float, Field(ge=100, le=1e6)] | None = None
    power_factor: Annotated[float, Field(gt=0, le=1)] | None = None
    reversed_phases: Annotated[list[str], BeforeValidator(_listed)] | None = None
