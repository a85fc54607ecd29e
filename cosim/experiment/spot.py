"""The spot price for each day of a run, in francs."""

import datetime as dt

import numpy as np

from cosim.experiment.dated_series import DatedSeries
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.made_up_spot import made_up_spot
from cosim.experiment.shapes import evenly
from cosim.experiment.tariff import stated_in_francs
from cosim.scenario.schema import Scenario
from dso.signals import Floats

# In francs per kWh. No market's typical hour has been this dear over months, not even in 2022.
_UNBELIEVABLE_LEVEL = 0.8


def spot_prices(scenario: Scenario, read: DatedSeries | None, dates: list[dt.date], notes: InputNotes) -> Floats | None:
    """Return the spot price of each date and of the day after, which the last evening's drivers plan with."""
    slots = scenario.slots_per_day
    day_after = dates[-1] + dt.timedelta(1)
    if read:
        prices = read.followed(dates, notes)
        after = read.on(day_after)
        prices = np.vstack([prices, np.where(np.isnan(after), prices[-1], after)])
    elif scenario.spot.prices:
        day = stated_in_francs(scenario, evenly(scenario.spot.prices, slots, "spot.prices"), scenario.spot.unit)
        prices = np.tile(day, (len(dates) + 1, 1))
    elif scenario.spot.profile:
        prices = made_up_spot([*dates, day_after], slots, scenario.seed)
        notes.assumptions.append("The spot price is made up. Give a real one with --spot.")
    else:
        return None
    if not np.ptp(prices, axis=0).any():
        notes.stand_ins.append("one day of the spot price")
    level = float(np.median(np.abs(prices)))
    if level > _UNBELIEVABLE_LEVEL:
        notes.warnings.append(
            f"Most spot prices are around {scenario.from_francs(level):.3g} per kWh. Check spot.unit, and for a "
            "currency other than francs or euros set currency_scale."
        )
    return prices
