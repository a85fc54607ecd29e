"""How a run's inputs were read, what was assumed about them, and what looks wrong."""

import logging
from dataclasses import dataclass, field

from cosim.inputs.file_summary import FileSummary


@dataclass
class InputNotes:
    """What a run says about its inputs. Each stage of the preparation adds to it."""

    files: dict[str, FileSummary] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    stand_ins: list[str] = field(default_factory=list)
    """Where one day stands for others, which hides the extremes that decide whether a limit is passed."""

    def to_tell(self) -> list[tuple[int, str]]:
        """Return the lines for a log, with their levels."""
        read = [(logging.INFO, line) for summary in self.files.values() for line in summary.in_brief()]
        return (
            read
            + [(logging.INFO, note) for note in self.assumptions]
            + [(logging.WARNING, warning) for warning in self.all_warnings()]
        )

    def tell(self) -> None:
        """Write them to the program's log."""
        for level, line in self.to_tell():
            logging.getLogger("cosim").log(level, "%s", line)

    def all_warnings(self) -> list[str]:
        """Return the readers' warnings, and then the others."""
        return [warning for summary in self.files.values() for warning in summary.warnings] + self.warnings
