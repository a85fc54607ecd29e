"""Recognises units in headers, cells and settings."""

from collections.abc import Callable
from dataclasses import dataclass

from cosim.inputs.names import mentions, words


@dataclass(frozen=True)
class Unit:
    """A unit's name, and the factor that converts it to the standard one."""

    name: str
    factor: float
    """To kWh, kW, hours, or the main currency unit per kWh."""


@dataclass(frozen=True)
class Kind:
    """A kind of quantity, with the units that messages offer and a function that finds one in a text."""

    name: str
    examples: tuple[str, ...]
    find: Callable[[str], Unit | None]


def _among(*spellings: tuple[Unit, str]) -> Callable[[str], Unit | None]:
    """Make a function that finds the first of these units that a text mentions."""

    def find(text: str) -> Unit | None:
        found = [unit for unit, terms in spellings if mentions(text, terms)]
        return found[0] if found else None

    return find


_ENERGIES = (
    (Unit("MWh", 1e3), "mwh. megawatthour"),
    (Unit("kWh", 1.0), "kwh kilowatthour kilowattstunde kilowattheure"),
    (Unit("Wh", 1e-3), "wh. watthour energywh"),
)
_POWERS = (
    (Unit("MW", 1e3), "mw. megawatt loadmw"),
    (Unit("kW", 1.0), "kw. kilowatt powerkw loadkw"),
    (Unit("W", 1e-3), "w. watt. watts."),
)
# Per kWh. Dearer than this, prices are probably in hundredths or per MWh.
SUSPICIOUS_PRICE = 5
_HUNDREDTHS = "ct. cts. c. ¢ cent. cents. eurocent centime p. pence rp. rappen ore. øre. snt. gbx."
_CURRENCY_CODES = "EUR CHF GBP USD AUD CAD NZD SGD NOK SEK DKK ISK PLN CZK HUF RON BGN JPY INR CNY BRL ZAR".split()  # noqa: SIM905
_CURRENCY_SIGNS = {
    "€": "EUR",
    "euro": "EUR",
    "eurocent": "EUR",
    "£": "GBP",
    "pence": "GBP",
    "rp": "CHF",
    "rappen": "CHF",
}


def _price(text: str) -> Unit | None:
    """Find a price's unit, such as hundredths per kWh. The currency does not matter."""
    in_hundredths = mentions(text, _HUNDREDTHS)
    per = next((unit for unit, _ in _ENERGIES if unit.name.lower() in words(text)), None)
    if per is None and not in_hundredths:
        return None
    per = per or _ENERGIES[1][0]
    if in_hundredths:
        return Unit(f"hundredths per {per.name}", 0.01 / per.factor)
    return Unit(f"per {per.name}", 1.0 / per.factor)


ENERGY = Kind("energy", ("kWh", "Wh", "MWh"), _among(*_ENERGIES))
POWER = Kind("power", ("kW", "W", "MW"), _among(*_POWERS))
LOAD = Kind("load", ("kW", "W", "MW", "kWh", "Wh", "MWh"), _among(*_ENERGIES, *_POWERS))
PRICE = Kind("price", ("EUR/kWh", "EUR/MWh", "ct/kWh"), _price)
DURATION = Kind(
    "time",
    ("h", "min", "s"),
    _among(
        (Unit("min", 1 / 60), "min. mins. minut mn."),
        (Unit("s", 1 / 3600), "s. sec. secs. second sek. sekund"),
        (Unit("h", 1.0), "h. hr. hrs. hour std. stunde heures"),
    ),
)


def currency_in(text: str) -> str | None:
    """Find the ISO 4217 code of the currency that a text names. `$` and `kr` could each be several, and give none."""
    for word in words(text):
        if word in _CURRENCY_SIGNS or word.upper() in _CURRENCY_CODES:
            return _CURRENCY_SIGNS.get(word, word.upper())
    return None


def is_energy(unit: Unit) -> bool:
    """Tell an energy, such as kWh, from a power."""
    return any(unit == energy for energy, _ in _ENERGIES)


def only_believable(kind: Kind, typical: float, low: float, high: float) -> Unit | None:
    """Find the only unit in which a typical value lies from `low` to `high`. None if several or none do."""
    fitting = [unit for text in kind.examples if (unit := kind.find(text)) and low <= typical * unit.factor <= high]
    return Unit(f"{fitting[0].name} (no other unit is believable)", fitting[0].factor) if len(fitting) == 1 else None
