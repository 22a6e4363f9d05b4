"""A guard for the modules that lean on Numba's internals, which any release may change."""


def require(owner: object, *names: str) -> None:
    """Fail as an import does. Overriding a method that is gone would otherwise go unnoticed."""
    if missing := [name for name in names if not hasattr(owner, name)]:
        raise ImportError(f"This Numba's {owner} has no {missing[0]}.")
