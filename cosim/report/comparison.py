"""Several runs side by side: their names, what differs, and one table against the first run's reference tariff."""

from typing import Any

from cosim.report.words import Table, days_of, marked, number, percent
from cosim.results.record import RunRecord


def labels_of(results: list[RunRecord]) -> list[str]:
    """The scenarios' names, or the folders' where those are alike."""
    names = [result.summary["name"] for result in results]
    folders = [result.folder.resolve().name if result.folder else "" for result in results]
    numbered = [f"{name} ({index + 1})" for index, name in enumerate(names)]
    return next(labels for labels in (names, folders, numbered) if len(set(labels)) == len(labels))


def differences(results: list[RunRecord]) -> list[list[str]]:
    stated = [result.summary["fingerprint"] for result in results]
    keys = dict.fromkeys(key for settings in stated for key in settings)
    rows = [[key, *(settings.get(key, "default") for settings in stated)] for key in keys if key != "description"]
    return [[row[0], *(cell[:80] for cell in row[1:])] for row in rows if len(set(row[1:])) > 1]


def have_like_bills(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return all(one.get(key) == other.get(key) for key in ("days", "currency"))


def joint_table(results: list[RunRecord]) -> tuple[str, Table]:
    """With its caption."""
    labels, first, rows = labels_of(results), results[0].summary, []

    def change(figures: dict[str, Any], key: str) -> str:
        return percent(figures[key] / first["baseline"][key] - 1 if first["baseline"][key] > 0 else None)

    for label, result in zip(labels, results, strict=True):
        for name, own in result.summary["strategies"].items():
            bill = change(own, "bill") if have_like_bills(result.summary, first) else "–"
            peak = change(own, "mean_peak_kw")
            if result is results[0] and name == "reference":
                peak = bill = ""
            figures = number(own["mean_peak_kw"]), peak, number(own["highest_peak_kw"]), number(own["bill"]), bill
            rows.append([f"{label}: {marked(name, own)}", *figures])
    headings = [("", "run and strategy"), ("all days", "daily peak kW"), ("change in", "that peak")]
    headings += [("highest", "peak kW"), ("feeder's", "bill"), ("change in", "that bill")]
    caption = f"All runs against the reference tariff of {labels[0]}"
    periods = [days_of(own.summary) for own in results]
    if len(set(periods)) > 1:
        each = (f"{label} has {period}" for label, period in zip(labels, periods, strict=True))
        caption += f". They cover different days: {'; '.join(each)}"
    return caption, (headings, rows)
