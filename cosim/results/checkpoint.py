"""A run in progress. It holds prices, sums and the operator's state, and nothing of any one EV."""

import json
import logging
import time
from pathlib import Path
from typing import Any

import numpy as np

from agents.drivers.log import Log
from agents.terms import cost
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.results.grid_tally import GridTally
from cosim.results.trace import Trace
from cosim.system import plain
from cosim.system.files import read_plain, write_files
from dso.signals import Floats

log = logging.getLogger("cosim")

FORMAT_VERSION = 3
_START_AGAIN = "Start again with --overwrite, or pick another --out."
# Keys that change no number of a run.
_IDLE = ("name", "description", "currency", "readings", "publish")
_SERIES = ("price", "fleet_kw", "energy_kwh")
# Saving may take this share of the run's time, and happens no more often than the interval.
_SAVING_SHARE = 0.05
_INTERVAL_S = 1.0


def fingerprint(experiment: Experiment) -> dict[str, str]:
    """Return all that decides the results, as text. Files count by their contents, so they may move.

    Settings at their default are left out, so that a later version may add keys.
    """

    def flat(table: dict[str, Any], prefix: str) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        for key, value in table.items():
            if isinstance(value, dict):
                keys |= flat(value, f"{prefix}{key}.")
            elif key != "files" and not (prefix + key).startswith(("ray.", "sweep.", "hosting.", "grid.file")):
                keys[prefix + key] = Path(value).name if key in ("behaviour", "controller") else value
        return keys

    files: dict[str, list[str]] = {}
    for file in experiment.checksums():
        files.setdefault(f"the contents of the {file['role']} file", []).append(file["sha256"])
    settings = flat(experiment.scenario.model_dump(exclude_defaults=True), "")
    return {key: json.dumps(value, default=str) for key, value in (settings | files).items()}


def refuse_changes(before: dict[str, Any], now: dict[str, Any], folder: Path) -> None:
    """Refuse to resume if two fingerprints differ in anything that changes a number."""
    changed = [key for key in now | before if before.get(key) != now.get(key) and key.partition(".")[0] not in _IDLE]
    if changed:
        raise InputError(
            f"{folder} cannot be resumed, because these have changed: {', '.join(changed[:8])}. Undo that. Or: "
            f"{_START_AGAIN}"
        )


def _scales_a_log(experiment: Experiment) -> bool:
    logs = [group.source for group in experiment.fleet.groups if isinstance(group.source, Log)]
    return any(not np.array_equal(source.evs, np.arange(source.rows)) for source in logs)


def _with_bills(stored: dict[str, Any], base_kw: Floats) -> dict[str, Any]:
    """Migrate a trace of format version 1 or 2, which held only how far its bills lay under the mean prices."""
    days = len(stored["price"])
    drivers_rebate = stored.pop("rebate", None) or np.zeros(days)
    others_rebate = stored.pop("base_rebate", None) or np.zeros(days)
    return stored | {
        "wave_size": stored.get("wave_size") or [0.0] * days,
        "drivers_bill": (cost(stored["fleet_kw"], stored["price"]) - drivers_rebate).tolist(),
        "others_bill": (cost(base_kw[np.arange(days) % len(base_kw)], stored["price"]) - others_rebate).tolist(),
    }


class Checkpoint:
    """Saves and loads the traces of a run. With no folder it keeps nothing."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._next_save = time.monotonic() + _INTERVAL_S

    def claim(self, experiment: Experiment) -> None:
        """Start a checkpoint, or make sure that the one there is of the same experiment."""
        assert self._folder
        self._base_kw = experiment.base_kw
        path = self._folder / "inputs.json"
        if path.exists():
            refuse_changes(read_plain(path, FORMAT_VERSION, _START_AGAIN), fingerprint(experiment), self._folder.parent)
            if json.loads(path.read_bytes())["format_version"] == 1 and _scales_a_log(experiment):
                log.warning("This run was begun when logs were scaled in another way, so its days are done again.")
                for stale in set(self._folder.glob("*.json")) - {path}:
                    stale.unlink()
                write_files({path: plain.dumps(fingerprint(experiment), FORMAT_VERSION)})
        else:
            write_files({path: plain.dumps(fingerprint(experiment), FORMAT_VERSION)})

    def load(self, key: str) -> Trace:
        """Return the trace that was saved under `key`, or an empty one."""
        if self._folder is None or not (path := self._folder / f"{key}.json").exists():
            return Trace()
        stored = read_plain(path, FORMAT_VERSION, "Delete that file to redo its part of the run.")
        if "drivers_bill" not in stored:
            stored = _with_bills(stored, self._base_kw)
        stored["per_kw_bill"] = stored.get("per_kw_bill") or [0.0] * len(stored["price"])
        stored["grid"] = stored.get("grid") and GridTally(**stored["grid"])
        return Trace(**stored | {name: list(stored[name]) for name in _SERIES})

    def due(self) -> bool:
        """Return whether it is time to save again."""
        return self._folder is not None and time.monotonic() >= self._next_save

    def save(self, key: str, trace: Trace) -> None:
        """Store a trace under `key`, if there is a folder."""
        if self._folder is None:
            return
        began = time.monotonic()
        try:
            series = {name: np.array(getattr(trace, name)) for name in _SERIES}
            text = plain.dumps(vars(trace) | series | {"grid": trace.grid and vars(trace.grid)}, FORMAT_VERSION)
        except TypeError as error:
            raise InputError(
                f"The state of the controller {key.partition('.')[0]} cannot be saved: {error}. "
                "Keep only numbers, text, dates, arrays, lists, tuples and dicts on it, or write save and restore."
            ) from None
        write_files({self._folder / f"{key}.json": text})
        self._next_save = time.monotonic() + max(_INTERVAL_S, (time.monotonic() - began) / _SAVING_SHARE)
