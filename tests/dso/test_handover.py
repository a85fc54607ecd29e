"""One strategy takes over a feeder from another."""

import datetime as dt

import numpy as np
import pytest

from dso.agent import DSOAgent, OperatorSpec
from dso.fixed import Flat
from dso.levelling.levelling import Levelling
from dso.levelling.staggered import Staggered
from dso.settings import OperatorSettings
from dso.signals import FeederReading

TARIFF = np.repeat([0.1, 0.3, 0.3, 0.2], 6)
LOAD_KW = np.repeat([40.0, 10.0, 10.0, 20.0], 6)
DAYS = [dt.date(2026, 1, 5) + dt.timedelta(day) for day in range(6)]


def operator(controller, target):
    return DSOAgent(OperatorSpec(controller, OperatorSettings(revenue_target=target), 24))


def after_five_days(controller, target):
    agent = operator(controller, target)
    for date in DAYS[:5]:
        agent.publish(date, TARIFF)
        agent.observe(FeederReading(date, LOAD_KW * (1 + 0.1 * date.day)))
    return agent


def test_a_successor_keeps_what_was_learnt_but_not_the_debt():
    successor = operator(Staggered, "measured")
    successor.take_over_from(after_five_days(Levelling, 0.4))
    price = successor.publish(DAYS[5], TARIFF)
    assert successor.first_priced_day() == DAYS[1]
    assert successor.target_of(DAYS[5])[0] == pytest.approx(0.175)
    assert price @ LOAD_KW / LOAD_KW.sum() == pytest.approx(0.175)
    assert price[0] > price[23] > price[12]


def test_a_successor_to_a_controller_that_hands_over_nothing_begins_under_the_reference_tariff():
    successor = operator(Levelling, "reference")
    successor.take_over_from(after_five_days(Flat, "reference"))
    assert successor.first_priced_day() is None
    assert (successor.publish(DAYS[5], TARIFF) == TARIFF).all()
