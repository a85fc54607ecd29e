"""Splits one table of a series into channels, and holds the rows that are read from each."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

from cosim.inputs.layouts.columns import Chosen, Columns
from cosim.inputs.layouts.quality import find_flags, report_flags, without_bad
from cosim.inputs.layouts.selection import picked, split_by_labels
from cosim.inputs.layouts.series_times import Intervals, Stamps, period_columns, read_stamps, time_columns
from cosim.inputs.layouts.validity import Validity
from cosim.inputs.options import PriceOptions, SeriesOptions
from cosim.inputs.table import Table
from cosim.system.arrays import Floats, Ints

# Chooses the columns of the values. It is told which columns hold the times.
Chooser = Callable[[Columns, list[int]], Chosen]


@dataclass(frozen=True)
class Channel:
    """The rows of a table that share a label, such as `Import`. A table without labels is one channel."""

    columns: Columns
    stamps: Stamps
    chosen: Chosen
    label: str
    summand: str
    """What sets it apart from the other channels that the user asked to add up."""


@dataclass(frozen=True)
class SeriesRows:
    """The intervals of a channel, each with a value."""

    channel: Channel
    intervals: Intervals
    value: Floats
    register: str = ""
    """Rows of different registers add up. Those with none are a total."""
    how: dict[str, str] = field(default_factory=dict)
    """The choices that a later file of the same meter should agree with."""
    feeds_in: bool = False
    """Whether `value` counts what flows back, as a positive number."""
    count_kwh: Floats | None = None
    """The meter's running count, if the values are its steps."""
    currency: str | None = None
    is_typical_year: bool = False
    unit_is_assumed: bool = False
    phase: str = ""
    source_rows: Ints | None = None
    """The channel's row that each interval comes from, if they do not match one to one."""

    @cached_property
    def table(self) -> Table:
        """The table that the rows come from."""
        table = self.channel.columns.table
        return table if self.source_rows is None else table.take(self.source_rows)


def find_channels(
    whole: Table, choose: Chooser, options: SeriesOptions, site: str | None, section: str, warnings: list[str]
) -> list[Channel]:
    """Find a table's times and value columns, and split its rows by their labels."""
    columns = Columns(picked(whole, options.where, section), section, options.decimal)
    validity = Validity.find(columns, options) if isinstance(options, PriceOptions) else None
    if validity:
        times = [validity.first, validity.time_of_day]
    else:
        times = time_columns(columns, options)[0]
        if columns.time_kinds.get(times[-1]) == "date":
            times = times + period_columns(columns)
    flags = [] if isinstance(options, PriceOptions) else find_flags(columns, times, options)
    # Bad values must not sway the choice of columns, but a label that is a number must outlast it.
    chosen = choose(without_bad(columns, flags, columns.numeric), times)
    report_flags(columns, flags, chosen.used, warnings)
    columns = without_bad(columns, flags, chosen.used)
    channels = []
    for label, summand, table in split_by_labels(columns, times, chosen.used, options):
        part = columns if table is columns.table else replace(columns, table=table)
        if validity:
            part, stamps = validity.repeated(part)
        else:
            stamps = read_stamps(part, options, site, warnings)
        channels.append(Channel(part, stamps, chosen, label, summand))
    return channels
