"""Reads a call's files, and questions one that is unlike the earlier ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cosim.errors import InputError
from cosim.experiment.dated_series import read_section, settings_of
from cosim.experiment.input_notes import InputNotes
from cosim.inputs.series import Series
from cosim.operation.intake.settings import stated_meaning
from cosim.scenario.schema import Scenario
from cosim.storage.operator_state import OperatorState

WAY_ON = "Nothing was published. If that is right, call again with --accept-changes."


def _in_words(how: dict[str, str]) -> str:
    return "; ".join(
        f"stamps at each interval's {value}" if key == "stamps" else f"{key} {value}".strip()
        for key, value in how.items()
    )


def _flag_of(section: str) -> str:
    table, _, name = section.partition(".")
    return f"--forecast {name}=FILE" if name else f"--{table} FILE"


@dataclass(frozen=True)
class Files:
    """Reads each kind of file with the keys that the state remembers for it, and remembers how it was read."""

    scenario: Scenario
    state: OperatorState
    notes: InputNotes
    accept_changes: bool

    def expect(self, spot: Sequence[str], forecasts: Mapping[str, Sequence[str]]) -> None:
        """Refuse a call that lacks a series which earlier calls had, or is the first to have a spot price."""
        given = {"readings", "tariff", *(f"forecasts.{name}" for name in forecasts)}
        if spot:
            given.add("spot")
        for section in sorted(self.state.files.keys() - given):
            if not self.accept_changes:
                raise InputError(f"Earlier calls had {_flag_of(section)}, and this one has not. {WAY_ON}")
            del self.state.files[section]
        if spot and self.state.operator and "spot" not in self.state.files and not self.accept_changes:
            raise InputError(
                "Earlier calls had no --spot. With it, the tariff and all that this state has learnt are taken to be "
                f"about the fee alone. {WAY_ON}"
            )

    def read(self, section: str, sources: Sequence[str]) -> Series:
        """Read the `readings`, the `tariff`, the `spot` price or a forecast."""
        options = settings_of(self.scenario, section)
        before = self.state.files.get(section, {})
        stated = stated_meaning(options)
        remembered = before.get("stated", {})
        kept = ", ".join(f"{section}.{key}" for key in remembered if key in stated)
        hint = f"\nEarlier calls set {kept}, which still holds. The value none lifts such a key." if kept else ""
        try:
            series = read_section(self.scenario, section, sources)
        except InputError as error:
            raise InputError(f"{error}{hint}") from None
        # Prices of several publishers may take turns, unless keys were stated for one.
        must_be_alike = before and stated == remembered and (stated or section == "readings")
        if must_be_alike and not self.accept_changes:
            if "stamps" not in series.how and section == "readings":
                options = options.model_copy(update={"stamps": before["how"]["stamps"]})
                series = read_section(self.scenario, section, sources, options)
            if {"stamps": "start"} | series.how != before["how"]:
                raise InputError(
                    f"{series.summary.names()} is not like the earlier files. They had {_in_words(before['how'])}. "
                    f"This has {_in_words(series.how)}. {WAY_ON}{hint}"
                )
        self.state.files[section] = {"stated": stated, "how": {"stamps": "start"} | series.how}
        self.notes.files[section] = series.summary
        return series
