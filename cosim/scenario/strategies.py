"""The strategies by name: what kind each is, which controller sets its prices, and its colour."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

from dso.controller import Controller
from dso.fixed import Flat, Reference
from dso.levelling.levelling import Levelling
from dso.levelling.staggered import Staggered
from dso.levelling.zonal import Zonal
from dso.ofo.adaptive_ofo import AdaptiveOfo
from dso.ofo.ofo import Ofo, SmoothOfo

if TYPE_CHECKING:
    from cosim.scenario.schema import Scenario

Kind = Literal["fixed tariff", "controller", "yardstick"]


@dataclass(frozen=True)
class Strategy:
    kind: Kind
    colour: str
    """From the palettes of Okabe and Ito and of Paul Tol, which colour-blind readers can tell apart."""
    controller: "Callable[[Scenario], Callable[..., Controller]] | None" = None
    """Hands on the controller's own settings and no more. None if `cosim.yardsticks` sets the prices."""
    needs_history: bool = False
    drivers: Literal["own", "smooth", "at-once"] = "own"
    staggered: bool = False
    """Whether it has price groups, and the revenue target of `[staggered]`."""
    zonal: bool = False
    """Whether it has prices for each zone. Its controller is then given the operator's map of the grid."""


def _adaptive_ofo(scenario: "Scenario") -> Callable[[], Controller]:
    return partial(AdaptiveOfo, settings=scenario.ofo.model_copy(update={"warm_start": "regularised"}))


STRATEGIES = {
    "reference": Strategy("fixed tariff", "#222222", lambda _: Reference),
    "flat": Strategy("fixed tariff", "#E69F00", lambda _: Flat),
    "ofo": Strategy("controller", "#D55E00", lambda s: partial(Ofo, settings=s.ofo), needs_history=True),
    "ofo-smooth": Strategy("controller", "#CC79A7", lambda s: partial(SmoothOfo, settings=s.ofo), True, "smooth"),
    "ofo-adaptive": Strategy("controller", "#AA3377", _adaptive_ofo, needs_history=True),
    "levelling": Strategy("controller", "#0072B2", lambda s: partial(Levelling, settings=s.levelling)),
    "staggered": Strategy("controller", "#117733", lambda _: Staggered, staggered=True),
    "zonal": Strategy("controller", "#6F4C9B", lambda _: Zonal, staggered=True, zonal=True),
    "uncontrolled": Strategy("yardstick", "#999999", lambda _: Reference, drivers="at-once"),
    "time-of-use": Strategy("yardstick", "#44AA99"),
    "optimal": Strategy("yardstick", "#009E73"),
    "mpec": Strategy("yardstick", "#882255"),
    "mpec-smooth": Strategy("yardstick", "#999933", drivers="smooth"),
    "hindsight": Strategy("yardstick", "#56B4E9"),
    "direct": Strategy("yardstick", "#332288"),
}
EXPLAINED = {
    "reference": "the tariff as it is",
    "flat": "one price for the whole day: the mean of the reference tariff's",
    "ofo": "online feedback optimisation, as Yu et al. published it: it learns from the meter how load answers prices",
    "ofo-smooth": "ofo on a soft maximum, with drivers who may miss their energy slightly",
    "ofo-adaptive": "online feedback optimisation with its constants taken from the data",
    "levelling": "new prices every day, which rise where the meter shows a high load",
    "staggered": "levelling with a slightly different list for each group of customers, so that chargers do not herd",
    "zonal": "staggered with prices for each zone of the grid",
    "uncontrolled": "every EV charges at full power on arrival, and pays the reference tariff",
    "time-of-use": "the best tariff of two or three periods at the same bill, found by trying them on these drivers",
    "optimal": "the fixed prices with the lowest peak on the average day; the bill may be higher",
    "mpec": "the best fixed price for each slot, by the mixed-integer program of Yu et al.",
    "mpec-smooth": "mpec on a soft maximum, with drivers who may miss their energy slightly",
    "hindsight": "the fixed prices with the lowest peaks on the days that happened, at whatever bill",
    "direct": "a planner controls every charger, so no price can do better",
}
OF_THE_FIRST_RELEASE = (
    "reference", "flat", "ofo", "ofo-smooth", "levelling",
    "uncontrolled", "optimal", "mpec", "mpec-smooth", "hindsight", "direct",
)  # fmt: skip
_OWN_COLOURS = ("#EE8866", "#DDCC77", "#661100", "#AAAA00", "#6699CC", "#CC6677")


def own_colour(name: str) -> str:
    """For an author's controller or tariff."""
    return _OWN_COLOURS[sum(name.encode()) % len(_OWN_COLOURS)]


def look(name: str) -> Strategy:
    """Enough to draw any strategy."""
    return STRATEGIES.get(name) or Strategy("controller", own_colour(name))
