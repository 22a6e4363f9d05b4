"""The one error that optled raises for bad input."""

from collections.abc import Sequence


class InputError(ValueError):
    """Something that the user gave is wrong. The message names the place, the cause and a remedy."""


def some_of(names: Sequence[str], most: int = 5) -> str:
    """The first few, for a message."""
    more = f" and {len(names) - most} more" if names[most:] else ""
    return ", ".join(names[:most]) + more
