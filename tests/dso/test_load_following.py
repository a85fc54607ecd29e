import numpy as np
import pytest

from dso.agent import OperatorSpec
from dso.load_following import LoadFollowing
from dso.settings import OperatorSettings
from tests.dso.feeders import operate

LOAD_KW = np.repeat([10.0, 20.0, 30.0, 40.0], 6)


def fees(load, days=3, **settings):
    spec = OperatorSpec(LoadFollowing, OperatorSettings(fall_back=False, **settings), 24)
    return operate(spec, days, lambda day: np.full(24, 0.09), lambda day, price: load(day))[0]


def test_the_fee_is_in_proportion_to_the_load_and_brings_the_same_revenue():
    # 0.09 × (10 + 20 + 30 + 40) = k × (100 + 400 + 900 + 1600)
    assert fees(lambda day: LOAD_KW)[1:] == pytest.approx(np.tile(0.003 * LOAD_KW, (2, 1)))


def test_what_a_price_limit_takes_is_made_good_in_the_other_slots():
    fee = fees(lambda day: LOAD_KW, price_max=0.105)[-1]
    assert fee[::6] == pytest.approx([0.04, 0.07, 0.1, 0.105])


def test_it_follows_the_last_week_alone():
    fee = fees(lambda day: LOAD_KW if day < 3 else LOAD_KW[::-1], days=11)[-1]
    assert np.diff(fee[::6]) == pytest.approx([-0.03] * 3)


def test_exports_get_the_lowest_fee():
    fee = fees(lambda day: LOAD_KW - 18, price_min=0.01)[-1]
    assert fee[0] == 0.01
    assert fee[6] < fee[12] < fee[18]
