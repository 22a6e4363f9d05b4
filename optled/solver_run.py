"""One solver's run in a comparison, whatever the problem."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from optled.arrays import Floats


class Standing(NamedTuple):
    """A policy on fresh runs: the standard error of its cost, and how it stands to the problem's limit."""

    policy: str
    se: float
    quantity: str
    amount: float
    is_within: bool


@dataclass(frozen=True, eq=False)
class SolverRun:
    """What one solver reached with one seed, and what it spent."""

    name: str
    seed: int
    value: float
    seconds: float
    evaluations: int
    curve: Floats  # rows of (evaluations, seconds, best value so far)
    standing: Standing | None = None  # where the problem has a limit


def named(solvers: Iterable[Any]) -> dict[str, Any]:
    """Each distinct solver under its name: a name's own, a function's, or a sampler's class's."""
    found: dict[str, Any] = {}
    for solver in solvers:
        name = stem = (
            solver if isinstance(solver, str) else getattr(solver, "__name__", type(solver).__name__)
        )
        copies = count(2)
        while found.setdefault(name, solver) != solver:
            name = f"{stem}-{next(copies)}"
    return found
