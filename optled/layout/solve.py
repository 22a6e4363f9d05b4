"""Running a solver by name, and what it gives."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from optuna.samplers import BaseSampler
from threadpoolctl import threadpool_limits

from optled.arrays import Ints
from optled.cores import worker_count
from optled.errors import InputError
from optled.layout.bound import upper_bound
from optled.layout.checks import whole_number
from optled.layout.direct import nadir, qr, qr_svd
from optled.layout.effort import Candidate, Effort, Solver
from optled.layout.exchange import exchange
from optled.layout.front import nsga2, undominated
from optled.layout.genetic import ga, ga_nadir
from optled.layout.hybrid_greedy import hybrid_greedy
from optled.layout.problem import LayoutProblem
from optled.layout.recording import Storage, open_study, record
from optled.layout.tpe import tpe
from optled.progress import progress
from optled.solver_run import named

SOLVERS: dict[str, Solver] = {
    "nadir": nadir,
    "qr": qr,
    "qr-svd": qr_svd,
    "hybrid-greedy": hybrid_greedy,
    "ga": ga,
    "ga-nadir": ga_nadir,
    "tpe": tpe,
    "nsga2": nsga2,
    "exchange": exchange,
}
DEFAULT_SOLVER = "exchange"


@dataclass(frozen=True, eq=False)
class FrontLayout:
    """The best layout that NSGA-II found of one size.

    Attributes:
        count: The number of points.
        logdet: The log determinant of the layout's information.
        points: Its grid indices, from 0.
    """

    count: int
    logdet: float
    points: Ints


@dataclass(frozen=True, eq=False)
class Layout:
    """Where to measure, and how far from the best possible that can be.

    Attributes:
        points: The grid indices, from 0, in rising order.
        logdet: The natural logarithm of the determinant of the layout's information.
        upper_bound: No layout of this size has a larger log determinant.
        efficiency: A lower bound on the D-efficiency, from 0 to 1. For J luminaires it is `exp((logdet -
            upper_bound) / J)`.
        solver: The name of the solver that found it.
        front: From "nsga2" alone, a `FrontLayout` for each number of points that is worth having.
    """

    points: Ints
    logdet: float
    upper_bound: float
    efficiency: float
    solver: str
    front: tuple[FrontLayout, ...] = ()

    def __repr__(self) -> str:
        return f"Layout({len(self.points)} points by {self.solver}, logdet {self.logdet:.6g})"

    def to_json(self) -> dict[str, Any]:
        """Plain values for `json.dumps`."""
        content = {
            "points": self.points.tolist(),
            "logdet": self.logdet,
            "upper_bound": self.upper_bound,
            "efficiency": self.efficiency,
            "solver": self.solver,
        }
        front = [
            {"count": one.count, "logdet": one.logdet, "points": one.points.tolist()} for one in self.front
        ]
        return content | {"front": front} if front else content


def solve_layout(
    problem: LayoutProblem,
    *,
    solver: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    storage: Storage | None = None,
    study_name: str | None = None,
) -> Layout:
    """The best layout that `solver` finds, with a bound on the best that exists.

    Args:
        problem: What to solve.
        solver: "exchange" (the default), "nadir", "qr", "qr-svd", "hybrid-greedy", "ga", "ga-nadir", "tpe" or
            "nsga2".
        seed: Fixes the result, whatever the number of workers.
        workers: The number of threads, by default one for each core.
        storage: An Optuna storage or its URL, to record the run in.
        study_name: The name of the study in `storage`, by default `layout-SOLVER-SEED`. A study that the same
            run left unfinished is completed.
    """
    solver = checked_solver(DEFAULT_SOLVER if solver is None else solver)
    (name,) = named([solver])
    effort = Effort(seed=whole_number("The seed", seed, 0), workers=worker_count(workers))
    candidates, _ = run_solver(problem, solver, effort, storage, study_name or f"layout-{name}-{seed}")
    by_count: dict[int, Candidate] = {}
    for candidate in sorted(candidates, key=lambda one: -one.logdet):
        by_count.setdefault(len(candidate.points), candidate)
    best = by_count.get(problem.count)
    if best is None or not math.isfinite(best.logdet):
        raise InputError(f"{solver} found no layout that identifies every luminaire. Use the default solver.")
    with threadpool_limits(1):
        bound = upper_bound(problem)
    # The margin covers rounding, where the bound is tight.
    bound += 1e-10 * max(problem.unknowns, abs(bound))
    counts = undominated({count: one.logdet for count, one in by_count.items()}) if solver == "nsga2" else []
    return Layout(
        points=np.sort(best.points),
        logdet=float(best.logdet),
        upper_bound=bound,
        efficiency=math.exp((best.logdet - bound) / problem.unknowns),
        solver=name,
        front=tuple(FrontLayout(n, float(by_count[n].logdet), by_count[n].points) for n in counts),
    )


def _solver_for(given: Any) -> Solver:
    """For a name, an Optuna sampler, or a user's function of (problem, rng) that returns grid indices."""
    if isinstance(given, str):
        return SOLVERS[given]
    if isinstance(given, BaseSampler):
        return partial(tpe, sampler=given)

    def own(problem: LayoutProblem, effort: Effort) -> Iterator[Candidate]:
        points = np.unique(given(problem, np.random.default_rng(effort.seed)))
        allowed = {*np.flatnonzero(problem.free), *problem.required}
        if len(points) != problem.count or not set(problem.required) <= set(points) <= allowed:
            raise InputError(
                f"A layout solver must give {problem.count} distinct grid indices, with the required and "
                f"none excluded."
            )
        yield Candidate(points.astype(np.int64), problem.logdet(points.astype(np.int64)), 1, 1)

    return own


def checked_solver(name: Any) -> Any:
    if name not in SOLVERS and not isinstance(name, BaseSampler) and not callable(name):
        raise InputError(f"There is no layout solver {name!r}. Choose from {', '.join(SOLVERS)}.")
    return name


def run_solver(
    problem: LayoutProblem, solver: Any, effort: Effort, storage: Storage | None, study_name: str
) -> tuple[list[Candidate], list[float]]:
    """Every layout that the solver reports, and the seconds at which it did."""
    (name,) = named([solver])
    study = None if storage is None else open_study(storage, study_name, problem, name, effort)
    candidates, seconds, done = [], [], 0.0
    # One BLAS thread: more would change the rounding, and with it the path of the search.
    with threadpool_limits(1), progress(f"Layout ({name})", 1) as advance:
        start = time.perf_counter()
        for candidate in _solver_for(solver)(problem, effort):
            candidates.append(candidate)
            seconds.append(time.perf_counter() - start)
            advance(candidate.done - done)
            done = candidate.done
    if study is not None:
        record(study, candidates, problem)
    return candidates, seconds
