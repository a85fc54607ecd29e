"""Co-simulation of day-ahead prices and EV charging on a distribution feeder.

What this module exports is the Python API. Names load on first use, so that the command starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from cosim.errors import CosimError, InputError, RunError
from cosim.version import __version__

if TYPE_CHECKING:
    from agents.authored.decorator import compiled
    from agents.authored.measures import measure
    from agents.behaviours.base import Behaviour
    from agents.behaviours.followers import FollowPrices
    from agents.devices.base import Device, Home
    from agents.stays import Stay
    from cosim.api import load, run
    from cosim.env import FeederEnv
    from cosim.model import FeederModel
    from cosim.report.result import Result
    from cosim.studies.api import hosting, sweep
    from cosim.studies.area.api import AreaResult, area
    from cosim.studies.fit.api import fit
    from cosim.studies.fit.result import Fit
    from dso.controller import Controller
    from dso.signals import FeederReading, PostedPrices, PricingDay

__all__ = [
    "AreaResult",
    "Behaviour",
    "Controller",
    "CosimError",
    "Device",
    "FeederEnv",
    "FeederModel",
    "FeederReading",
    "Fit",
    "FollowPrices",
    "Home",
    "InputError",
    "PostedPrices",
    "PricingDay",
    "Result",
    "RunError",
    "Stay",
    "__version__",
    "area",
    "compiled",
    "fit",
    "hosting",
    "load",
    "measure",
    "run",
    "sweep",
]

_HOMES = {
    "Behaviour": "agents.behaviours.base",
    "Device": "agents.devices.base",
    "FollowPrices": "agents.behaviours.followers",
    "Home": "agents.devices.base",
    "Stay": "agents.stays",
    "run": "cosim.api",
    "FeederModel": "cosim.model",
    "FeederEnv": "cosim.env",
    "compiled": "agents.authored.decorator",
    "measure": "agents.authored.measures",
    "load": "cosim.api",
    "sweep": "cosim.studies.api",
    "hosting": "cosim.studies.api",
    "area": "cosim.studies.area.api",
    "AreaResult": "cosim.studies.area.api",
    "fit": "cosim.studies.fit.api",
    "Fit": "cosim.studies.fit.result",
    "Result": "cosim.report.result",
    "Controller": "dso.controller",
    "FeederReading": "dso.signals",
    "PostedPrices": "dso.signals",
    "PricingDay": "dso.signals",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cosim' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
