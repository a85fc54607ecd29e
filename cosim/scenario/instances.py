"""Controllers that a program hands over as objects. A scenario holds only a placeholder for each."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cosim.errors import InputError
from dso.controller import Controller
from dso.policy import Policy

OBJECT = "<Python object>"


@dataclass(frozen=True)
class Instance:
    """Makes a controller when called, as a `Plugin` does."""

    given: Controller

    def __call__(self) -> Controller:
        """Return a copy, so that each replicate starts from the object as it was given. A policy has no state."""
        if isinstance(self.given, Policy):
            return self.given
        fresh = copy.deepcopy(self.given)
        # Such a run is never resumed, so its state need not be plain data.
        vars(fresh)["save"] = dict
        return fresh


def take_objects(
    settings: Mapping[str, Any], controllers: Mapping[str, Any] | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the settings with a placeholder for each controller's object, and the objects by strategy."""
    if not isinstance(controllers, Mapping | None):
        raise InputError('controllers must be a dict of names, such as {"mine": controller}.')
    objects: dict[str, Any] = {}

    def taken(key: str, value: Any) -> Any:
        if isinstance(value, dict) and key.partition(".")[0] == "controllers":
            return {inner: taken(f"{key}.{inner}", held) for inner, held in value.items()}
        path = key.split(".")
        is_object = isinstance(value, Controller) or (callable(value) and not isinstance(value, type))
        if is_object and len(path) == 3 and path[::2] == ["controllers", "controller"]:
            objects[path[1]] = value
            return OBJECT
        return value

    named = {f"controllers.{name}.controller": given for name, given in (controllers or {}).items()}
    return {key: taken(str(key), value) for key, value in (named | dict(settings)).items()}, objects


def instance_of(given: Any, meters: int, key: str) -> Instance:
    """Wrap a controller's object or a policy, and check that it can be copied."""
    if given is None:
        raise InputError(f"{key}: the first run was given an object in Python. Pass it again in controllers.")
    instance = Instance(given if isinstance(given, Controller) else Policy(act=given, meters=meters))
    try:
        instance()
    except (TypeError, copy.Error) as error:
        raise InputError(f"{key}: it cannot be copied for each replicate: {error}. Pass a function.") from None
    return instance
