"""The behaviour that `cosim.compiled` makes of a function for one EV."""

import math
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from agents.authored.build import LoopMaker, why_not
from agents.authored.function import AuthorsFunction, generator_and_state
from agents.authored.loop import CompiledStay, Shared, loop_over
from agents.authored.memories import Memories
from agents.authored.one_by_one import per_kw_columns
from agents.behaviours.base import Memory, alone
from agents.drivers.population import Day
from agents.faults import diagnose, fault
from agents.numerics.arrays import Floats, Ints
from agents.stays import Batch, Stay

_PRICES = ("prices", "previous_prices", "fees", "reference_fees")


def _shared(batch: Batch, day: Day) -> Shared:
    """Gather what all stays of the batch see. The slots are sorted by price once for each length of stay in days."""
    prices, previous_prices, fees = np.atleast_2d(batch.prices, batch.previous_prices, batch.fees)
    windows = batch.windows
    slots = round(24 / windows.slot_hours)
    days_of_stay = (windows.first + np.diff(windows.offset) - 1) // slots + 1
    occurs = np.bincount(days_of_stay) > 0
    lengths = np.where(occurs, slots * np.arange(len(occurs)), 0)
    by_price = np.hstack([np.argsort(prices[:, :length], kind="stable") for length in lengths[occurs]])
    return Shared(
        prices=prices.copy(),
        previous_prices=previous_prices.copy(),
        fees=np.array(fees, np.float64),
        reference_fees=np.array(batch.reference_fees, np.float64),
        by_price=np.ascontiguousarray(by_price),
        first_by_price=np.cumsum(lengths) - lengths,
        hours=np.arange(prices.shape[1], dtype=np.float64) * windows.slot_hours,
        day=day.index + 1,
        weekday=day.date.weekday(),
    )


class OwnKernel(AuthorsFunction):
    """Plans all stays of a batch with an author's function, in one compiled call."""

    _loop_over: ClassVar[LoopMaker] = loop_over
    _wanted_length: ClassVar[str] = "a value for each price"

    def plan(self, stay: Stay, prices: Floats, rng: np.random.Generator, memory: Memory) -> Floats:
        """Plan one stay, for a behaviour in Python that builds on this one."""
        batch = replace(alone(stay, prices), key=np.uint64(rng.integers(2**63)))
        memories = Memories(1, self.memory_size)
        memories.numbers = memory.setdefault(self.function.__name__, memories.numbers)
        if stay.per_kw_price or stay.month_peak_kw:
            batch = replace(
                batch, per_kw_price=np.array([stay.per_kw_price]), month_peak_kw=np.array([stay.month_peak_kw])
            )
        planned = self.plan_all(batch, Day(-1, stay.date), memories, np.zeros(1, np.int64))
        return np.pad(planned, (batch.windows.first[0], len(prices) - batch.windows.horizon))

    def plan_all(self, batch: Batch, day: Day, memories: Memories, stopped_at: Ints) -> Floats:
        """Return the flat schedule, or raise a fault that names the author's line. `stopped_at` follows the loop."""
        stays = batch.stays
        windows = batch.windows
        shared = _shared(batch, day)
        columns = (batch.list_of_each_stay, *per_kw_columns(batch))
        limit_kw = np.zeros(len(shared.hours))
        stopped_at[0] = -1
        common = (batch.evs, shared, batch.key, *generator_and_state(), memories.numbers, limit_kw, stopped_at)
        loop = self._uncompiled_loop if self.debug else self._compiled_loop
        try:
            schedule, remembers = loop(stays, windows, *columns, *common, self._parameters)
        except (NumbaError, UnsupportedBytecodeError) as error:
            line, cause = why_not(error, self.function, loop_over, CompiledStay, self._wanted_length)
            raise fault(self, day, cause, line) from None
        except Exception as error:
            raise fault(self, day, self._with_its_line(error, batch, columns, stopped_at, common)) from None
        if any((getattr(shared, name) != getattr(batch, name)).any() for name in _PRICES):
            raise fault(self, day, "it changes the prices, which other EVs see too. Change a .copy().")
        memories.has_numbers |= bool(remembers)
        if stopped_at[0] >= 0:
            raise fault(self, day, self._what_is_wrong(schedule, limit_kw, batch, stopped_at[0]))
        return schedule

    def _with_its_line(
        self, error: Exception, batch: Batch, columns: tuple[np.ndarray, ...], stopped_at: Ints, common: tuple[Any, ...]
    ) -> Exception:
        """Plan the stay that failed again as plain Python, because compiled code does not know its lines."""
        if self.debug:
            return error
        index = np.maximum(stopped_at, 0)
        stay = batch.stays.take(index)
        windows = batch.windows.of(stay, round(24 / batch.windows.slot_hours))
        try:
            self._uncompiled_loop(stay, windows, *(column[index] for column in columns), *common, self._parameters)
        except Exception as again:
            return again
        return error

    def _what_is_wrong(self, schedule: Floats, limit_kw: Floats, batch: Batch, index: int) -> str:
        windows = batch.windows
        slots = round(24 / windows.slot_hours)
        end = windows.first[index] + windows.offset[index + 1] - windows.offset[index]
        length = math.ceil(end / slots) * slots
        if len(schedule) != length:
            return f"it returns {len(schedule)} values. Return {length}, one for each price."
        energy_kwh = batch.stays.energy_kwh[index]
        return diagnose(schedule, limit_kw[:length], energy_kwh, windows.slot_hours, self.discharge_efficiency())
