"""Tariff files that are given beside a scenario, each to run under its own name."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from cosim.errors import InputError
from cosim.scenario.overrides import Raw
from cosim.scenario.schema import Scenario
from cosim.scenario.strategies import is_taken

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def _name_of(file: str) -> str:
    stem = Path(re.sub(r"(?i)\.gz$", "", file)).stem
    name = re.sub(r"[^\w-]+", "-", stem, flags=re.ASCII).strip("-_")
    return (name if name[:1].isalpha() else f"tariff-{name}")[:40]


def candidate_files(given: Paths | None, raw: Raw) -> dict[str, str]:
    """Return each candidate's file by the name of its strategy, and refuse a name that is taken."""
    files: dict[str, str] = {}
    tariffs = raw["tariffs"] if isinstance(raw.get("tariffs"), dict) else {}
    for path in [] if given is None else given if isinstance(given, list | tuple) else [given]:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"A candidate is a file, which gives it its name, not a {type(path).__name__}.")
        file = os.path.normpath(Path(path).expanduser().absolute())
        table = tariffs.get(name := _name_of(file))
        has_other_prices = isinstance(table, dict) and (
            table.keys() & {"prices", "periods", "profile"} or table.get("files", file) not in (file, [file])
        )
        if is_taken(name, by_release=2) or files.get(name, file) != file or has_other_prices:
            raise InputError(f"--candidate {path}: another strategy is called {name}. Give the file another name.")
        files[name] = file
    return files


def with_strategies_too(scenario: Scenario, names: list[str]) -> Scenario:
    """Add those names to the scenario's strategies, if it lists any. The default comparison has them anyway."""
    if not (scenario.strategies and names):
        return scenario
    return scenario.model_copy(update={"strategies": list(dict.fromkeys(scenario.strategies + names))})
