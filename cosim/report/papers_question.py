"""The question of Yu et al.: how far OFO lowers the peak, at what bill, and how far it ends from the optimum."""

from cosim.report.headline import compared
from cosim.report.story import Story
from cosim.report.words import change, counted, number
from cosim.results.record import FINAL_DAYS
from cosim.scenario.strategies import OFO, OPTIMAL, PAPERS_OFO


def papers_answer(story: Story) -> list[str]:
    """Answer it, for a run that has both OFO and the optimal price."""
    summary = story.summary
    strategies = summary["strategies"]
    if not {OFO.name, OPTIMAL} <= strategies.keys():
        return []
    baseline = summary["baseline"]
    ofo = strategies[OFO.name]
    before_kw, now_kw, least_kw = (figures["final_peak_kw"] for figures in (baseline, ofo, strategies[OPTIMAL]))
    said = [
        f"{'Online feedback optimisation' if story.for_a_board else 'OFO'} takes the mean daily peak of the last "
        f"{counted(min(FINAL_DAYS, summary['days']), 'day')} from {number(before_kw)} to {number(now_kw)} kW "
        f"({change(now_kw, before_kw)}), and changes the bill by {change(ofo['bill'], baseline['bill'])}. It ends "
        f"{compared(now_kw, least_kw)} the optimal price's {number(least_kw)} kW."
    ]
    if story.result.scenario["ofo"]["preset"] != "paper" and PAPERS_OFO.name in strategies:
        literal = strategies[PAPERS_OFO.name]
        said.append(
            f"That is with a retuned step and start. With the paper's own constants it ends at "
            f"{number(literal['final_peak_kw'])} kW ({change(literal['final_peak_kw'], before_kw)})."
        )
    return said
