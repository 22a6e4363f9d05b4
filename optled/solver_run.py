"""One solver's run in a comparison, whatever the problem."""

from dataclasses import dataclass

from optled.arrays import Floats


@dataclass(frozen=True, eq=False)
class SolverRun:
    """What one solver reached with one seed, and what it spent."""

    name: str
    seed: int
    value: float
    seconds: float
    evaluations: int
    curve: Floats  # rows of (evaluations, seconds, best value so far)
