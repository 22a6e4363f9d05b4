"""The design stage on its own: the observation model and the layout."""

from pathlib import Path

from optled.case.loading import Case, CaseLike, as_case
from optled.errors import InputError
from optled.layout import Layout, LayoutProblem, solve_layout
from optled.layout.checks import whole_number
from optled.layout.recording import Storage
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
    """The case's observation model, saved as `out` if that is given.

    `method` is "contribution" or "sobol", and `seed` scrambles the Sobol states. Without `reuse`, Radiance
    runs even if the very same room is in the cache or ships with the case.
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
    source: CaseLike, count: int | None, noise: float | None, workers: int | None
) -> LayoutProblem:
    if not isinstance(source, str | Path) or not is_matrix(source):
        if noise is not None:
            raise InputError("A case has its own noise. Set meter.noise instead.")
        case = as_case(source).one_room()
        check_room(case)
        return layout_problem(case, case.installation.model(workers=workers), count)
    matrix, residual, points, luminaires = read_sensitivity(source)
    noise = 6.48 if noise is None else noise
    try:
        return LayoutProblem(
            matrix, noise=noise, residual=residual, count=count, points=points, luminaires=luminaires
        )
    except InputError as problem:
        raise InputError(f"{source}: {problem}") from problem


def layout_storage(out: str | Path | None, storage: Storage | None) -> Storage | None:
    if storage is not None:
        return open_storage(storage)
    return None if out is None else open_journal(Path(out) / JOURNAL)


def design_layout(
    case: CaseLike,
    *,
    solver: str | None = None,
    points: int | None = None,
    noise: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    out: str | Path | None = None,
    storage: Storage | None = None,
) -> Layout:
    """Where to measure, for a case or for an .npz file with any real matrix C and the given `noise`.

    The run's trials go to `storage`, or else to trials.log in the folder `out`, if either is given.
    """
    source = case if is_matrix(case) else as_case(case)
    if solver is None and isinstance(source, Case):
        solver = source.tables.layout.solver
    problem = problem_of(source, points, noise, workers)
    return solve_layout(
        problem, solver=solver, seed=seed, workers=workers, storage=layout_storage(out, storage)
    )
