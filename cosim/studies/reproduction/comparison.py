"""The paper's numbers beside ours, and what explains the differences."""

from cosim.report.words import counted, number
from cosim.studies.reproduction.experiments import LITERAL_ALL, LITERAL_STEP, SMALL_FLEET, Experiments, run_name
from cosim.studies.reproduction.fleets import FITTED, MAIN

HEADINGS = ["figure", "paper", "ours", "ours, fitted to both"]

_NOT_IN_ITS_TABLE = ("ofo-smooth", "ofo-adaptive", "mpec-smooth", "flat", "levelling")


def _on_fleet(done: Experiments, fleet: str) -> list[list[str]]:
    """Return each figure's label, the paper's value, and ours on one fleet."""
    run = run_name(fleet)
    late = run_name(fleet, mismatch=True)

    def peak(name: str, run: str = run) -> str:
        return number(done.final_peak_kw(name, run))

    reference, ofo, benchmark = (done.final_peak_kw(name, run) for name in ("reference", "ofo", "optimal"))
    costs = done.table("daily", ["reference", "ofo", "optimal"], run)
    cost = 4 * costs[costs.day == costs.day.max()].groupby("strategy").bill.mean()
    return [
        ["Reference tariff: peak of the last 14 days, kW (fitted)", "623.63", number(reference)],
        ["Benchmark (the paper's MPEC, our optimal): peak, kW", "406.76", number(benchmark)],
        ["Benchmark: cut against the reference", "34.78%", f"{1 - benchmark / reference:.1%}"],
        ["OFO with the automatic step: peak, kW", "465.92", number(ofo)],
        ["OFO: cut against the reference", "25.29%", f"{1 - ofo / reference:.1%}"],
        ["OFO: above the benchmark", "14.6%", f"{ofo / benchmark - 1:.1%}"],
        *([f"{name}: peak, kW", "–", peak(name)] for name in _NOT_IN_ITS_TABLE),
        ["Mismatch, benchmark: peak, kW", "543.49", peak("optimal", late)],
        ["Mismatch, OFO: peak, kW", "498.33", peak("ofo", late)],
        *([f"Mismatch, {name}: peak, kW", "–", peak(name, late)] for name in ("ofo-adaptive", "levelling")),
        ["Last day's cost (price × kW, summed), reference", "1,525.32", number(cost["reference"])],
        ["Last day's cost, OFO", "1,382.53", number(cost["ofo"])],
        ["Last day's cost, benchmark", "1,415.48", number(cost["optimal"])],
    ]


def rows(done: Experiments) -> list[list[str]]:
    """Return the table under `HEADINGS`."""
    on_the_first_alone = [
        ["OFO with the paper's step of 5e-5: peak, kW", "465.92", number(done.final_peak_kw(LITERAL_STEP))],
        ["OFO with that step and plain least squares: peak, kW", "465.92", number(done.final_peak_kw(LITERAL_ALL))],
        ["Time to find the benchmark", "over 2.6 h", f"{done.benchmark_s:.1f} s"],
        *(
            [f"{SMALL_FLEET} EVs, {name}: planned peak, kW", "–", f"{figures['details']['planned_peak_kw']:.2f}"]
            for name, figures in done.runs["small"].summary["strategies"].items()
        ),
    ]
    on_both = zip(_on_fleet(done, MAIN), _on_fleet(done, FITTED), strict=True)
    return [*([*row, fitted[-1]] for row, fitted in on_both), *([*row, "–"] for row in on_the_first_alone)]


def about_replicates(done: Experiments) -> str:
    """Say why these figures are not quite those of a single run of the scenario."""
    replicates = counted(done.runs["main"].summary["replicates"], "replicate")
    return (
        f"Our figures are means of {replicates}, where cosim run paper has one. "
        "The row with plain least squares is the strategy ofo-paper."
    )


def explanations(done: Experiments) -> list[str]:
    """Say why our figures differ from the paper's."""
    peak = done.final_peak_kw
    lost = {name: peak(name, "mismatch") - peak(name) for name in ("optimal", "ofo")}
    behind = "beats" if peak("ofo", "mismatch") < peak("optimal", "mismatch") else "does not beat"
    return [
        about_replicates(done),
        "The paper's fleet and tariff are not public, so ours are synthetic. In the scenario called paper, whose "
        "figures follow, only the mean energy is fitted, to the reference tariff's peak. Arrivals, stays and the "
        "tariff's shape are plausible guesses.",
        f"The benchmark cuts that fleet's peak by {1 - peak('optimal') / peak('reference'):.0%} and the paper's by "
        "35%, so it is far more flexible, which flatters every controller. In the fleet called fitted, the mean stay "
        "is fitted to the benchmark's peak too. Nothing is fitted to what a controller does.",
        "A step moves the peak by the step size times the squared sensitivity, so a step size belongs to its fleet. "
        f"On ours the paper's 5e-5 ends at {number(peak(LITERAL_STEP))} kW, and the automatic "
        f"{done.runs['main'].summary['strategies']['ofo']['details']['step_size']:.1e} at {number(peak('ofo'))} kW.",
        f"The maximum moves one slot's price a day and the soft maximum many, so at our default temperature the smooth "
        f"form ends at {number(peak('ofo-smooth'))} kW. The paper's much colder one is close to the plain maximum.",
        f"Drivers who come a slot later change the benchmark's peak by {lost['optimal']:+.0f} kW and OFO's by "
        f"{lost['ofo']:+.0f} kW. OFO then {behind} the benchmark; in the paper it does. Many prices give the same "
        "lowest peak. Ours varies smoothly over the day, and an integer solver may return a jagged one, which a "
        "shift would hurt more. We cannot check that without the paper's prices.",
        "Costs follow the paper in leaving out the quarter hour, so they are four times the money. The cost term "
        "compares both tariffs on the new load, and so does not keep drivers from paying more than they did before.",
    ]
