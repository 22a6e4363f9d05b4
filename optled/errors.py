"""The one error that optled raises for bad input."""


class InputError(ValueError):
    """Something that the user gave is wrong. The message names the place, the cause and a remedy."""
