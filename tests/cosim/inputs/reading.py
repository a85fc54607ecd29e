"""Reads a file as one of the three kinds."""

from pathlib import Path

from cosim.inputs.options import LoadOptions, PriceOptions, SessionOptions
from cosim.inputs.series import read_series
from cosim.inputs.sessions import read_sessions
from tests.samples import write

# Model-written, with invented values, in the layouts of real exports.
CASES = Path(__file__).with_name("cases")


def read(kind, *files, site=None, **options):
    """A file is a path, or else its text."""
    paths = [own if isinstance(own, Path) else write(f"file{at}", own) for at, own in enumerate(files)]
    if kind == "log":
        return read_sessions(paths, SessionOptions(**options), site, "x")
    return read_series(paths, (LoadOptions if kind == "load" else PriceOptions)(**options), site, "x")
