"""Limits on input, set well above real use so that a mistake is refused at once."""

from contextlib import suppress
from pathlib import Path

from optled.errors import InputError

TEXT_BYTES = 64 * 2**20
MODEL_BYTES = 2 * 2**30
IFC_BYTES = 2**30
LUMINAIRES = 3000
ROOMS = 10_000
BUILDING_LUMINAIRES = 100_000
POINTS = 200_000
MODEL_ENTRIES = 100_000_000
HORIZON_MONTHS = 2400
LEAD_MONTHS = 24
# Factors on a case's flux, for the whole installation and for a replacement; and how many sizes are on sale.
LEAST_FLUX, MOST_FLUX = 0.1, 10.0
BRIGHTER = 3.0
SIZES = 6
OPTIONS = 50
CANDIDATES = 5_000_000
TRIALS = 100_000
REPLICATIONS = 1_000_000


def check_limit(what: str, count: int, limit: int, remedy: str) -> None:
    """Refuse `count` things called `what` if there are more than `limit`."""
    if count > limit:
        raise InputError(f"{count:,} {what} is past the limit of {limit:,}. {remedy}")


def free_memory() -> float:
    """The bytes that this process may still take, by the machine's, its group's and its own limit."""
    import psutil

    free = [float(psutil.virtual_memory().available)]
    process = psutil.Process()
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(cap - process.memory_info().vms)
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            free.append(int(Path("/sys/fs/cgroup", name).read_text()) - process.memory_info().rss)
    return max(min(free), 0.0)


def check_memory(what: str, needed: float, remedy: str) -> None:
    """Refuse at once what would run out of memory later."""
    if needed > 50e6 and needed > (free := free_memory()):
        raise InputError(
            f"{what} would take about {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB is free. "
            f"{remedy}"
        )
