"""Keeps a run's code and small inputs in its folder, so that it runs again wherever it is moved.

Each goes into `inputs/CHECKSUM/`, under its own name. So nothing there is ever replaced by something else.
"""

import copy
import dataclasses
import hashlib
import io
import re
import shutil
import sys
import sysconfig
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow.parquet
import tomli_w

from cosim.experiment.experiment import Experiment
from cosim.inputs.containers.typed import frame_as_arrow
from cosim.scenario.class_text import NoTextError, module_text
from cosim.scenario.instances import OBJECT, Instance
from cosim.scenario.neighbours import neighbours_of, read_source
from cosim.scenario.overrides import FRAME, named_tables
from cosim.scenario.plugins import Plugin
from cosim.scenario.request import Request
from cosim.system.files import make_folder, write_files
from dso.policy import Policy

FOLDER = "inputs"
_LARGEST_KEPT = 5_000_000
_CHECKSUM = re.compile("[0-9a-f]{16}")
_INSTALLED = Path(sysconfig.get_paths()["purelib"])


class KeptInputs:
    """The files to keep, by their paths in the folder, and the scenario that names them."""

    def __init__(self, request: Request, experiment: Experiment) -> None:
        self.files: dict[str, bytes] = {}
        self.lacking: list[str] = []
        """A sentence for each thing that the folder needs and does not hold."""
        self._request = request
        self._read = {file["sha256"] for file in experiment.checksums()}
        made_by = [*(group.make_behaviour for group in experiment.fleet.groups), *experiment.controllers.values()]
        self._plugins = {f"{one.origin}:{one.name}": one for one in made_by if isinstance(one, Plugin)}
        self.scenario = copy.deepcopy(experiment.scenario.as_table())
        for section, table in named_tables(self.scenario):
            self._keep_what_it_names(section, table)
        for name, made in experiment.controllers.items():
            if isinstance(made, Instance):
                self.scenario["controllers"][name] |= self._instance(name, made)

    def scenario_text(self) -> str:
        """Return the text of `scenario.toml`."""
        return "".join(f"# {' '.join(said.split())}\n" for said in self.lacking) + tomli_w.dumps(self.scenario)

    def _keep_what_it_names(self, section: str, table: dict[str, Any]) -> None:
        if isinstance(table.get("files"), list):
            table["files"] = [self._input(source) for source in self._request.sources(section, table["files"])]
        if section == "grid" and table.get("file"):
            table["file"] = self._input(table["file"])
        for key in "behaviour", "controller":
            if isinstance(table.get(key), str) and table[key] in self._plugins:
                table[key] = self._code(self._plugins[table[key]])

    def _keep(self, contents: dict[str, bytes]) -> str:
        """Keep files that belong together, and return the path of the first."""
        digest = hashlib.sha256(b"\0".join(contents.values())).hexdigest()[:16]
        paths = {f"{FOLDER}/{digest}/{name}": content for name, content in contents.items()}
        self.files |= paths
        return next(iter(paths))

    def _input(self, source: Any) -> str:
        if not isinstance(source, str):
            content = io.BytesIO()
            pyarrow.parquet.write_table(frame_as_arrow(source), content)
            if content.tell() <= _LARGEST_KEPT:
                return self._keep({"DataFrame.parquet": content.getvalue()})
            self.lacking.append("A DataFrame is too large to be kept here. summary.json has its checksum.")
            return FRAME
        path = Path(source)
        if path.is_dir():
            self.lacking.append(f"The folder {path.name} is not kept here. summary.json has its checksum.")
            return source
        if not path.is_file():
            self.lacking.append(f"{path.name} was no file by the end of the run. summary.json has its checksum.")
            return source
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if digest not in self._read:
            self.lacking.append(f"{path.name} changed during the run. summary.json has the checksum of what was read.")
        elif path.stat().st_size > _LARGEST_KEPT:
            self.lacking.append(f"{path.name} is too large to be kept here. Its SHA-256 is {digest}.")
        else:
            return self._keep({path.name: path.read_bytes()})
        return source

    def _code(self, plugin: Plugin) -> str:
        stated = f"{plugin.origin}:{plugin.name}"
        if plugin.source is not None:
            return f"{self._file(Path(plugin.origin), plugin.source, plugin.neighbours)}:{plugin.name}"
        return self._class(plugin.given or getattr(sys.modules[plugin.origin], plugin.name)) or stated

    def _file(self, path: Path, source: str, neighbours: Any) -> str:
        beside = {
            Path(module.path).relative_to(path.parent).as_posix(): module.source
            for module in neighbours
            if module.path.endswith(".py")
        }
        return self._keep({name: _encoded(text) for name, text in ({path.name: source} | beside).items()})

    def _class(self, given: type) -> str | None:
        """Keep a class that a program handed over, and return how a scenario names it, or None if it cannot."""
        file = Path(getattr(sys.modules[given.__module__], "__file__", None) or "")
        has_a_module = given.__module__ != "__main__" and "<locals>" not in given.__qualname__
        if has_a_module and ("." in given.__module__ or file.is_relative_to(_INSTALLED) or file.suffix != ".py"):
            self.lacking.append(f"{given.__name__} comes from {given.__module__}, which must be installed.")
            return f"{given.__module__}:{given.__name__}"
        if has_a_module:
            source = read_source(file)
            return f"{self._file(file, source, neighbours_of(file, source))}:{given.__name__}"
        try:
            return f"{self._keep({f'{given.__name__}.py': module_text(given).encode()})}:{given.__name__}"
        except NoTextError as cause:
            self.lacking.append(f"The code of {given.__name__} cannot be kept here: {cause}. Put it into a file.")
            return None

    def _instance(self, name: str, made: Instance) -> dict[str, Any]:
        """Return the keys that name an object by its class and its parameters."""
        given: Any = made.given
        parameters = {field.name: getattr(given, field.name) for field in dataclasses.fields(given)}
        defaults = {field.name: field.default for field in dataclasses.fields(given)}
        stated = {
            key: _plain(value) for key, value in parameters.items() if value is not None or defaults[key] is not None
        }
        try:
            tomli_w.dumps(stated)
        except TypeError:
            self.lacking.append(f"controllers.{name} holds more than plain parameters, so it must be passed again.")
            return {}
        if isinstance(given, Policy) or vars(given).keys() - parameters.keys():
            self.lacking.append(f"controllers.{name} came with a state of its own, so it must be passed again.")
            return {"parameters": stated}
        return {"controller": self._class(type(given)) or OBJECT, "parameters": stated}

    def write_with(self, results: Mapping[str, str | bytes], folder: Path) -> None:
        """Write them, the scenario and the results, all or none. Then remove what only an earlier run needed."""
        for name in self.files:
            make_folder((folder / name).parent)
        contents = {**self.files, "scenario.toml": self.scenario_text(), **results}
        write_files({folder / name: content for name, content in contents.items()})
        needed = {Path(path).parts[1] for path in self.files}
        for kept in (folder / FOLDER).glob("*/"):
            if _CHECKSUM.fullmatch(kept.name) and kept.name not in needed and not kept.is_symlink():
                shutil.rmtree(kept)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _encoded(source: str) -> bytes:
    """Return a Python file's bytes, in the encoding that it declares."""
    declared = re.match(r"(?:[^\n]*\n)?[ \t\f]*#[^\n]*?coding[:=][ \t]*([-\w.]+)", source)
    return source.encode(declared[1] if declared else "utf-8")
