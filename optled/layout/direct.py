"""Layouts that need no search: under the luminaires, and by pivoted QR."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from optled.arrays import Floats, Ints
from optled.layout.effort import Candidate, Effort, build_cost
from optled.layout.partial import PartialLayout
from optled.layout.problem import LayoutProblem


def remoteness(problem: LayoutProblem) -> Floats:
    """How far each point (column) is from each luminaire (row): in plan if known, else in light."""
    if problem.points is not None and problem.luminaires is not None:
        return cdist(problem.luminaires, problem.points, "sqeuclidean")
    strength = np.abs(problem.rows.T)
    return 1 - strength / strength.max(axis=1, keepdims=True)


def nadir_points(problem: LayoutProblem) -> Ints:
    """The nearest usable point to each luminaire, with no point used twice.

    A required point stands in for the luminaire nearest to it. Points beyond one for each
    luminaire, and any that add nothing to those before them, are chosen greedily.
    """
    distance = remoteness(problem)
    served, _ = linear_sum_assignment(distance[:, problem.required])
    free = np.flatnonzero(problem.free)
    _, nearest = linear_sum_assignment(np.delete(distance, served, axis=0)[:, free])
    points = np.union1d(problem.required, free[nearest])
    if len(points) == problem.count and np.isfinite(problem.logdet(points)):
        return points
    layout = PartialLayout.start(problem, problem.basis)
    for point in free[nearest]:
        if len(layout.points) < problem.count and np.isfinite(layout.gains()[point]):
            layout = layout.add(point)
    return layout.finish()


def nadir(problem: LayoutProblem, effort: Effort) -> Iterator[Candidate]:
    points = nadir_points(problem)
    spent = build_cost(problem) if problem.count > problem.unknowns else 1
    yield Candidate(points, problem.score(points), spent, 1)


def qr(problem: LayoutProblem, effort: Effort) -> Iterator[Candidate]:
    """The first pivots of a QR factorisation of the sensitivity's transpose."""
    yield _pivots(problem, problem.rows)


def qr_svd(problem: LayoutProblem, effort: Effort) -> Iterator[Candidate]:
    """The same on the left singular vectors. Any orthonormal basis of their span has the same pivots."""
    yield _pivots(problem, problem.basis)


def _pivots(problem: LayoutProblem, rows: Floats) -> Candidate:
    # LAPACK's pivoting could neither start from required points nor go on past J.
    points = PartialLayout.start(problem, rows, correlated=False).finish()
    return Candidate(points, problem.logdet(points), build_cost(problem), 1)
