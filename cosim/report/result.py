"""A run's record with the views that a terminal and a notebook show."""

from cosim.report.overview import as_text
from cosim.report.page import notebook_view
from cosim.results.record import RunRecord


class Result(RunRecord):
    """What `cosim.run` and `cosim.load` return. docs/formats.md explains the columns and keys."""

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return notebook_view(self)
