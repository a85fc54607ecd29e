"""Says what is wrong with a schedule, and where in its author's code to look."""

import datetime as dt
import dis
import inspect
import traceback
from dataclasses import FrozenInstanceError
from types import CodeType

import numpy as np

from agents.behaviours.base import Behaviour
from agents.devices.base import Device
from agents.drivers.population import Day
from agents.ledger import POWER_TOLERANCE_KW
from agents.numerics.arrays import Floats


class BehaviourError(Exception):
    """A behaviour or a device raised an exception, or returned an impossible schedule."""


def fault(behaviour: Behaviour, day: Day, cause: str | BaseException, line: int | None = None) -> BehaviourError:
    """Make the error that names the author's file and line, the day and the cause.

    Without a `line`, it is the one that raised the exception, or the one that returned the schedule.
    """
    method = behaviour.plan_batch if behaviour.is_batched() else behaviour.plan
    code = inspect.unwrap(method).__code__
    kind, served = ("device", "homes") if isinstance(behaviour, Device) else ("behaviour", "EVs")
    if isinstance(cause, BaseException):
        line = _line_that_raised(cause, code)
        said = f"{type(cause).__name__}: {cause}"
        if isinstance(cause, FrozenInstanceError):
            said += f". One {kind} serves many {served}; keep state in memory."
    else:
        line = line or _line_that_returns(code)
        said = cause
    when = f"{'history day' if day.history else 'day'} {day.index + 1} ({day.date})"
    return BehaviourError(f"{code.co_filename}, line {line}: {kind} {type(behaviour).__name__}, {when}: {said}")


def _line_that_raised(error: BaseException, code: CodeType) -> int | None:
    """Return the innermost line of the author's file in the traceback, or else the one that returns."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == code.co_filename]
    return lines[-1] if lines else _line_that_returns(code)


def _line_that_returns(code: CodeType) -> int | None:
    """Return the line of the function's only `return`, or its first line if it has several."""
    steps = dis.get_instructions(code)
    lines = {step.positions.lineno for step in steps if step.opname.startswith("RETURN_") and step.positions}
    return lines.pop() if len(lines) == 1 else code.co_firstlineno


def _describe_slot(schedule: Floats, slot: int, hour: float) -> str:
    clock = dt.datetime.min + dt.timedelta(hours=hour)
    return f"the schedule has {schedule[slot]:.4g} kW in slot {slot} ({clock:%H:%M})"


def diagnose(schedule: Floats, limit_kw: Floats, energy_kwh: float, slot_hours: float, efficiency: float) -> str:
    """Say which rule an EV's schedule breaks first. Both arrays start at midnight."""
    rules = [
        (~np.isfinite(schedule), "which is not a finite number"),
        ((limit_kw == 0) & (np.abs(schedule) > POWER_TOLERANCE_KW), "when the EV is not plugged in"),
        (np.abs(schedule) > limit_kw + POWER_TOLERANCE_KW, "beyond the power limit of {limit:.4g} kW"),
        ((schedule < -POWER_TOLERANCE_KW) & (efficiency == 0), "but this behaviour may not discharge"),
    ]
    for broken, why in rules:
        if broken.any():
            slot = int(np.argmax(broken))
            where = _describe_slot(schedule, slot, slot * slot_hours)
            return f"{where}, {why.format(limit=limit_kw[slot])}. Keep it within stay.limit_kw."
    stored_kwh = np.where(schedule < 0, schedule / (efficiency or 1), schedule).sum() * slot_hours
    return (
        f"the schedule delivers {stored_kwh:.4f} kWh, but the stay needs {energy_kwh:.4f} kWh. "
        "Make schedule.sum() * stay.slot_hours equal stay.energy_kwh."
    )


def diagnose_device(schedule: Floats, limit_kw: Floats, power_kw: float, hours: Floats) -> str:
    """Say which rule a device's schedule breaks first. `hours` says when each of its slots starts."""
    allowed = (schedule <= limit_kw + POWER_TOLERANCE_KW) & (schedule >= -power_kw - POWER_TOLERANCE_KW)
    slot = int(np.argmin(allowed))
    where = _describe_slot(schedule, slot, hours[slot])
    if not np.isfinite(schedule[slot]):
        return f"{where}, which is not a finite number."
    if schedule[slot] > 0 and limit_kw[slot] < power_kw:
        return f"{where}, when it is dimmed to {limit_kw[slot]:.4g} kW. Keep it within home.limit_kw."
    return f"{where}, beyond its power_kw of {power_kw:.4g}. Keep it within home.limit_kw, or raise that parameter."
