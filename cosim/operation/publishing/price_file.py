"""Which files of `--out` a day's prices go into."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from cosim.errors import InputError
from cosim.operation.publishing.formats import OPENINGS, PriceList, as_csv, as_text

log = logging.getLogger("cosim")


def refuse_to_replace(
    out: Path, inputs: Sequence[Path], flag: str = "--out", openings: tuple[str, ...] = OPENINGS
) -> None:
    """Refuse a path that holds anything but an earlier price file, which begins with one of `openings`."""
    if out.is_dir():
        raise InputError(
            f"{out} is a folder, where a file such as {out / 'prices.csv'} should be. Pick another {flag}."
        )
    if out.suffix.lower() in (".xlsx", ".xls", ".parquet", ".gz", ".zip"):
        raise InputError(f"{out}: prices are written as .csv or .json. Pick another {flag}.")
    if any(out.resolve() == path.resolve() for path in inputs):
        raise InputError(f"{out} is also an input. Pick another {flag}.")
    if out.exists():
        with out.open(encoding="utf-8", errors="replace") as file:
            opening = file.read(100)
        if opening and not opening.startswith(openings):
            raise InputError(f"{out} exists, and is not a file that cosim price wrote. Pick another {flag}.")


def usual_layout(out: Path) -> str:
    """Return the format that a file's name stands for."""
    return "vario" if out.suffix.lower() == ".json" else "csv"


def as_files(lists: list[PriceList], out: Path, layout: str) -> dict[Path, str]:
    """Return each file's text. Where a format holds one list, each price group gets a file in place of `out`."""
    if layout == "csv":
        return {out: as_csv(lists)}
    files = {}
    for price_list in lists:
        path = out if price_list.group is None else out.with_stem(f"{out.stem}-group-{price_list.group}")
        files[path] = as_text(price_list, layout)
    ours = re.compile(rf"{re.escape(out.stem)}(-group-\d+)?{re.escape(out.suffix)}")
    stale = sorted(path.name for path in out.parent.glob("*") if ours.fullmatch(path.name) and path not in files)
    if stale:
        log.warning("%s is no longer written, and holds old prices. Take such files out of use.", stale[0])
    return files
