"""Every key of a scenario. docs/scenario.md explains them, and a test holds the two together."""

import datetime as dt
import itertools
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidationInfo,
    field_validator,
    model_validator,
)

from agents.times import Days, Times
from cosim.inputs.limits import MAX_SPAN_DAYS
from cosim.inputs.options import (
    FileOptions,
    LoadOptions,
    LoadUnit,
    PriceOptions,
    TimeColumns,
    TimeZoneName,
    ValueOptions,
)
from cosim.scenario.area import CostsSettings, GrowthSettings, ReadingsSettings, TransformersSettings
from cosim.scenario.fitted import Fitted
from cosim.scenario.fleet import FleetSettings, Name, Paths, SessionSource, Share
from cosim.scenario.presets import PRESETS
from dso.heat import Transformer
from dso.levelling.levelling import LevellingSettings
from dso.levelling.staggered import StaggeredSettings
from dso.ofo.ofo import OfoSettings
from dso.predictive.settings import PredictiveSettings
from dso.settings import FeeSettings, OperatorSettings, Settings
from dso.signals import Floats

FORMAT_VERSION = 1
# The day-ahead auction's results are out by this hour, in most of Europe.
_USUAL_PUBLISH_H = 13.0


_Money = TypeVar("_Money", float, Floats)


def _rescaled(money: _Money, factor: float) -> _Money:
    """Multiply and round, so that a tariff gives the same bits in every currency."""
    if factor == 1:
        return money
    return round(money * factor, 12) if isinstance(money, float) else np.round(money * factor, 12)


def _clock_time(given: Any) -> Any:
    return f"{given:%H:%M}" if isinstance(given, dt.time) else given


ClockTime = Annotated[str, BeforeValidator(_clock_time), Field(pattern=r"^(([01]?\d|2[0-3]):[0-5]\d|24:00)$")]


Months = Annotated[list[Annotated[int, Field(ge=1, le=12)]], Field(min_length=1)]


def times_of(start: str | None, end: str | None, months: list[int] | None = None, days: Days = "all") -> Times:
    """Return the times that a table states. Without hours they are whole days."""
    start_min, end_min = (60 * int(clock[:-3]) + int(clock[-2:]) for clock in (start or "00:00", end or "24:00"))
    return Times(tuple(months) if months else None, days, start_min, end_min)


def _names(given: Any) -> Any:
    return [name.strip() for name in given.split(",")] if isinstance(given, str) else given


def _one_source(table: BaseModel, keys: tuple[str, ...]) -> None:
    given = [key for key in keys if getattr(table, key) not in (None, [])]
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} are both set; keep one")


class Period(Settings):
    """A price that holds between two times of every day, or of some days."""

    start: ClockTime
    end: ClockTime
    price: float
    months: Months | None = None
    days: Days = "all"

    @property
    def is_daily(self) -> bool:
        return self.months is None and self.days == "all"


class TariffSettings(PriceOptions):
    """The reference tariff, from one source."""

    files: Paths = Field(default_factory=list)
    prices: Annotated[list[float], Field(min_length=1)] | None = None
    periods: Annotated[list[Period], Field(min_length=1)] | None = None
    profile: Literal["vario-like"] | None = None
    day: Literal["mean", "follow"] | dt.date = "mean"
    per_kw: bool = False

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        _one_source(self, ("files", "prices", "periods", "profile"))
        return self


class Dimming(Settings):
    """A cap on the power of each charger and device, in fixed hours or while the feeder is overloaded."""

    kw: NonNegativeFloat
    start: ClockTime | None = None
    end: ClockTime | None = None
    when: Literal["overload"] | None = None
    hours: float | None = Field(default=None, gt=0, le=24)

    @model_validator(mode="after")
    def _is_one_rule(self) -> Self:
        if self.when and (self.start or self.end):
            raise ValueError('when = "overload" has no fixed hours; leave out start and end')
        if not self.when and (self.hours or not (self.start and self.end)):
            raise ValueError('needs either start and end, or when = "overload" with at most so many hours a day')
        return self


class CandidateTariff(TariffSettings):
    """A tariff of the user's own. With only `per_kw`, `dimming` or `stagger`, it adds them to the reference tariff."""

    same_bill: bool = False
    stagger: bool = False
    dimming: Dimming | None = None
    preset: str | None = None
    customers: Literal["all", "fleet"] = "all"
    uptake: float = Field(default=1.0, gt=0, le=1)

    @property
    def has_prices(self) -> bool:
        return bool(self.files or self.prices or self.periods or self.profile)

    @property
    def has_a_presets_prices(self) -> bool:
        return bool(self.preset and PRESETS[self.preset].periods)

    @property
    def is_a_choice(self) -> bool:
        """Whether some customers keep the reference tariff."""
        return self.customers != "all" or self.uptake < 1

    def presets_charge(self, currency: str | None, currency_scale: float) -> "PerKwSettings | None":
        """Return the charge per kW that its preset brings, if any, in a scenario's currency."""
        if not (self.per_kw and self.preset and (preset := PRESETS[self.preset]).per_kw):
            return None
        return PerKwSettings(**preset.charge(preset.rate(currency, currency_scale)))

    @model_validator(mode="before")
    @classmethod
    def _with_the_presets_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(name := given.get("preset"), str):
            return given
        if name not in PRESETS:
            raise ValueError(f"unknown preset {name!r}. There are {', '.join(PRESETS)}")
        keys = PRESETS[name].keys
        if "dimming" in keys and isinstance(dimming := given.get("dimming"), dict) and "start" not in dimming:
            given = given | {"dimming": keys["dimming"] | dimming}
        return keys | given

    @model_validator(mode="after")
    def _can_be_chosen(self) -> Self:
        if self.is_a_choice and (self.per_kw or self.stagger):
            raise ValueError("a tariff that only some take (customers, uptake) can have neither per_kw nor stagger")
        if self.is_a_choice and not (self.has_prices or self.has_a_presets_prices):
            raise ValueError("customers and uptake say who takes a tariff's prices, and this one has none")
        return self

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.has_a_presets_prices and (self.has_prices or self.unit):
            raise ValueError(f"the preset {self.preset} has prices of its own; leave out either it or yours")
        if not (self.has_prices or self.has_a_presets_prices or self.per_kw or self.dimming or self.stagger):
            raise ValueError("a tariff needs files, prices, periods or a profile, or a preset")
        return self


class Step(Settings):
    """From `from_kw` on, a month costs `price`."""

    from_kw: NonNegativeFloat
    price: NonNegativeFloat


class PerKwSettings(Settings):
    """A monthly charge on each customer's own peaks."""

    price: NonNegativeFloat | None = None
    steps: Annotated[list[Step], Field(min_length=1)] | None = None
    floor_kw: NonNegativeFloat = 0.0
    peaks: int = Field(default=1, ge=1, le=31)
    minutes: Literal[5, 15, 30, 60] = 15
    night_share: float = Field(default=1.0, ge=0, le=1)
    months: Months | None = None
    days: Days = "all"
    start: ClockTime | None = None
    end: ClockTime | None = None

    @property
    def times(self) -> Times | None:
        """When load counts, or None if always."""
        times = times_of(self.start, self.end, self.months, self.days)
        return None if times == Times() else times

    @model_validator(mode="after")
    def _has_whole_hours(self) -> Self:
        if bool(self.start) != bool(self.end):
            raise ValueError("needs both start and end, or neither")
        if (times := self.times) and (times.start_min % self.minutes or times.end_min % self.minutes):
            raise ValueError(f"start and end must not cut through the {self.minutes} minutes of a peak")
        return self

    @property
    def is_given(self) -> bool:
        return self.price is not None or self.steps is not None

    @model_validator(mode="after")
    def _is_one_rule(self) -> Self:
        _one_source(self, ("price", "steps"))
        if not self.is_given and self.model_dump(exclude_defaults=True):
            raise ValueError("needs a price per kW and month, or steps")
        steps = self.steps or []
        if steps and steps[0].from_kw != 0:
            raise ValueError("the first of the steps must have from_kw = 0")
        if any(low.from_kw >= high.from_kw or low.price > high.price for low, high in itertools.pairwise(steps)):
            raise ValueError("each of the steps must begin at more kW than the one before, and cost no less")
        return self


class SpotSettings(PriceOptions):
    """The day-ahead price that customers pay on top of the operator's fee."""

    files: Paths = Field(default_factory=list)
    prices: Annotated[list[float], Field(min_length=1)] | None = None
    profile: Literal["day-ahead"] | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        _one_source(self, ("files", "prices", "profile"))
        return self


class ForecastSettings(ValueOptions):
    """A series that is known a day ahead, such as the temperature."""

    files: Paths = Field(default_factory=list)
    noise: NonNegativeFloat = 0.0


class BaseLoadSettings(LoadOptions):
    """The feeder's load that answers no price."""

    files: Paths = Field(default_factory=list)
    load_kw: Annotated[list[float], Field(min_length=1)] | None = None
    profile: Literal["household", "household-year", "solar"] | None = None
    peak_kw: PositiveFloat | None = None
    day: Literal["auto", "mean", "follow"] | dt.date = "auto"

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        _one_source(self, ("files", "load_kw", "profile"))
        return self

    @property
    def is_given(self) -> bool:
        return bool(self.files or self.load_kw or self.profile)

    def is_rescaled(self) -> bool:
        return self.peak_kw is not None


class HomesSettings(FileOptions):
    """The homes that the base load consists of, each with a meter of its own."""

    count: int | None = Field(default=None, ge=1)
    files: Paths = Field(default_factory=list)
    time_column: TimeColumns | None = None
    stamps: Literal["start", "end"] | None = None
    unit: LoadUnit | None = None

    @property
    def is_given(self) -> bool:
        return bool(self.count or self.files)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        _one_source(self, ("count", "files"))
        if not self.files and (idle := self.model_dump(exclude_defaults=True, exclude={"count"})):
            raise ValueError(f"{', '.join(idle)} can only say how to read files; give those, or leave it out")
        return self


class LeviesSettings(Settings):
    """What a home pays besides the operator's fee and the spot price."""

    per_kwh: NonNegativeFloat = 0.0
    vat: float = Field(default=0.0, ge=0, lt=1)


class GridSettings(Settings):
    """The grid's file, and the band within which its voltages should stay."""

    file: str | None = None
    voltage_min_pu: float = Field(default=0.9, gt=0, lt=1)
    voltage_max_pu: float = Field(default=1.1, gt=1, lt=2)


class MeterSettings(Settings):
    """The faults of the operator's meters."""

    noise: Share = 0.0
    noise_kw: NonNegativeFloat = 0.0
    delay_days: int = Field(default=0, ge=0, le=30)
    missing_slots: Share = 0.0
    missing_days: Share = 0.0
    billed: bool = True


class SmoothSettings(Settings):
    """The penalties of the drivers of `ofo-smooth` and `mpec-smooth`."""

    energy_weight: float = Field(default=100.0, ge=0.01, le=1e6)
    bound_weight: float = Field(default=100.0, ge=0.01, le=1e6)


class YardstickSettings(Settings):
    """The solver of the yardsticks, and its limits."""

    solver: Literal["auto", "scip", "highs", "gurobi"] = "auto"
    time_limit_s: PositiveFloat = 120.0
    max_binaries: int | None = Field(default=None, ge=1)


class OwnController(Settings):
    """A controller that the user has written, or a built-in one with other settings."""

    controller: str
    parameters: dict[str, Any] = Field(default_factory=dict)
    stagger: bool = False
    per_kw: bool = False
    dimming: Dimming | None = None
    history_days: int = Field(default=0, ge=0, le=366)


class RaySettings(Settings):
    """How long to wait for Ray's actors and workers."""

    timeout_s: PositiveFloat | None = None
    wait_s: PositiveFloat | None = None


class SweepSettings(Settings):
    """What `cosim sweep` varies."""

    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    seeds: int = Field(default=1, ge=1)


class VerdictSettings(Settings):
    """How often a limit may be passed, and how far, under a strategy that is still recommended."""

    share: float = Field(default=0.05, ge=0, lt=1)
    highest: float = Field(default=1.2, ge=1)


class HostingSettings(Settings):
    """How `cosim hosting` judges a fleet's size."""

    share: float = Field(default=0.05, ge=0, lt=1)
    seeds: int = Field(default=3, ge=1, le=1000)


class PublishSettings(Settings):
    """How `cosim price` writes its files."""

    decimals: int | None = Field(default=None, ge=0, le=12)
    component: Literal["integrated", "grid", "electricity"] | None = None
    include_spot: bool = False
    program_id: str = Field(default="cosim", pattern=r"^[a-zA-Z0-9_-]{1,128}$", coerce_numbers_to_str=True)


class Scenario(Settings):
    """A whole scenario, as it was validated. Money is in its own currency."""

    format_version: Literal[1] = 1
    name: str = Field(default="run", max_length=200)
    description: str = ""
    strategies: (
        Annotated[
            list[str], BeforeValidator(_names), AfterValidator(lambda n: list(dict.fromkeys(n))), Field(min_length=1)
        ]
        | None
    ) = None
    days: int | None = Field(default=None, ge=1, le=MAX_SPAN_DAYS)
    start_date: Annotated[dt.date, Field(ge=dt.date(1900, 1, 1), le=dt.date(2200, 1, 1))] | None = None
    lead_in_days: int = Field(default=0, ge=0, le=366)
    seed: int = Field(default=0, ge=0, lt=2**63)
    replicates: int = Field(default=1, ge=1, le=1000)
    slots_per_day: Literal[24, 48, 96, 288] = 96
    timezone: TimeZoneName | None = None
    currency: Annotated[str, Field(min_length=1, max_length=12)] | None = None
    currency_scale: float = Field(default=1.0, ge=1e-3, le=1e6)
    fleet: FleetSettings = FleetSettings()
    fitted: Fitted | None = None
    sessions: SessionSource = SessionSource()
    tariff: TariffSettings = TariffSettings()
    tariffs: dict[Name, CandidateTariff] = Field(default_factory=dict)
    per_kw: PerKwSettings = Field(default=PerKwSettings(), validate_default=True)
    spot: SpotSettings = SpotSettings()
    forecasts: dict[Name, ForecastSettings] = Field(default_factory=dict)
    base_load: BaseLoadSettings = BaseLoadSettings()
    homes: HomesSettings = HomesSettings()
    levies: LeviesSettings = LeviesSettings()
    grid: GridSettings = GridSettings()
    readings: ReadingsSettings = ReadingsSettings()
    meter: MeterSettings = MeterSettings()
    operator: OperatorSettings = OperatorSettings()
    transformer: Transformer | None = None
    ofo: OfoSettings = OfoSettings()
    levelling: LevellingSettings = LevellingSettings()
    staggered: StaggeredSettings = StaggeredSettings()
    predictive: PredictiveSettings = PredictiveSettings()
    smooth: SmoothSettings = SmoothSettings()
    yardsticks: YardstickSettings = YardstickSettings()
    controllers: dict[Name, OwnController] = Field(default_factory=dict)
    ray: RaySettings = RaySettings()
    sweep: SweepSettings = SweepSettings()
    verdict: VerdictSettings = VerdictSettings()
    hosting: HostingSettings = HostingSettings()
    publish: PublishSettings = PublishSettings()
    transformers: TransformersSettings = TransformersSettings()
    growth: GrowthSettings = GrowthSettings()
    costs: CostsSettings = CostsSettings()

    @field_validator("per_kw")
    @classmethod
    def _with_a_presets_charge(cls, charge: PerKwSettings, info: ValidationInfo) -> PerKwSettings:
        """Let the first preset's charge be the run's too, if it states none."""
        stated = info.data
        for name, table in stated.get("tariffs", {}).items():
            its_own = table.presets_charge(stated.get("currency"), stated.get("currency_scale", 1.0))
            if its_own and not charge.is_given:
                charge = its_own
            if its_own and its_own != charge and "tariff" in stated and stated["tariff"].per_kw:
                raise ValueError(
                    f"tariff.per_kw puts this charge on every strategy, but the preset {table.preset} of "
                    f"tariffs.{name} brings another. Leave out one of them"
                )
        return charge

    @model_validator(mode="after")
    def _can_dim(self) -> Self:
        has_a_limit = self.limit_kw or self.rating_kva or self.is_an_area
        for section, tables in ("tariffs", self.tariffs), ("controllers", self.controllers):
            for name, table in tables.items():
                if table.dimming and table.dimming.when and not has_a_limit:
                    raise ValueError(
                        f"{section}.{name}: dimming on overload needs a limit; set operator.limit_kw or "
                        "transformer.rating_kva"
                    )
                if table.dimming and (table.dimming.hours or 24) * self.slots_per_day < 24 - 1e-9:
                    raise ValueError(f"{section}.{name}.dimming.hours is less than one slot; raise it or slots_per_day")
        return self

    @model_validator(mode="after")
    def _price_bounds_are_in_order(self) -> Self:
        low, high = self.operator.stated_bounds(self.currency_scale, fee_only=self.has_spot_price)
        if low >= high:
            raise ValueError(f"operator: price_min ({low:g}) must be below price_max ({high:g}); swap or change them")
        return self

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        _one_source(self.operator, ("limit_kw", "limit_kva"))
        return self

    @model_validator(mode="after")
    def _has_one_rating(self) -> Self:
        if self.transformer and self.grid.file and self.transformer.rating_kva:
            raise ValueError("transformer.rating_kva: a grid's transformers have their own ratings; leave it out")
        if self.transformer and not (self.grid.file or self.transformer.rating_kva or self.is_an_area):
            raise ValueError("transformer.rating_kva is missing; state the rating on its nameplate")
        return self

    @model_validator(mode="after")
    def _states_the_charge_that_it_adds(self) -> Self:
        tables: dict[str, Any] = {"tariff": self.tariff, "predictive": self.predictive}
        tables |= {f"tariffs.{name}": table for name, table in self.tariffs.items()}
        tables |= {f"controllers.{name}": table for name, table in self.controllers.items()}
        for key, table in tables.items():
            if table.per_kw and not self.per_kw.is_given:
                raise ValueError(f"{key}.per_kw needs the charge itself; set per_kw.price or per_kw.steps")
        return self

    @model_validator(mode="after")
    def _has_transformers_for_its_readings(self) -> Self:
        if self.readings.files and not self.is_an_area:
            raise ValueError("readings.files is for cosim area, with --transformers. Other commands take --readings")
        return self

    @property
    def is_an_area(self) -> bool:
        return bool(self.transformers.files)

    @property
    def has_homes(self) -> bool:
        """Whether the base load is known home by home."""
        return self.homes.is_given or self.is_an_area

    @property
    def has_spot_price(self) -> bool:
        return bool(self.spot.files or self.spot.prices or self.spot.profile)

    @property
    def publish_h(self) -> float | None:
        """The hour at which tomorrow's prices go out, or None for midnight."""
        if self.operator.publish_h is None:
            return _USUAL_PUBLISH_H if self.has_spot_price else None
        return None if self.operator.publish_h == 24 else self.operator.publish_h

    @property
    def hosting_share(self) -> float:
        return self.hosting.share if "share" in self.hosting.model_fields_set else self.verdict.share

    @property
    def limit_kw(self) -> float | None:
        """The feeder's limit, whether it was stated in kW or in kVA."""
        limit_kva = self.operator.limit_kva
        return round(limit_kva * self.operator.power_factor, 9) if limit_kva else self.operator.limit_kw

    @property
    def rating_kva(self) -> float | None:
        """That of the feeder's one transformer, if it is judged by its heat."""
        return self.transformer.rating_kva if self.transformer else None

    def dimming_of(self, strategy: str) -> Dimming | None:
        """Return a strategy's dimming, if it has any."""
        table = self.tariffs.get(strategy) or self.controllers.get(strategy)
        return table.dimming if table else None

    def charge_of(self, strategy: str) -> PerKwSettings:
        """Return the charge per kW that a strategy has, if it has any: its preset's, or else that of `[per_kw]`."""
        table = self.tariffs.get(strategy)
        return (table and table.presets_charge(self.currency, self.currency_scale)) or self.per_kw

    def operator_in_francs(self, **changed: Any) -> OperatorSettings:
        """Return the operator's settings as controllers get them: in francs, and with the defaults filled in."""
        keys = ("price_min", "price_max", "max_daily_move", "max_deviation", "revenue_target")
        stated = dict(self.operator) | changed
        in_francs = {key: self.to_francs(stated[key]) for key in keys if isinstance(stated[key], float)}
        settings: dict[str, Any] = stated | in_francs | {"limit_kw": self.limit_kw, "publish_h": self.publish_h}
        return (FeeSettings if self.has_spot_price else OperatorSettings).model_construct(**settings)

    def to_francs(self, money: _Money) -> _Money:
        """Convert money from the scenario's currency to the francs in which drivers and controllers reckon."""
        return _rescaled(money, 1 / self.currency_scale)

    def from_francs(self, money: _Money) -> _Money:
        """Convert money from francs to the scenario's currency."""
        return _rescaled(money, self.currency_scale)

    def as_table(self) -> dict[str, Any]:
        """Return plain data that validates to the same scenario."""
        table = self.model_dump(exclude_none=True)
        # These two mean more when they are stated than when they are not.
        table["hosting"]["share"] = self.hosting_share
        presets = [self.ofo.preset, *(stated.parameters.get("preset") for stated in self.controllers.values())]
        if "paper" in presets and "fall_back" not in self.operator.model_fields_set:
            del table["operator"]["fall_back"]
        return table
