"""The rule that picks a strategy: the simplest that does the job for all drivers tried.

With a limit the job is to pass it on few days, and never by far. Without one it is to come close to the lowest peak.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from cosim.judging.standing import Case, Span, Standing
from cosim.scenario.schema import VerdictSettings
from cosim.scenario.strategies import REFERENCE

ASSUMED = "as assumed"
MEASURED = "the meter itself"
# A peak is close to the lowest if it is within the first share of it, or within the second and has most of its cut.
_SAME = 0.01
_NEAR = 0.03
MOST_OF_THE_CUT = 0.9
# Overloads within this share of the smallest are as small.
_SAME_EXCESS = 0.05


class Pick(NamedTuple):
    """The strategy that the rule picks among some."""

    name: str
    fails_for: list[str]
    """The kinds of drivers for which it does not do the job. `ASSUMED` is one of them."""


def close_to_the_lowest(values: dict[str, float], of_the_reference: float) -> list[str]:
    """List, in their order, the strategies whose peak or cost is as good as the lowest."""
    lowest = min(values.values())
    if math.isinf(lowest):
        return list(values)
    margin = max(_SAME * abs(lowest), min(_NEAR * abs(lowest), (1 - MOST_OF_THE_CUT) * (of_the_reference - lowest)))
    return [name for name, value in values.items() if value <= lowest + margin]


@dataclass(frozen=True)
class Rule:
    """Judges strategies by their overloads if there is a limit, and otherwise by their peak."""

    bounds: VerdictSettings | None
    """None if there is no limit."""
    skips_learning_days: bool
    """Whether the run has controllers without a lead-in, and its later days can speak for the first."""

    def allows(self, span: Span) -> bool:
        """Return whether a limit is passed seldom and little enough."""
        assert self.bounds
        return span.days_beyond <= self.bounds.share * span.days + 1e-9 and span.highest_stress <= self.bounds.highest

    def judged(self, standing: Standing) -> Span:
        """Return the days that a strategy answers for: all of them, unless it can be excused those of its learning."""
        is_excused = standing.learns and self.skips_learning_days
        return standing.settled if is_excused and not (self.bounds and self.allows(standing.whole)) else standing.whole

    def compared(self, standing: Standing) -> Span:
        """Return the days on which all strategies are set against each other."""
        return standing.settled if self.skips_learning_days else standing.whole

    def rank(self, standing: Standing) -> tuple[float, float]:
        """Return what orders strategies, the best lowest: the size of the overloads, and then the peak."""
        return self.compared(standing).excess, self.compared(standing).peak

    def is_met_by(self, standing: Standing) -> bool:
        """Return whether a strategy does the job that a limit sets, with nobody going without."""
        return self.allows(self.judged(standing)) and not standing.harms

    def closest(self, case: Case) -> list[str]:
        """List those with about the smallest overloads, or without a limit those that come close to the lowest peak."""
        spans = {name: self.compared(standing) for name, standing in case.items() if not standing.harms}
        least_excess = min(span.excess for span in spans.values())
        if self.bounds and 0 < least_excess < math.inf:
            return [name for name, span in spans.items() if span.excess <= (1 + _SAME_EXCESS) * least_excess]
        peaks = {name: span.peak for name, span in spans.items() if not self.bounds or span.excess <= least_excess}
        return close_to_the_lowest(peaks, self.compared(case[REFERENCE.name]).peak)

    def succeeding(self, case: Case) -> list[str]:
        """List those that do the job for one kind of drivers."""
        if self.bounds is None:
            return self.closest(case)
        return [name for name, standing in case.items() if self.is_met_by(standing)]

    def pick(self, names: list[str], cases: dict[str, Case], unproven: set[str]) -> Pick:
        """Pick one of `names`, which begin with the reference tariff and go from the simplest to the least simple.

        An `unproven` one is picked only where no proven one will do.
        """
        cases = {drivers: {name: case[name] for name in names if name in case} for drivers, case in cases.items()}
        proven = [name for name in names if name not in unproven]
        if self.bounds is None:
            chosen = self._with_the_least_regret(proven, cases)
            if chosen == REFERENCE.name:
                chosen = self.closest({name: cases[ASSUMED][name] for name in names if name not in proven[1:]})[0]
        else:
            chosen = self._doing_the_job_most(proven, cases) or self._doing_the_job_most(names, cases) or ""
            chosen = chosen or self._closest_to_the_limit(proven, cases[ASSUMED])
        rivals = {*proven, chosen}
        fails_for = [
            drivers
            for drivers, case in cases.items()
            if chosen in case and chosen not in self.succeeding({name: case[name] for name in case if name in rivals})
        ]
        return Pick(chosen, fails_for)

    def _doing_the_job_most(self, names: list[str], cases: dict[str, Case]) -> str | None:
        """Return the first that does the job for the assumed drivers, and for the most other kinds."""
        kinds_kept = {
            name: sum(name in case and self.is_met_by(case[name]) for case in cases.values())
            for name in names
            if self.is_met_by(cases[ASSUMED][name])
        }
        return max(kinds_kept, key=kinds_kept.__getitem__, default=None)

    def _closest_to_the_limit(self, proven: list[str], assumed: Case) -> str:
        closest = self.closest(assumed)
        return next((name for name in closest if name in proven), closest[0])

    def _with_the_least_regret(self, names: list[str], cases: dict[str, Case]) -> str:
        """Return the first that is close for all drivers, or else whose peak is least above the lowest at worst."""
        names = [name for name in names if not cases[ASSUMED][name].harms]
        tried = [{name: case[name] for name in names} for case in cases.values()]
        close = [self.closest(case) for case in tried]
        for name in names:
            if all(name in those for those in close):
                return name
        regret = {name: max(self._regret(name, case) for case in tried) for name in names}
        return next(name for name in names if regret[name] <= min(regret.values()) + _SAME)

    def _regret(self, name: str, case: Case) -> float:
        """Return by what share a peak lies above the lowest. A cut that harms customers does not count."""
        peaks = {each: self.compared(standing).peak for each, standing in case.items()}
        lowest = min(peak for each, peak in peaks.items() if not case[each].harms)
        peak = max(peaks[name], peaks[REFERENCE.name]) if case[name].harms else peaks[name]
        return (peak - lowest) / abs(lowest) if lowest else 0.0
