"""An area's readings: each is read once and mended, and then waits on disk until a block needs it."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import IO, NamedTuple

import numpy as np

from cosim.errors import InputError
from cosim.experiment.dated_series import DatedSeries, like_days, read_section
from cosim.experiment.input_notes import InputNotes
from cosim.experiment.preparation import LONGEST_SLOT_FOR_HEAT_MIN
from cosim.inputs.containers.opening import Source
from cosim.inputs.doubts.series import marks_in
from cosim.inputs.many_meters import SECTION, ManyMeters, MeterTable
from cosim.inputs.transformers import Transformers
from cosim.report.words import counted, some_of
from cosim.scenario.schema import Scenario
from cosim.simulation.run import Progress
from dso.readings import sound_days
from dso.signals import Floats

# Times its rating. A transformer's fuses would not carry more, so the meter is wrong.
_HIGHEST_BELIEVABLE = 3.0
# A meter is not believed if more of its days than this share are faulty, or if its homes never draw this much each.
_MOST_FAULTY_DAYS = 0.5
_LEAST_PEAK_KW_PER_HOME = 0.1
_WARNINGS_KEPT = 5


class _Piece(NamedTuple):
    """Days of one meter that wait in the file."""

    first: dt.date
    days: int
    offset: int


class Meters:
    """The sound days of each transformer's meter. `store` is an empty temporary file."""

    def __init__(self, scenario: Scenario, transformers: Transformers, store: IO[bytes]) -> None:
        self._scenario = scenario
        self._transformers = transformers
        self._store = store
        self._pieces: dict[int, list[_Piece]] = {}
        self._refusals: dict[int, str] = {}
        self._unreadable: list[tuple[int | None, str]] = []
        self._doubts: list[tuple[int | None, str]] = []
        self._flagged: dict[str, list[str]] = {"unmatched": [], "no unit": [], "coarse": [], "twice": [], "mended": []}
        self.remarks = ["no readings"] * len(transformers.names)
        """What became of each transformer's readings."""

    @property
    def metered(self) -> list[int]:
        """The transformers whose readings are used."""
        return sorted(self._pieces)

    def read(self, sources: Sequence[Source], notes: InputNotes, progress: Progress) -> None:
        """Read all exports. A meter that is at fault is named, and stops no other."""
        names = self._transformers.names
        exports = ManyMeters(names, self._scenario.readings)
        for source in sources:
            for meter in exports.of(source):
                self._take(meter)
                progress("reading the meters", len(self._pieces), 2 * len(names))
        for transformer, cause in self._unreadable:
            if transformer is None or transformer in self._pieces:
                self._doubts.insert(0, (transformer, f"A part of the readings is not used. {cause}"))
            else:
                self._refusals.setdefault(transformer, cause)
        for done, transformer in enumerate(self.metered):
            self._mend(transformer)
            progress("mending the readings", len(names) + done, 2 * len(names))
        for transformer, doubt in dict(reversed(self._doubts)).items():
            if transformer is not None:
                self._remark(transformer, " ".join(doubt.split()))
        for transformer, cause in self._refusals.items():
            self._pieces.pop(transformer, None)
            self.remarks[transformer] = f"stood in for by its homes: {' '.join(cause.split())}"
        if not self._pieces:
            unmatched = (
                f"None is named like a transformer: the readings have {some_of(self._flagged['unmatched'])}, and the "
                f"table has {some_of(names)}. Give a column, a name in each row or a file for each transformer."
            )
            cause = next(iter([*self._refusals.values(), *(cause for _, cause in self._unreadable)]), unmatched)
            raise InputError(f"No meter of {exports.summary.names()} can be used. {cause}")
        notes.files[SECTION] = exports.summary
        self._note(notes)

    def _remark(self, transformer: int, sentence: str) -> None:
        self.remarks[transformer] = f"{self.remarks[transformer].rstrip('.')}. {sentence}"

    def _take(self, meter: MeterTable) -> None:
        if isinstance(meter.table, InputError):
            self._unreadable.append((meter.transformer, str(meter.table)))
            return
        if meter.transformer is None:
            self._flagged["unmatched"].append(meter.name)
            return
        try:
            series = read_section(self._scenario, SECTION, [meter.table])
            if not series.dated:
                raise InputError(f"{series.summary.names()} has times but no dates. Export the dates too.")
        except InputError as error:
            self._unreadable.append((meter.transformer, str(error)))
            return
        self._doubts += [(meter.transformer, warning) for warning in series.summary.warnings]
        name = self._transformers.names[meter.transformer]
        self._flagged["no unit"] += [name] * meter.unit_is_assumed
        self._flagged["coarse"] += [name] * bool(np.median(series.length_s) > 60 * LONGEST_SLOT_FOR_HEAT_MIN)
        is_read = ~marks_in(series.value, series.length_s)
        columns = {key: getattr(series, key)[is_read] for key in ("start", "length_s", "offset", "value")}
        days = DatedSeries.of(replace(series, **columns), self._scenario, SECTION)
        self._pieces.setdefault(meter.transformer, []).append(self._kept(days))

    def _kept(self, days: DatedSeries) -> _Piece:
        assert days.first
        offset = self._store.seek(0, 2)
        self._store.write(days.values.astype(np.float32).tobytes())
        return _Piece(days.first, len(days.values), offset)

    def _fetched(self, piece: _Piece) -> Floats:
        self._store.seek(piece.offset)
        content = self._store.read(piece.days * self._scenario.slots_per_day * np.float32().nbytes)
        return np.frombuffer(content, np.float32).reshape(piece.days, -1).astype(np.float64)

    def _joined(self, transformer: int) -> DatedSeries:
        """Lay a meter's pieces side by side. Where they overlap the larger holds, since the other may be a part."""
        pieces = self._pieces[transformer]
        name = self._transformers.names[transformer]
        first = min(piece.first for piece in pieces)
        days = max((piece.first - first).days + piece.days for piece in pieces)
        load_kw = np.full((days, self._scenario.slots_per_day), np.nan)
        for piece in pieces:
            its_days_kw = load_kw[(piece.first - first).days :][: piece.days]
            read_kw = self._fetched(piece)
            if (np.abs(its_days_kw - read_kw) > 1e-3 * np.abs(read_kw)).any():
                self._flagged["twice"].append(name)
            np.copyto(its_days_kw, read_kw, where=np.isnan(its_days_kw) | (np.abs(read_kw) > np.abs(its_days_kw)))
        return DatedSeries(first, load_kw, name)

    def _mend(self, transformer: int) -> None:
        """Put a meter's sound days in the place of its pieces, or find that it cannot be believed."""
        read = self._joined(transformer)
        rating_kva = self._transformers.rating_kva[transformer]
        is_too_high = np.abs(read.values) > _HIGHEST_BELIEVABLE * rating_kva
        load_kw, flaws = sound_days(np.where(is_too_high, np.nan, read.values))
        load_kw[is_too_high.any(axis=1) & np.isnan(load_kw).any(axis=1)] = np.nan
        faults = {day: flaw.words for day, flaw in flaws.items()}
        for day in np.flatnonzero(is_too_high.any(axis=1)).tolist():
            faults[day] = f"it reads {np.nanmax(np.abs(read.values[day])):,.6g} kW on a rating of {rating_kva:g} kVA"
        days_read = int(np.isfinite(read.values).any(axis=1).sum())
        is_sound = np.isfinite(load_kw).all(axis=1)
        example = ""
        if faults:
            worst = max(faults, key=lambda day: np.nanmax(np.abs(read.values[day])))
            example = f" On {read.dates()[worst]}: {faults[worst]}."
        peak_kw = float(np.abs(load_kw[is_sound]).max(initial=0))
        advice = "Check readings.unit and readings.scale."
        homes = self._transformers.homes[transformer]
        if is_sound.sum() <= (1 - _MOST_FAULTY_DAYS) * days_read:
            cause = f"{read.name} has only {is_sound.sum()} sound days of {days_read}.{example} {advice}"
            self._refusals.setdefault(transformer, cause)
        elif peak_kw < _LEAST_PEAK_KW_PER_HOME * homes:
            cause = f"{read.name} never reads over {peak_kw:.3g} kW, for {homes} homes. {advice}"
            self._refusals.setdefault(transformer, cause)
        else:
            self._pieces[transformer] = [self._kept(replace(read, values=load_kw))]
            dropped = days_read - int(is_sound.sum())
            mended = f", with {counted(len(faults) - dropped, 'day')} mended and {dropped} filled from others.{example}"
            self.remarks[transformer] = f"used{mended if faults else ''}"
            self._flagged["mended"] += [read.name] * bool(faults)

    def _note(self, notes: InputNotes) -> None:
        names = self._transformers.names
        missing = [name for at, name in enumerate(names) if at not in self._pieces and at not in self._refusals]
        refused = [names[at] for at in sorted(self._refusals)]
        first_cause = " ".join(self._refusals[min(self._refusals)].split()) if refused else ""
        stand_in = "so made-up homes stand in"
        remarks = [
            (missing, f"These transformers have no readings, {stand_in}", ""),
            (refused, f"These meters cannot be used, {stand_in}", f" For the first: {first_cause}"),
            (self._flagged["unmatched"], "These meters match no transformer, and are not used", ""),
            (self._flagged["mended"], "These meters have faults that are bridged, or replaced by like days", ""),
            (
                self._flagged["twice"],
                "These meters have two readings for one time, and the larger holds",
                " Give each one net load.",
            ),
            (self._flagged["coarse"], f"These meters hide peaks of {LONGEST_SLOT_FOR_HEAT_MIN} minutes", ""),
            (self._flagged["no unit"], "These meters name no unit, and are taken as kW", " Else set readings.unit."),
        ]
        notes.warnings += [f"{lead}: {some_of(named)}.{more}" for named, lead, more in remarks if named]
        doubts = list(dict.fromkeys(doubt for _, doubt in self._doubts))
        notes.warnings += doubts[:_WARNINGS_KEPT]
        if (more := len(doubts) - _WARNINGS_KEPT) > 0:
            notes.warnings.append(f"The readings raise {more:,} more doubts. transformers.csv has each meter's first.")
        if missing or refused:
            notes.stand_ins.append(f"made-up homes for {len(missing) + len(refused):,} of {len(names):,} transformers")
        if self._flagged["coarse"]:
            notes.stand_ins.append("readings that hide short peaks")

    @property
    def unmatched(self) -> list[str]:
        """The names in the readings that no transformer has."""
        return list(dict.fromkeys(self._flagged["unmatched"]))

    def covered(self) -> tuple[dt.date, dt.date]:
        """Return the first and the last date that most meters have."""
        pieces = [piece for (piece,) in self._pieces.values()]
        first = int(np.median([piece.first.toordinal() for piece in pieces]))
        end = int(np.median([piece.first.toordinal() + piece.days for piece in pieces]))
        return dt.date.fromordinal(first), dt.date.fromordinal(end - 1)

    def on(self, transformer: int, dates: list[dt.date]) -> tuple[Floats, np.ndarray]:
        """Return a meter's load as days × slots, and which days are wholly its own. Like days fill the others' gaps."""
        (piece,) = self._pieces[transformer]
        load_kw = self._fetched(piece)
        sound = np.flatnonzero(np.isfinite(load_kw).all(axis=1))
        rows = (dates[0] - piece.first).days + np.arange(len(dates))
        is_own = np.isin(rows, sound)
        lacking = [date for date, has in zip(dates, is_own, strict=True) if not has]
        known = [piece.first + dt.timedelta(day) for day in sound.tolist()]
        its_kw = np.where(((rows >= 0) & (rows < piece.days))[:, None], load_kw.take(rows, axis=0, mode="clip"), np.nan)
        rows[~is_own] = [(date - piece.first).days for date in like_days(lacking, known)]
        return np.where(np.isnan(its_kw), load_kw[rows], its_kw), is_own

    def note_the_unloaded(self, notes: InputNotes) -> None:
        """Warn of transformers for which neither readings nor homes give a load, since those can never fail."""
        homes = self._transformers.homes
        unloaded = [at for at in np.flatnonzero(homes == 0).tolist() if at not in self._pieces]
        for transformer in unloaded:
            self.remarks[transformer] = f"not assessed, since it has no homes; {self.remarks[transformer]}"
        if unloaded:
            names = some_of([self._transformers.names[transformer] for transformer in unloaded])
            notes.warnings.append(f"These transformers have neither homes nor readings, and are not assessed: {names}.")
            notes.stand_ins.append(f"no load at all on {counted(len(unloaded), 'transformer')} without homes")

    def note_lacking_days(self, dates: list[dt.date], notes: InputNotes) -> None:
        """Warn of meters for which like days stand in. Even one missing day may have been the hardest."""
        names = self._transformers.names
        counts = {transformer: int((~self.on(transformer, dates)[1]).sum()) for transformer in self.metered}
        short = sorted(filter(counts.get, counts), key=counts.__getitem__, reverse=True)
        for transformer in short:
            self._remark(transformer, f"On {counted(counts[transformer], 'day')}, like days stand in.")
        if short:
            named = some_of([f"{names[transformer]} ({counts[transformer]})" for transformer in short])
            notes.warnings.append(
                f"These meters lack some of the {len(dates)} days from {dates[0]}: {named}. Each such day takes their "
                "day that is nearest in season, so their hardest days may be missing."
            )
            notes.stand_ins.append(f"like days for {counted(len(short), 'meter')}")
