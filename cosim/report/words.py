"""How numbers, lists and tables are spelt."""

import textwrap
from collections.abc import Sequence
from typing import Any

from cosim.scenario.strategies import STRATEGIES

# Headings of two lines each, and rows.
Table = tuple[list[tuple[str, str]], list[list[str]]]

YARDSTICK_NOTE = "* A yardstick: it needs the drivers' private data or control of their chargers."


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.1f}"


def percent(share: float | None) -> str:
    return "–" if share is None or share != share else f"{round(share, 3) + 0.0:+.1%}"


def money(value: float, summary: dict[str, Any]) -> str:
    return f"{number(value)} {summary.get('currency') or ''}".strip()


def counted(count: float, thing: str) -> str:
    return f"{round(count, 1):,g} {thing}{'s' * (count != 1)}"


def days_of(summary: dict[str, Any]) -> str:
    return f"{counted(summary['days'], 'day')} from {summary['start_date']}"


def joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def marked(name: str, figures: dict[str, Any]) -> str:
    return name + " *" * (figures["kind"] == "yardstick")


def aligned(rows: list[list[str]]) -> str:
    """The first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    )


def laid_out(table: Table, words_last: bool = False) -> str:
    headings, body = table
    rows = [*(list(line) for line in zip(*headings, strict=True) if any(line)), *body]
    width = max(len(row[-1]) for row in rows) * words_last
    return aligned([[*row[:-1], row[-1].ljust(width)] for row in rows])


def wrapped(sentences: Sequence[str]) -> str:
    return "\n".join(textwrap.fill(sentence, 120, break_on_hyphens=False) for sentence in sentences)


def explained(strategies: dict[str, Any]) -> dict[str, str]:
    return {
        marked(name, figures): STRATEGIES[name].description
        if name in STRATEGIES and STRATEGIES[name].kind == figures["kind"]
        else f"a {figures['kind']} of your own"
        for name, figures in strategies.items()
    }


def beside_the_limit(summary: dict[str, Any]) -> str:
    """What a claim about the limit rests on."""
    stand_ins = summary.get("stand_ins")
    return f" That rests on {' and '.join(stand_ins)}, so real days may pass it more often." if stand_ins else ""
