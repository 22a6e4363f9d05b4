"""Limits on input, set well above real use so that a mistake is refused at once."""

from optled.errors import InputError

TEXT_BYTES = 64 * 2**20
MODEL_BYTES = 2 * 2**30
LUMINAIRES = 3000
ROOMS = 10_000
BUILDING_LUMINAIRES = 100_000
POINTS = 200_000
MODEL_ENTRIES = 100_000_000
HORIZON_MONTHS = 2400
CANDIDATES = 5_000_000
TRIALS = 100_000
REPLICATIONS = 1_000_000


def check_limit(what: str, count: int, limit: int, remedy: str) -> None:
    """Refuse `count` things called `what` if there are more than `limit`."""
    if count > limit:
        raise InputError(f"{count:,} {what} is past the limit of {limit:,}. {remedy}")
