import numpy as np
import pytest

from dso.account import shift_to_bill


def by_plain_bisection(shape, lowest, highest, load_kw, target):
    low, high = np.min(shape - highest), np.max(shape - lowest)
    for _ in range(52):
        shift = (low + high) / 2
        low, high = (shift, high) if np.clip(shape - shift, lowest, highest) @ load_kw > target else (low, shift)
    return np.clip(shape - high, lowest, highest)


@pytest.mark.parametrize("highest", [0.25, 1.0])
@pytest.mark.parametrize("least_kw", [-50, 0])
def test_the_short_cut_changes_no_bit(highest, least_kw):
    rng = np.random.default_rng(0)
    for _ in range(50):
        load_kw = rng.uniform(least_kw, 300, 96)
        given = rng.uniform(0, 0.2, 96), np.zeros(96), np.full(96, highest), load_kw, 0.2 * load_kw.sum()
        assert shift_to_bill(*given).tolist() == by_plain_bisection(*given).tolist()
        assert shift_to_bill(*given) @ load_kw == pytest.approx(given[-1])


def test_few_bills_are_worked_out_where_no_bound_binds():
    class Counted(np.ndarray):
        bills = 0

        def __rmatmul__(self, price):
            Counted.bills += 1
            return price @ np.asarray(self)

    rng = np.random.default_rng(0)
    load_kw = rng.uniform(0, 300, 96)
    shift_to_bill(rng.uniform(0, 0.2, 96), np.zeros(96), np.ones(96), load_kw.view(Counted), 0.2 * load_kw.sum())
    assert 2 < Counted.bills < 16
