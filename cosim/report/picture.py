"""The picture that opens a report: each strategy's days over the limit, or its peak, against what the energy cost.

It is laid out here and drawn as SVG by a template, so that it needs no script and its labels keep clear of each other.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

from cosim.judging.rule import MEASURED
from cosim.judging.standing import Standing
from cosim.report.energy_cost import energy_cost
from cosim.report.story import Story
from cosim.report.tables import HARM_MARK, twins
from cosim.report.words import days_in_words, is_only_a_yardstick, marked
from cosim.scenario.strategies import strategy_named

# In pixels.
WIDE = (760, 380)
NARROW = (343, 360)
_LEFT = 44
_TOP = 30
_RIGHT = 8
_BOTTOM = 42
_LETTER_WIDTH = 7.0
_LINE_HEIGHT = 15
_DOT_RADIUS = 7
_LONGEST_LABEL = 25


class Box(NamedTuple):
    """A rectangle in pixels, from the top left."""

    left: float
    top: float
    right: float
    bottom: float

    def overlaps(self, other: "Box") -> bool:
        """Return whether the two share any area."""
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )

    def holds(self, other: "Box") -> bool:
        """Return whether `other` lies wholly inside."""
        across = self.left <= other.left and other.right <= self.right
        return across and self.top <= other.top and other.bottom <= self.bottom


class Point(NamedTuple):
    """One strategy, in the units of the axes."""

    label: str
    colour: str
    cost: float
    height: float
    worst_height: float
    """Its height with the worst kind of drivers that was tried."""
    is_yardstick: bool
    is_picked: bool


class Dot(NamedTuple):
    """A point at its place in the picture, with its label's."""

    point: Point
    x: float
    y: float
    worst_y: float
    label: Box
    leader: tuple[float, float] | None
    """Where a line from the dot meets a label that found no room beside it."""


@dataclass(frozen=True)
class Axis:
    """Maps the values from `low` to `high` onto the pixels from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def pixel(self, value: float) -> float:
        """Return where a value lies."""
        return round(self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start), 1)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Return the pixels and the texts of at most about that many round values."""
        rough = (self.high - self.low) / most
        decade = 10 ** math.floor(math.log10(rough))
        step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= rough)
        decimals = max(-math.floor(math.log10(step)), 0)
        values = (count * step for count in range(math.ceil(self.low / step), math.floor(self.high / step) + 1))
        return [(self.pixel(value), f"{value:,.{decimals}f}") for value in values]


class Plot(NamedTuple):
    """What the picture shows, at any size."""

    points: list[Point]
    cost_title: str
    height_title: str
    allowed: tuple[float, str] | None
    """The height up to which the limit is kept, and the words for that."""
    caption: str


class Picture(NamedTuple):
    """A plot laid out at one size."""

    width: int
    height: int
    frame: Box
    dots: list[Dot]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    allowed_y: float | None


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
        allowed = (bounds.share * story.compared.days, f"on at most {100 * bounds.share:g}% of the days")
    else:
        title = "Mean of the days' highest loading (%)" if summary["grid"] else "Mean daily peak (kW)"

    def height_of(standing: Standing) -> float:
        span = choice.rule.compared(standing)
        return span.days_beyond if by_days else span.peak

    cost = energy_cost(story)
    hidden = twins(story)
    points = []
    for name, standing in choice.as_run.items():
        heights = [height_of(case[name]) for kind, case in choice.cases.items() if name in case and kind != MEASURED]
        if math.isfinite(height_of(standing)) and name not in hidden:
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
    if allowed:
        caption += f" In the green band a limit is passed {allowed[1]}."
    if len(choice.cases) > 1:
        caption += f" A line reaches up to the worst of the {story.kinds} that were tried."
    return Plot(points, f"{cost.words[0].upper()}{cost.words[1:]}{currency}", title, allowed, caption)


def _place_label(x: float, y: float, width: float, frame: Box, taken: list[Box]) -> Box:
    """Find the nearest free place for a label beside a dot. If there is none, it goes to the dot's inner side."""
    gap = _DOT_RADIUS + 2
    places = []
    for lines, further, to_the_right in itertools.product(range(-16, 17), (0, 14, 40, 80), (True, False)):
        left = x + gap + further if to_the_right else x - gap - further - width
        top = y + (lines - 1) * _LINE_HEIGHT / 2
        distance = math.hypot(lines * _LINE_HEIGHT / 2, further)
        places.append((distance, Box(left, top, left + width, top + _LINE_HEIGHT)))
    inside = [box for _, box in sorted(places, key=lambda place: place[0]) if frame.holds(box)] or [places[0][1]]
    return next((box for box in inside if not any(map(box.overlaps, taken))), inside[0])


def laid_out_at(plot: Plot, size: tuple[int, int]) -> Picture:
    """Place the axes, the dots and their labels."""
    width, height = size
    frame = Box(_LEFT, _TOP, width - _RIGHT, height - _BOTTOM)
    costs = [point.cost for point in plot.points] or [0.0]
    # Costs that are nearly equal should look so.
    room = max(0.14 * (max(costs) - min(costs)), 0.02 * max(map(abs, costs))) or 1.0
    x_axis = Axis(min(costs) - room, max(costs) + room, frame.left, frame.right)
    tallest = max([point.worst_height for point in plot.points] + [plot.allowed[0] if plot.allowed else 0.0]) or 1.0
    y_axis = Axis(-0.04 * tallest, 1.08 * tallest, frame.bottom, frame.top)

    places = [(x_axis.pixel(point.cost), y_axis.pixel(point.height)) for point in plot.points]
    taken = [Box(x - _DOT_RADIUS, y - _DOT_RADIUS, x + _DOT_RADIUS, y + _DOT_RADIUS) for x, y in places]
    dots = []
    for point, (x, y) in sorted(zip(plot.points, places, strict=True), key=lambda pair: not pair[0].is_picked):
        letter_width = 1.15 * _LETTER_WIDTH if point.is_picked else _LETTER_WIDTH
        label = _place_label(x, y, letter_width * len(point.label), frame, taken)
        taken.append(label)
        nearest = (label.left if label.left > x else label.right, (label.top + label.bottom) / 2)
        leader = nearest if math.dist(nearest, (x, y)) > 2 * _DOT_RADIUS else None
        dots.append(Dot(point, x, y, y_axis.pixel(point.worst_height), label, leader))
    allowed_y = y_axis.pixel(plot.allowed[0]) if plot.allowed else None
    return Picture(width, height, frame, dots[::-1], x_axis.ticks(width // 80), y_axis.ticks(6), allowed_y)
