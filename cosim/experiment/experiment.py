"""An experiment: a scenario with all its files read. From here on nothing touches the disk."""

import datetime as dt
from dataclasses import dataclass

from agents.behaviours.followers import FollowWithPenalties
from agents.behaviours.full_power import ChargeAtOnce
from agents.drivers.habits import Habits
from agents.fleet import Episode, FleetSpec
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.on_grid import GridCase
from cosim.inputs.sessions import Sessions
from cosim.scenario.instances import Instance
from cosim.scenario.plugins import Plugin
from cosim.scenario.schema import Scenario
from cosim.scenario.strategies import STRATEGIES, Strategy, own_colour
from dso.signals import Floats
from dso.stagger import Stagger


@dataclass(frozen=True)
class Experiment:
    scenario: Scenario
    fleet: FleetSpec
    start: dt.date
    reference_price: Floats
    """Days by slots, in francs like every price before the results."""
    base_kw: Floats
    controllers: dict[str, Plugin | Instance]
    tariffs: dict[str, Floats]
    """The user's candidates, like `reference_price`."""
    logs: dict[str, Sessions]
    notes: InputNotes
    grid: GridCase | None = None

    @property
    def days(self) -> int:
        return len(self.reference_price)

    @property
    def from_log(self) -> bool:
        return bool(self.logs)

    @property
    def evs(self) -> float:
        """The fleet's size before any dated change; of a log, the sessions on an average day."""
        sources = [group.source for group in self.fleet.groups]
        return sum(source.size if isinstance(source, Habits) else source.rows / self.days for source in sources)

    @property
    def history_days(self) -> int:
        """A log has no days before its first, so its own first days are replayed as history."""
        wanted = self.scenario.ofo.history_days
        return min(wanted, self.days) if self.from_log else wanted

    def strategy(self, name: str) -> Strategy:
        if name in self.controllers:
            return Strategy("controller", own_colour(name), lambda _: self.controllers[name])
        return Strategy("fixed tariff", own_colour(name)) if name in self.tariffs else STRATEGIES[name]

    def has_history(self, name: str) -> bool:
        return self.strategy(name).needs_history and (self.scenario.ofo.warm_start != "none" or name == "ofo-adaptive")

    def stagger(self, name: str) -> Stagger | None:
        own = self.scenario.controllers.get(name) or self.scenario.tariffs.get(name)
        return self.scenario.staggered if (own.stagger if own else STRATEGIES[name].staggered) else None

    def priced_zones(self, name: str) -> int:
        return len(self.grid.grid.zones.names) if self.grid and self.strategy(name).zonal else 1

    def episode(self, name: str, replicate: int, history: bool = False) -> Episode:
        drivers = self.strategy(name).drivers
        everyone = ChargeAtOnce() if drivers == "at-once" else None
        smooth = FollowWithPenalties(**dict(self.scenario.smooth)) if drivers == "smooth" else None
        return Episode(self.start, replicate, history, everyone, smooth)

    def checksums(self) -> list[dict[str, str]]:
        files = [{"role": role, **file} for role, summary in self.notes.files.items() for file in summary.files]
        plugins = [*(group.make_behaviour for group in self.fleet.groups), *self.controllers.values()]
        code = {name: digest for p in plugins if isinstance(p, Plugin) for name, digest in p.checksums().items()}
        return files + [{"role": "code", "name": name, "sha256": digest} for name, digest in code.items()]
