"""Timing, and tables that can be pasted into the docs."""

import resource
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"
_COLOURS = ("#0072B2", "#56B4E9", "#D55E00", "#E69F00", "#222222")


def seconds(work: Callable[[], Any]) -> float:
    """Return how long the work takes."""
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best_of(rounds: int, *works: Callable[[], Any]) -> list[float]:
    """Return each work's shortest time. They take turns, so that a busy moment hits all alike, after a warm-up."""
    times = [[seconds(work) for work in works] for _ in range(rounds + 1)]
    return [min(column) for column in zip(*times[1:], strict=True)]


def most_memory_mb() -> float:
    """Return the most memory that this process has had."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def against(value: float, most: float, form: str) -> str:
    """Format a value, in bold if it is above its aim."""
    return f"**{value:{form}}**" if value > most else f"{value:{form}}"


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a table in Markdown."""
    print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def save_figure(name: str, lines: Mapping[str, tuple[Sequence[float], Sequence[float]]], **axis: str) -> None:
    """Draw lines into docs/figures."""
    from cosim.report import drawing

    figure, (axes,) = drawing.figure()
    for (label, (x, y)), colour, marker in zip(lines.items(), _COLOURS, "osD^v", strict=False):
        axes.plot(x, y, label=label, color=colour, marker=marker, markersize=5)
    axes.set(**axis)
    drawing.legend(figure)
    (FIGURES / f"{name}.svg").write_bytes(drawing.as_file(figure, "svg"))
