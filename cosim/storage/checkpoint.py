"""A run in progress. It holds prices, sums and the operator's state, and nothing of any one EV."""

import json
import logging
import time
from pathlib import Path
from typing import Any

import numpy as np

from agents.drivers.log import Log
from cosim.errors import InputError
from cosim.experiment.experiment import Experiment
from cosim.results.grid_tally import GridTally
from cosim.results.trace import Trace
from cosim.storage.upgrades import upgraded_trace
from cosim.system import plain
from cosim.system.files import dumps_with_controller, read_plain, write_files

log = logging.getLogger("cosim")

FORMAT_VERSION = 4
_START_AGAIN = "Start again with --overwrite, or pick another --out."
# Keys that change no number of a run.
_IDLE = ("name", "description", "currency", "readings", "publish")
_SERIES = ("price", "fleet_kw", "energy_kwh")
# Saving may take this share of the run's time, and happens no more often than the interval.
_SAVING_SHARE = 0.05
_INTERVAL_S = 1.0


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
            refuse_changes(
                read_plain(path, FORMAT_VERSION, _START_AGAIN), experiment.fingerprint(), self._folder.parent
            )
            if json.loads(path.read_bytes())["format_version"] == 1 and _scales_a_log(experiment):
                log.warning("This run was begun when logs were scaled in another way, so its days are done again.")
                for stale in set(self._folder.glob("*.json")) - {path}:
                    stale.unlink()
                write_files({path: plain.dumps(experiment.fingerprint(), FORMAT_VERSION)})
        else:
            write_files({path: plain.dumps(experiment.fingerprint(), FORMAT_VERSION)})

    def load_plain(self, key: str) -> Any:
        """Return the plain data that was saved under `key`, or None."""
        if self._folder is None or not (path := self._folder / f"{key}.json").exists():
            return None
        return read_plain(path, FORMAT_VERSION, "Delete that file to redo its part of the run.")

    def save_plain(self, key: str, value: Any) -> None:
        """Store plain data under `key`, if there is a folder."""
        if self._folder is not None:
            write_files({self._folder / f"{key}.json": plain.dumps(value, FORMAT_VERSION)})

    def load(self, key: str) -> Trace:
        """Return the trace that was saved under `key`, or an empty one."""
        if (stored := self.load_plain(key)) is None:
            return Trace()
        stored = upgraded_trace(stored, self._base_kw)
        stored["grid"] = stored.get("grid") and GridTally(**stored["grid"])
        stored.update({name: list(stored[name]) for name in _SERIES})
        return Trace(**stored)

    def due(self) -> bool:
        """Return whether it is time to save again."""
        return self._folder is not None and time.monotonic() >= self._next_save

    def save(self, key: str, trace: Trace) -> None:
        """Store a trace under `key`, if there is a folder."""
        if self._folder is None:
            return
        began = time.monotonic()
        series = {name: np.array(getattr(trace, name)) for name in _SERIES}
        fields = vars(trace) | series | {"grid": trace.grid and vars(trace.grid)}
        text = dumps_with_controller(fields, FORMAT_VERSION, key.partition(".")[0])
        write_files({self._folder / f"{key}.json": text})
        self._next_save = time.monotonic() + max(_INTERVAL_S, (time.monotonic() - began) / _SAVING_SHARE)
