"""An experiment: a scenario with all its files read. From here on nothing touches the disk."""

import datetime as dt
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from agents.behaviours.followers import FollowWithPenalties
from agents.behaviours.full_power import ChargeAtOnce
from agents.drivers.habits import Habits
from agents.fleet import Episode, FleetSpec
from cosim.experiment.dated_series import DatedSeries
from cosim.experiment.forecasts import with_error
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.on_grid import GridCase
from cosim.experiment.terms_of_supply import TermsOfSupply, dimmed_kw, overload_dimming, per_kw_charge, uptake_of
from cosim.inputs.sessions import Sessions
from cosim.scenario.instances import Instance
from cosim.scenario.plugins import Plugin
from cosim.scenario.schema import Scenario
from cosim.scenario.strategies import strategy_named
from cosim.scenario.strategy import Strategy
from dso.limits import Limit, limits_of
from dso.signals import Floats, PostedPrices, first_slot_after
from dso.stagger import Stagger

# Added to a replicate's number, it gives a lead-in daily draws that no run has.
_LEAD_IN_DRAWS = 2**32


@dataclass(frozen=True)
class Experiment:
    """The fleet, and each day's prices and base load, that every strategy of a run meets."""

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
    spot_and_day_after: Floats | None = None
    """The spot price of each day, and of the day after the last."""
    forecasts: dict[str, Floats] = field(default_factory=dict)
    """Each series as it really came, as days × slots."""
    series: dict[str, DatedSeries] = field(default_factory=dict)
    """All that the files hold, also outside the run, by the name of their table."""
    growth: float = 1.0
    """A factor on the stated size of every group of EVs."""
    leads_into: "Experiment | None" = None
    """For a lead-in, the run that follows it."""
    measured_homes: tuple[DatedSeries, ...] = ()
    """Each home of `homes.files`."""
    share_of_charge: float = 1.0
    """A factor on every charge per kW."""

    @property
    def spot_price(self) -> Floats | None:
        """The spot price as days × slots, or None if there is none."""
        return None if self.spot_and_day_after is None else self.spot_and_day_after[:-1]

    @property
    def days(self) -> int:
        return len(self.reference_price)

    @property
    def dates(self) -> list[dt.date]:
        return [self.start + dt.timedelta(day) for day in range(self.days)]

    @property
    def limits(self) -> list[Limit]:
        return limits_of(
            self.scenario.limit_kw, self.grid.voltage_band_pu if self.grid else None, self.scenario.transformer
        )

    @property
    def from_log(self) -> bool:
        return bool(self.logs)

    @property
    def evs(self) -> float:
        """The fleet's size before any dated change; of a log, the sessions on an average day."""
        sources = [group.source for group in self.fleet.groups if not group.holds_devices]
        return sum(source.size if isinstance(source, Habits) else source.rows / self.days for source in sources)

    @property
    def first_day_lacks_its_night(self) -> bool:
        """Whether cars can stay past midnight. The run begins with none plugged in."""
        sources = [group.source for group in self.fleet.groups if not group.holds_devices]
        return any(not isinstance(source, Habits) or source.latest_departure_h > 24 for source in sources)

    def history_days(self, name: str) -> int:
        """Return on how many days OFO's history is simulated. With a log, those are no more than the run has."""
        wanted = self.strategy(name).seen_by_it(self.scenario).ofo.history_days
        return min(wanted, self.days) if self.from_log else wanted

    def public_day(self, day: int) -> PostedPrices:
        """Return what is known a day ahead, with the reference tariff as the price.

        The day after the last repeats its tariff and forecasts, unless it is the first of the run that follows.
        """
        if self.leads_into and day == self.days:
            return self.leads_into.public_day(0)
        scenario = self.scenario
        row = min(day, self.days - 1)
        date = self.start + dt.timedelta(day)
        noises = {name: settings.noise for name, settings in scenario.forecasts.items()}
        forecasts = {
            name: with_error(series[row], noises.get(name, 0.0), name, date, scenario.seed)
            for name, series in self.forecasts.items()
        }
        spot_price = None if self.spot_and_day_after is None else self.spot_and_day_after[day]
        return PostedPrices(self.reference_price[row], self.reference_price[row], 0.0, spot_price, forecasts)

    def strategy(self, name: str) -> Strategy:
        """Return a strategy's record."""
        return strategy_named(name, self.scenario)

    def has_history(self, name: str) -> bool:
        """Return whether a strategy starts from simulated days before the run."""
        return self.strategy(name).needs_history(self.scenario)

    def has_lead_in(self, name: str) -> bool:
        """Return whether a strategy learns on days before the first."""
        return bool(self.scenario.lead_in_days) and not self.leads_into and self.strategy(name).kind == "controller"

    def holds_the_same_bill(self, name: str) -> bool:
        """Return whether a strategy is a controller with the revenue target `same-bill`."""
        strategy = self.strategy(name)
        return strategy.kind == "controller" and strategy.operator_settings(self.scenario).revenue_target == "same-bill"

    def stagger(self, name: str) -> Stagger | None:
        """Return a strategy's price groups, if it has any."""
        return self.strategy(name).stagger(self.scenario)

    def terms_of_supply(self, name: str) -> TermsOfSupply:
        """Return what a strategy's customers are told besides each day's prices."""
        zones = len(self.grid.grid.zones.names) if self.grid and self.strategy(name).zonal else 1
        publish_h = self.scenario.publish_h
        slots = self.scenario.slots_per_day
        publish_slot = None if publish_h is None else first_slot_after(publish_h, slots)
        has_charge = self.scenario.tariff.per_kw or self.strategy(name).adds_per_kw(self.scenario)
        dimming = self.scenario.dimming_of(name)
        waits_days = self.strategy(name).history_days(self.scenario)
        if not self.leads_into:
            waits_days -= self.scenario.lead_in_days
        return TermsOfSupply(
            self.stagger(name),
            zones,
            publish_slot,
            per_kw_charge(self.scenario, name, self.share_of_charge) if has_charge else None,
            dimmed_kw(dimming, slots) if dimming and not dimming.when else None,
            0 if self.scenario.tariff.per_kw else waits_days,
            self.start,
            uptake_of(self.scenario, name),
            overload_dimming(self.scenario, dimming) if dimming and dimming.when else None,
        )

    def episode(self, name: str, replicate: int, history: bool = False) -> Episode:
        """Return the pass through the calendar that the fleet makes under a strategy."""
        drivers = self.strategy(name).drivers
        everyone = ChargeAtOnce() if drivers == "at-once" else None
        smooth = FollowWithPenalties(**dict(self.scenario.smooth)) if drivers == "smooth" else None
        if self.leads_into:
            replicate += _LEAD_IN_DRAWS
        return Episode(self.start, replicate, history, everyone, smooth)

    def checksums(self) -> list[dict[str, str]]:
        """List every file that was read and all authors' code, each with its SHA-256."""
        files = [{"role": role, **file} for role, summary in self.notes.files.items() for file in summary.files]
        plugins = [*(group.make_behaviour for group in self.fleet.groups), *self.controllers.values()]
        code = {name: digest for p in plugins if isinstance(p, Plugin) for name, digest in p.checksums().items()}
        return files + [{"role": "code", "name": name, "sha256": digest} for name, digest in code.items()]

    def fingerprint(self) -> dict[str, str]:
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
        for file in self.checksums():
            files.setdefault(f"the contents of the {file['role']} file", []).append(file["sha256"])
        settings = flat(self.scenario.model_dump(exclude_defaults=True), "")
        if self.scenario.transformer:
            settings["transformer"] = "stated"
        if self.scenario.readings.files:
            settings["how the readings are read"] = self.scenario.readings.model_dump(exclude={"files"})
        return {key: json.dumps(value, default=str) for key, value in (settings | files).items()}
