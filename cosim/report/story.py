"""A run with its recommendation, as it is told to one kind of reader."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.judging.recommendation import Choice, recommend
from cosim.judging.standing import Span
from cosim.report.words import marked
from cosim.results.record import RunRecord, Summary
from cosim.scenario.fitted import is_from_the_meter
from cosim.scenario.strategies import REFERENCE, strategy_named

_END_OF_A_SENTENCE = re.compile(r"(?<=\.) (?=[A-Z])")
_FLAG_OR_KEY = re.compile(
    r"\bOFO\b|with the behaviour |(?<![\w-])--[a-z]|\b[a-z]+_[a-z_]+\b|\b[a-z]{3,}\.[a-z]{3,}\b|\bcosim [a-z]+"
)


@dataclass(frozen=True)
class Story:
    """An analyst at a terminal gets the names and flags to type next. A board gets titles, and no flags."""

    result: RunRecord
    choice: Choice
    for_a_board: bool

    @property
    def summary(self) -> Summary:
        """The run's summary."""
        return self.result.summary

    @property
    def compared(self) -> Span:
        """The reference tariff on the days on which all strategies are compared."""
        return self.choice.rule.compared(self.choice.as_run[REFERENCE.name])

    @property
    def has_more_than_a_limit_in_kw(self) -> bool:
        """Whether a grid or a transformer can be over its limits too."""
        return bool(self.summary["grid"] or self.summary.get("transformer"))

    @property
    def members(self) -> str:
        """What the fleet is made of, as a sentence has it."""
        return self.summary["members"]

    @property
    def has_drivers(self) -> bool:
        """Whether any of the fleet is an EV."""
        return self.members != "devices"

    @property
    def is_fitted(self) -> bool:
        """Whether the fleet was fitted to a meter."""
        return is_from_the_meter(self.summary["fitted"])

    @property
    def kinds(self) -> str:
        """What the cases of what-if are called."""
        return "fleets" if self.is_fitted else "kinds of drivers"

    @property
    def payers(self) -> str:
        """Those who pay the fleet's bill."""
        return "drivers" if self.members == "drivers" else "flexible customers"

    @property
    def whose(self) -> str:
        """The fleet as the owner of a bill or a price."""
        return "drivers'" if self.members == "drivers" else "fleet's"

    @cached_property
    def twins(self) -> dict[str, str]:
        """For each strategy with the very prices, load and bill of a simpler one, the name of that."""
        choice = self.choice
        series = {name: rows[["price", "load_kw"]].to_numpy() for name, rows in self.result.slots.groupby("strategy")}
        order = dict.fromkeys([REFERENCE.name, choice.name, choice.one_list.name, *choice.candidates, *series])
        found: dict[str, str] = {}
        kept: list[str] = []
        for name in filter(series.__contains__, order):
            bill = choice.figures[name]["bill"]
            alike = (one for one in kept if math.isclose(choice.figures[one]["bill"], bill))
            twin = next((one for one in alike if np.allclose(series[one], series[name], rtol=0, atol=1e-6)), None)
            if twin and name not in (choice.name, choice.one_list.name):
                found[name] = twin
            else:
                kept.append(name)
        return found

    def called(self, name: str) -> str:
        """Return a strategy's name as a sentence has it."""
        if self.for_a_board or name == REFERENCE.name:
            return strategy_named(name, self.result.scenario).title or name
        return name

    def begins(self, name: str) -> str:
        """Return it as the first words of a sentence. A name that is typed keeps its case."""
        called = self.called(name)
        return called if called == name else called[0].upper() + called[1:]

    def short(self, name: str) -> str:
        """Return it as a legend has it."""
        is_users_own = any(name in self.result.scenario.get(table, {}) for table in ("tariffs", "controllers"))
        return re.sub("^(the|a) ", "", self.called(name)) if self.for_a_board and not is_users_own else name

    def label(self, name: str) -> str:
        """Return it as a table has it, with the mark of a yardstick."""
        return marked(name, self.choice.figures[name], self.short(name))

    @property
    def has_homes(self) -> bool:
        """Whether whole homes were billed."""
        return any(self.result.scenario.get("homes", {}).values())

    def hint(self, words: str) -> str:
        """Return words that say what to type, for an analyst alone."""
        return "" if self.for_a_board else words

    def retold(self, remark: str) -> str:
        """Return a stored remark with titles for names, and without the sentences that hold a flag or a key."""
        if not self.for_a_board:
            return remark
        kept = " ".join(said for said in _END_OF_A_SENTENCE.split(remark) if not _FLAG_OR_KEY.search(said))
        for name in self.choice.figures:
            if kept.startswith(f"{name} "):
                return self.begins(name) + kept.removeprefix(name)
            for before in "Under ", "Most of ", "To keep the revenue, ":
                if re.match(f"{before}{re.escape(name)}[ ']", kept):
                    return before + self.called(name) + kept.removeprefix(before + name)
        return kept


def story_of(result: RunRecord, *, for_a_board: bool = False) -> Story:
    """Judge a run."""
    return Story(result, recommend(result), for_a_board)
