"""Two things that a real operator meets: a limit on the daily move with late readings, and no billed sums."""

from benchmarks.fleets import HOMES, WORKPLACE, by_day, households, run
from benchmarks.reporting import print_table


def _day_ten(settings: dict[str, object]) -> str:
    late = {"fleet.size": 150, "days": 10, "meter.delay_days": 1}
    return f"{by_day(run(late | settings, ['levelling'])).levelling[10]:.0f}"


def _shortfall(fleet: dict[str, object], behaviour: str) -> str:
    result = run(fleet | {"fleet.behaviour": behaviour}, ["staggered"])
    return f"{result.daily.bill.sum() / (result.slots.price * result.slots.load_kw / 4).sum() - 1:+.1%}"


def main() -> None:
    """Measure, and print the tables."""
    slow: dict[str, object] = {"operator.max_daily_move": 0.02}
    peaks = [_day_ten(own) for own in ({}, slow, slow | {"levelling.catch_up": True})]
    print_table(["no limit", "a daily move of 0.02", "the same with `catch_up`"], [peaks])
    fleets = {"workplace": WORKPLACE, "homes": HOMES, "homes + households": HOMES | households(336)}
    kinds = ("follow-prices", "cheapest-first")
    print_table(["fleet", *kinds], ([name, *(_shortfall(own, k) for k in kinds)] for name, own in fleets.items()))


if __name__ == "__main__":
    main()
