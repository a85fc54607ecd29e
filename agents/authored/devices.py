"""Plans homes with an author's device, in plain Python or compiled, and checks the schedules."""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import register_jitable

from agents.authored.build import LoopMaker, why_not
from agents.authored.function import AuthorsFunction, generator_and_state
from agents.authored.loop import lent, seed_generator
from agents.authored.measures import Measures
from agents.authored.memories import Memories
from agents.authored.one_by_one import AUTHORS_CODE
from agents.behaviours.base import Memory
from agents.devices.base import BuiltInDevice, Device, Home
from agents.devices.horizon import HomeBatch, Horizon, Plans
from agents.drivers.population import Day
from agents.faults import diagnose_device, fault
from agents.ledger import POWER_TOLERANCE_KW
from agents.numerics.arrays import Floats, Ints

_WANTED_LENGTH = "home.slots values"


@register_jitable
def _home(horizon: Horizon, homes: HomeBatch, index: int, power_kw: float, household_kw: Floats) -> Home:
    """Show one home to an author's code, which cannot change the arrays. It fills `household_kw` for that."""
    routine_kw = horizon.household_kw[homes.routine[index]]
    np.multiply(routine_kw, homes.household_factor[index], household_kw)
    return Home(
        horizon.slots,
        horizon.slot_hours,
        lent(horizon.hours, False),
        power_kw,
        lent(horizon.limit_kw, False),
        lent(horizon.export_prices, False),
        lent(horizon.temperature_c, False),
        lent(horizon.solar_share, False),
        lent(household_kw, False),
        homes.per_kw_price[index],
        homes.month_peak_kw[index],
        homes.numbers[index],
        horizon.day,
        horizon.weekday,
        lent(horizon.fees[homes.lists[index]], False),
        lent(horizon.reference_fees, False),
    )


def loop_over_homes(function: Callable[..., Floats]) -> Callable[..., tuple[Floats, int]]:
    """Make a loop that takes a batch of homes through a function for one. It runs compiled and uncompiled."""

    def loop(
        horizon: Horizon,
        homes: HomeBatch,
        power_kw: float,
        rng: np.random.Generator,
        rng_state: Any,
        stopped_at: Ints,
        parameters: tuple[Any, ...],
    ) -> tuple[Floats, int]:
        """Return the loads, and the length of the last schedule. It stops at a wrong one, or at an exception.

        It begins with the home `stopped_at`, and leaves there the one that it planned last.
        """
        load_kw = np.zeros((len(homes.numbers), horizon.slots))
        household_kw = np.empty(len(horizon.hours))
        prices = lent(horizon.prices, False)
        memories = lent(homes.state, True)
        for index in range(stopped_at[0], len(homes.numbers)):
            stopped_at[0] = index
            seed_generator(rng_state, homes.daily_key, homes.numbers[index])
            home = _home(horizon, homes, index, power_kw, household_kw)
            schedule = function(home, prices[homes.lists[index]], rng, memories[index], *parameters)
            if len(schedule) != horizon.slots:
                return load_kw, len(schedule)
            for slot in range(horizon.slots):
                load_kw[index, slot] = schedule[slot]
        return load_kw, horizon.slots

    return loop


def _all_prices(horizon: Horizon) -> Floats:
    return np.vstack([horizon.prices, horizon.fees, horizon.reference_fees])


class CompiledDevice(AuthorsFunction, Device):
    """The device that `cosim.compiled` makes of a function for one home."""

    _loop_over: ClassVar[LoopMaker] = loop_over_homes
    _wanted_length: ClassVar[str] = _WANTED_LENGTH

    def plan(self, home: Home, prices: Floats, rng: np.random.Generator, memory: Memory) -> Floats:  # type: ignore[override]
        """Plan one home as plain Python, for a device in Python that builds on this one."""
        numbers = memory.setdefault(self.function.__name__, np.zeros(self.memory_size))
        parameters = dict(zip(self._parameter_names, self._parameters, strict=True))
        return self.function(home, prices, rng, numbers, **parameters)

    def _plan_all(self, horizon: Horizon, homes: HomeBatch, day: Day, stopped_at: Ints) -> Floats:
        """Return the homes' loads, or raise a fault that names the author's line. `stopped_at` follows the loop."""
        state_before = homes.state.copy()
        prices_before = _all_prices(horizon)
        arguments = (float(self.power_kw), *generator_and_state(), stopped_at, self._parameters)
        loop = self._uncompiled_loop if self.debug else self._compiled_loop
        try:
            load_kw, length = loop(horizon, homes, *arguments)
        except (NumbaError, UnsupportedBytecodeError) as error:
            line, cause = why_not(error, self.function, loop_over_homes, Home, _WANTED_LENGTH)
            raise fault(self, day, cause, line) from None
        except Exception as error:
            try:
                # Compiled code does not know its lines, so that home is planned again as plain Python.
                self._uncompiled_loop(horizon, homes._replace(state=state_before), *arguments)
            except Exception as again:
                raise fault(self, day, again) from None
            raise fault(self, day, error) from None
        if length != horizon.slots:
            raise fault(self, day, f"it returns {length} values. Return {_WANTED_LENGTH}, here {horizon.slots}.")
        if (_all_prices(horizon) != prices_before).any():
            raise fault(self, day, "it changes the prices, which other homes see too. Change a .copy().")
        return load_kw


def _is_compiled(device: Device) -> bool:
    """Say whether the device is an author's compiled function, and no subclass has replaced its `plan`."""
    return isinstance(device, CompiledDevice) and inspect.unwrap(device.plan) is device.function


def memory_size(device: Device) -> int:
    """Return how many numbers each of these devices keeps. One in plain Python keeps a dict instead."""
    if isinstance(device, BuiltInDevice):
        return device.state_size
    return device.memory_size if isinstance(device, CompiledDevice) and _is_compiled(device) else 0


def plan_homes(
    device: Device, horizon: Horizon, homes: HomeBatch, day: Day, memories: Memories, rows: Ints, measures: Measures
) -> Plans:
    """Decide the next slots of any kind of device. One in plain Python has its dicts in `rows` of `memories`."""
    if isinstance(device, BuiltInDevice):
        return device.plan_homes(horizon, homes)
    horizon = horizon._replace(limit_kw=np.minimum(horizon.limit_kw, device.power_kw))
    current = np.zeros(1, np.int64)
    with measures.collecting(rows, current):
        if isinstance(device, CompiledDevice) and _is_compiled(device):
            load_kw = device._plan_all(horizon, homes, day, current)
        else:
            load_kw = _plan_one_by_one(device, horizon, homes, day, memories, rows, current)
    limit_kw = horizon.limit_kw[: horizon.slots]
    allowed = (load_kw <= limit_kw + POWER_TOLERANCE_KW) & (load_kw >= -device.power_kw - POWER_TOLERANCE_KW)
    if not allowed.all():
        schedule = load_kw[np.argmin(allowed.all(axis=1))]
        raise fault(device, day, diagnose_device(schedule, limit_kw, device.power_kw, horizon.hours))
    if not horizon.has_base_load:
        return Plans(load_kw, meter_kw=load_kw)
    household_kw = homes.household_factor[:, None] * horizon.household_kw[homes.routine, : horizon.slots]
    return Plans(load_kw, meter_kw=load_kw + household_kw)


def _plan_one_by_one(
    device: Device, horizon: Horizon, homes: HomeBatch, day: Day, memories: Memories, rows: Ints, current: Ints
) -> Floats:
    load_kw = np.empty((len(rows), horizon.slots))
    rng, rng_state = generator_and_state()
    with AUTHORS_CODE:
        for index, row in enumerate(rows.tolist()):
            current[0] = index
            seed_generator(rng_state, homes.daily_key, homes.numbers[index])
            home = _home(horizon, homes, index, device.power_kw, np.empty(len(horizon.hours)))
            memory = memories.lend(row)
            try:
                answer = device.plan(home, horizon.prices[homes.lists[index]].copy(), rng, memory)
                schedule = np.asarray(answer, dtype=np.float64)
            except (Exception, SystemExit) as error:
                raise fault(device, day, error) from None
            memories.dicts[row] = memory
            if schedule.shape != (horizon.slots,):
                got = "None" if answer is None else f"the shape {schedule.shape}"
                raise fault(device, day, f"plan returned {got}. Return {_WANTED_LENGTH}, here {horizon.slots}.")
            load_kw[index] = schedule
    return load_kw
