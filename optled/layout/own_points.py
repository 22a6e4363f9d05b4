"""A user's own points: placed on the grid, checked, and scored against the best layout of their number."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from optled.arrays import Floats, Ints
from optled.errors import InputError
from optled.layout.checks import grid_indices, real_matrix
from optled.layout.problem import LayoutProblem
from optled.layout.result import Layout

GIVEN = "given"
_KEEP_SOME = "To keep these and have the rest chosen, list their positions under [plane] require instead."


@dataclass(frozen=True, eq=False)
class OwnPoints:
    indices: Ints  # in rising order
    moved: float  # the farthest that one lay from its grid point, in metres


def place_points(
    given: ArrayLike,
    grid: Floats | None,
    *,
    shape: tuple[int, int],
    excluded: Sequence[int] | Ints = (),
    required: Sequence[int] | Ints = (),
) -> OwnPoints:
    """Grid indices or positions, on a model of `shape` points by luminaires. No light is needed for this."""
    size, luminaires = shape
    listed = np.asarray(given, dtype=object)
    if not listed.size or listed.ndim not in (1, 2):
        raise InputError("Give the points as grid indices, or as a list of [x, y] in metres.")
    shown = listed.tolist()
    indices: Ints
    if listed.ndim == 1:
        grid_indices("the list of points", shown, size)
        indices, moved = np.array(shown, dtype=np.intp), 0.0
    else:
        indices, moved = _nearest(real_matrix("The list of points", given, columns=2), grid)
    first: dict[int, object] = {}
    for index, point in zip(indices.tolist(), shown, strict=True):
        if index in excluded:
            raise InputError(f"The point {point} is excluded. Move it, or change [plane] exclude.")
        if index in first and first[index] == point:
            raise InputError(f"The point {point} is listed twice. Remove one.")
        if index in first:
            raise InputError(
                f"The points {first[index]} and {point} have the same nearest grid point. Remove one, or use "
                "a finer grid."
            )
        first[index] = point
    if missing := [index for index in required if index not in first]:
        place = missing[0] if grid is None else grid[missing[0]].round(3).tolist()
        raise InputError(f"The points lack the required one at {place}. Add it, or change [plane] require.")
    if len(indices) < luminaires:
        raise InputError(
            f"It takes at least {luminaires} points to identify {luminaires} luminaires, and the list has "
            f"{len(indices)}. Add more. {_KEEP_SOME}"
        )
    return OwnPoints(np.sort(indices), moved)


def check_identifying(problem: LayoutProblem, own: OwnPoints) -> None:
    if not math.isfinite(problem.logdet(own.indices)):
        raise InputError(
            "The given points cannot tell every luminaire's loss from the others'. Spread them so that each "
            f"luminaire has one near it. {_KEEP_SOME}"
        )
    if not math.isfinite(problem.score(own.indices)):
        raise InputError(f"The criterion {problem.criterion.name} rules out the given points. Give others.")


def scored_against(problem: LayoutProblem, own: OwnPoints, best: Layout) -> Layout:
    score = problem.score(own.indices)
    return Layout(
        points=own.indices,
        logdet=problem.logdet(own.indices),
        upper_bound=best.upper_bound,
        efficiency=problem.criterion.efficiency(score, best.upper_bound, problem.unknowns),
        solver=GIVEN,
        criterion=best.criterion,
        score=score,
        best=best,
        relative_efficiency=problem.criterion.efficiency(score, best.score, problem.unknowns),
        moved=own.moved,
    )


def _nearest(positions: Floats, grid: Floats | None) -> tuple[Ints, float]:
    if grid is None:
        raise InputError("The matrix comes without its points' positions. Give grid indices instead.")
    tree = KDTree(grid)
    distances, indices = tree.query(positions)
    if distances.max() > _reach(grid, tree) + 1e-6:
        far = distances.argmax()
        raise InputError(
            f"The point {positions[far].tolist()} is off the working plane: the nearest grid point, "
            f"{grid[indices[far]].round(3).tolist()}, is {distances[far]:.2f} m away. Give [x, y] in metres, "
            "or extend [plane] with a smaller margin or a larger area."
        )
    return indices, float(distances.max())


def _reach(grid: Floats, tree: KDTree) -> float:
    """How far a point may be moved: one step of the grid, or to the corner of a long, thin cell."""
    if len(grid) == 1:
        return math.inf
    gaps = [np.diff(np.unique(axis.round(6))) for axis in grid.T]
    steps = [float(np.median(gap)) for gap in gaps if len(gap)]
    return max(float(np.median(tree.query(grid, k=2)[0][:, 1])), math.hypot(*steps) / 2)
