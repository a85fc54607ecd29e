"""The search for a fee: Gauss-Newton steps in a trust region that shrinks, each tried on the learnt fleet.

The cost of the steps u, in francs per kWh, has no unit:

    J(u) =  Σ over the meters and rows of  h·(max(reach(u) − cap, 0) / (unit·cap))²
          + Σ over the steps of  h·((u − u₀) / 0.05)²
          + ((load·S·u − extra) / tolerance)²

The first term is how far the band around the load passes a cap just under the limit, both in kW. The second is how far
the fee lies from u₀, the reference tariff shifted evenly to meet the revenue. The third is how far it misses its
`RevenueGoal`. h is the hours of a row or a step, times its chance, and S spreads the steps over their slots. Where
nothing binds, u₀ is cheapest.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dso.learning.kernels import descend
from dso.predictive.trial import FeeOutcome, FeeTrial
from dso.signals import Floats

# The cost sets in at this share of the limit, and rises gently. So it buys more safety on days with a level spot price,
# when a small change of the fee moves much load, than on days when safety is dear.
_AIM = 0.92
# These cost the same: an hour's fee off by this many francs per kWh, an hour over the aim by this share of it, and,
# where the lowest peak is sought, an hour too high by this share.
_FEE_UNIT = 0.05
_EXCESS_UNIT = 0.12
_PEAK_UNIT = 0.02
# Load counts as too high above the aim, or above a share of the day's peak if that is more. So a limit that cannot
# be held turns into a search for the lowest peak. Each round has its share, and how far a step of the fee may move in
# it, in francs per kWh.
_ROUNDS = ((0.4, 0.03), (0.5, 0.025), (0.55, 0.018), (0.6, 0.012), (0.65, 0.008), (0.7, 0.005), (0.7, 0.003))
_NEWTON_STEPS = 3
_SWEEPS = 40
# A round that is predicted to save less than this is not worth trying.
_LEAST_GAIN = 0.05


@dataclass(frozen=True, eq=False)
class RevenueGoal:
    """The revenue that a day's fee should bring.

    Attributes:
        load_kw: The load that is expected to pay the fee.
        extra: What the fee should bring beyond the reference tariff, in price × kW.
        tolerance: The miss that costs as much as an hour's excess of one unit.
    """

    load_kw: Floats
    extra: float
    tolerance: float


class _Cost:
    """The cost of a fee in one round, which fixes the load that counts as too high and the load that is billed."""

    def __init__(self, trial: FeeTrial, outcome: FeeOutcome, peak_share: float, goal: RevenueGoal) -> None:
        peak_kw = trial.on_the_day(outcome.reach_kw).max(axis=1)
        expected_peak_kw = trial.on_the_day(np.abs(outcome.load_kw)).max(axis=1)
        eve_peak_kw = outcome.reach_kw[:, trial.eve_rows].max(axis=1, initial=0)
        self._cap_kw = np.empty(outcome.load_kw.shape)
        unit = np.empty((len(trial.meters), 1))
        for row, meter in enumerate(trial.meters):
            aim_kw = _AIM * (meter.limit_kw or 0)
            self._cap_kw[row] = max(aim_kw, peak_share * peak_kw[row])
            self._cap_kw[row, trial.eve_rows] = max(aim_kw or self._cap_kw[row, -1], peak_share * eve_peak_kw[row])
            is_in_reach = peak_share * expected_peak_kw[row] < aim_kw
            unit[row] = _EXCESS_UNIT if is_in_reach else _PEAK_UNIT
        self._row_weight = np.sqrt(trial.row_hours) / (unit * self._cap_kw)
        self._fee_weight = trial.step_hours / _FEE_UNIT**2
        self._billed = np.zeros(len(trial.lowest))
        self._billed[: trial.fee_steps] = goal.load_kw @ trial.slots_of_steps / goal.tolerance
        self._due = goal.extra / goal.tolerance
        shift = self._due / self._billed.sum() if self._billed.sum() > 0 else 0.0
        self.undisturbed = np.clip(shift, trial.lowest, trial.highest)
        """The steps that meet the revenue target and move no load."""

    def _total(self, steps: Floats, excess: Floats) -> float:
        over = np.maximum(excess, 0)
        return float(
            over @ over + self._fee_weight @ (steps - self.undisturbed) ** 2 + (self._billed @ steps - self._due) ** 2
        )

    def _excess(self, outcome: FeeOutcome) -> Floats:
        return ((outcome.reach_kw - self._cap_kw) * self._row_weight).ravel()

    def of(self, steps: Floats, outcome: FeeOutcome) -> float:
        """Return the cost of a fee that has been tried."""
        return self._total(steps, self._excess(outcome))

    def best_near(self, steps: Floats, outcome: FeeOutcome, lowest: Floats, highest: Floats) -> tuple[Floats, float]:
        """Return the steps within the bounds that cost least if the load changes in a straight line, and that cost."""
        jacobian = (outcome.jacobian * self._row_weight[:, :, None]).reshape(-1, len(steps))
        at_zero = self._excess(outcome) - jacobian @ steps
        hessian = np.diag(self._fee_weight) + np.outer(self._billed, self._billed)
        linear = self._fee_weight * self.undisturbed + self._due * self._billed
        excess = self._excess(outcome)
        cost = self._total(steps, excess)
        for _ in range(_NEWTON_STEPS):
            over = jacobian[excess > 0]
            aim = solve_box_qp(hessian + over.T @ over, linear - at_zero[excess > 0] @ over, lowest, highest, steps)
            rise = jacobian @ (aim - steps)
            costs = {
                share: self._total(steps + share * (aim - steps), excess + share * rise) for share in (1, 0.6, 0.3, 0.1)
            }
            share = min(costs, key=costs.__getitem__)
            if costs[share] >= cost:
                break
            steps = steps + share * (aim - steps)
            excess = excess + share * rise
            cost = costs[share]
        return steps, cost


def solve_box_qp(hessian: Floats, linear: Floats, lowest: Floats, highest: Floats, start: Floats) -> Floats:
    """Minimise xᵀ·hessian·x / 2 − linearᵀ·x. Coordinate descent finds the active bounds, and one solve the rest."""
    x = descend(hessian, linear, lowest, highest, start, _SWEEPS)
    free = (lowest < x) & (x < highest)
    exact = x.copy()
    exact[free] += np.linalg.solve(hessian[np.ix_(free, free)], (linear - hessian @ x)[free])
    exact = descend(hessian, linear, lowest, highest, exact, _SWEEPS // 4)
    return min(x, exact, key=lambda tried: float(tried @ (hessian @ tried / 2 - linear)))


def search(trial: FeeTrial, goal_of: Callable[[Floats], RevenueGoal], start: Floats) -> tuple[Floats, FeeOutcome]:
    """Return the steps of the best fee that it finds from `start`, and what they bring.

    `goal_of` gives the revenue that is wanted of a day with a given load on the first meter. Each round goes on from
    the last, even if that overshot: only then does it see the price sensitivity of the slots that were empty before.
    """
    steps = np.clip(start, trial.lowest, trial.highest)
    outcome = trial.outcome(steps)
    tried = [(steps, outcome)]
    for peak_share, radius in _ROUNDS:
        cost = _Cost(trial, outcome, peak_share, goal_of(trial.on_the_day(outcome.load_kw[0])))
        lowest = np.maximum(steps - radius, trial.lowest)
        highest = np.minimum(steps + radius, trial.highest)
        better, predicted = cost.best_near(steps, outcome, lowest, highest)
        if cost.of(steps, outcome) - predicted < _LEAST_GAIN:
            break
        steps = better
        outcome = trial.outcome(steps)
        tried.append((steps, outcome))
    return min(tried, key=lambda pair: cost.of(*pair))
