"""Operators on made-up feeders, whose load is a function that a test gives."""

import datetime as dt

import numpy as np

from cosim.system import plain
from dso.agent import DSOAgent
from dso.signals import FeederReading

FIRST_DAY = dt.date(2026, 1, 5)


def operate(spec, days, tariff, load, spot=lambda day: None):
    """Return each day's prices and loads, and the operator, which goes through a saved state after every day.

    `tariff` and `spot` are functions of the day's number, and `load` of that and the price that drivers see.
    """
    operator = DSOAgent(spec)
    prices = []
    loads = []
    for day in range(days):
        date = FIRST_DAY + dt.timedelta(day)
        prices.append(operator.publish(date, tariff(day), spot(day)))
        loads.append(load(day, prices[-1] if spot(day) is None else prices[-1] + spot(day)))
        operator.observe(FeederReading(date, loads[-1]))
        saved = plain.dumps(operator.save(), 1)
        operator = DSOAgent(spec)
        operator.restore(plain.loads(saved, 1))
    return np.array(prices), np.array(loads), operator
