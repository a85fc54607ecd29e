"""The tables of a run: the headline figures, the peaks, who pays, and other kinds of drivers."""

import json
import math
from collections.abc import Callable, Iterable
from typing import Any, Final

from cosim.judging.revenue import changes_by_month, has_equal_total, is_equal_in_each_month
from cosim.judging.rule import ASSUMED, MEASURED
from cosim.judging.standing import LOST_COMFORT, Span, Standing
from cosim.report.energy_cost import energy_cost
from cosim.report.paired import ABOUT_PAIRS, PAIRED, paired_differences
from cosim.report.story import Story
from cosim.report.words import MISSING, YARDSTICK_NOTE, Table, change, counted, days_in_words, joined, number
from cosim.results.figures import peak_either_way_kw
from cosim.results.record import FINAL_DAYS, Figures, RunRecord, figure
from cosim.scenario.strategies import REFERENCE

HARM_MARK = "!"
HARM_NOTE = f"{HARM_MARK} No success: clearly more energy or comfort is lost than under the reference tariff."
MONTHS_MARK = "~"
MONTHS_NOTE = f"{MONTHS_MARK} Equal only in sum: a month's bill is more than 3% off the reference tariff's."
SHIFT_NOTE = "Bills are as run. The verdict moves all of a tariff's prices by one amount, to give the same revenue."
# For each heading, what spells a strategy's cell from its name and figures.
_Columns = dict[tuple[str, str], Callable[[str, Figures], str]]


def days_over_limit(figures: Figures) -> str:
    """Spell the days over the feeder's limit, with those of them on which the feeder fed in."""
    days = f"{figures['days_over_limit']:.4g}"
    in_reverse = figures.get("days_over_limit_in_reverse")
    return f"{days} ({in_reverse:.4g} in reverse)" if in_reverse else days


def about_the_headline_table(story: Story) -> list[str]:
    """Name the strategies that the table leaves out, and say where its bills are not those of the answer."""
    same = [f"{story.called(name)} equals {story.called(twin)}" for name, twin in story.twins.items()]
    notes = [f"Not shown: {joined(same)} here."] if same else []
    choice = story.choice
    if any(choice.candidates[pick.name].way != "as run" for pick in (choice.best, choice.one_list, choice.lowest_peak)):
        notes.append(SHIFT_NOTE)
    return notes


def _table(story: Story, columns: _Columns, names: Iterable[str] | None = None) -> Table:
    rows = [
        [story.label(name), *(spell(name, story.choice.figures[name]) for spell in columns.values())]
        for name in names or story.summary["strategies"]
        if name not in story.twins
    ]
    return [("", "strategy"), *columns], rows


def _number(key: str) -> Callable[[str, Figures], str]:
    return lambda name, figures: MISSING if figure(figures, key) is None else number(figure(figures, key))


def _change_in(key: str, baseline: Figures) -> Callable[[str, Figures], str]:
    return lambda name, figures: "" if name == REFERENCE.name else change(figure(figures, key), figure(baseline, key))


def _bill_change(baseline: Figures) -> Callable[[str, Figures], str]:
    """Spell the change in the feeder's bill, with a mark where an equal sum hides unequal months."""

    def spell(name: str, figures: Figures) -> str:
        spelt = _change_in("bill", baseline)(name, figures)
        months = changes_by_month(figures, baseline)
        if months and has_equal_total(figures, baseline) and not is_equal_in_each_month(months):
            return f"{MONTHS_MARK} {spelt}"
        return spelt

    return spell


def _with_harm(cell: str, standing: Standing) -> str:
    return f"{HARM_MARK} {cell}" if standing.harms else cell


def _window(first_day: int) -> str:
    """Return the upper line of a heading, which says what days a column covers."""
    return "all days" if first_day == 1 else f"from day {first_day}"


def _overload_columns(story: Story, *, narrow: bool) -> _Columns:
    """Return the overloads of all days, and where controllers are judged on fewer, the count of those too."""
    choice = story.choice
    has_several = story.has_more_than_a_limit_in_kw
    days_over = "days past a limit" if has_several else "days over"

    def whole(spell: Callable[[Span], str]) -> Callable[[str, Figures], str]:
        return lambda name, figures: spell(choice.as_run[name].whole)

    def days(name: str, figures: Figures) -> str:
        return _with_harm(f"{choice.as_run[name].whole.days_beyond:.4g}", choice.assumed[name])

    def height(span: Span) -> str:
        return "no solution" if math.isinf(span.highest_stress) else f"{span.highest_stress:.1%}"

    columns: _Columns = {("all days", days_over): days}
    if not (narrow or has_several):
        columns["all days", "hours over"] = _number("hours_over_limit")
        columns["all days", "kWh over"] = _number("kwh_over_limit")
    if story.summary.get("transformer") and not story.summary["grid"]:
        columns["all days", "hot spot °C"] = _number("hot_spot_c")
        if not narrow:
            columns["all days", "needs kVA"] = _number("smallest_rating_kva")
    elif has_several:
        columns["all days", "highest use"] = whole(height)
    else:
        columns["all days", "highest kW"] = _number("highest_peak_kw")
    if any(standing.learns for standing in choice.as_run.values()):
        later = _window(story.summary["settled_from_day"])
        columns[later, days_over] = lambda name, figures: f"{choice.as_run[name].settled.days_beyond:.4g}"
    return columns


def _mean_peak_columns(story: Story, first_day: int) -> _Columns:
    key = "settled_peak_kw" if first_day > 1 else "mean_peak_kw"

    def peak(name: str, figures: Figures) -> str:
        return _with_harm(number(figure(figures, key)), story.choice.assumed[name])

    window = _window(first_day)
    return {(window, "mean peak kW"): peak, (window, "change in it"): _change_in(key, story.summary["baseline"])}


def _paired_column(story: Story) -> _Columns:
    """Return the paired differences of the mean peaks, if there are replicates to pair."""
    if story.summary["replicates"] < 2 or len(story.summary["strategies"]) < 2:
        return {}
    days = story.result.daily[story.result.daily.day >= story.compared.first_day]
    peaks_kw = peak_either_way_kw(days).groupby([days.replicate, days.strategy]).mean().unstack()
    spelt = paired_differences(peaks_kw, [name for name in story.choice.candidates if name in peaks_kw])
    return {PAIRED: lambda name, figures: spelt[name]}


def headline_table(story: Story, *, narrow: bool = False) -> Table:
    """Return the few figures that decide. A `narrow` table fits a phone's screen."""
    summary = story.summary
    columns = _mean_peak_columns(story, story.compared.first_day)
    if story.choice.rule.bounds:
        peak = {} if narrow else dict([next(iter(columns.items()))])
        columns = _overload_columns(story, narrow=narrow) | peak
    elif not narrow:
        columns["all days", "highest kW"] = _number("highest_peak_kw")
    if not narrow:
        columns |= _paired_column(story)
    if summary["has_spot_price"] and not (narrow and story.choice.rule.bounds):
        cost = energy_cost(story)
        columns[_window(cost.first_day), cost.heading] = lambda name, figures: cost.spelt(name)
    columns["all days", "revenue change" if summary["has_spot_price"] else "bill change"] = _bill_change(
        summary["baseline"]
    )
    return _table(story, columns)


def peaks_table(story: Story) -> Table:
    """Return the further figures of the load. A peak counts in either direction."""
    summary = story.summary
    strategies = summary["strategies"].values()
    columns = _mean_peak_columns(story, summary["settled_from_day"])
    if summary["settled_from_day"] == story.compared.first_day:
        columns |= _paired_column(story)
    columns.setdefault(("all days", "mean peak kW"), _number("mean_peak_kw"))
    columns[f"last {counted(min(FINAL_DAYS, summary['days']), 'day')}", "mean peak kW"] = _number("final_peak_kw")
    columns["all days", "highest kW"] = _number("highest_peak_kw")
    if summary["limit_kw"]:
        columns["all days", f"days over {summary['limit_kw']:,g} kW"] = lambda name, figures: days_over_limit(figures)
        columns["all days", "hours over"] = _number("hours_over_limit")
        columns["all days", "kWh over"] = _number("kwh_over_limit")
    if any(figures["unmet_kwh"] >= 0.05 for figures in strategies):
        columns["unmet", "kWh"] = _number("unmet_kwh")
    if any(LOST_COMFORT in figures for figures in strategies):
        columns["lost comfort", "degree hours"] = _number(LOST_COMFORT)
    return _table(story, columns)


def shares_table(story: Story) -> tuple[str, Table] | None:
    """Return the caption and the table of who makes the highest peak, or None for a fleet without devices."""
    summary = story.summary
    by_group: Final = "settled_highest_peak_share_by_fleet_group"
    names = [name for name, figures in summary["strategies"].items() if by_group in figures]
    if not names:
        return None

    def share_of(group: str) -> Callable[[str, Figures], str]:
        return lambda name, figures: f"{round(figures[by_group][group], 2) + 0.0:.0%}"

    first_day = summary["settled_from_day"]
    columns: _Columns = {(_window(first_day), "highest kW"): _number("settled_highest_peak_kw")}
    columns |= {("share of", group): share_of(group) for group in summary["baseline"][by_group]}
    columns["share of the", "base load"] = lambda name, figures: (
        f"{figures['settled_highest_peak_share_of_base_load']:.0%}"
    )
    return f"Who makes the highest peak of {days_in_words(first_day, summary)}", _table(story, columns, names)


def revenue_table(story: Story) -> Table | None:
    """Return the operator's revenue beside what the energy cost at spot prices, or None without a spot price."""
    if not story.summary["has_spot_price"]:
        return None
    baseline = story.summary["baseline"]
    columns: _Columns = {
        ("all days", "sum of fees"): _number("bill"),
        ("all days", "revenue change"): _bill_change(baseline),
        ("all days", "spot cost"): _number("spot_cost"),
        ("all days", f"{story.whose} spot cost"): _number("drivers_spot_cost"),
        ("change in", "that cost"): _change_in("drivers_spot_cost", baseline),
    }
    return _table(story, columns)


def bills_table(story: Story) -> Table:
    """Return what each party pays the operator."""
    summary = story.summary
    baseline = summary["baseline"]
    strategies = summary["strategies"].values()
    paid = "fees" if summary["has_spot_price"] else "bill"
    columns: _Columns = {(story.whose, f"{paid} {summary['currency'] or ''}".strip()): _number("drivers_bill")}
    if any(figures.get("per_kw_bill") for figures in strategies):
        columns["all homes pay" if story.has_homes else "of that", "per kW"] = _number("per_kw_bill")
    columns["change for", "all drivers" if story.members == "drivers" else "the fleet"] = _change_in(
        "drivers_bill", baseline
    )

    def change_in(bill_of: Callable[[Figures], float | None]) -> Callable[[str, Figures], str]:
        def spell(name: str, figures: Figures) -> str:
            now, before = bill_of(figures), bill_of(baseline)
            return "" if name == REFERENCE.name else MISSING if now is None or before is None else change(now, before)

        return spell

    def of_group(group: str) -> Callable[[str, Figures], str]:
        return change_in(lambda figures: figures.get("bill_by_fleet_group", {}).get(group))

    groups = baseline.get("bill_by_fleet_group", {})
    if len(groups) > 1:
        columns |= {("for group", group): of_group(group) for group in groups}
    if any(figures["others_bill_change"] is not None for figures in strategies):
        columns["for other", "customers"] = change_in(lambda figures: figures["bill"] - figures["drivers_bill"])
    price = "fee" if summary["has_spot_price"] else "price"
    columns["lowest", price] = lambda name, figures: f"{figures['lowest_price']:.3f}"
    columns["highest", price] = lambda name, figures: f"{figures['highest_price']:.3f}"
    if not summary["has_spot_price"]:
        columns[f"{story.whose} load at", "reference prices"] = _number("drivers_bill_at_reference")
    return _table(story, columns)


def _what_if_cell(standing: Standing | None, story: Story) -> str:
    if standing is None:
        return MISSING
    span = story.choice.rule.compared(standing)
    if story.choice.rule.bounds:
        return _with_harm(f"{span.days_beyond:.4g}", standing)
    return _with_harm("no solution" if math.isinf(span.peak) else number(span.peak), standing)


def _in_two_lines(words: str) -> tuple[str, str]:
    """Break a heading at the space that is nearest to its middle."""
    spaces = [place for place, letter in enumerate(words) if letter == " "]
    if not spaces:
        return "", words
    middle = min(spaces, key=lambda place: abs(place - len(words) / 2))
    return words[:middle], words[middle + 1 :]


def what_if_table(story: Story) -> tuple[str, Table] | None:
    """Return the caption and the table of the deciding figure for each kind of drivers, with any unmet energy."""
    if story.result.what_if is None:
        return None
    choice = story.choice
    cases = {kind: case for kind, case in choice.cases.items() if kind != MEASURED} | {ASSUMED: choice.as_run}

    def deciding(drivers: str) -> Callable[[str, Figures], str]:
        return lambda name, figures: _what_if_cell(cases[drivers].get(name), story)

    def unmet(drivers: str) -> Callable[[str, Figures], str]:
        return lambda name, figures: f"{cases[drivers][name].unmet_share:.1%}" if name in cases[drivers] else MISSING

    columns: _Columns = {_in_two_lines(drivers): deciding(drivers) for drivers in cases}
    usual_unmet = choice.as_run[REFERENCE.name].unmet_share
    for drivers, case in choice.cases.items():
        shares = [standing.unmet_share for standing in case.values()]
        if drivers != ASSUMED and max(shares) - min(*shares, usual_unmet) > 0.001:
            columns["unmet with", drivers] = unmet(drivers)
    if choice.rule.bounds is None:
        measure = "mean daily peak in kW"
    else:
        measure = "days past any limit" if story.has_more_than_a_limit_in_kw else "days over the limit"
    caption = (
        f"With other {'fleets' if story.is_fitted else 'drivers'}: the {measure}, "
        f"{days_in_words(story.compared.first_day, story.summary)}"
    )
    return caption, _table(story, columns, dict.fromkeys(story.result.what_if.strategy))


def notes_on(tables: list[Table]) -> list[str]:
    """Explain the marks that occur in these tables."""
    rows = [row for _, rows in tables for row in rows]
    marks = {cell.partition(" ")[0] for row in rows for cell in row[1:]}
    notes = [note for mark, note in ((HARM_MARK, HARM_NOTE), (MONTHS_MARK, MONTHS_NOTE)) if mark in marks]
    if any(PAIRED in headings for headings, _ in tables):
        notes.append(ABOUT_PAIRS)
    return [YARDSTICK_NOTE, *notes] if any(row[0].endswith(" *") for row in rows) else notes


def time_of_use_as_toml(result: RunRecord) -> str | None:
    """Return the periods of the run's searched tariff in the form of a scenario, if it has one."""
    found: list[list[dict[str, Any]]] = [
        figures["details"]["periods"]
        for figures in result.summary["strategies"].values()
        if figures["details"].get("periods")
    ]
    if not found:
        return None
    rows = (", ".join(f"{key} = {json.dumps(value)}" for key, value in period.items()) for period in found[0])
    return "\n".join(["[tariffs.best-periods]", "periods = [", *(f"  {{ {row} }}," for row in rows), "]"])
