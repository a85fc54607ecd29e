"""Tariffs that operators use, by name. A preset never changes: a later tariff gets a name of its own."""

from dataclasses import dataclass, field
from typing import Any

_WINTER = [10, 11, 12, 1, 2, 3]
_SUMMER = [4, 5, 6, 7, 8, 9]
# Round rates, for a scenario in another currency than the preset's.
PER_EURO = {"EUR": 1.0, "NOK": 11.5, "SEK": 11.0}

Table = dict[str, Any]


@dataclass(frozen=True)
class Preset:
    """A ready tariff. Its rules come from operators' pages and secondary sources."""

    source: str
    """Whose tariff it is, and of which date."""
    keys: Table = field(default_factory=dict)
    """Of `[tariffs.NAME]`. Those that the scenario states come first."""
    periods: list[Table] = field(default_factory=list)
    are_factors: bool = False
    """Whether the periods' prices are factors on the day's mean of the reference tariff."""
    per_kw: Table = field(default_factory=dict)
    currency: str = "EUR"
    assumed: str = ""
    """What is an example, and not the source's."""

    def rate(self, currency: str | None, currency_scale: float) -> float:
        """Return what a unit of its money is in a scenario's currency. A euro counts as a franc."""
        return 1.0 if (currency or "").upper() == self.currency else currency_scale / PER_EURO[self.currency]

    def charge(self, rate: float) -> Table:
        """Return its `[per_kw]`, with the money times `rate`."""

        def converted(table: Table) -> Table:
            return table | {"price": round(table["price"] * rate, 9)}

        if "steps" in self.per_kw:
            return self.per_kw | {"steps": list(map(converted, self.per_kw["steps"]))}
        return converted(self.per_kw)


def _day(prices: dict[int, float], **when: Any) -> list[Table]:
    """Make the periods of a day from the hour at which each price begins."""
    ends = [*list(prices)[1:], 24]
    return [
        {"start": f"{start:02}:00", "end": f"{end:02}:00", "price": price, **when}
        for (start, price), end in zip(prices.items(), ends, strict=True)
    ]


_ELVIA_A_YEAR = {0: 1440, 2: 2400, 5: 4032, 10: 5616, 15: 7248, 20: 8880, 25: 16896}

PRESETS = {
    "be-flanders": Preset(
        "Flanders' capacity tariff of 2026",
        {"per_kw": True, "same_bill": True},
        per_kw={"price": 53.39 / 12, "floor_kw": 2.5},
    ),
    "de-14a": Preset(
        "Germany's dimming under § 14a, as of 2026",
        {"dimming": {"kw": 4.2, "when": "overload"}},
    ),
    "de-module-3": Preset(
        "Germany's module 3, as of 2026",
        {"customers": "fleet"},
        _day({0: 0.3, 6: 1.0, 17: 1.7, 20: 1.0}, months=_WINTER) + _day({0: 1.0}, months=_SUMMER),
        are_factors=True,
        assumed="Its hours, months and factors are an example within the rule, since each operator sets its own.",
    ),
    "dk-time-of-use": Preset(
        "Denmark's steps by hour and season, as of 2026",
        {"same_bill": True},
        _day({0: 0.3, 6: 0.9, 17: 2.7, 21: 0.9}, months=_WINTER)
        + _day({0: 0.3, 6: 0.45, 17: 1.2, 21: 0.45}, months=_SUMMER),
        are_factors=True,
        assumed="The heights of its steps are an example.",
    ),
    "nl-2029": Preset(
        "the Dutch draft for 2029, as of 2026",
        periods=_day({0: 0.11, 1: 0.08, 15: 0.11, 17: 0.17, 22: 0.11}, months=_WINTER)
        + _day({0: 0.08, 3: 0.05, 10: 0.0, 17: 0.05, 19: 0.11}, months=_SUMMER),
    ),
    "no-elvia": Preset(
        "Elvia's tariff in Norway since July 2026",
        {"per_kw": True, "same_bill": True},
        _day({0: 0.75, 6: 1.0, 22: 0.75}, days="working") + _day({0: 0.75}, days="weekend"),
        are_factors=True,
        per_kw={
            "steps": [{"from_kw": kw, "price": price / 12} for kw, price in _ELVIA_A_YEAR.items()],
            "peaks": 3,
            "minutes": 60,
        },
        currency="NOK",
        assumed="That nights and weekends cost a quarter less per kWh is an example.",
    ),
    "se-goteborg": Preset(
        "Göteborg Energi's charge per kW, as of 2026",
        {"per_kw": True, "same_bill": True},
        per_kw={"price": 49.0, "peaks": 3, "minutes": 60},
        currency="SEK",
    ),
}
