"""The design stage on its own: the observation model and the layout."""

from functools import partial
from pathlib import Path
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from optled.case.loading import Case, CaseLike, as_case
from optled.errors import InputError
from optled.layout import Layout, LayoutProblem, solve_layout
from optled.layout.checks import whole_number
from optled.layout.criterion import D_OPTIMAL, OwnCriterion
from optled.layout.own_points import OwnPoints, check_identifying, place_points, scored_against
from optled.layout.recording import Storage
from optled.layout.solve import AnySolver
from optled.lighting.observation import ObservationModel, read_sensitivity
from optled.planning.design import check_room, layout_problem
from optled.planning.workspace import JOURNAL, open_storage
from optled.screening import open_journal


def build_model(
    case: CaseLike,
    *,
    out: str | Path | None = None,
    method: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    reuse: bool = True,
) -> ObservationModel:
    """Work out how each luminaire's loss shows on a room's working plane.

    Args:
        case: A `Case`, a case file, a built-in name or a dict of the same tables. It must be one room.
        out: An .npz file to save the model as.
        method: "contribution" or "sobol". By default the case's `observation.method`.
        seed: Scrambles the Sobol states. The contribution method does not use it.
        workers: The number of threads, by default one for each core.
        reuse: Whether to take the model of the very same room from the cache, or one that ships with the
            case, instead of running Radiance.
    """
    if method not in (None, "contribution", "sobol"):
        raise InputError(f"method must be contribution or sobol, not {method!r}.")
    if out is not None and Path(out).suffix.lower() != ".npz":
        raise InputError(
            f"The model is an .npz file, so it cannot be saved as {out}. End its name with .npz."
        )
    installation = as_case(case).one_room().installation
    model = installation.model(
        method=method, workers=workers, seed=whole_number("The seed", seed, 0), reuse=reuse
    )
    if out is not None:
        model.save(out)
    return model


def is_matrix(source: CaseLike) -> bool:
    return isinstance(source, str | Path) and Path(source).suffix.lower() == ".npz"


def problem_of(
    source: CaseLike,
    *,
    points: int | ArrayLike | None = None,
    noise: float | None = None,
    criterion: str | OwnCriterion | None = None,
    workers: int | None = None,
) -> tuple[LayoutProblem, OwnPoints | None]:
    """The problem, and the user's own points if there are any."""
    if isinstance(source, str | Path) and is_matrix(source):
        problem, own = _matrix_problem(source, points, noise, criterion)
    elif noise is not None:
        raise InputError("A case has its own noise. Set meter.noise instead.")
    else:
        case = as_case(source).one_room()
        check_room(case)
        own = case.own_points if points is None else None
        if _is_list(points):
            own = case.installation.place(points)
        model = case.installation.model(workers=workers)
        problem = layout_problem(case, model, _count(points, own), criterion)
    if own:
        check_identifying(problem, own)
    return problem, own


def _matrix_problem(
    path: str | Path,
    points: int | ArrayLike | None,
    noise: float | None,
    criterion: str | OwnCriterion | None,
) -> tuple[LayoutProblem, OwnPoints | None]:
    matrix, residual, grid, luminaires = read_sensitivity(path)
    build = partial(
        LayoutProblem,
        matrix,
        noise=6.48 if noise is None else noise,
        residual=residual,
        points=grid,
        luminaires=luminaires,
        criterion=D_OPTIMAL.name if criterion is None else criterion,
    )
    try:
        own = None
        if _is_list(points):
            checked = build()
            own = place_points(points, checked.points, shape=(checked.n_var, checked.unknowns))
        return build(count=_count(points, own)), own
    except InputError as problem:
        raise InputError(f"{path}: {problem}") from problem


def _is_list(points: object) -> TypeGuard[ArrayLike]:
    return np.iterable(points) and not isinstance(points, str)


def _count(points: object, own: OwnPoints | None) -> int | None:
    if own:
        return len(own.indices)
    return None if points is None else whole_number("The number of points", points, 1)


def layout_storage(out: str | Path | None, storage: Storage | None) -> Storage | None:
    if storage is not None:
        return open_storage(storage)
    return None if out is None else open_journal(Path(out) / JOURNAL)


def design_layout(
    case: CaseLike,
    *,
    solver: AnySolver | None = None,
    points: int | ArrayLike | None = None,
    criterion: str | OwnCriterion | None = None,
    noise: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    out: str | Path | None = None,
    storage: Storage | None = None,
) -> Layout:
    """Choose the points at which to measure, or score your own against the best.

    Args:
        case: A `Case`, a case file, a built-in name or a dict of the same tables. It must be one room. It may
            also be an .npz file with any real matrix `C`, points by luminaires.
        solver: A name or your own, as for `optled.layout.solve_layout`. By default the case's
            `layout.solver`, or "exchange".
        points: The number of points. Or your own points, as grid indices from 0 or as rows of x and y in
            metres. By default the case's `layout.points`, or one for each luminaire.
        criterion: "D", "A" or a function, as for `optled.layout.LayoutProblem`. By default the case's
            `layout.criterion`, or "D".
        noise: For an .npz file only, the standard deviation of a reading, in the unit of `C`. By default
            6.48.
        seed: Fixes the result, whatever the number of workers.
        workers: The number of threads, by default one for each core.
        out: A folder in whose trials.log to record the search. By default it is not recorded.
        storage: An Optuna storage or its URL, to take the trials in place of trials.log in `out`.
    """
    source = case if is_matrix(case) else as_case(case)
    if solver is None and isinstance(source, Case):
        solver = source.tables.layout.solver
    problem, own = problem_of(source, points=points, noise=noise, criterion=criterion, workers=workers)
    best = solve_layout(
        problem, solver=solver, seed=seed, workers=workers, storage=layout_storage(out, storage)
    )
    return scored_against(problem, own, best) if own else best
