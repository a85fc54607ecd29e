"""The scenario's `[fitted]` table, in which `cosim fit` records where the fleet comes from."""

import datetime as dt
from typing import Any

from pydantic import NonNegativeFloat

from dso.settings import Settings


def kilowatts(value: float) -> str:
    """Spell a power with about three digits, and its unit."""
    return f"{value:,.0f} kW" if abs(value) >= 100 else f"{value:.3g} kW"


class Fitted(Settings):
    """The outcome of a fit. It changes no number of a run."""

    responds: bool
    first_date: dt.date
    last_date: dt.date
    error_kw: NonNegativeFloat
    usual_day_error_kw: NonNegativeFloat

    def in_words(self) -> str:
        """Say what a result on this scenario rests on."""
        readings = f"the meter's readings from {self.first_date} to {self.last_date}"
        if not self.responds:
            return (
                f"No response to prices was found in {readings}. They are the base load, and the fleet on top of "
                "them is assumed, not measured."
            )
        return (
            f"The drivers were fitted to {readings}. On days that the fit had not seen, its error was "
            f"{kilowatts(self.error_kw)}, against {kilowatts(self.usual_day_error_kw)} for the usual day. "
            "The fleet's size is an equivalent of the load that responds, not a count of cars."
        )

    def as_record(self) -> dict[str, Any]:
        """Return the table and its meaning in words, as a result's JSON file holds them."""
        return self.model_dump(mode="json") | {"in_words": self.in_words()}
