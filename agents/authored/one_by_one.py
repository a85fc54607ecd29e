"""Plans a batch of stays through a behaviour's one-EV method."""

import threading

import numpy as np

from agents.authored.memories import Memories
from agents.behaviours.base import Behaviour
from agents.drivers.population import Day
from agents.faults import diagnose, fault
from agents.ledger import POWER_TOLERANCE_KW
from agents.numerics.arrays import Floats
from agents.numerics.compiling import compiled
from agents.numerics.draws import generator_states
from agents.stays import Batch, Stay, flat_limits

# Authors' code need not be thread-safe, and would gain nothing from threads under the interpreter's lock.
AUTHORS_CODE = threading.RLock()


@compiled
def idle_outside(schedule: Floats, first: int, end: int) -> bool:
    idle = True
    for t in range(len(schedule)):
        idle &= ((first <= t) & (t < end)) | (abs(schedule[t]) <= POWER_TOLERANCE_KW)
    return idle


def plan_one_by_one(behaviour: Behaviour, batch: Batch, day: Day, memories: Memories) -> Floats:
    """The flat schedule."""
    stays, windows = batch.stays, batch.windows
    slots, slot_hours = round(24 / windows.slot_hours), windows.slot_hours
    limits, offset = flat_limits(stays, windows), windows.offset.tolist()
    flat = np.empty(len(limits))
    today, yesterday = np.atleast_2d(batch.prices, batch.previous_prices)
    lists = [0] * stays.size if batch.lists is None else batch.lists.tolist()
    hours = np.arange(today.shape[1], dtype=np.float64) * slot_hours
    bit_generator = np.random.SFC64(0)
    rng, state = np.random.Generator(bit_generator), bit_generator.state
    states = generator_states(batch.key, batch.evs[stays.row])
    numbers = zip(*(column.tolist() for column in stays), windows.first.tolist(), strict=True)
    with AUTHORS_CODE:
        for i, (row, arrival_h, departure_h, energy_kwh, power_kw, stiffness, first) in enumerate(numbers):
            end = first + offset[i + 1] - offset[i]
            length = -(-end // slots) * slots
            limit_kw = np.zeros(length)
            limit_kw[first:end] = limits[offset[i] : offset[i + 1]]
            # Copies, so that one EV's code cannot change what the next one sees.
            prices, previous = today[lists[i], :length].copy(), yesterday[lists[i], :length].copy()
            stay = Stay(
                arrival_h, departure_h, energy_kwh, power_kw, stiffness,
                limit_kw, hours[:length].copy(), slot_hours, day.date, previous,
            )  # fmt: skip
            state["state"]["state"] = states[i]
            bit_generator.state = state
            memory = memories.lend(row)
            try:
                answer = behaviour.plan(stay, prices, rng, memory)
                schedule = np.asarray(answer, dtype=np.float64)
            except (Exception, SystemExit) as error:
                raise fault(behaviour, day, error) from None
            if memory:
                memories.dicts[row] = memory
            if schedule.shape != (length,):
                got = "None" if answer is None else f"the shape {schedule.shape}"
                raise fault(behaviour, day, f"plan returned {got}. Return {length} values, one for each price.")
            if not idle_outside(schedule, first, end):
                window = np.zeros(length)
                window[first:end] = limits[offset[i] : offset[i + 1]]
                efficiency = behaviour.discharge_efficiency()
                raise fault(behaviour, day, diagnose(schedule, window, energy_kwh, slot_hours, efficiency))
            flat[offset[i] : offset[i + 1]] = schedule[first:end]
    return flat
