"""The built-in behaviours, by the names that scenarios use."""

from agents.behaviours.base import Behaviour
from agents.behaviours.followers import FollowPrices, FollowSomeDays, FollowYesterday, WantEarly
from agents.behaviours.full_power import ChargeAtOnce, CheapestBlock, CheapestFirst, PriceLimit, Timer
from agents.behaviours.vehicle_to_grid import VehicleToGrid

BEHAVIOURS: dict[str, type[Behaviour]] = {
    "follow-prices": FollowPrices,
    "at-once": ChargeAtOnce,
    "timer": Timer,
    "cheapest-first": CheapestFirst,
    "cheapest-block": CheapestBlock,
    "price-limit": PriceLimit,
    "yesterday": FollowYesterday,
    "some-days": FollowSomeDays,
    "early": WantEarly,
    "vehicle-to-grid": VehicleToGrid,
}
