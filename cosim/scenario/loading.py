"""From a TOML file or a bundled name to a validated scenario."""

import os
import tomllib
from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from cosim.errors import InputError
from cosim.inputs.containers.delimited import decode
from cosim.scenario import bundled
from cosim.scenario.checks import cross_faults, unmet_needs
from cosim.scenario.faults import describe, refuse, suggestion
from cosim.scenario.overrides import Raw, anchor_paths
from cosim.scenario.schema import FORMAT_VERSION, Scenario

_LARGEST_FILE = 10_000_000


def read_raw(scenario: str | os.PathLike[str] | None) -> tuple[Raw, str]:
    """Return the scenario as written, with its paths made absolute, and a name for it in messages."""
    if scenario is None:
        return {}, "the settings"
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"The scenario must be a path or a bundled name, not {type(scenario).__name__}. A dict goes in settings."
        )
    path = Path(scenario)
    if path.is_dir() and (path / "scenario.toml").is_file() and str(scenario) not in bundled.names():
        path = path / "scenario.toml"
    elif not path.is_file() and str(scenario) in bundled.names():
        path = bundled.path(str(scenario))
    elif not path.is_file():
        raise InputError(f"{scenario}: no such file or bundled scenario. {suggestion(str(scenario), bundled.names())}")
    try:
        if path.stat().st_size > _LARGEST_FILE or path.suffix.lower() in (".csv", ".gz", ".xlsx", ".parquet", ".zip"):
            raise InputError(f"{scenario} is not a scenario. A charging log goes after --sessions.")
        raw = tomllib.loads(decode(str(scenario), path.read_bytes(), None, "scenario"))
    except OSError as error:
        raise InputError(f"{scenario} cannot be read: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{scenario} is not valid TOML: {error}.") from None
    version = raw.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{scenario} has format_version {version}; this cosim reads {FORMAT_VERSION}. Upgrade cosim.")
    raw.setdefault("name", path.resolve().parent.name if path.stem == "scenario" else path.stem)
    anchor_paths(raw, path.resolve().parent)
    return raw, str(scenario)


def validate(raw: Raw, origin: str, hints: Sequence[str] = ()) -> Scenario:
    """Check a scenario. All faults come in one message, also those between keys or in an author's file."""
    try:
        scenario = Scenario.model_validate(raw)
        faults = []
    except ValidationError as error:
        scenario = None
        faults = describe(error, raw, Scenario)
    faults += cross_faults(raw)
    if scenario is not None:
        faults += unmet_needs(scenario)
    if faults or scenario is None:
        raise InputError("\n".join([str(refuse(origin, faults)), *hints]))
    return scenario
