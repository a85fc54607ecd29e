"""A hosting study in sentences and tables. The lowest count over the kinds of drivers always comes first."""

from typing import Any

from cosim.report.headline import first_of_all
from cosim.report.words import (
    MISSING,
    YARDSTICK_NOTE,
    Table,
    beside_the_limit,
    counted,
    is_only_a_yardstick,
    joined,
    laid_out,
    marked,
    wrapped,
)
from cosim.scenario.fitted import is_from_the_meter
from cosim.scenario.strategies import REFERENCE
from cosim.studies.hosting.record import AS_STATED, Study, in_cars
from cosim.studies.hosting.today import Overloads

_UNCHARGED = "uncharged"


def _is_an_equivalent(study: Study) -> bool:
    """Return whether the fleet was fitted to a meter, so that its size counts no real cars."""
    return is_from_the_meter(study["fitted"])


def are_added(study: Study) -> bool:
    """Return whether the EVs are assumed on top of a meter that showed none, so that today there are none of them."""
    return bool(study["fitted"]) and not _is_an_equivalent(study)


def unit(study: Study) -> str:
    """Return what the counts are shown in."""
    if study["cars_today"]:
        return "cars"
    if study["fitted"]:
        return "added EVs" if are_added(study) else "equivalent EVs"
    return "sessions a day" if study["from_log"] else "EVs"


def in_unit(study: Study, evs: int) -> int:
    """Return a count as it is shown."""
    return in_cars(evs, study["evs_today"], study["cars_today"]) if study["cars_today"] else evs


def today(study: Study) -> float:
    """Return today's fleet, as it is shown."""
    return 0.0 if are_added(study) else float(study["cars_today"] or study["evs_today"])


def with_results(study: Study) -> list[dict[str, Any]]:
    """Return the rows of the strategies that did not fail."""
    return [row for row in study["strategies"] if "error" not in row]


def question(study: Study) -> str:
    """Say what was sought."""
    limits = [f"the limit of {study['limit_kw']:,g} kW"] if study["limit_kw"] else []
    if study["transformer"]:
        limits.append("a bound on the transformer's heat or loading")
    if study["grid"]:
        limits.append("a rating or the voltage band of the grid")
    now = f"Today there are {round(today(study), 1):,g}"
    if are_added(study):
        now = "They come on top of the feeder as it is"
    if study["cars_today"]:
        first, last = study["busiest_dates"]
        now += f" (those that charged from {first} to {last}), with {study['evs_today']:,.1f} sessions a day"
    seeds = f"as the lowest of {len(study['seeds'])} seeds" if len(study["seeds"]) > 1 else "with one seed"
    return (
        f"The most {unit(study)} with which {' or '.join(limits)} is passed on no more than "
        f"{100 * study['share']:g}% of the {study['days']} days, and never by more than "
        f"{100 * (study['highest'] - 1):.4g}%, {seeds}. {now}."
    )


def _amount(study: Study, evs: int) -> str:
    amount = f"{in_unit(study, evs):,} {unit(study)}"
    return f"{evs / study['evs_today']:.2f} times today's fleet ({amount})" if _is_an_equivalent(study) else amount


def _answer(study: Study) -> str:
    """Name the strategy under which the most fit, with the drivers that suit it least."""
    rows = with_results(study)
    best = max(rows, key=lambda row: (row["kind"] != "yardstick", row["lowest_evs"]))
    binds = best["by_drivers"][best["lowest_drivers"]]["binds"]
    if not best["lowest_evs"]:
        drivers = "" if best["lowest_drivers"] == AS_STATED else f" of the kind called {best['lowest_drivers']}"
        advice = " Check the limit and the base load." if best["by_drivers"][AS_STATED]["served"] else ""
        return f"Not even one{drivers} fits, because of {binds}.{advice}"
    answer = f"Under {best['strategy']}, {_amount(study, best['lowest_evs'])} fit"
    if len(best["by_drivers"]) > 1:
        answer += " with every kind of drivers that " + ("gets its energy" if best["uncharged_with"] else "was tried")
    for row in rows:
        if row["strategy"] == REFERENCE.name and row is not best:
            answer += f", against {in_unit(study, row['lowest_evs']):,} under the reference tariff"
    answer += f". What binds then is {binds}."
    if best["evs"] > best["lowest_evs"]:
        answer += f" With the drivers as stated, {in_unit(study, best['evs']):,} fit."
    return answer


def _range_of_the_fleets(study: Study) -> list[str]:
    """Give each strategy's lowest and highest count over the fleets that explain the meter."""
    fleets = (study["fitted"] or {}).get("fleets")
    ranges = []
    for row in with_results(study) if fleets else []:
        counts = [found["evs"] for kind, found in row["by_drivers"].items() if kind in (AS_STATED, *(fleets or ()))]
        if len(counts) > 1:
            low, high = min(counts) / study["evs_today"], max(counts) / study["evs_today"]
            ranges.append(f"{low:.2f} to {high:.2f} times under {row['strategy']}")
    return [f"Over the fleets that explain the meter, today's fits {joined(ranges)}."] if ranges else []


def _over_already(study: Study) -> list[str]:
    """Say if the feeder is over its limit before any EV is added."""

    def how(over: Overloads) -> str:
        height = f", by up to {over['highest_stress'] - 1:.1%}" if over["highest_stress"] else ""
        return f"on {over['days']:.4g} of {counted(study['days'], 'day')}{height}"

    if are_added(study):
        over = study["over_without_evs"]
        return [f"With no EV added, the feeder is already over its limit {how(over)}."] if over["days"] else []
    if not (study["over_today"]["days"] or study["over_without_evs"]["days"]):
        return []
    said = (
        "With today's fleet and no EV added, the feeder is already over its limit under the reference tariff "
        f"{how(study['over_today'])}."
    )
    if study["over_without_evs"]["days"]:
        said += f" With no EV at all, it is over {how(study['over_without_evs'])}."
    return [said]


def _about_learning(study: Study) -> list[str]:
    """Say on which days the controllers were judged."""
    if not (days := study["learning_days"]):
        return []
    if study["judged_from_day"] > 1:
        said = f"Controllers learn on days 1 to {days}, and their counts say nothing about those."
    else:
        said = (
            f"Days 1 to {days} are the hardest, so controllers are judged on them too, although they are still "
            "learning."
        )
    return [f"{said} With a lead-in (lead_in_days) they learn before day 1."]


def _about_uncharged_cars(study: Study) -> list[str]:
    """Name the strategies and drivers with which energy stays uncharged."""
    rows = with_results(study)
    sentences = []
    for drivers in AS_STATED, *study["other_drivers"]:
        outcomes = {row["strategy"]: row["by_drivers"][drivers] for row in rows if drivers in row["by_drivers"]}
        who = "With the drivers as stated" if drivers == AS_STATED else f"With the drivers called {drivers}"
        failing = [
            f"{name} ({found['uncharged_share']:.1%})" for name, found in outcomes.items() if not found["served"]
        ]
        if failing:
            sentences.append(
                f"{who}, energy stays uncharged under {joined(failing)}. No number of them counts as fitting there."
            )
        if share := max((found["uncharged_share"] for found in outcomes.values() if found["served"]), default=0):
            sentences.append(
                f"{who}, the counts leave up to {share:.1%} of the energy uncharged, which is no more than the "
                "reference tariff does."
            )
    return sentences


def findings(study: Study) -> list[str]:
    """Give the answer, and what it rests on."""
    if study["fitted"]:
        rests_on = study["fitted"]["in_words"]
    elif study["other_drivers"]:
        rests_on = f"How drivers answer prices is assumed, so {len(study['other_drivers'])} other kinds were tried too."
    else:
        rests_on = "How drivers answer prices is assumed, and other drivers may give a far lower count."
    rests_on += " The bills are not compared here: cosim run shows them."
    if study["devices"]:
        rests_on += f" The fleet's {counted(study['devices'], 'device')} stay as they are."
    answer = _answer(study) + beside_the_limit(study)
    return [
        *_over_already(study),
        answer,
        *_range_of_the_fleets(study),
        *_about_uncharged_cars(study),
        *_about_learning(study),
        *study["about_the_stretches"],
        rests_on,
    ]


def failures(study: Study) -> list[str]:
    """Say why each strategy without a result has none."""
    return [f"{row['strategy']} has no result: {row['error']}" for row in study["strategies"] if "error" in row]


def main_table(study: Study) -> Table:
    """Return each strategy's lowest count, beside that of the stated drivers."""
    what_if = bool(study["other_drivers"])
    headings = [("", "strategy"), ("lowest," if what_if else "", unit(study)), ("times", "today's")]
    headings += [("with the", "drivers"), ("as stated,", "by seed")] if what_if else [("over", "the seeds")]
    body = []
    for row in with_results(study):
        cells = [
            marked(row["strategy"], row),
            f"{in_unit(study, row['lowest_evs']):,}",
            MISSING if are_added(study) else f"{row['lowest_evs'] / study['evs_today']:.2f}",
        ]
        if what_if:
            cells.append(row["lowest_drivers"])
        ends = dict.fromkeys(f"{in_unit(study, evs):,}" for evs in (row["evs"], row["highest_evs"]))
        cells.append(" to ".join(ends))
        if study["judged_from_day"] > 1:
            cells.append(str(row["judged_from_day"]))
        body.append([*cells, row["by_drivers"][row["lowest_drivers"]]["binds"]])
    if study["judged_from_day"] > 1:
        headings.append(("judged", "from day"))
    return [*headings, ("", "what binds")], body


def drivers_table(study: Study) -> Table | None:
    """Return the count for each kind of drivers and each strategy, if others were tried."""
    rows = [row for row in with_results(study) if len(row["by_drivers"]) > 1]
    if not rows:
        return None

    def cell(found: dict[str, Any]) -> str:
        return f"{in_unit(study, found['evs']):,}" if found["served"] else _UNCHARGED

    body = [[kind, *(cell(row["by_drivers"][kind]) for row in rows)] for kind in (AS_STATED, *study["other_drivers"])]
    return [("", "drivers"), *(("", row["strategy"]) for row in rows)], body


def as_text(study: Study, *, details: bool = False) -> str:
    """Return what the command prints."""
    table = laid_out(main_table(study), words_last=True)
    if any(is_only_a_yardstick(row["strategy"], row) for row in with_results(study)):
        table += f"\n{YARDSTICK_NOTE}"
    parts = [wrapped([*first_of_all(study), f"{study['name']}: {question(study)}"]), table]
    if details and (by_drivers := drivers_table(study)):
        parts.append(laid_out(by_drivers))
    return "\n\n".join([*parts, wrapped(findings(study) + failures(study))])
