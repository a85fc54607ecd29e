"""One EV as a Mesa agent."""

import numpy as np

from agents.fleet_agent import FleetAgent, reading
from agents.fleet_group import FleetGroup
from agents.stays import Stay, Windows, flat_limits


class EVAgent(FleetAgent[FleetGroup]):
    """An EV with its driver. It comes for stays, and charges a fixed energy in each."""

    _noun = "EV"

    @reading
    def power_kw(self) -> float:
        """Its charger's power."""
        return float(self._group.population.usual.power_kw[self._row])

    @reading
    def stiffness(self) -> float:
        """How much its driver dislikes high power, in the paper's QP."""
        return float(self._group.population.usual.stiffness[self._row])

    @reading
    def stay(self) -> Stay | None:
        """The stay that begins on its day, or else the rest of an earlier one, or None."""
        day, outlook = self.model.in_force()
        stays = self._group.stays_of(self._row, day).stays.take(slice(-1, None))
        if not stays.size:
            return None
        windows = Windows.of(stays, outlook.slots)
        previous_prices = np.atleast_2d(outlook.prices(windows.horizon, published=False)[1])[self._list()].copy()
        length = len(previous_prices)
        fees, reference_fees = outlook.fees(length, published=False)
        return Stay(
            arrival_h=float(stays.arrival_h[0]),
            departure_h=float(stays.departure_h[0]),
            energy_kwh=float(stays.energy_kwh[0]),
            power_kw=float(stays.power_kw[0]),
            stiffness=float(stays.stiffness[0]),
            limit_kw=np.pad(flat_limits(stays, windows), (windows.first[0], length - windows.horizon)),
            hours=np.arange(length, dtype=np.float64) * windows.slot_hours,
            slot_hours=windows.slot_hours,
            date=day.date,
            previous_prices=previous_prices,
            fees=np.atleast_2d(fees)[self._list()],
            reference_fees=reference_fees,
        )

    @reading
    def arrival_h(self) -> float | None:
        """When its stay begins, in hours from the start of its day."""
        return stay.arrival_h if (stay := self.stay) else None

    @reading
    def departure_h(self) -> float | None:
        """When its stay ends, in hours from the start of its day."""
        return stay.departure_h if (stay := self.stay) else None
