"""The one list of the strategies. Their order is that of the default comparison."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from cosim.scenario.strategy import Builder, Strategy, always, built, never

if TYPE_CHECKING:
    from cosim.scenario.schema import Scenario
    from dso.controller import Controller
    from dso.levelling.stress import GridMap

STRATEGIES: dict[str, Strategy] = {}
OPTIMAL = "optimal"


def register(strategy: Strategy) -> Strategy:
    """Make a strategy known to every command."""
    STRATEGIES[strategy.name] = strategy
    return strategy


def _with_a_spot_price(scenario: "Scenario") -> bool:
    return scenario.has_spot_price


def _with_a_charge_per_kw(scenario: "Scenario") -> bool:
    return scenario.per_kw.is_given


def _lacks_a_charge_per_kw(scenario: "Scenario") -> str | None:
    return (
        None if scenario.per_kw.is_given else "needs its charge. Set per_kw.price, per kW and month, or per_kw.steps."
    )


def _with_a_spot_price_and_a_limit(scenario: "Scenario") -> bool:
    return scenario.has_spot_price and scenario.limit_kw is not None


def _on_a_grid(scenario: "Scenario") -> bool:
    return bool(scenario.grid.file)


def _lacks_a_grid(scenario: "Scenario") -> str | None:
    return None if scenario.grid.file else "needs a grid. Give one with --grid."


def _starts_warm(scenario: "Scenario") -> bool:
    return scenario.ofo.warm_start != "none"


def _is_not_the_papers_own(scenario: "Scenario") -> bool:
    """The paper has no safeguard, so its preset has one only if that is asked for."""
    return scenario.ofo.preset != "paper" or "fall_back" in scenario.operator.model_fields_set


def _adaptive_ofo(scenario: "Scenario", grid: "GridMap | None") -> Callable[[], "Controller"]:
    from dso.ofo.adaptive_ofo import AdaptiveOfo

    return partial(AdaptiveOfo, settings=scenario.ofo.model_copy(update={"warm_start": "regularised"}))


def _levelling(scenario: "Scenario", grid: "GridMap | None") -> Callable[[], "Controller"]:
    """Catch up by default where prices go out before the day's reading is in."""
    from dso.levelling.levelling import Levelling

    settings = scenario.levelling
    if settings.catch_up is None and scenario.publish_h is not None:
        settings = settings.model_copy(update={"catch_up": True})
    return partial(Levelling, settings=settings)


def _predictive(scenario: "Scenario", grid: "GridMap | None") -> Callable[[], "Controller"]:
    from dso.predictive.controller import Predictive

    return partial(
        Predictive, settings=scenario.predictive, grid=grid, transformer=None if grid else scenario.transformer
    )


def _yardstick(name: str, description: str, where: str, colour: str, **others: Any) -> None:
    usual: dict[str, Any] = {"simplicity": None, "in_what_if": False, "in_hosting": False, "release": 1}
    path = f"cosim.yardsticks.{where}"
    register(Strategy(name, "yardstick", description, yardstick=path, palette_colour=colour, **usual | others))


_AS_IT_IS: Builder = built("dso.fixed:Reference")

REFERENCE = register(
    Strategy(
        "reference",
        "fixed tariff",
        "the tariff as it is",
        _AS_IT_IS,
        title="the reference tariff",
        simplicity=0,
        palette_colour="#222222",
        release=1,
    )
)
FLAT = register(
    Strategy(
        "flat",
        "fixed tariff",
        "one price for the whole day: the mean of the reference tariff's",
        built("dso.fixed:Flat"),
        title="a flat price",
        simplicity=10,
        palette_colour="#E69F00",
        release=1,
    )
)
register(
    Strategy(
        "per-kw",
        "fixed tariff",
        "a monthly charge on each customer's own peaks, with the price per kWh lowered so that the revenue stays",
        title="a charge per kW",
        simplicity=35,
        palette_colour="#997700",
        in_default_comparison=_with_a_charge_per_kw,
        adds_per_kw=always,
        shifts_to_the_same_bill=True,
        lacks=_lacks_a_charge_per_kw,
    )
)
UNCONTROLLED = register(
    Strategy(
        "uncontrolled",
        "yardstick",
        "every EV charges at full power on arrival, and pays the reference tariff",
        _AS_IT_IS,
        title="charging on arrival",
        simplicity=None,
        palette_colour="#999999",
        in_what_if=False,
        drivers="at-once",
        release=1,
    )
)
OFO = register(
    Strategy(
        "ofo",
        "controller",
        "online feedback optimisation, after Yu et al., with a retuned step: it learns from the meter how load "
        "answers prices",
        built("dso.ofo.ofo:Ofo", table="ofo"),
        title="feedback pricing",
        settings_table="ofo",
        has_safeguard=_is_not_the_papers_own,
        simplicity=80,
        palette_colour="#D55E00",
        in_what_if=False,
        in_hosting=False,
        needs_history=_starts_warm,
        release=1,
    )
)
PAPERS_OFO = register(
    OFO.variant(
        "ofo-paper",
        {"preset": "paper"},
        description="online feedback optimisation with the very constants of Yu et al., and no safeguard",
        title="the paper's own constants",
        simplicity=None,
        palette_colour="#882255",
        in_default_comparison=lambda scenario: scenario.name == "paper" and scenario.ofo.preset != "paper",
        has_safeguard=never,
        release=4,
    )
)
register(
    Strategy(
        "ofo-smooth",
        "controller",
        "feedback pricing on a soft maximum, with drivers who may miss their energy slightly",
        built("dso.ofo.ofo:SmoothOfo", table="ofo"),
        title="smooth feedback pricing",
        settings_table="ofo",
        has_safeguard=_is_not_the_papers_own,
        simplicity=None,
        palette_colour="#CC79A7",
        in_default_comparison=never,
        in_what_if=False,
        needs_history=_starts_warm,
        drivers="smooth",
        release=1,
    )
)
register(
    Strategy(
        "ofo-adaptive",
        "controller",
        "online feedback optimisation with its constants taken from the data",
        _adaptive_ofo,
        title="adaptive feedback pricing",
        settings_table="ofo",
        simplicity=70,
        palette_colour="#AA3377",
        in_what_if=False,
        in_hosting=False,
        needs_history=always,
        release=2,
    )
)
register(
    Strategy(
        "load-following",
        "controller",
        "a fee in proportion to the expected load, as today's dynamic fees are",
        built("dso.load_following:LoadFollowing"),
        title="a load-following price",
        simplicity=50,
        palette_colour="#EE7733",
        in_default_comparison=_with_a_spot_price,
    )
)
# What the Mesa model and `cosim price` run unless they are told otherwise.
DEFAULT_CONTROLLER = register(
    Strategy(
        "levelling",
        "controller",
        "new prices every day, which rise where the meter shows a high load",
        _levelling,
        title="daily levelling",
        settings_table="levelling",
        simplicity=60,
        palette_colour="#0072B2",
        in_operation=True,
        release=1,
    )
)
register(
    Strategy(
        "staggered",
        "controller",
        "levelling with a slightly different list for each group of customers, so that chargers do not herd",
        built("dso.levelling.staggered:Staggered"),
        title="staggered pricing",
        settings_table="staggered",
        simplicity=100,
        palette_colour="#117733",
        in_operation=True,
        groups_table="staggered",
        revenue_table="staggered",
        release=2,
    )
)
register(
    Strategy(
        "zonal",
        "controller",
        "staggered pricing with prices for each zone of the grid",
        built("dso.levelling.zonal:Zonal", with_map=True),
        title="zonal pricing",
        settings_table="staggered",
        simplicity=120,
        palette_colour="#6F4C9B",
        in_default_comparison=_on_a_grid,
        groups_table="staggered",
        revenue_table="staggered",
        zonal=True,
        lacks=_lacks_a_grid,
        release=2,
    )
)
register(
    Strategy(
        "predictive",
        "controller",
        "prices for groups of customers, tried a day ahead on a fleet that it learns from the meter",
        _predictive,
        title="predictive pricing",
        settings_table="predictive",
        simplicity=130,
        palette_colour="#CC3311",
        in_default_comparison=_with_a_spot_price,
        in_operation=True,
        history_days=lambda scenario: scenario.predictive.history_days,
        groups_table="predictive",
        revenue_table="predictive",
        adds_per_kw=lambda scenario: scenario.predictive.per_kw,
    )
)
_yardstick(
    "time-of-use",
    "the best tariff of two or three periods at the same bill, found by trying them on these drivers",
    "time_of_use:TimeOfUse",
    "#44AA99",
    title="a time-of-use tariff",
    simplicity=30,
    in_what_if=True,
    release=2,
)
_yardstick(
    OPTIMAL,
    "the fixed prices with the lowest peak on the average day; the bill may be higher",
    "fixed_prices:Optimal",
    "#009E73",
    title="the best fixed tariff",
)
_yardstick(
    "mpec",
    "the best fixed price for each slot, by the mixed-integer program of Yu et al.",
    "fixed_prices:Mpec",
    "#882255",
    title="the best tariff by slot",
    in_default_comparison=never,
)
_yardstick(
    "mpec-smooth",
    "the best price for each slot on a soft maximum, with drivers who may miss their energy slightly",
    "fixed_prices:SmoothMpec",
    "#999933",
    title="the best smooth tariff",
    in_default_comparison=never,
    drivers="smooth",
)
_yardstick(
    "hindsight",
    "the fixed prices with the lowest peaks on the days that happened, at whatever bill",
    "fixed_prices:Hindsight",
    "#56B4E9",
    title="pricing in hindsight",
)
_yardstick(
    "direct",
    "a planner controls every charger, so no price can do better",
    "direct_control:Direct",
    "#332288",
    title="direct control",
    in_default_comparison=never,
)
_yardstick(
    "least-cost",
    "a planner controls every charger, at the least spot cost that keeps the limit",
    "direct_control:LeastCost",
    "#004488",
    title="least-cost control",
    in_default_comparison=_with_a_spot_price_and_a_limit,
    release=3,
)


def _users_tariff(name: str, table: Mapping[str, Any]) -> Strategy:
    staggered = table.get("stagger")
    return Strategy(
        name,
        "fixed tariff",
        "a fixed tariff of your own",
        title=f"the tariff “{name}”",
        simplicity=40 if staggered else 20,
        groups_table="staggered" if staggered else None,
        adds_per_kw=always if table.get("per_kw") else never,
        shifts_to_the_same_bill=bool(table.get("same_bill")),
        release=2,
    )


def built_in_controllers() -> list[str]:
    """List those that `[controllers.NAME]` can name."""
    return [name for name, strategy in STRATEGIES.items() if strategy.kind == "controller"]


def _users_variant(name: str, table: Mapping[str, Any]) -> Strategy:
    built_in = STRATEGIES[table["controller"]]
    others: dict[str, Any] = {
        "title": f"the controller “{name}”",
        "description": f"{built_in.title}, with settings of your own",
        "release": 1,
    }
    if table.get("stagger") and not built_in.groups_table:
        others |= {"groups_table": "staggered", "simplicity": 110}
    if table.get("per_kw"):
        others["adds_per_kw"] = always
    return built_in.variant(name, built_in.parameters | table.get("parameters", {}), **others)


def _users_controller(name: str, table: Mapping[str, Any]) -> Strategy:
    if table.get("controller") in built_in_controllers():
        return _users_variant(name, table)
    staggered = table.get("stagger")
    return Strategy(
        name,
        "controller",
        "a controller of your own",
        title=f"the controller “{name}”",
        simplicity=110 if staggered else 90,
        in_what_if=False,
        in_operation=True,
        history_days=lambda scenario: int(table.get("history_days", 0)),
        groups_table="staggered" if staggered else None,
        adds_per_kw=always if table.get("per_kw") else never,
        release=1,
    )


def strategy_named(name: str, scenario: "Scenario | Mapping[str, Any] | None" = None) -> Strategy:
    """Return the record of a strategy. `scenario`, which may be a stored one as plain data, has the user's own."""
    tables = dict(scenario or {})
    for key, make in ("controllers", _users_controller), ("tariffs", _users_tariff):
        if name in tables.get(key, {}):
            return make(name, dict(tables[key][name]))
    return STRATEGIES.get(name) or _users_controller(name, {})


def is_taken(name: str, *, by_release: int) -> bool:
    """Return whether a strategy of that release or an earlier one has the name."""
    return name in STRATEGIES and STRATEGIES[name].release <= by_release
