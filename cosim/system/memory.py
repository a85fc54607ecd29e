"""Refusing at once what would not fit into memory."""

from pathlib import Path

import psutil

from cosim.errors import InputError

# Measured by benchmarks/scale.py, and rounded up.
BYTES_PER_EV = 700
# Under a charge per kW, each customer's load in a slot and its share of the month's accounts.
BYTES_PER_METERED_SLOT = 10
BYTES_PER_ACTOR = 300_000_000
# A slot of results is held as arrays, as a DataFrame and as CSV text.
BYTES_PER_RESULT_SLOT = 300


def free_bytes() -> int:
    """Return how much memory this process can still get."""
    free = int(psutil.virtual_memory().available)
    # A container's limit does not show in the machine's figures.
    for limit in (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes")):
        if limit.is_file() and (text := limit.read_text().strip()).isdigit():
            free = min(free, int(text))
    return free


def require(needed: float, free: float, what: str, advice: str) -> None:
    """Refuse work that needs more bytes than are free."""
    if needed > free:
        raise InputError(f"{what} would need about {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free. {advice}")
