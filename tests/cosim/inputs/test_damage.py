"""A damaged file is read or refused with a message, and both ways of reading CSV agree.

To search for longer: python -m tests.cosim.inputs.test_damage SECONDS
"""

import os
import random
import sys
import tempfile
import time
import traceback
import warnings
from unittest import mock

import numpy as np

from cosim import InputError
from tests.cosim.inputs.reading import CASES, read
from tests.cosim.inputs.test_cases import LOGS, SERIES
from tests.cosim.inputs.test_meters import NETTED

SOUND = [(SERIES[name][0], (CASES / name).read_text(encoding="utf-8")) for name in SERIES]
SOUND += [("log", (CASES / name).read_text(encoding="utf-8")) for name in [*LOGS, "swapped_iso_year.csv"]]
SOUND += [("load", "".join(files[0].splitlines(True)[:60])) for files in NETTED.values()]
_PIECES = [*',;\t"\n\r -:./0<>{}[]', "", "1e99", "99999999999", "NaN", "9999", "24:00", "Export", "kWh", "é", "\n\n"]


def damaged(seed):
    rng = random.Random(seed)
    kind, text = rng.choice(SOUND)
    for _ in range(rng.choice([1, 1, 2, 5])):
        lines, at = text.splitlines(True) or [""], rng.randrange(min(len(text), rng.choice([150, 10**6])) + 1)
        first, other = rng.randrange(len(lines)), rng.randrange(len(lines))
        text = rng.choice(
            [
                text[:at] + rng.choice(_PIECES) + text[at + rng.choice([0, 1, 4]) :],
                text[:at] + rng.choice(_PIECES) + text[at + 1 :],
                "".join(lines[:first] + lines[other:]),
                "".join([*lines[:first], lines[other], *lines[first:]]),
                text[:at],
                text.replace(text[at : at + rng.choice([1, 2, 3])] or "0", rng.choice(_PIECES)),
            ]
        )
    return kind if rng.random() < 0.9 else rng.choice(["log", "load", "tariff"]), text


def outcome(kind, text):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            found = read(kind, text)
    except InputError as refusal:
        assert "is damaged or in an unknown format" not in str(refusal) or text.lstrip().startswith("<"), refusal
        return None
    figures = found.figures()
    assert all(np.isfinite(own) for own in figures.values() if isinstance(own, float))
    assert kind == "log" or (found.length_s > 0).all()
    return figures, found.summary.skipped_lines


def check(kind, text):
    quick = outcome(kind, text)
    with mock.patch("cosim.inputs.containers.delimited._regular_body", return_value=None):
        assert outcome(kind, text) == quick
    return quick


def test_damage_at_random():
    assert 20 < sum(check(*damaged(seed)) is None for seed in range(100)) < 80


if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp())
    seen, start, deadline = set(), random.randrange(10**9), time.monotonic() + float(sys.argv[1])
    for seed in range(start, start + 10**9):
        try:
            check(*damaged(seed))
        except Exception as error:
            place = [own for own in traceback.extract_tb(error.__traceback__) if "site-packages" not in own.filename][
                -1
            ]
            if (key := (place.filename, place.lineno, str(error)[:70])) not in seen:
                seen.add(key)
                print(seed, place.filename, place.lineno, repr(error)[:200], repr(damaged(seed))[:200], flush=True)
        if time.monotonic() > deadline:
            sys.exit(f"{seed - start} files tried, {len(seen)} kinds of fault")
