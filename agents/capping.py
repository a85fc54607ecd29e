"""How a batch of stays meets a charge per kW and dimming."""

from dataclasses import replace

import numpy as np

from agents.behaviours.base import Behaviour, BuiltIn
from agents.numerics.arrays import Floats, Ints
from agents.per_kw import BehindTheMeter, MonthSoFar
from agents.solvers.power_caps import chosen_caps_kw, hold_under_caps
from agents.solvers.room import least_home_caps_kw, other_load_kw
from agents.stays import Batch
from agents.terms import Terms

# The solvers divide by a stay's power.
_LEAST_POWER_KW = 1e-6


class Caps:
    """The caps on the power of one batch. `batch` is that batch as its behaviour should plan it.

    `heeds` says for each stay whether its driver answers a charge per kW. Nobody's own cap is under `min_power_kw`.
    With a `home` for each stay, a driver's cap is on the whole meter.
    """

    def __init__(
        self,
        behaviour: Behaviour,
        batch: Batch,
        terms: Terms,
        standing: MonthSoFar | None,
        heeds: np.ndarray,
        min_power_kw: float,
        home: BehindTheMeter | None = None,
    ) -> None:
        slots = terms.today.slots
        charge = terms.per_kw
        self._behaviour = behaviour
        self._uncapped = batch
        self._heeds = heeds
        self._home = home
        self._other_kw = np.empty(0)
        self._min_power_kw = float(min_power_kw)
        self._weight = charge.weights_ahead(slots) if charge else np.ones(slots)
        self._dimmed_kw = np.resize(np.inf if terms.cap_kw is None else terms.cap_kw, len(self._weight))
        self._sudden_cap_kw = terms.sudden_cap_kw
        self._caps_kw = np.full(batch.stays.size, np.inf)
        self._plans_ahead = np.zeros(batch.stays.size, bool)
        self.batch = batch
        if isinstance(behaviour, BuiltIn):
            self._plans_ahead = behaviour.plans_ahead(batch)
        if charge and standing is not None:
            per_kw_price, month_peak_kw = standing.as_seen(charge, heeds)
            self.batch = replace(batch, per_kw_price=per_kw_price, month_peak_kw=month_peak_kw)
            if isinstance(behaviour, BuiltIn):
                self._cap(terms, standing.free_kw, standing.days_of_use * behaviour.seeks_cheap_slots(batch))

    def _cap(self, terms: Terms, free_kw: Floats, repeats: Floats) -> None:
        assert terms.per_kw
        batch = self.batch
        charge = terms.per_kw
        prices = np.atleast_2d(batch.prices)
        beside_kw = np.zeros(batch.stays.size)
        if home := self._home:
            self._other_kw, beside_kw = other_load_kw(batch.windows, home.homes, home.beside)
            free_kw = np.maximum(free_kw, home.beside_peak_kw[home.homes])
            free_kw = least_home_caps_kw(
                batch.stays, batch.windows, self._other_kw, free_kw, self._weight, self._dimmed_kw
            )
        if self._min_power_kw:
            # Even in the hours that count least, the charger's lowest setting is billed, so a lower cap saves nothing.
            lowest_kw = np.minimum(self._min_power_kw, batch.stays.power_kw)
            free_kw = np.maximum(free_kw, lowest_kw * self._weight.min())
        # Each stay goes through the slots by price, so those in which nobody is there are left out.
        first = batch.windows.first.min()
        chosen_kw = chosen_caps_kw(
            batch.stays,
            batch.windows,
            prices,
            first + np.argsort(prices[:, first : batch.windows.horizon], kind="stable"),
            batch.list_of_each_stay,
            free_kw,
            repeats,
            float(charge.price),
            np.array(charge.steps, np.float64).reshape(-1, 2),
            self._weight,
            self._dimmed_kw,
            beside_kw * self._weight.min(),
        )
        self._caps_kw = np.where(self._plans_ahead & self._heeds, chosen_kw, np.inf)
        # It plans with what the night allows, and `hold` then cuts the other hours.
        room_kw = self._caps_kw / self._weight.min() - beside_kw
        if home:
            even_kw = batch.stays.energy_kwh / (batch.stays.departure_h - batch.stays.arrival_h)
            room_kw = np.maximum(room_kw, np.maximum(even_kw, self._min_power_kw))
        power_kw = np.minimum(np.maximum(room_kw, _LEAST_POWER_KW), batch.stays.power_kw)
        self.batch = replace(batch, stays=batch.stays._replace(power_kw=power_kw))

    @property
    def vary_by_hour(self) -> bool:
        """Whether a schedule that keeps the batch's power can still pass a cap."""
        return self._known_caps_vary or self._sudden_cap_kw is not None

    @property
    def _known_caps_vary(self) -> bool:
        return bool(self._weight.min() < 1 or self._dimmed_kw.min() < np.inf or len(self._other_kw))

    def hold(self, schedule: Floats) -> Floats:
        """Return the schedule cut to the caps, with as much of the cut made up for as there is room."""
        held = schedule.copy()
        feeders = np.zeros(self._uncapped.stays.size, np.int64)
        if self._known_caps_vary:
            self._hold(held, self._weight, self._dimmed_kw[None], feeders, self._plans_ahead)
        if self._sudden_cap_kw is not None:
            # Laid out to the last departure, so that today's cuts do not repeat. They are made up for only afterwards.
            feeder_count, slots = self._sudden_cap_kw.shape
            length = max(self._uncapped.windows.horizon, slots)
            dimmed_kw = np.tile(np.resize(self._dimmed_kw, length), (feeder_count, 1))
            dimmed_kw[:, :slots] = np.minimum(dimmed_kw[:, :slots], self._sudden_cap_kw)
            if self._home:
                feeders = self._home.feeders[self._home.homes]
            self._hold(held, np.resize(self._weight, length), dimmed_kw, feeders, np.zeros_like(self._plans_ahead))
        return held

    def _hold(
        self, schedule: Floats, weight: Floats, dimmed_kw: Floats, feeders: Ints, plans_ahead: np.ndarray
    ) -> None:
        batch = self._uncapped
        hold_under_caps(
            batch.stays,
            batch.windows,
            schedule,
            self._caps_kw,
            self._min_power_kw,
            weight,
            dimmed_kw,
            feeders,
            plans_ahead,
            batch.prices.ravel(),
            batch.first_price,
            self._behaviour.may_leave_uncharged(),
            self._other_kw,
        )
