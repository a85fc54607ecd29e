"""Plans a batch of stays through a behaviour's one-EV method."""

import math
import threading

import numpy as np

from agents.authored.memories import Memories
from agents.behaviours.base import Behaviour
from agents.drivers.population import Day
from agents.faults import diagnose, fault
from agents.ledger import POWER_TOLERANCE_KW
from agents.numerics.arrays import Floats, Ints
from agents.numerics.compiling import compiled
from agents.numerics.draws import generator_states
from agents.stays import Batch, Stay, flat_limits

# Authors' code need not be thread-safe, and would gain nothing from threads under the interpreter's lock.
AUTHORS_CODE = threading.RLock()


@compiled
def idle_outside(schedule: Floats, first: int, end: int) -> bool:
    """Say whether the schedule has no load before slot `first`, nor from slot `end` on."""
    idle = True
    for slot in range(len(schedule)):
        idle &= ((first <= slot) & (slot < end)) | (abs(schedule[slot]) <= POWER_TOLERANCE_KW)
    return idle


def per_kw_columns(batch: Batch) -> tuple[Floats, Floats]:
    """Return each stay's `per_kw_price` and `month_peak_kw`, which are 0 without a charge per kW."""
    if batch.per_kw_price is None or batch.month_peak_kw is None:
        return np.zeros(batch.stays.size), np.zeros(batch.stays.size)
    return batch.per_kw_price, batch.month_peak_kw


def plan_one_by_one(behaviour: Behaviour, batch: Batch, day: Day, memories: Memories, current: Ints) -> Floats:
    """Call the behaviour's `plan` for each stay, and return the batch's flat schedule. `current` follows the loop."""
    stays = batch.stays
    windows = batch.windows
    slot_hours = windows.slot_hours
    slots = round(24 / slot_hours)
    limits_kw = flat_limits(stays, windows)
    flat_kw = np.empty(len(limits_kw))
    prices, previous_prices, fees = np.atleast_2d(batch.prices, batch.previous_prices, batch.fees)
    hours = np.arange(prices.shape[1], dtype=np.float64) * slot_hours
    bit_generator = np.random.SFC64(0)
    rng = np.random.Generator(bit_generator)
    rng_state = bit_generator.state
    first_states = generator_states(batch.key, batch.evs[stays.row])
    # Python's own numbers are quicker to handle one at a time than NumPy's.
    offsets = windows.offset.tolist()
    columns = (*stays, *per_kw_columns(batch), windows.first, batch.list_of_each_stay)
    with AUTHORS_CODE:
        for index, numbers in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
            current[0] = index
            row, arrival_h, departure_h, energy_kwh, power_kw, stiffness = numbers[:6]
            per_kw_price, month_peak_kw, first, price_list = numbers[6:]
            in_flat = slice(offsets[index], offsets[index + 1])
            end = first + in_flat.stop - in_flat.start
            length = math.ceil(end / slots) * slots
            limit_kw = np.zeros(length)
            limit_kw[first:end] = limits_kw[in_flat]
            # Copies, so that one EV's code cannot change what the next one sees.
            stay = Stay(
                arrival_h,
                departure_h,
                energy_kwh,
                power_kw,
                stiffness,
                limit_kw.copy(),
                hours[:length].copy(),
                slot_hours,
                day.date,
                previous_prices[price_list, :length].copy(),
                per_kw_price,
                month_peak_kw,
                fees[price_list, :length].copy(),
                batch.reference_fees[:length].copy(),
            )
            rng_state["state"]["state"] = first_states[index]
            bit_generator.state = rng_state
            memory = memories.lend(row)
            try:
                answer = behaviour.plan(stay, prices[price_list, :length].copy(), rng, memory)
                schedule = np.asarray(answer, dtype=np.float64)
            except (Exception, SystemExit) as error:
                raise fault(behaviour, day, error) from None
            if memory:
                memories.dicts[row] = memory
            if schedule.shape != (length,):
                got = "None" if answer is None else f"the shape {schedule.shape}"
                raise fault(behaviour, day, f"plan returned {got}. Return {length} values, one for each price.")
            if not idle_outside(schedule, first, end):
                efficiency = behaviour.discharge_efficiency()
                raise fault(behaviour, day, diagnose(schedule, limit_kw, energy_kwh, slot_hours, efficiency))
            flat_kw[in_flat] = schedule[first:end]
    return flat_kw
