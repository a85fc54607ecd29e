"""Tries a fee on the learnt fleet: what load it brings, and how that load would change with the fee.

A day's fee bears on three days. Cars that are plugged in on the evening before plan with it. Those that arrive on its
own evening weigh it against the next morning, whose spot price is not out and whose fee will be set knowing that price.
So a trial has several next mornings, each with a fee of its own.
"""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dso.learning.answers import DAY, Answers, Cars, coarse, total_price
from dso.learning.fleet import LearntFleet
from dso.learning.kinds import CARS, kinds_with_limits
from dso.predictive.margin import LoadSpread
from dso.predictive.outlook import next_spot_prices
from dso.signals import Floats, PricingDay

# The fee has a step for each half hour, or for each quarter if the spot price changes within half hours.
_FEE_STEPS = (48, 96)
# The next day is looked at until this hour, by which the night's cars have left. Its fee has a step for each hour.
_MORNING_H = 10
# In francs per kWh: how far from a car's dearest slot a price is still taken to move some load.
_BLUR = 0.006
# How many cars are worked out for stays whose prices are certain, and for each morning that may come.
_CARS = 1000
_CARS_OF_A_MORNING = 400
_CARS_OF_A_KIND = np.array([1, 2, 3, 4, 6, 8, 12, CARS])


@dataclass(frozen=True, eq=False)
class Expectation:
    """What is known of one meter.

    Attributes:
        fleet: The fleet that was learnt from it.
        correction_kw: What its recent errors add to the fleet's prediction in each slot.
        spread: How far off a prediction usually is.
        deviations: The margin, in standard deviations.
        limit_kw: The load that it must not pass either way. With None, the lowest peak is sought.
    """

    fleet: LearntFleet
    correction_kw: Floats
    spread: LoadSpread
    deviations: float
    limit_kw: float | None


class FeeOutcome(NamedTuple):
    """What a fee brings. Each array is meters × the trial's rows, and `jacobian` has a last axis of steps."""

    load_kw: Floats
    flexible_kw: Floats
    """The part of `load_kw` that answers prices."""
    margin_kw: Floats
    jacobian: NDArray[np.float32]
    """The slope of `reach_kw` by each step of the fee, in kW per (franc per kWh)."""

    @property
    def reach_kw(self) -> Floats:
        """The far edge of the band, in the direction of the flow."""
        return np.abs(self.load_kw) + self.margin_kw


class _Stays:
    """Some of the stays that begin on one day, with the power that each meter sees of them.

    About `cars` cars are worked out, and more of a kind the more power it has.
    """

    def __init__(self, answers: Answers, power_kw: Floats, cars: int, steps: Floats, first_free: int = 0) -> None:
        kinds = np.flatnonzero(power_kw.any(axis=0))
        self._power_kw = power_kw[:, kinds]
        wanted = cars * (self._power_kw / (self._power_kw.sum(axis=1, keepdims=True) + 1e-300)).max(axis=0)
        every = CARS // _CARS_OF_A_KIND[np.searchsorted(_CARS_OF_A_KIND[:-1], wanted)]
        self._cars = Cars(kinds, answers.slots, answers.publish_h, every)
        self._steps = steps
        self._first_free = first_free
        self._free_steps = steps[first_free:].astype(np.float32)

    def answer(self, price: Floats, waves: Floats, steps: Floats) -> tuple[Floats, NDArray[np.float32]]:
        """Return meters × the slots of two days: the load, and along a last axis its slope by each step.

        A kind with the price sensitivity s takes s·Δp out of each slot, and puts the sum back in proportion to r:

            ∂load / ∂p = r·sᵀ / Σ s − diag(s)

        For a kind that plans its stay, r is s. One with a price limit charges later instead, or not at all.
        """
        load, sensitivity, moved_to = self._cars.answer_in_full(price + self._steps @ steps, waves, _BLUR)
        free = sensitivity[:, self._first_free :].astype(np.float32)
        moved_to = moved_to[:, self._first_free :].astype(np.float32)
        power_kw = self._power_kw.astype(np.float32)
        by_step = free @ self._free_steps / (free.sum(axis=1, keepdims=True) + np.float32(1e-9))
        jacobian = np.zeros((len(power_kw), len(price), len(steps)), np.float32)
        jacobian[:, self._first_free :] = moved_to.T @ (power_kw[:, :, None] * by_step)
        jacobian[:, self._first_free :] -= (power_kw @ free)[:, :, None] * self._free_steps
        return self._power_kw @ load, jacobian


class FeeTrial:
    """The slots that one day's fee bears on, as rows, and the fee as steps that are added to the reference tariff.

    The rows are the evening before, the day itself until the next prices go out, and for each next morning the rest
    of the day and that morning. The steps are the day's own, and then those of each next morning.

    Attributes:
        fee_steps: How many of the steps are the day's own.
        lowest: The least value of each step.
        highest: Its greatest value.
        step_hours: How many hours each step lasts, times its chance.
        row_hours: The same for each row.
        day_rows: Next mornings × slots: the rows of the day itself.
        chances: The chance of each next morning.
    """

    def __init__(self, answers: Answers, day: PricingDay, wave_size: float, meters: list[Expectation]) -> None:
        slots = answers.slots
        self.meters = meters
        self._slots = slots
        self._publish_slot = answers.publish_slot
        self._morning_slots = -(-slots * _MORNING_H // 24)
        self._lay_out_prices(answers, day, wave_size)
        self._lay_out_steps(day)
        self._lay_out_rows()

        fleets = [meter.fleet for meter in meters]
        if any(fleet.has_price_limits for fleet in fleets):
            fleets = [fleet.with_price_limits() for fleet in fleets]

        def power_kw(date: dt.date) -> Floats:
            return np.array([fleet.power_on(date) for fleet in fleets])

        overnight = kinds_with_limits().cars_h[: fleets[0].parts_kw.shape[1], :, 1].max(axis=1) > 24
        own_steps = self._steps[:, : self.fee_steps]
        eve_steps = np.vstack([np.zeros(self.slots_of_steps.shape), self.slots_of_steps])
        cars = _CARS if len(self.chances) == 1 else _CARS_OF_A_MORNING
        self._from_the_eve = _Stays(answers, power_kw(day.date - DAY) * overnight, _CARS, eve_steps, self._publish_slot)
        self._within_the_day = _Stays(answers, power_kw(day.date) * ~overnight, _CARS, own_steps)
        self._overnight = _Stays(answers, power_kw(day.date) * overnight, cars, self._steps)

        eve = answers.prices.get(day.date - DAY)
        forecasts = {-1: eve.forecasts if eve else day.forecasts, 0: day.forecasts, 1: day.forecasts}
        fixed_kw = [
            [meter.fleet.fixed_load_kw(day.date + days * DAY, forecasts[days], slots) for meter in meters]
            for days in (-1, 0, 1)
        ]
        self._fixed_kw = np.hstack(fixed_kw)[:, self._row_slots]
        self._correction_kw = np.array([meter.correction_kw for meter in meters])[:, self._row_slots % slots]
        self._settled_kw = np.zeros((len(meters), slots))
        """The flexible load on the day before that the fee cannot move."""
        if eve is not None and self._publish_slot < slots:
            for row, earlier_kw, eve_kw in zip(
                self._settled_kw, power_kw(day.date - 2 * DAY), power_kw(day.date - DAY), strict=True
            ):
                row += answers.of_fleet(day.date - 2 * DAY, earlier_kw)[slots:]
                row += answers.of_fleet(day.date - DAY, eve_kw * ~overnight)[:slots]

    def _lay_out_prices(self, answers: Answers, day: PricingDay, wave_size: float) -> None:
        price = day.reference_price if day.spot_price is None else day.reference_price + day.spot_price
        eve = answers.prices.get(day.date - DAY)
        self._price_from_the_eve = np.concatenate([total_price(eve) if eve else price, price])
        self._waves_from_the_eve = answers.waves(eve.wave_size if eve else wave_size, wave_size)
        self._waves = answers.waves(wave_size, wave_size)
        next_prices = price[None]
        self.chances = np.ones(1)
        if day.spot_price is not None and self._publish_slot < self._slots:
            next_spot, self.chances = next_spot_prices(answers.prices, day.spot_price)
            if self._slots % 24 == 0:
                next_spot = np.repeat(coarse(next_spot, 24), self._slots // 24, axis=1)
            next_prices = day.reference_price + next_spot
        self._prices = [np.concatenate([price, next_price]) for next_price in next_prices]

    def _lay_out_steps(self, day: PricingDay) -> None:
        slots = self._slots
        for most in _FEE_STEPS:
            self.fee_steps = max(count for count in range(1, most + 1) if slots % count == 0)
            if day.spot_price is not None and not np.ptp(day.spot_price.reshape(self.fee_steps, -1), axis=1).any():
                break
        self.slots_of_steps = np.repeat(np.eye(self.fee_steps), slots // self.fee_steps, axis=0)
        """Slots × the day's own steps, with a 1 where a step sets a slot's fee."""
        if self._publish_slot < slots:
            hour = np.minimum(np.arange(slots) * 24 // slots, _MORNING_H)
            hours = (hour[:, None] == np.unique(hour)).astype(np.float64)
            self._steps = np.block(
                [[self.slots_of_steps, np.zeros(hours.shape)], [np.zeros(self.slots_of_steps.shape), hours]]
            )
        else:
            # Until midnight, cars take the next day for a repeat of this one.
            hours = np.zeros((slots, 0))
            self._steps = np.vstack([self.slots_of_steps, self.slots_of_steps])
        each = np.hstack([self.slots_of_steps, *[hours] * len(self.chances)])
        self.lowest = (day.lowest - day.reference_price) @ each / each.sum(axis=0)
        self.highest = (day.highest - day.reference_price) @ each / each.sum(axis=0)
        chance = np.concatenate([np.ones(self.fee_steps), np.repeat(self.chances, hours.shape[1])])
        self.step_hours = chance * each.sum(axis=0) * 24 / slots
        self._steps_of_mornings = [
            np.concatenate(
                [np.arange(self.fee_steps), self.fee_steps + morning * hours.shape[1] + np.arange(hours.shape[1])]
            )
            for morning in range(len(self.chances))
        ]

    def _lay_out_rows(self) -> None:
        slots = self._slots
        shared = np.arange(self._publish_slot, slots + self._publish_slot)
        each = np.arange(slots + self._publish_slot, 2 * slots + self._morning_slots)
        self._row_slots = np.concatenate([shared, *[each] * len(self.chances)])
        """Each row's slot, counted from the start of the day before."""
        self._rows_of_mornings = [
            slots + morning * len(each) + np.arange(len(each)) for morning in range(len(self.chances))
        ]
        self.row_hours = np.concatenate([np.ones(slots), np.repeat(self.chances, len(each))]) * 24 / slots
        self.eve_rows = slice(slots - self._publish_slot)
        early = np.arange(slots - self._publish_slot, slots)
        self.day_rows = np.array([np.concatenate([early, rows])[:slots] for rows in self._rows_of_mornings])

    def outcome(self, steps: Floats) -> FeeOutcome:
        """Return what the fee with these steps u brings, in francs per kWh.

        For each meter and row, in kW:

            flexible = Σ over the kinds of power·answer(reference + spot + S·u + wave)
            load     = fixed + correction + flexible
            margin   = z·σ(fixed, flexible)
            reach    = |load| + margin

            ∂reach / ∂u = (sign(load) + z·∂σ / ∂flexible)·∂flexible / ∂u

        S spreads the steps over their slots, σ is the meter's `spread` and z its `deviations`. The flexible load is
        that of the stays from the eve, those within the day, and those overnight. The last are worked out for each next
        morning, and until the next prices go out they count with the mean over the mornings.

        The slopes are only a guide for the search. They are blurred, they take a block for slots that move one by one,
        and they leave out the stays that begin on the next day.
        """
        slots = self._slots
        out = self._publish_slot
        fee = steps[: self.fee_steps]
        flexible_kw = np.zeros(self._fixed_kw.shape)
        jacobian = np.zeros((*flexible_kw.shape, len(steps)), np.float32)

        eve_kw, eve_jacobian = self._from_the_eve.answer(self._price_from_the_eve, self._waves_from_the_eve, fee)
        eve_kw[:, :slots] += self._settled_kw
        day_kw, day_jacobian = self._within_the_day.answer(self._prices[0], self._waves, fee)
        eve_kw[:, slots:] += day_kw[:, :slots]
        eve_jacobian[:, slots:] += day_jacobian[:, :slots]
        flexible_kw[:, :slots] = eve_kw[:, out : slots + out]
        jacobian[:, :slots, : self.fee_steps] = eve_jacobian[:, out : slots + out]

        early = slice(slots - out, slots)
        late = slice(out, slots + self._morning_slots)
        for morning, (rows, used) in enumerate(zip(self._rows_of_mornings, self._steps_of_mornings, strict=True)):
            night_kw, night_jacobian = self._overnight.answer(self._prices[morning], self._waves, steps[used])
            flexible_kw[:, early] += self.chances[morning] * night_kw[:, :out]
            jacobian[:, early, : self.fee_steps] += self.chances[morning] * night_jacobian[:, :out, : self.fee_steps]
            # The stays that begin on the next day are taken to charge as those of this day do.
            night_kw[:, slots:] += night_kw[:, :slots] + day_kw[:, :slots]
            night_kw[:, :slots] += eve_kw[:, slots:]
            night_jacobian[:, :slots, : self.fee_steps] += eve_jacobian[:, slots:]
            flexible_kw[:, rows] = night_kw[:, late]
            jacobian[:, rows[0] : rows[-1] + 1, used] = night_jacobian[:, late]

        load_kw = self._fixed_kw + self._correction_kw + flexible_kw
        margin_kw = np.empty(load_kw.shape)
        for row, meter in enumerate(self.meters):
            spread_kw = meter.spread.kw(self._fixed_kw[row], flexible_kw[row])
            margin_kw[row] = meter.deviations * spread_kw
            widening = meter.deviations * meter.spread.slope(flexible_kw[row], spread_kw)
            jacobian[row] *= (np.copysign(1, load_kw[row]) + widening)[:, None]
        return FeeOutcome(load_kw, flexible_kw, margin_kw, jacobian)

    def on_the_day(self, values: Floats) -> Floats:
        """Return the mean over the next mornings in each slot of the day, of values whose last axis is the rows."""
        return self.chances @ values[..., self.day_rows]
