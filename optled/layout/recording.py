"""A solver's run as an Optuna study."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import optuna
from optuna.distributions import FloatDistribution
from optuna.storages import BaseStorage
from optuna.study import StudyDirection
from sqlalchemy.exc import SQLAlchemyError

from optled.errors import InputError
from optled.files import check_format
from optled.layout.effort import MOST_TRIALS, Candidate, Effort
from optled.layout.problem import LayoutProblem

FORMAT = 1
Storage = BaseStorage | str


@contextmanager
def quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(max(verbosity, optuna.logging.WARNING))
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def open_study(
    storage: Storage, name: str, problem: LayoutProblem, solver: str, effort: Effort
) -> optuna.Study:
    """A new study, or the one that an earlier run of the very same search left."""
    directions = [StudyDirection.MAXIMIZE, StudyDirection.MINIMIZE][: 2 if solver == "nsga2" else 1]
    try:
        with quiet_optuna():
            study = optuna.create_study(
                storage=storage, study_name=name, directions=directions, load_if_exists=True
            )
    except (SQLAlchemyError, ImportError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(
            f"Cannot open the storage: {reason}. Give a URL such as sqlite:///runs.db."
        ) from error
    run = {
        "format": FORMAT,
        "problem": _fingerprint(problem),
        "solver": solver,
        "seed": effort.seed,
        "budget": effort.evaluations,
    }
    remedy = "Use another study name, storage or output folder."
    stored = study.user_attrs.get("layout")
    if not isinstance(stored, dict):
        if study.get_trials(deepcopy=False) or len(study.directions) != len(directions):
            raise InputError(f"The study {name!r} exists and is not this layout run. {remedy}")
        study.set_user_attr("layout", run)
        return study
    check_format(stored.get("format"), FORMAT, f"The study {name!r}")
    if changed := [key for key in run if stored.get(key) != run[key]]:
        raise InputError(f"The study {name!r} was run with a different {' and '.join(changed)}. {remedy}")
    return study


def record(study: optuna.Study, candidates: Sequence[Candidate], problem: LayoutProblem) -> None:
    """Add a trial for each candidate that the study lacks. A run repeats exactly, so those come last."""
    for candidate in candidates[len(study.get_trials(deepcopy=False)) : MOST_TRIALS]:
        traits = {} if candidate.params else _traits(problem, candidate)
        trial = optuna.trial.create_trial(
            values=[float(candidate.logdet), len(candidate.points)][: len(study.directions)],
            params=dict(candidate.params) | traits,
            distributions=dict(candidate.distributions) | dict.fromkeys(traits, FloatDistribution(0, 1)),
            user_attrs={"points": candidate.points.tolist(), "evaluations": round(candidate.evaluations)},
        )
        study.add_trial(trial)


def _traits(problem: LayoutProblem, candidate: Candidate) -> dict[str, float]:
    """A set of points has no parameters for the dashboard to rank, so these figures from 0 to 1 stand in."""
    power = np.square(problem.rows[candidate.points])
    total = np.maximum(power.sum(axis=1), 1e-300)
    traits = {
        "progress": candidate.done,
        "brightness": total.mean() / np.square(problem.rows).sum(axis=1).max(),
        "selectivity": (power.max(axis=1) / total).mean(),
        "coverage": len(set(power.argmax(axis=1))) / power.shape[1],
    }
    return {name: float(np.clip(value, 0, 1)) for name, value in traits.items()}


def _fingerprint(problem: LayoutProblem) -> str:
    digest = hashlib.sha256(str(problem.count).encode())
    for part in (
        problem.rows,
        problem.residual,
        problem.excluded,
        problem.required,
        problem.points,
        problem.luminaires,
    ):
        array = np.ascontiguousarray(() if part is None else part, dtype="<f8")
        digest.update(str(array.shape).encode())
        digest.update(array.ravel().data)
    return digest.hexdigest()
