"""The scenario's tables that `cosim area` alone uses."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeFloat, model_validator

from cosim.inputs.options import FileOptions, LoadOptions
from cosim.inputs.transformers import MOST_EVS_PER_HOME
from cosim.scenario.fleet import Paths
from dso.settings import Settings
from dso.signals import Floats

_MOST_YEARS = 50
_YEARS = range(1900, 2201)
MOST_PER_HOME = {"evs_per_home": MOST_EVS_PER_HOME, "heat_pumps_per_home": 1, "batteries_per_home": 1}
_MOST = MOST_PER_HOME | {"other_load": 10}


def _by_year(given: Any) -> Any:
    """Spell the years of a table as text, which is how TOML has them."""
    is_a_number = isinstance(given, int | float) and not isinstance(given, bool)
    if not (is_a_number or (isinstance(given, dict) and given)):
        raise ValueError(f"should be a number or a table such as {{ 2027 = 0.1, 2036 = 0.6 }}, not {given!r}")
    if is_a_number:
        return given
    for year, value in given.items():
        if not (str(year).isdecimal() and int(year) in _YEARS):
            raise ValueError(f"{year!r} is no year. Write a table such as {{ 2027 = 0.1, 2036 = 0.6 }}")
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"{year} should have a number, not {value!r}")
    return {str(year): given[year] for year in sorted(given, key=int)}


ByYear = Annotated[float | dict[str, float], BeforeValidator(_by_year)]


class TransformersSettings(FileOptions):
    """The table of an area's transformers, and how to read it."""

    files: Paths = Field(default_factory=list)


class ReadingsSettings(LoadOptions):
    """How to read a meter's export, and for an area the exports themselves."""

    files: Paths = Field(default_factory=list)


class GrowthSettings(Settings):
    """What an area's homes have in each year."""

    years: (
        Annotated[list[Annotated[int, Field(ge=_YEARS[0], le=_YEARS[-1])]], Field(min_length=2, max_length=2)] | None
    ) = None
    evs_per_home: ByYear = 0.0
    heat_pumps_per_home: ByYear = 0.0
    batteries_per_home: ByYear = 0.0
    other_load: ByYear = 1.0

    @model_validator(mode="after")
    def _is_a_path(self) -> Self:
        if self.years and self.years[1] < self.years[0]:
            raise ValueError(f"years should be the first and the last, in that order, not {self.years}")
        if len(self.all_years(_YEARS[0])) > _MOST_YEARS:
            raise ValueError(f"it spans more than {_MOST_YEARS} years; state fewer in years")
        for key, most in _MOST.items():
            stated = getattr(self, key)
            values = list(stated.values()) if isinstance(stated, dict) else [stated]
            if min(values) < 0 or max(values) > most:
                raise ValueError(f"{key} should be from 0 to {most}, such as 0.6 for 60%, not {stated}")
            if key in MOST_PER_HOME and values != sorted(values):
                raise ValueError(f"{key} falls, but homes keep what they have. State no less than in earlier years")
        return self

    def all_years(self, otherwise: int) -> list[int]:
        """List the years: those stated, or else those that the tables span, or else the one given."""
        tables = [stated for key in _MOST if isinstance(stated := getattr(self, key), dict)]
        named = self.years or [int(year) for table in tables for year in table] or [otherwise]
        return list(range(min(named), max(named) + 1))

    def path(self, key: str, years: list[int]) -> Floats:
        """Return a key's value in each year. It runs straight between the years of a table, and is level outside."""
        stated = getattr(self, key)
        if not isinstance(stated, dict):
            return np.full(len(years), stated)
        return np.interp(years, list(map(int, stated)), list(stated.values()))


class CostsSettings(Settings):
    """What a new transformer costs, and how later money counts."""

    transformer: NonNegativeFloat | None = None
    per_kva: NonNegativeFloat | None = None
    discount_rate: float = Field(default=0.04, ge=0, lt=1)
