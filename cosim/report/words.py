"""How numbers, lists and tables are spelt."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from cosim.results.record import Summary
from cosim.scenario.strategies import STRATEGIES, strategy_named

# Headings of two lines each, and rows.
Table = tuple[list[tuple[str, str]], list[list[str]]]

YARDSTICK_NOTE = "* A yardstick: it needs the drivers' private data or control of their chargers."
MISSING = "–"
TERMINAL_WIDTH = 120
_MOST_NAMED = 8


def number(value: float) -> str:
    """Spell a number with one decimal, or with none from 10,000 on."""
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.1f}"


def percent(share: float | None) -> str:
    """Spell a change as a percentage with its sign."""
    if share is None or math.isnan(share):
        return MISSING
    # Adding zero turns a rounded −0.0 into 0.0.
    return f"{round(share, 3) + 0.0:+.1%}"


def money(value: float, currency: str | None) -> str:
    """Spell a sum with its currency, if that is known."""
    return f"{number(value)} {currency or ''}".strip()


def counted(count: float, thing: str) -> str:
    """Spell a count with its noun, such as "1 day" or "2.5 days"."""
    plural = "" if count == 1 else "s"
    return f"{round(count, 1):,g} {thing}{plural}"


def days_of(summary: Summary) -> str:
    """Say how many days a run has, and from when."""
    return f"{counted(summary['days'], 'day')} from {summary['start_date']}"


def days_in_words(first_day: int, summary: Summary) -> str:
    """Name the days from one day to the end of a run."""
    if first_day == summary["days"]:
        return f"day {first_day}"
    return f"all {summary['days']} days" if first_day == 1 else f"days {first_day} to {summary['days']}"


def joined(parts: Sequence[str]) -> str:
    """Join words as in "a, b and c"."""
    if len(parts) <= 1:
        return "".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def some_of(names: Sequence[str]) -> str:
    """Join the first few of many names, and count the rest."""
    distinct = list(dict.fromkeys(names))
    rest = [f"{len(distinct) - _MOST_NAMED:,} more"] if len(distinct) > _MOST_NAMED else []
    return joined([*distinct[:_MOST_NAMED], *rest]) or "none"


def is_only_a_yardstick(name: str, figures: Mapping[str, Any]) -> bool:
    """Return whether a strategy serves only to measure others by, since no operator could publish it."""
    return figures["kind"] == "yardstick" and strategy_named(name).simplicity is None


def marked(name: str, figures: Mapping[str, Any], shown_as: str | None = None) -> str:
    """Return a strategy's name, with a star if it is only a yardstick."""
    return f"{shown_as or name}{' *' if is_only_a_yardstick(name, figures) else ''}"


def change(now: float, before: float) -> str:
    """Spell how a sum moved: as a percentage, or as an amount where either is no positive sum."""
    if before > 0 and now >= 0:
        return percent(now / before - 1)
    return f"{'+' if round(now - before, 1) >= 0 else '-'}{number(abs(now - before))}"


def aligned(rows: list[list[str]]) -> str:
    """Lay rows out as text, with the first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for first, *others in rows:
        cells = [first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


def laid_out(table: Table, words_last: bool = False) -> str:
    """Lay a table out as text. With `words_last`, its last column goes to the left too."""
    headings, body = table
    heading_lines = [list(line) for line in zip(*headings, strict=True) if any(line)]
    rows = [*heading_lines, *body]
    width = max(len(row[-1]) for row in rows) if words_last else 0
    return aligned([[*row[:-1], row[-1].ljust(width)] for row in rows])


def wrapped(sentences: Sequence[str]) -> str:
    """Give each sentence lines of its own that fit a terminal."""
    return "\n".join(textwrap.fill(sentence, TERMINAL_WIDTH, break_on_hyphens=False) for sentence in sentences)


def explained(strategies: dict[str, Any]) -> dict[str, str]:
    """Return what each strategy is, by its marked name."""
    meanings = {}
    for name, figures in strategies.items():
        built_in = STRATEGIES.get(name)
        if built_in and built_in.kind == figures["kind"]:
            meanings[marked(name, figures)] = built_in.description
        else:
            meanings[marked(name, figures)] = f"a {figures['kind']} of your own"
    return meanings


def beside_the_limit(summary: Mapping[str, Any]) -> str:
    """Say what stood in for real data, as a sentence to follow a claim about the limit."""
    stand_ins = summary["stand_ins"]
    return f" That rests on {' and '.join(stand_ins)}, so real days may pass it more often." if stand_ins else ""
