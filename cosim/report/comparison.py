"""Several runs side by side: their names, what differs, and one table against the first run's reference tariff."""

from cosim.report.words import MISSING, Table, change, days_of, joined, marked, number
from cosim.results.record import Figures, RunRecord, Summary, figure
from cosim.scenario.strategies import REFERENCE

_LONGEST_SETTING = 80


def labels_of(results: list[RunRecord]) -> list[str]:
    """Name the runs by their scenarios, or by their folders where the scenarios' names are alike."""
    names = [result.summary["name"] for result in results]
    folders = [result.folder.resolve().name if result.folder else "" for result in results]
    numbered = [f"{name} ({index + 1})" for index, name in enumerate(names)]
    return next(labels for labels in (names, folders, numbered) if len(set(labels)) == len(labels))


def differences(results: list[RunRecord]) -> list[list[str]]:
    """Return a row for each setting in which the runs differ: its key, and its value in each."""
    stated = [result.summary["fingerprint"] for result in results]
    rows = []
    for key in dict.fromkeys(key for settings in stated for key in settings):
        values = [settings.get(key, "default") for settings in stated]
        if key != "description" and len(set(values)) > 1:
            rows.append([key, *(value[:_LONGEST_SETTING] for value in values)])
    return rows


def have_like_bills(one: Summary, other: Summary) -> bool:
    """Return whether the bills of two summaries can be compared: a fee alone is not a whole price."""
    both_fees_or_neither = bool(one.get("has_spot_price")) == bool(other.get("has_spot_price"))
    return both_fees_or_neither and all(one.get(key) == other.get(key) for key in ("days", "currency"))


def joint_table(results: list[RunRecord]) -> tuple[str, Table]:
    """Return the caption and the table of every run's strategies against the first run's reference tariff."""
    labels = labels_of(results)
    first = results[0].summary
    with_spot_cost = any(result.summary["has_spot_price"] for result in results)

    def change_in(figures: Figures, key: str) -> str:
        return change(figure(figures, key), figure(first["baseline"], key))

    rows = []
    for label, result in zip(labels, results, strict=True):
        for name, figures in result.summary["strategies"].items():
            peak_change = change_in(figures, "mean_peak_kw")
            bill_change = change_in(figures, "bill") if have_like_bills(result.summary, first) else MISSING
            if result is results[0] and name == REFERENCE.name:
                peak_change = bill_change = ""
            peaks = [number(figures["mean_peak_kw"]), peak_change, number(figures["highest_peak_kw"])]
            rows.append([f"{label}: {marked(name, figures)}", *peaks, number(figures["bill"]), bill_change])
            if with_spot_cost:
                rows[-1].append(number(figures["spot_cost"]) if "spot_cost" in figures else MISSING)
    headings = [("", "run and strategy"), ("all days", "mean peak kW"), ("change in", "that peak")]
    headings += [("highest", "peak kW"), ("operator's", "revenue") if with_spot_cost else ("feeder's", "bill")]
    headings.append(("change", "in that"))
    if with_spot_cost:
        headings.append(("feeder's", "spot cost"))

    caption = f"All runs against the reference tariff of {labels[0]}"
    periods = [days_of(result.summary) for result in results]
    if len(set(periods)) > 1:
        each = (f"{label} has {period}" for label, period in zip(labels, periods, strict=True))
        caption += f". They cover different days: {'; '.join(each)}"
    peaks_today = [number(result.summary["baseline"]["mean_peak_kw"]) for result in results]
    if len(set(peaks_today)) > 1:
        caption += (
            f". Under their own reference tariffs the runs have mean peaks of {joined(peaks_today)} kW, "
            "so a change is not the strategy's effect alone"
        )
    return caption, (headings, rows)
