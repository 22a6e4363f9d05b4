"""Every layout solver on one problem, with the same budget of evaluations."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from optled.cores import worker_count
from optled.errors import InputError
from optled.layout.checks import whole_number
from optled.layout.effort import MOST_TRIALS, Effort, build_cost
from optled.layout.problem import LayoutProblem
from optled.layout.recording import Storage
from optled.layout.solve import SOLVERS, checked_budget, checked_solver, run_solver, solvers_for
from optled.progress import progress
from optled.solver_run import SolverRun, named

_TPE_WEIGHT = 50  # for the progress bar: TPE's own overhead dwarfs an evaluation


def compare_layouts(
    problem: LayoutProblem,
    *,
    solvers: Sequence[Any] | None = None,
    seeds: Sequence[int] = (0, 1, 2),
    evaluations: int | None = None,
    workers: int | None = None,
    storage: Storage | None = None,
) -> list[SolverRun]:
    """A run for each solver and seed, made one after another so that their times compare.

    A run's value is its best score with `problem.count` points, or -inf if none of its
    layouts identified every luminaire. A solver may stop short of `evaluations` by its own rule,
    and passes it only if that is too little for its first layout. Runs are recorded in `storage`
    as `compare-layout-SOLVER-SEED`.
    """
    given = named(
        checked_solver(one, problem) for one in (solvers_for(problem) if solvers is None else solvers)
    )
    names = list(given)
    seeds = [whole_number("Each seed", seed, 0) for seed in dict.fromkeys(seeds)]
    if not names or not seeds:
        raise InputError("There is nothing to compare. Give at least one solver and one seed.")
    budget = default_budget(problem) if evaluations is None else checked_budget(evaluations)
    threads = worker_count(workers)
    _load_kernels()
    weights = {
        name: _TPE_WEIGHT if name == "tpe" or not isinstance(given[name], str) else 1 for name in names
    }
    runs = []
    with progress("Comparing layouts", sum(weights.values()) * len(seeds)) as advance:
        for seed, name in product(seeds, names):
            runs.append(
                _run(
                    problem,
                    name,
                    given[name],
                    Effort(seed=seed, workers=threads, evaluations=budget),
                    storage,
                )
            )
            advance(weights[name])
    return sorted(runs, key=lambda run: names.index(run.name))


def default_budget(problem: LayoutProblem) -> int:
    """What TPE, the slowest, can spend in about half a minute, but enough for hybrid greedy to polish."""
    affordable = min(500, 200 + 4 * problem.count, 20 + 40_000 // problem.count)
    return min(MOST_TRIALS, max(affordable, math.ceil(4 * build_cost(problem))))


def _run(
    problem: LayoutProblem, name: str, solver: Any, effort: Effort, storage: Storage | None
) -> SolverRun:
    candidates, seconds = run_solver(problem, solver, effort, storage, f"compare-layout-{name}-{effort.seed}")
    spent = [round(candidate.evaluations) for candidate in candidates]
    values = [one.score if len(one.points) == problem.count else -np.inf for one in candidates]
    best = np.maximum.accumulate(values)
    curve = np.column_stack([spent, seconds, best])[np.isfinite(best)]
    return SolverRun(name, effort.seed, float(best[-1]), seconds[-1], spent[-1], curve)


def _load_kernels() -> None:
    """Solve a toy problem, so that no timed run pays for compiling."""
    toy = LayoutProblem([[1.0], [2.0], [3.0]])
    for name in "exchange", "hybrid-greedy":
        list(SOLVERS[name](toy, Effort(evaluations=1000)))
