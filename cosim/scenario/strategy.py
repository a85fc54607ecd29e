"""The record that says what a strategy is. Nothing heavy is imported here, since `--help` lists the strategies."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from cosim.scenario.schema import Scenario
    from dso.controller import Controller
    from dso.levelling.stress import GridMap
    from dso.settings import OperatorSettings
    from dso.stagger import Stagger

Kind = Literal["fixed tariff", "controller", "yardstick"]
# From the scenario, and the operator's map of the grid if there is one, to a function that makes the controller.
Builder = Callable[["Scenario", "GridMap | None"], Callable[[], "Controller"]]
Condition = Callable[["Scenario"], bool]

_COLOURS_BY_NAME = ("#EE8866", "#DDCC77", "#661100", "#AAAA00", "#6699CC", "#CC6677")
LATEST_RELEASE = 4
OWNED_BY_A_PRESET = ("step_size", "warm_start", "temperature_kw")


def always(scenario: "Scenario") -> bool:
    """Hold for every scenario."""
    return True


def never(scenario: "Scenario") -> bool:
    """Hold for no scenario."""
    return False


def built(path: str, *, table: str | None = None, with_map: bool = False) -> Builder:
    """Make the builder of the controller at `module:Class`, which gets its own scenario table and no other."""

    def build(scenario: "Scenario", grid: "GridMap | None") -> Callable[[], "Controller"]:
        arguments: dict[str, Any] = {"grid": grid} if with_map else {}
        if table:
            arguments["settings"] = getattr(scenario, table)
        return partial(pkgutil.resolve_name(path), **arguments)

    return build


def with_keys(table: Any, keys: dict[str, Any]) -> Any:
    """Return a scenario's table with some keys changed. A preset brings its own values for the keys that it owns."""
    stated = table.model_dump(exclude=set(OWNED_BY_A_PRESET) if "preset" in keys else None)
    return type(table).model_validate(stated | keys)


@dataclass(frozen=True)
class Strategy:
    """One way to set prices, with all that the rest of the program needs to know about it."""

    name: str
    kind: Kind
    description: str
    build: Builder | None = None
    """None where the prices come from a yardstick, or from the user's own tariff or controller."""
    title: str | None = None
    """What a report's sentences call it. By default that is its name."""
    yardstick: str | None = None
    """Where its subclass of `cosim.yardsticks.base.Yardstick` is, as `module:Class`."""
    simplicity: int | None = 90
    """Its rank for the recommendation, the simplest lowest. None if no operator could publish it."""
    palette_colour: str | None = None
    """From the palettes of Okabe and Ito and of Paul Tol, which colour-blind readers can tell apart."""
    in_default_comparison: Condition = always
    in_what_if: bool = True
    in_hosting: bool = True
    """Whether a hosting study tries it by default, where the default comparison has it."""
    in_operation: bool = False
    """Whether `cosim price` can run it."""
    history_days: Callable[["Scenario"], int] = lambda scenario: 0
    """How many of a real feeder's days before control `cosim price` shows to its controller's `warm_start`."""
    settings_table: str | None = None
    """The scenario's table of a built-in controller's own settings."""
    parameters: dict[str, Any] = field(default_factory=dict)
    """Keys that are laid over that table, for this strategy alone."""
    has_safeguard: Condition = always
    """Whether `operator.fall_back` holds for it."""
    groups_table: str | None = None
    """The scenario's table that states its price groups, if it has any."""
    revenue_table: str = "operator"
    """The scenario's table that states its revenue target."""
    adds_per_kw: Condition = never
    """Whether it has the charge of `[per_kw]` also where the reference tariff does not."""
    shifts_to_the_same_bill: bool = False
    """Whether one amount is added to all its prices, or else the reference tariff's, so that the revenue stays."""
    zonal: bool = False
    """Whether each zone of a grid has prices of its own."""
    needs_history: Condition = never
    """Whether it starts from simulated days before the run."""
    drivers: Literal["as stated", "smooth", "at-once"] = "as stated"
    lacks: Callable[["Scenario"], str | None] = lambda scenario: None
    """Says what a scenario lacks for it to run, if anything."""
    release: int = 3
    """The release that brought it. A user's tariff or controller keeps a name that a later release took."""

    @property
    def colour(self) -> str:
        return self.palette_colour or _COLOURS_BY_NAME[sum(self.name.encode()) % len(_COLOURS_BY_NAME)]

    def seen_by_it(self, scenario: "Scenario") -> "Scenario":
        """Return the scenario with its `parameters` in place."""
        if not (self.parameters and self.settings_table):
            return scenario
        return scenario.model_copy(
            update={self.settings_table: with_keys(getattr(scenario, self.settings_table), self.parameters)}
        )

    def variant(self, name: str, parameters: dict[str, Any], **others: Any) -> "Strategy":
        """Return this built-in controller under another name, and with other settings."""
        plain = replace(self, name=name, parameters=parameters, palette_colour=None, in_operation=False)

        def on_its_own(asked: Callable[..., Any]) -> Callable[..., Any]:
            return lambda scenario, *more: asked(plain.seen_by_it(scenario), *more)

        asked: dict[str, Any] = {
            key: on_its_own(getattr(self, key)) for key in ("build", "history_days", "adds_per_kw", "needs_history")
        }
        return replace(plain, **asked | others)

    def stagger(self, scenario: "Scenario") -> "Stagger | None":
        """Return its price groups, if it has any."""
        return getattr(self.seen_by_it(scenario), self.groups_table) if self.groups_table else None

    def operator_settings(self, scenario: "Scenario") -> "OperatorSettings":
        """Return the operator's settings in francs, with this strategy's revenue target."""
        scenario = self.seen_by_it(scenario)
        changed = {} if self.has_safeguard(scenario) else {"fall_back": False}
        return scenario.operator_in_francs(
            revenue_target=getattr(scenario, self.revenue_table).revenue_target, **changed
        )
