"""What solvers are given, what they report, and how their work is counted.

The unit of work is the evaluation: the arithmetic of scoring one layout from scratch by the
cheapest direct method. A step that prices many layouts at once is charged its own arithmetic in
that unit. The counts below are multiply-adds, to leading order.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from optuna.distributions import BaseDistribution

from optled.arrays import Ints
from optled.layout.problem import LayoutProblem

MOST_TRIALS = 2000  # optuna-dashboard cannot draw many more
GA_WORK = 3e11  # multiply-adds, which ends a genetic algorithm's run in a large room
LEAST_BUDGET = 10  # the smallest population


@dataclass(frozen=True, kw_only=True)
class Effort:
    seed: int = 0
    workers: int = 1
    evaluations: int | None = None  # None leaves it to the solver


@dataclass(frozen=True, eq=False)
class Candidate:
    """A layout that a solver reports on its way: one trial, if the run is recorded."""

    points: Ints
    score: float  # by the problem's criterion
    evaluations: float  # spent since the run began
    done: float  # the share of the run that is over
    params: Mapping[str, float] = field(default_factory=dict)
    distributions: Mapping[str, BaseDistribution] = field(default_factory=dict)


Solver = Callable[[LayoutProblem, Effort], Iterator[Candidate]]


def evaluation_work(problem: LayoutProblem, count: int | None = None) -> float:
    """Multiply-adds to score one layout of `count` points."""
    m, J, r = count or problem.count, problem.unknowns, problem.residual.shape[1]
    k = min(m, r)
    return m * J**2 / 2 - J**3 / 6 + m * k * (r + J) / 2 + k**3 / 6


def build_cost(problem: LayoutProblem) -> float:
    """Evaluations to grow one layout point by point, pricing every point at each step, and to score it."""
    width = problem.unknowns + problem.residual.shape[1]
    return 1 + problem.count * problem.n_var * width / evaluation_work(problem)


def swap_cost(problem: LayoutProblem) -> float:
    """Evaluations to price every swap, make one, and update the prices."""
    N, m, J, r = problem.n_var, problem.count, problem.unknowns, problem.residual.shape[1]
    work = 2 * N * m if m == J else 2 * N * (2 * m + J + r)
    return (work + (2 * N * (2 * m + r) if r else 0)) / evaluation_work(problem)


def pricing_cost(problem: LayoutProblem) -> float:
    """Evaluations to set up the prices of a layout's swaps from scratch."""
    N, m, J, r = problem.n_var, problem.count, problem.unknowns, problem.residual.shape[1]
    work = N * J**2 if m == J else N * (J + r) * (J + r + m)
    return (work + N * r * (r + m)) / evaluation_work(problem)
