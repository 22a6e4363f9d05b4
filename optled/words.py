"""Parts of sentences that many messages need."""

from collections.abc import Sequence


def listing(names: Sequence[str], most: int = 8) -> str:
    """Names for a sentence."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)
