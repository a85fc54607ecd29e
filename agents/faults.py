"""Says what is wrong with a schedule, and where in its author's code to look."""

import datetime as dt
import dis
import inspect
import traceback
from dataclasses import FrozenInstanceError

import numpy as np

from agents.behaviours.base import Behaviour
from agents.drivers.population import Day
from agents.ledger import POWER_TOLERANCE_KW
from agents.numerics.arrays import Floats


class BehaviourError(Exception):
    """A behaviour raised an exception or returned an impossible schedule."""


def fault(behaviour: Behaviour, day: Day, cause: str | BaseException, line: int | None = None) -> BehaviourError:
    method = behaviour.plan_batch if behaviour.is_batched() else behaviour.plan
    code = inspect.unwrap(method).__code__
    returns = {
        step.positions.lineno
        for step in dis.get_instructions(code)
        if step.opname.startswith("RETURN_") and step.positions
    }
    line = line or (returns.pop() if len(returns) == 1 else code.co_firstlineno)
    if isinstance(cause, BaseException):
        advice = ". One behaviour serves many EVs; keep state in memory." * isinstance(cause, FrozenInstanceError)
        frames = traceback.extract_tb(cause.__traceback__)
        own = [frame.lineno for frame in frames if frame.filename == code.co_filename]
        line, cause = own[-1] if own else code.co_firstlineno, f"{type(cause).__name__}: {cause}{advice}"
    when = f"{'history day' if day.history else 'day'} {day.index + 1} ({day.date})"
    return BehaviourError(f"{code.co_filename}, line {line}: behaviour {type(behaviour).__name__}, {when}: {cause}")


def diagnose(schedule: Floats, limit_kw: Floats, energy_kwh: float, slot_hours: float, efficiency: float) -> str:
    """The first rule that a schedule breaks. Both arrays start at midnight."""
    rules = [
        (~np.isfinite(schedule), "which is not a finite number"),
        ((limit_kw == 0) & (np.abs(schedule) > POWER_TOLERANCE_KW), "when the EV is not plugged in"),
        (np.abs(schedule) > limit_kw + POWER_TOLERANCE_KW, "beyond the power limit of {limit:.4g} kW"),
        ((schedule < -POWER_TOLERANCE_KW) & (efficiency == 0), "but this behaviour may not discharge"),
    ]
    for broken, why in rules:
        if broken.any():
            slot = int(np.argmax(broken))
            clock = dt.datetime.min + dt.timedelta(hours=slot * slot_hours)
            return (
                f"the schedule has {schedule[slot]:.4g} kW in slot {slot} ({clock:%H:%M}), "
                f"{why.format(limit=limit_kw[slot])}. Keep it within stay.limit_kw."
            )
    stored = np.where(schedule < 0, schedule / (efficiency or 1), schedule).sum() * slot_hours
    return (
        f"the schedule delivers {stored:.4f} kWh, but the stay needs {energy_kwh:.4f} kWh. "
        "Make schedule.sum() * stay.slot_hours equal stay.energy_kwh."
    )
