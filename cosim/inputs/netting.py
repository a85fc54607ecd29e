"""Joins the rows of all channels and files of a series into one net value for each interval."""

from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs.cells.times import DAY, as_datetime
from cosim.inputs.file_summary import FileSummary, Places, stray_dates
from cosim.inputs.layouts.series_rows import SeriesRows
from cosim.inputs.limits import MAX_SPAN_DAYS
from cosim.inputs.names import IDENTIFIER, mentions
from cosim.inputs.options import LoadOptions, PriceOptions, SeriesOptions
from cosim.inputs.questions import Offer, Question

INTERVAL = ["start", "offset", "repeated"]
CHANNEL = ["feeds_in", "register"]
# Up to this share of the rows, or one row in a file of this length, may double a time by a slip of the logger.
_MOST_DOUBLED = 0.002
_FEWEST_ROWS = 48


class JoinedRows:
    """A series' intervals in the order of time, each with the place in a file that it came from.

    Repeated and unreadable rows are skipped, registers are added up and feed-in is taken off. `summary` is told of it.
    """

    def __init__(self, parts: list[SeriesRows], summary: FileSummary, options: SeriesOptions, section: str) -> None:
        self.parts = parts
        self.summary = summary
        self.options = options
        self.section = section
        self.dated = parts[0].channel.stamps.dated
        if any(part.channel.stamps.dated != self.dated for part in parts):
            raise InputError(f"{summary.names()}: some have dates and some only times of day. Give one kind.")
        self._rows = _as_frame(parts)
        self._places = Places([part.table for part in parts])
        scale = options.scale if isinstance(options, LoadOptions) else 1.0

        self._skip("no readable time", self._rows.start.isna().to_numpy())
        self._skip_repeats()
        self._add_up_channels(scale)
        self._skip_blanks()
        self._skip_stray_dates()

        rows = self._rows
        self._rows = rows.iloc[np.lexsort((rows.repeated, -rows.offset, rows.start))]
        self.start = self._rows.start.to_numpy()
        self.length_s = self._rows.length_s.to_numpy()
        self.offset = self._rows.offset.to_numpy()
        self.value = self._rows.value.to_numpy() * scale

    def place(self, row: int) -> str:
        """Name the file and line that an interval came from."""
        return self._places(self._rows.index[row])

    def _skip(self, reason: str, marked: NDArray[np.bool_]) -> None:
        """Drop the marked rows, and tell the summary why."""
        self.summary.skip(reason, marked, self.place)
        if marked.any():
            self._rows = self._rows[~marked]

    def _skip_repeats(self) -> None:
        """Skip rows that repeat an earlier one, and refuse those that contradict one."""
        rows = self._rows
        if (np.diff(rows.start) > 0).all():
            return
        shares_start = rows.start.duplicated(keep=False).to_numpy()
        blank = rows.value.isna().to_numpy()

        def repeats(columns: list[str], among: NDArray[np.bool_]) -> NDArray[np.bool_]:
            blanks_last = rows[among].sort_values("value", key=pd.isna, kind="stable")
            return np.asarray(blanks_last.duplicated(columns).reindex(rows.index, fill_value=False))

        same = repeats(list(rows.columns.drop("flagged")), shares_start & ~blank)
        differs = repeats(INTERVAL + CHANNEL, shares_start) & ~same
        if (clashes := differs & ~blank).any():
            self._allow_or_refuse(clashes)
        self._skip("repeats an earlier row", same)
        self._skip("a second value for its time", clashes[~same])
        self._skip_missing(differs[~same & ~clashes])

    def _allow_or_refuse(self, clashes: NDArray[np.bool_]) -> None:
        """Warn of a few times that one table of readings has twice, for no reason that a setting would mend."""
        rows = self._rows
        row = int(clashes.argmax())
        tables = pd.Series(self._places.table[rows.index], rows.index)
        in_one_table = tables.groupby([rows[key] for key in INTERVAL + CHANNEL], dropna=False).transform("nunique") == 1
        allowed = max(_MOST_DOUBLED * len(rows), len(rows) >= _FEWEST_ROWS)
        if (
            isinstance(self.options, PriceOptions)
            or clashes.sum() > allowed
            or not in_one_table[clashes].all()
            or self._offset_before_spring_h(row) is not None
            or self.parts[0].table.blocks > 1
            or self._offers_of_labels(row)
        ):
            self._refuse_clash(row)
        self.summary.warnings.append(
            f"{self.place(row)}: a second, different value for {as_datetime(rows.start.iloc[row], self.dated)} "
            f"(such rows: {clashes.sum():,}). The first is kept. If the second is right, remove the first."
        )

    def _skip_missing(self, missing: NDArray[np.bool_]) -> None:
        """Drop the marked rows, which have no value, or one that the file flags as bad."""
        flagged = missing & self._rows.flagged.to_numpy()
        self._skip("flagged as bad", flagged)
        self._skip("no readable value", missing[~flagged])

    def _refuse_clash(self, row: int) -> NoReturn:
        """Refuse two values for one interval, with the advice that fits where they came from."""
        when = as_datetime(self._rows.start.iloc[row], self.dated)
        cause = f"{self.place(row)}: a second, different value for {when}."
        files = len(self.summary.files)
        blocks = self.parts[0].table.blocks
        if (winter_h := self._offset_before_spring_h(row)) is not None:
            raise InputError(
                f"{cause} The clocks go forward that night, and there are rows for the hour that they skip. If the "
                f"file stays on winter time, add --set {self.section}.timezone=Etc/GMT{-winter_h:+d}. "
                "Otherwise remove those rows."
            )
        if files == 1 and blocks > 1:
            offers = [{"table": str(number + 1)} for number in range(blocks)]
            raise Question(f"{cause} The file has {blocks} blocks.", "Pick one:", self.section, offers)
        if self.section == "tariff" and files > 1:
            raise InputError(
                f"{cause} The files of --tariff are parts of one tariff. "
                "To compare tariffs, give the others with --candidate."
            )
        if files > 1:
            raise InputError(
                f"{cause} Several files are joined in time. To add them up, name each for its phase, as in L1.csv and "
                f"L2.csv, or put their values side by side in one file and list the headers in {self.section}.column."
            )
        if offers := self._offers_of_labels(row):
            raise Question(f"{cause} The two rows have different labels.", "Pick one:", self.section, offers)
        raise InputError(
            f"{cause} If the file holds several meters, areas or products, "
            f"keep the rows of one with {self.section}.where."
        )

    def _offset_before_spring_h(self, row: int) -> int | None:
        """Return the whole hours of the winter's offset from UTC, if the row is the first after a change to summer."""
        rows = self._rows
        clashing = rows.iloc[row]
        just_before = rows.offset[rows.start.between(clashing.start - 2 * 3600, clashing.start, inclusive="left")]
        winter_h = just_before.max() / 3600
        return int(winter_h) if just_before.max() < clashing.offset and winter_h.is_integer() else None

    def _offers_of_labels(self, row: int) -> list[Offer]:
        """Offer each label of the first column of text in which a row differs from the one that it clashes with."""
        rows = self._rows
        earlier = rows.index[(rows.start == rows.start.iloc[row]).to_numpy().argmax()]
        columns = self.parts[0].channel.columns
        if len(self.parts) > 1:
            return []
        for column, header in enumerate(columns.table.headers):
            cells = columns.table.columns[column]
            is_label = column not in columns.time_kinds and column not in self.parts[0].channel.chosen.used
            is_label &= column not in columns.numeric or mentions(header, IDENTIFIER)
            if is_label and cells[earlier] != cells[rows.index[row]]:
                return [{"where": (self.options.where or {}) | {header: label}} for label in cells.unique().to_pylist()]
        return []

    def _add_up_channels(self, scale: float) -> None:
        """Leave one row for each interval, with the registers added up and the feed-in taken off."""
        name = self.summary.names()
        has_feed_in = any(part.feeds_in for part in self.parts)
        if len({(part.feeds_in, part.register) for part in self.parts}) > 1:
            self._warn_of_missing_parts()
            self._rows = _netted(self._rows, name)
            self.summary.choices.append(
                f"{name}: the channels are added up{', less the feed-in' if has_feed_in else ''}"
            )
        # A negative scale is the user's way to say that a file is feed-in, so the sign must not turn twice.
        elif has_feed_in and scale > 0:
            self._rows = self._rows.assign(value=0.0 - self._rows.value)
            self.summary.choices.append(f"{name}: feed-in is negative")

    def _warn_of_missing_parts(self) -> None:
        """Warn where one of several parts that mostly run together, as phases do, has no row."""
        parts = self._rows[~self._rows.feeds_in & (self._rows.register > 0)]
        if parts.empty:
            return
        together = parts.groupby("start").register.nunique()
        lacking = together.index[together < parts.register.nunique()]
        if len(lacking) and len(together) - len(lacking) > parts.register.value_counts().min() / 2:
            self.summary.warnings.append(
                f"{self.summary.names()}: {len(lacking):,} intervals lack one of the channels, so their sum may be too "
                f"low. The first is at {as_datetime(lacking[0], self.dated)}."
            )

    def _skip_blanks(self) -> None:
        """Skip the intervals that have no value, and refuse a series in which none has one."""
        if any(part.count_kwh is not None for part in self.parts):
            rows = self._rows
            edge = rows.start.min() if self.parts[0].intervals.marks == "end" else rows.start.max()
            self._skip("only opens or closes the count", (rows.value.isna() & (rows.start == edge)).to_numpy())
        self._skip_missing(self._rows.value.isna().to_numpy())
        if self._rows.empty:
            raise InputError(f"{self.summary.names()}: no interval has a value. Skipped: {self.summary.reasons()}.")
        reasons = ("no readable time", "no readable value", "flagged as bad")
        lost = sum(self.summary.skipped.get(reason, 0) for reason in reasons)
        self.summary.warn_of_loss(lost / (lost + len(self._rows)))

    def _skip_stray_dates(self) -> None:
        kept = np.ones(len(self._rows), bool)
        for reason, marked in stray_dates(self._rows.start.to_numpy(), self.summary.names()).items():
            self._skip(reason, marked[kept])
            kept &= ~marked
        length_s = self._rows.length_s.to_numpy()
        if length_s.sum() > 2 * MAX_SPAN_DAYS * DAY:
            raise InputError(f"{self.place(int(length_s.argmax()))}: this interval lasts for years. Mend its end.")


def _as_frame(parts: list[SeriesRows]) -> pd.DataFrame:
    """Put all rows into one frame. Registers become numbers, of which 0 is a total."""
    registers = {name: code for code, name in enumerate(dict.fromkeys(["", *(part.register for part in parts)]))}
    frames = [
        pd.DataFrame(
            {
                "start": part.intervals.start.wall,
                "length_s": part.intervals.length_s,
                "offset": part.intervals.start.offset,
                "value": part.value,
                "repeated": part.intervals.repeated,
                "flagged": np.any([*part.table.flagged.values()], axis=0),
                "feeds_in": part.feeds_in,
                "register": registers[part.register],
            }
        )
        for part in parts
    ]
    return pd.concat(frames, ignore_index=True)


def _netted(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Add up the registers and take off the feed-in. An interval has no value where a part of it is unknown."""
    rows = rows.assign(interval=rows.groupby(INTERVAL, dropna=False).ngroup())
    has_total = (rows.register.eq(0) & rows.value.notna()).groupby([rows.interval, rows.feeds_in]).transform("any")
    rows = rows[rows.register.eq(0) | ~has_total]
    if (unlike := rows.groupby("interval").length_s.transform("nunique") > 1).any():
        raise InputError(
            f"{name}: its channels have intervals of different lengths at {as_datetime(rows.start[unlike.idxmax()])}. "
            "Export them with one length, or pick one with the setting where."
        )
    signed = rows.value.where(~rows.feeds_in, -rows.value)
    total = signed.groupby(rows.interval).sum()
    unknown = signed.isna().groupby(rows.interval).any()
    draws = (~rows.feeds_in).groupby(rows.interval).any()
    feeds = rows.feeds_in.groupby(rows.interval).any()
    # Feed-in alone is the whole flow only for a meter that never gives both.
    unknown |= ~draws & (draws & feeds).any()
    first = rows.drop_duplicates("interval")
    value = np.round(total.mask(unknown)[first.interval].to_numpy(), 9) + 0.0
    flagged = rows.flagged.groupby(rows.interval).any()[first.interval].to_numpy()
    return first.assign(value=value, flagged=flagged).drop(columns="interval")
