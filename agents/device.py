"""One device as a Mesa agent."""

import numpy as np

from agents.device_group import DeviceGroup
from agents.fleet_agent import FleetAgent, reading
from agents.terms import cost


class DeviceAgent(FleetAgent[DeviceGroup]):
    """A heat pump, a home battery or an author's device. It is always connected, and decides its own energy."""

    _noun = "device"

    @reading
    def bill(self) -> float:
        """What the energy of its day cost, at the prices in force. Exports earn no fee."""
        at_full_price = super().bill
        meter_kw = self._group.plan_alone(self._row, *self.model.in_force()).meter_kw
        if meter_kw is None:
            return at_full_price
        fee = self._todays_lists().fees()[self._list()] * self.model.currency_scale
        return at_full_price - float(cost(np.minimum(meter_kw[0], 0), fee))
