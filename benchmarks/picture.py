"""Draws the README's picture, docs/figures/mixed.svg."""

import cosim
from benchmarks.reporting import FIGURES
from cosim.report import drawing


def main() -> None:
    result = cosim.run("mixed", strategies="reference,flat,levelling,staggered")
    figure, (by_day, last_day) = drawing.figure(columns=2, height=3.0)
    drawing.daily(by_day, result.daily, "peak_kw", "Daily peak (kW)")
    slots = result.slots[result.slots.day == result.summary["days"]]
    drawing.lines(last_day, slots.assign(hour=slots.slot / 4), "hour", "load_kw", "Load on the last day (kW)")
    drawing.clock(last_day.xaxis)
    last_day.set(xlabel="Time of day", ylim=by_day.get_ylim())
    drawing.legend(figure)
    (FIGURES / "mixed.svg").write_bytes(drawing.as_file(figure, "svg"))


if __name__ == "__main__":
    main()
