"""Running a solver by name, or a user's own."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from optuna.samplers import BaseSampler
from pymoo.core.algorithm import Algorithm

from optled.blas import one_blas_thread
from optled.cores import worker_count
from optled.errors import InputError
from optled.layout.bound import upper_bound
from optled.layout.checks import whole_number
from optled.layout.criterion import D_OPTIMAL
from optled.layout.direct import nadir, qr, qr_svd
from optled.layout.effort import LEAST_BUDGET, Candidate, Effort, Solver
from optled.layout.exchange import exchange
from optled.layout.front import nsga2, undominated
from optled.layout.genetic import ga, ga_nadir
from optled.layout.hybrid_greedy import hybrid_greedy
from optled.layout.own_algorithm import check_algorithm, run_algorithm
from optled.layout.problem import LayoutProblem
from optled.layout.recording import Storage, check_same_run, open_study, record
from optled.layout.result import FrontLayout, Layout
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
_NEED_DETERMINANT = ("qr", "qr-svd", "hybrid-greedy")

AnySolver: TypeAlias = (
    str | Algorithm | BaseSampler | Callable[[LayoutProblem, np.random.Generator], ArrayLike]
)


def solve_layout(
    problem: LayoutProblem,
    *,
    solver: AnySolver | None = None,
    seed: int = 0,
    workers: int | None = None,
    storage: Storage | None = None,
    study_name: str | None = None,
    evaluations: int | None = None,
) -> Layout:
    """The best layout that `solver` finds, with a bound on the best that exists.

    Args:
        problem: What to solve.
        solver: "exchange" (the default), "nadir", "qr", "qr-svd", "hybrid-greedy", "ga", "ga-nadir", "tpe" or
            "nsga2". The QR solvers and "hybrid-greedy" need the criterion "D". Or your own: a pymoo algorithm
            on masks or an Optuna sampler, of which a copy is run, or a function of `(problem, rng)` that
            returns grid indices.
        seed: Fixes the result, whatever the number of workers.
        workers: The number of threads, by default one for each core.
        storage: An Optuna storage or its URL, to record the run in.
        study_name: The name of the study in `storage`, by default `layout-SOLVER-SEED`. A study that the same
            run left unfinished is completed.
        evaluations: The budget, in units of the arithmetic of scoring one layout. By default the solver's
            own, which is 20,000 for a pymoo algorithm that has no termination of yours.
    """
    solver = checked_solver(DEFAULT_SOLVER if solver is None else solver, problem)
    (name,) = named([solver])
    effort = Effort(
        seed=whole_number("The seed", seed, 0),
        workers=worker_count(workers),
        evaluations=None if evaluations is None else checked_budget(evaluations),
    )
    candidates, _ = run_solver(problem, solver, effort, storage, study_name or f"layout-{name}-{seed}")
    by_count: dict[int, Candidate] = {}
    for candidate in sorted(candidates, key=lambda one: -one.score):
        by_count.setdefault(len(candidate.points), candidate)
    best = by_count.get(problem.count)
    if best is None or not math.isfinite(best.score):
        if problem.criterion.function:
            raise InputError(
                f"{name} found no layout that identifies every luminaire and that {problem.criterion.name} "
                "allows. Return a finite penalty in place of -inf, so that the search has a slope to follow."
            )
        raise InputError(f"{name} found no layout that identifies every luminaire. Use the default solver.")
    bound = _bound(problem)
    counts = undominated({count: one.score for count, one in by_count.items()}) if solver == "nsga2" else []
    front = [by_count[count] for count in counts]
    return Layout(
        points=np.sort(best.points),
        logdet=_logdet(problem, best),
        upper_bound=bound,
        efficiency=problem.criterion.efficiency(float(best.score), bound, problem.unknowns),
        solver=name,
        front=tuple(
            FrontLayout(len(one.points), _logdet(problem, one), one.points, float(one.score)) for one in front
        ),
        criterion=problem.criterion.name,
        score=float(best.score),
    )


def _logdet(problem: LayoutProblem, found: Candidate) -> float:
    return float(found.score) if problem.criterion == D_OPTIMAL else problem.logdet(found.points)


def _bound(problem: LayoutProblem) -> float | None:
    if problem.criterion.function:
        return None
    with one_blas_thread():
        bound = upper_bound(problem)
    # The margin covers rounding, where the bound is tight. A log determinant near 0 has its share too.
    least = problem.unknowns if problem.criterion == D_OPTIMAL else 0
    return bound + 1e-10 * max(least, abs(bound))


def _solver_for(given: Any) -> Solver:
    """For a name, or for a user's algorithm, sampler or function."""
    if isinstance(given, str):
        return SOLVERS[given]
    if isinstance(given, Algorithm):
        return partial(run_algorithm, given=given)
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
        yield Candidate(points.astype(np.int64), problem.score(points.astype(np.int64)), 1, 1)

    return own


def solvers_for(problem: LayoutProblem) -> list[str]:
    """The built-in solvers that can work with the problem's criterion."""
    return [name for name in SOLVERS if problem.criterion == D_OPTIMAL or name not in _NEED_DETERMINANT]


def checked_solver(given: Any, problem: LayoutProblem) -> Any:
    check_algorithm(given)
    if isinstance(given, Algorithm | BaseSampler) or callable(given):
        return given
    usable = solvers_for(problem)
    if given in _NEED_DETERMINANT and given not in usable:
        raise InputError(
            f"The layout solver {given} needs the determinant, and the criterion is "
            f"{problem.criterion.name}. Choose from {', '.join(usable)}."
        )
    if given not in usable:
        raise InputError(f"There is no layout solver {given!r}. Choose from {', '.join(usable)}.")
    return given


def checked_budget(evaluations: int) -> int:
    return whole_number("The number of evaluations", evaluations, LEAST_BUDGET)


def run_solver(
    problem: LayoutProblem, solver: Any, effort: Effort, storage: Storage | None, study_name: str
) -> tuple[list[Candidate], list[float]]:
    """Every layout that the solver reports, and the seconds at which it did."""
    (name,) = named([solver])
    study = None if storage is None else open_study(storage, study_name, problem, name, effort)
    candidates, seconds, done = [], [], 0.0
    # One BLAS thread: more would change the rounding, and with it the path of the search.
    with one_blas_thread(), progress(f"Layout ({name})", 1) as advance:
        start = time.perf_counter()
        for candidate in _solver_for(solver)(problem, effort):
            candidates.append(candidate)
            seconds.append(time.perf_counter() - start)
            advance(candidate.done - done)
            done = candidate.done
    if study is not None:
        if isinstance(solver, Algorithm) or problem.criterion.function:
            check_same_run(study, candidates)
        record(study, candidates, problem)
    return candidates, seconds
