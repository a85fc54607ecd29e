"""Whether a feeder responds to prices: the true ones must predict unseen days better than those of other weeks.

The weeks are dealt to three parts, and each part is predicted by a fleet that was learnt from the other two.
"""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from cosim.studies.fit.history import Mask, MeterHistory
from cosim.system.arrays import root_mean_square
from dso.learning.answers import DAY, Answers, coarse
from dso.learning.fleet import LearntFleet
from dso.learning.learner import learn
from dso.learning.weighting import whitening_of
from dso.signals import Floats, is_weekend

PARTS = 3
# Prices of this many weeks later and earlier are of the same season and weekdays, but of other weather.
_OTHER_WEEKS = (2, -3)
# The true prices must lower the weighted squared error by this share, and by this many standard errors.
LEAST_GAIN = 0.02
LEAST_CERTAINTY = 3.0
# From this many, a response is likely. Without one the true prices lose, by two to five.
LIKELY_CERTAINTY = 1.0


@dataclass(frozen=True, eq=False)
class ResponseTest:
    """The outcome of the test. Errors are root mean squares over the unseen days.

    Attributes:
        error_kw: With the true prices.
        other_weeks_error_kw: With the prices of other weeks.
        no_prices_error_kw: With the calendar and the forecasts alone.
        gain: By what share the true prices lower the weighted squared error, against the best of those rivals.
        certainty: That gain in standard errors, for the rival that is hardest to beat.
        periods: Into how many parts the test divided a day.
        fleets: The fleet that was learnt without each part.
    """

    error_kw: float
    other_weeks_error_kw: float
    no_prices_error_kw: float
    gain: float
    certainty: float
    periods: int
    fleets: list[LearntFleet]

    @property
    def responds(self) -> bool:
        """Whether the gain is both large enough to matter and too steady to be chance."""
        return self.gain >= LEAST_GAIN and self.certainty >= LEAST_CERTAINTY

    @property
    def is_at_least_likely(self) -> bool:
        """Whether the gain is large enough to matter, though it may be too unsteady to be sure of."""
        return self.gain >= LEAST_GAIN and self.certainty >= LIKELY_CERTAINTY


def unseen_parts(history: MeterHistory) -> list[Mask]:
    """Return, for each part, which of the usable days it holds. Runs of seven of them go to the parts in turn."""
    week = np.arange(len(history.rows)) // 7
    return [week % PARTS == part for part in range(PARTS)]


def answers_to(history: MeterHistory) -> Answers:
    """Return how every kind of stay answers the prices of those days."""
    return Answers(history.posted(), history.slots, history.publish_h)


def learnt_from(history: MeterHistory, answers: Answers, seen: Mask | slice = slice(None)) -> LearntFleet:
    """Learn a fleet from some of the usable days. None is forgotten, as the fleet's size follows any growth."""
    dates = history.dates
    return learn(answers, {dates[row]: history.load_kw[row] for row in history.rows[seen]}, memory=1.0)


def predicted_kw(history: MeterHistory, responding_kw: list[Floats]) -> Floats:
    """Return each usable day's load as it is predicted without its part, given the load that responds for each part."""
    periods = responding_kw[0].shape[1]
    load_kw = coarse(history.load_kw[history.rows], periods)
    regression = history.regression(history.rows, periods)
    found = np.empty_like(load_kw)
    for unseen, part_kw in zip(unseen_parts(history), responding_kw, strict=True):
        fixed_kw = regression.fitted(load_kw - part_kw, np.where(unseen, 0.0, 1.0))
        found[unseen] = (part_kw + fixed_kw)[unseen]
    return found


def usual_day_kw(history: MeterHistory) -> Floats:
    """Return each usable day's load as the mean of the other parts' weekdays, or of their weekends."""
    load_kw = history.load_kw[history.rows]
    weekend = history.weekdays(history.rows) >= 5
    found = np.empty_like(load_kw)
    for unseen in unseen_parts(history):
        for alike in (weekend, ~weekend):
            seen = alike & ~unseen
            found[unseen & alike] = load_kw[seen if seen.any() else ~unseen].mean(axis=0)
    return found


def learnt_load_kw(history: MeterHistory, answers: Answers, fleet: LearntFleet, seen: Mask) -> Floats:
    """Return usable days × periods: the load of a learnt fleet's chargers, at each day's size."""
    power_kw = fleet.power_kw.astype(np.float32)

    def begun_on(date: dt.date) -> Floats:
        return power_kw[is_weekend(date)] @ answers.of_all_kinds(date)

    periods = answers.periods
    dates = history.dates
    loads_kw = [begun_on(dates[row] - DAY)[periods:] + begun_on(dates[row])[:periods] for row in history.rows]
    return np.interp(history.rows, history.rows[seen], fleet.sizes)[:, None] * np.array(loads_kw)


def _cross_validated(history: MeterHistory, answers: Answers) -> tuple[Floats, list[LearntFleet]]:
    """Return the errors on the unseen days, as usable days × periods, and the fleets that made them."""
    seen_parts = [~unseen for unseen in unseen_parts(history)]
    fleets = [learnt_from(history, answers, seen) for seen in seen_parts]
    responding_kw = [learnt_load_kw(history, answers, *pair) for pair in zip(fleets, seen_parts, strict=True)]
    return coarse(history.load_kw[history.rows], answers.periods) - predicted_kw(history, responding_kw), fleets


def _standard_errors(gains: Floats) -> float:
    """Return the mean of daily gains in standard errors, allowing for days in a row that go together."""
    apart = gains - gains.mean()
    variance = apart @ apart + max(2 * apart[1:] @ apart[:-1], 0)
    return float(gains.sum() / np.sqrt(variance + 1e-18))


def judge_response(history: MeterHistory, answers: Answers) -> ResponseTest:
    """Test the true prices against those of other weeks, and against none."""
    errors_kw, fleets = _cross_validated(history, answers)
    others_kw = []
    for weeks in _OTHER_WEEKS:
        other = history.with_prices_of(weeks)
        other_answers = answers_to(other)
        other_answers.reuse(answers)
        others_kw.append(_cross_validated(other, other_answers)[0])
    load_kw = coarse(history.load_kw[history.rows], answers.periods)
    no_prices_kw = load_kw - predicted_kw(history, [np.zeros_like(load_kw)] * PARTS)

    # Weights from one model's errors alone would favour that model.
    pooled_kw = np.vstack([errors_kw, no_prices_kw, *others_kw])
    weighing = whitening_of(pooled_kw, np.ones(len(pooled_kw)))
    true, *rivals = (((one @ weighing) ** 2).sum(axis=1) + 1e-12 for one in (errors_kw, no_prices_kw, *others_kw))
    # Each day counts alike, so that a few holidays, with their odd loads and odd prices, decide nothing.
    gains = [np.log(rival / true) for rival in rivals]
    return ResponseTest(
        error_kw=root_mean_square(errors_kw),
        other_weeks_error_kw=root_mean_square(np.array(others_kw)),
        no_prices_error_kw=root_mean_square(no_prices_kw),
        gain=float(1 - np.exp(-min(daily.mean() for daily in gains))),
        certainty=min(map(_standard_errors, gains)),
        periods=answers.periods,
        fleets=fleets,
    )
