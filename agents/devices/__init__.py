"""Loads that are always connected and decide their own energy, by the names that scenarios use."""

from agents.devices.base import Device
from agents.devices.heat_pump import HeatPump
from agents.devices.home_battery import HomeBattery

DEVICES: dict[str, type[Device]] = {
    "heat-pump": HeatPump,
    "home-battery": HomeBattery,
}
