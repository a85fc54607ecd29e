"""Reads files that have a column of load for each home."""

from collections.abc import Sequence
from dataclasses import replace

from cosim.errors import InputError
from cosim.inputs.containers.opening import Source
from cosim.inputs.file_summary import FileSummary
from cosim.inputs.layouts.columns import Columns
from cosim.inputs.options import LoadOptions
from cosim.inputs.series import Series, read_series
from cosim.inputs.table import Table

_WARNINGS_KEPT = 5


def read_columns(
    sources: Sequence[Source], options: LoadOptions, site: str | None, section: str
) -> tuple[dict[str, Series], FileSummary]:
    """Read each column of numbers as a load in kW. Return them by header, with one summary of all."""

    def headers_of(table: Table) -> list[str]:
        stated = [options.time_column] if isinstance(options.time_column, str) else options.time_column or []
        headers = [table.headers[column] for column in Columns(table, section, options.decimal).numeric]
        headers = [header for header in headers if header not in [*stated, *(options.where or {})]]
        if len(set(headers)) < len(headers) or not all(headers):
            raise InputError(f"{table.name}: each home's column needs a header of its own. Remove any row numbers.")
        return headers

    by_table = FileSummary("the loads of homes").read_all(sources, options, section, headers_of)
    headers = list(dict.fromkeys(header for of_table in by_table for header in of_table))
    if len(headers) < 2:
        raise InputError(
            f"{section}.files needs a column of load for each home, and has {len(headers)}. "
            f"A feeder's total belongs in base_load.files, with {section}.count."
        )
    loads = {
        header: read_series(
            sources, options.model_copy(update={"column": header, "export_column": "none"}), site, section
        )
        for header in headers
    }
    doubts = [f"{header}: {warning}" for header, load in loads.items() for warning in load.summary.warnings]
    if len(doubts) > _WARNINGS_KEPT:
        doubts[_WARNINGS_KEPT:] = [f"{section}.files has {len(doubts) - _WARNINGS_KEPT:,} more such warnings."]
    return loads, replace(loads[headers[0]].summary, warnings=doubts)
