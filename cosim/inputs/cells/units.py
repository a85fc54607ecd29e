"""Recognises units in headers, cells and settings."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from cosim.inputs.names import mentions, words


@dataclass(frozen=True)
class Unit:
    """A unit's name, and the factor that converts it to the standard one."""

    name: str
    factor: float
    """To kWh, kW, hours, the main currency unit per kWh, °C, W/m² or Wh/m²."""
    shift: float = 0.0
    """What is added after that."""
    is_sum: bool = False
    """Whether it counts an amount over each interval, as kWh does and kW does not."""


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


def _matching(*spellings: tuple[Unit, str]) -> Callable[[str], Unit | None]:
    """Make a function that finds the first of these units whose pattern a text holds. ² counts as 2."""

    def find(text: str) -> Unit | None:
        plain = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("−", "-").strip()
        return next((unit for unit, pattern in spellings if re.search(pattern, plain, re.IGNORECASE)), None)

    return find


def _degrees(letter: str, name: str) -> str:
    """Make the pattern of a temperature's unit, as in `°F`, `deg F`, `temp_f`, `tempF` and `Fahrenheit`."""
    return rf"{name}|(?:°|deg(?:rees?)?|grad)[ _.]?{letter}(?![a-z])|(?:^|[ _(\[]|te?mp(?:erature)?){letter}[)\]]?$"


def _per_area(amount: str, area: str = "m") -> str:
    """Make the pattern of a unit per area, as in `W/m2`, `W m-2` and `w_per_m2`."""
    return rf"(?<![a-z]){amount}[ _.·*/]*(?:per[ _])?{area}[ _^*-]*2"


KELVIN = Unit("K", 1.0, -273.15)
TENTHS = Unit("tenths of °C", 0.1)
_TEMPERATURES = (
    (Unit("°F", 5 / 9, -160 / 9), _degrees("f", "fahrenheit")),
    (KELVIN, _degrees("k", "kelvin")),
    (TENTHS, r"(?<![\d.,])(?:0[.,]1|1/10) ?(?:°|deg|grad|c\b)|tenths|zehntel|tienden|dixi[eè]me"),
    (Unit("°C", 1.0), _degrees("c", "celsius")),
)
_SUMS_OF_SUN = (
    (Unit("J/cm²", 1e4 / 3600, is_sum=True), _per_area("j", "cm")),
    (Unit("Wh/m²", 1.0, is_sum=True), _per_area("wh")),
    (Unit("kWh/m²", 1e3, is_sum=True), _per_area("kwh")),
    (Unit("J/m²", 1 / 3600, is_sum=True), _per_area("j")),
    (Unit("kJ/m²", 1e3 / 3600, is_sum=True), _per_area("kj")),
    (Unit("MJ/m²", 1e6 / 3600, is_sum=True), _per_area("mj")),
)
_IRRADIANCES = ((Unit("W/m²", 1.0), _per_area("w")), (Unit("kW/m²", 1e3), _per_area("kw")))
_ENERGIES = (
    (Unit("MWh", 1e3, is_sum=True), "mwh. megawatthour"),
    (Unit("kWh", 1.0, is_sum=True), "kwh kilowatthour kilowattstunde kilowattheure"),
    (Unit("Wh", 1e-3, is_sum=True), "wh. watthour energywh"),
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
NEAR_THE_FRANC = ("CHF", "FR.", "EUR", "€", "GBP", "£", "USD", "$", "CAD", "AUD", "NZD", "SGD")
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
APPARENT = Kind(
    "apparent power",
    ("kVA", "VA", "MVA", "kVAh"),
    _matching(
        (Unit("kVAh", 1.0, is_sum=True), r"kvah(?![a-z])"),
        (Unit("kVA", 1.0), r"(?<!\d\d)(?<!\d\d )kva(?![a-z])"),  # 400 kVA is a rating in a name.
        (Unit("MVA", 1e3), r"(?<![a-z])(?<!\d\d )(?-i:MVA|mva$)(?![a-z])"),
        (Unit("VA", 1e-3), r"(?-i:(?<![A-Za-z])VA(?![A-Za-z]))|_va$"),
    ),
)
CURRENT = Kind(
    "current",
    ("A", "kA"),
    _matching(
        (Unit("kA", 1e3), r"[(\[]kA[)\]]"),
        (
            Unit("A", 1.0),
            r"[(\[]A[)\]]|(?<![a-z])amp(?:s|[eè]res?)?(?![a-z])|(?-i:(?<![A-Za-z])I[ _]?(?:L?[123]|[abcABC])$)",
        ),
        (
            Unit("A", 1.0),
            r"currents?(?![a-z]|[ _]?(?:load|power|value|demand|read|usage|consum))|stromst[aä]|stroomsterkte",
        ),
    ),
)
_BESIDE_A_LOAD = Kind(
    "no power",
    (),
    _matching(
        (
            Unit("", 1.0),
            r"volt(?:s|age)?(?![a-z])|spannung|[(\[]k?V[)\]]|power[ _]?factor|cos[ _]?phi|frequen|kvar|\bhz\b",
        )
    ),
)
TEMPERATURE = Kind("temperature", ("°C", "F", "K", "0.1C"), _matching(*_TEMPERATURES))
IRRADIANCE = Kind(
    "sunshine", ("W/m²", "kW/m2", "J/cm2", "Wh/m2", "kWh/m2", "J/m2", "MJ/m2"), _matching(*_IRRADIANCES, *_SUMS_OF_SUN)
)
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


def scale_advice(currency: str | None, currency_scale: float) -> str:
    """Ask for the worth of a currency that is far from the franc, unless it is stated. Otherwise empty."""
    if currency is None or currency in NEAR_THE_FRANC or currency_scale != 1:
        return ""
    return f"The prices are in {currency}, so say how many of those make a franc or euro: --set currency_scale=N."


def metered_kind(text: str, beside: Iterable[str] = ()) -> Kind | None:
    """Tell which of the things that a meter logs a text names. A unit counts before a word such as `current`.

    A lone letter is a unit only in brackets, and (A) is a name where one of the texts `beside` it has (B).
    """
    if "(A)" in text and any("(B)" in other for other in beside):
        text = text.replace("(A)", "")
    return next((kind for kind in (LOAD, APPARENT, CURRENT, _BESIDE_A_LOAD) if kind.find(text)), None)


def only_believable(kind: Kind, typical: float, low: float, high: float) -> Unit | None:
    """Find the only unit in which a typical value lies from `low` to `high`. None if several or none do."""
    fitting = [unit for text in kind.examples if (unit := kind.find(text)) and low <= typical * unit.factor <= high]
    return replace(fitting[0], name=f"{fitting[0].name} (no other unit is believable)") if len(fitting) == 1 else None
