"""The picture that opens a report: each strategy's days over the limit, or its peak, against what the energy cost.

Its points and words are chosen here, and templates/answer.js draws them.
"""

import math
from typing import TypedDict

from cosim.judging.rule import MEASURED
from cosim.judging.standing import Standing
from cosim.report.energy_cost import energy_cost
from cosim.report.story import Story
from cosim.report.tables import HARM_MARK
from cosim.report.words import days_in_words, is_only_a_yardstick, marked
from cosim.scenario.strategies import strategy_named

_LONGEST_LABEL = 25


class Point(TypedDict):
    """One strategy, in the units of the axes."""

    label: str
    colour: str
    cost: float
    height: float
    worst_height: float
    """Its height with the worst kind of drivers that was tried."""
    is_yardstick: bool
    is_picked: bool


class Plot(TypedDict):
    """What the picture shows."""

    points: list[Point]
    cost_title: str
    height_title: str
    allowed: float | None
    """The height up to which the limit is kept."""
    caption: str


def plot_of(story: Story) -> Plot:
    """Choose the axes and the points. Days over the limit are shown only if they tell the strategies apart."""
    summary = story.summary
    choice = story.choice
    bounds = choice.rule.bounds
    by_days = len({choice.rule.compared(standing).days_beyond for standing in choice.as_run.values()}) > 1
    allowed = None
    if by_days and bounds:
        title = (
            f"Days {'past any' if story.has_more_than_a_limit_in_kw else 'over the'} limit, of {story.compared.days}"
        )
        allowed = bounds.share * story.compared.days
    else:
        title = "Mean of the days' highest loading (%)" if summary["grid"] else "Mean daily peak (kW)"

    def height_of(standing: Standing) -> float:
        span = choice.rule.compared(standing)
        return span.days_beyond if by_days else span.peak

    cost = energy_cost(story)
    points = []
    for name, standing in choice.as_run.items():
        heights = [height_of(case[name]) for kind, case in choice.cases.items() if name in case and kind != MEASURED]
        if math.isfinite(height_of(standing)) and name not in story.twins:
            short = story.short(name)
            short = short if len(short) <= _LONGEST_LABEL else f"{short[: _LONGEST_LABEL - 1]}…"
            label = marked(name, choice.figures[name], short)
            points.append(
                Point(
                    label=f"{label} {HARM_MARK}" if standing.harms else label,
                    colour=strategy_named(name, story.result.scenario).colour,
                    cost=cost.values[name],
                    height=height_of(standing),
                    worst_height=max(filter(math.isfinite, [height_of(standing), *heights[1:]])),
                    is_yardstick=is_only_a_yardstick(name, choice.figures[name]),
                    is_picked=name == choice.name,
                )
            )
    currency = f" ({summary['currency']})" if summary["currency"] else ""
    caption = f"Each strategy on {days_in_words(story.compared.first_day, summary)}"
    if cost.first_day != story.compared.first_day:
        caption += ", with its cost over all days"
    caption += ". Lower and further left is better."
    if by_days and bounds:
        caption += f" In the green band a limit is passed on at most {100 * bounds.share:g}% of the days."
    if len(choice.cases) > 1:
        caption += f" A line reaches up to the worst of the {story.kinds} that were tried."
    cost_title = f"{cost.words[0].upper()}{cost.words[1:]}{currency}"
    return Plot(points=points, cost_title=cost_title, height_title=title, allowed=allowed, caption=caption)
