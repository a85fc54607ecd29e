"""A run's record with the views that a terminal and a notebook show."""

from cosim.report.headline import verdict_of
from cosim.report.overview import as_text
from cosim.report.page import notebook_view
from cosim.results.record import RunRecord, Verdict


class Result(RunRecord):
    """What `cosim.run` and `cosim.load` return. docs/formats.md explains the columns and keys."""

    @property
    def verdict(self) -> Verdict:
        """What is `recommended`, what with `one_list` for everybody, and the `reason`. None means none will do."""
        return self.summary.get("verdict") or verdict_of(self)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return notebook_view(self)
