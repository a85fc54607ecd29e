"""Prints ACN-Sim's best time for one day of the stays on standard input. It runs in an environment of its own."""

import datetime as dt
import json
import math
import sys
import time

from acnportal import acnsim, algorithms

# Its chargers give 32 A, which at this voltage is the same power as ours.
_VOLTS = 231.25
_POWER_KW = 7.4


def day_seconds(stays: list[tuple[float, float, float]]) -> float:
    """Return the time that ACN-Sim takes for one day of those stays."""
    stations = [str(index) for index in range(len(stays))]
    network = acnsim.sites.simple_acn(stations, voltage=_VOLTS, aggregate_cap=_POWER_KW * len(stays))
    events = acnsim.EventQueue()
    for station, (arrival_h, departure_h, energy_kwh) in zip(stations, stays, strict=True):
        first = int(4 * arrival_h)
        end = math.ceil(4 * departure_h)
        ev = acnsim.EV(first, end, energy_kwh, station, station, acnsim.Battery(100, 0, _POWER_KW))
        events.add_event(acnsim.PluginEvent(first, ev))
    start = dt.datetime(2020, 2, 1)
    simulator = acnsim.Simulator(network, algorithms.UncontrolledCharging(), events, start, period=15, verbose=False)
    began = time.perf_counter()
    simulator.run()
    seconds = time.perf_counter() - began
    if acnsim.proportion_of_energy_delivered(simulator) < 0.99:
        sys.exit("ACN-Sim did not charge the EVs, so its time says nothing.")
    return seconds


if __name__ == "__main__":
    given = list(zip(*json.load(sys.stdin), strict=True))
    print(min(day_seconds(given) for _ in range(3)))
