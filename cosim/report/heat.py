"""What a report says and draws of a transformer's heat."""

import numpy as np
import pandas as pd

from cosim.report.story import Story
from cosim.report.words import MISSING, Table, number
from cosim.results.record import figure
from cosim.scenario.strategies import REFERENCE, strategy_named

_DAYS_SHOWN = 3
_COLUMNS = {
    "hot_spot_c": "hot spot °C",
    "oil_c": "oil °C",
    "ageing_days": "days of life",
    "smallest_rating_kva": "needs kVA",
}


def heat_table(story: Story) -> Table | None:
    """Return each strategy's heat, the life that it uses and the rating that it needs, if there is a transformer."""
    summary = story.summary
    if not summary.get("transformer"):
        return None
    columns = {key: ("all days", heading) for key, heading in _COLUMNS.items() if key in summary["baseline"]}
    if (first_day := summary["settled_from_day"]) > 1:
        later = (key for key in ("hot_spot_c", "smallest_rating_kva") if key in columns)
        columns |= {f"settled_{key}": (f"from day {first_day}", _COLUMNS[key]) for key in later}
    rows = [
        [
            story.label(name),
            *(MISSING if figure(figures, key) is None else number(figure(figures, key)) for key in columns),
        ]
        for name, figures in summary["strategies"].items()
    ]
    return [("", "strategy"), *columns.values()], rows


def _around_the_hottest_day(story: Story, name: str) -> str:
    from cosim.report import drawing

    result = story.result
    summary = story.summary
    rows = result.slots[(result.slots.strategy == name) & (result.slots.replicate == 0)]
    judged = rows[rows.day >= story.choice.rule.judged(story.choice.as_run[name]).first_day]
    hottest = judged.day[judged.hot_spot_c.idxmax()]
    rows = rows[(rows.day - hottest).abs() <= _DAYS_SHOWN // 2]
    days = rows.day - 1 + (rows.slot + 1) / summary["slots_per_day"]
    times = np.array(pd.Timestamp(summary["start_date"]) + pd.to_timedelta(days, "D"))
    colour = strategy_named(name, result.scenario).colour
    picture, (load, heat) = drawing.figure(rows=2, width=drawing.NARROW, height=4.2)
    load.plot(times, rows.load_kw, color=colour, linewidth=1.1, label="load")
    stated = result.scenario["transformer"]
    if rating_kva := stated.get("rating_kva"):
        nameplate_kw = rating_kva * result.scenario["operator"]["power_factor"]
        load.axhline(nameplate_kw, color="#555c66", linewidth=0.8, linestyle=":", label="nameplate")
    heat.plot(times, rows.hot_spot_c, color="#D55E00", linewidth=1.3, label="hot spot")
    heat.plot(times, rows.air_c, color="#56B4E9", linewidth=1.1, label="air")
    heat.axhline(stated["max_hot_spot_c"], label="its bound", **drawing.LIMIT)
    load.set_ylabel("Load (kW)")
    heat.set_ylabel("°C")
    for axes in load, heat:
        drawing.dates(axes.xaxis)
    load.tick_params(labelbottom=False)
    drawing.legend(picture)
    return drawing.as_link(picture)


def hottest_days(story: Story) -> dict[str, str]:
    """Return a picture of the days around the hottest, for the reference tariff and for the leading strategy."""
    if not story.summary.get("transformer"):
        return {}
    names = [name for name in (REFERENCE.name, story.choice.leading) if name in story.summary["strategies"]]
    return {f"Under {story.called(name)}": _around_the_hottest_day(story, name) for name in names}
