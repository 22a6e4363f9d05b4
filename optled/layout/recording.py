"""A solver's run as an Optuna study."""

import hashlib
import math
import warnings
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
from optled.layout.criterion import D_OPTIMAL
from optled.layout.effort import MOST_TRIALS, Candidate, Effort
from optled.layout.problem import LayoutProblem

FORMAT = 1
Storage = BaseStorage | str
_REMEDY = "Use another study name, storage or output folder."


@contextmanager
def quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(max(verbosity, optuna.logging.WARNING))
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def name_metrics(study: optuna.Study, names: Sequence[str]) -> None:
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        study.set_metric_names(list(names))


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
    if problem.criterion != D_OPTIMAL:
        run["criterion"] = problem.criterion.name
    stored = study.user_attrs.get("layout")
    if not isinstance(stored, dict):
        if study.get_trials(deepcopy=False) or len(study.directions) != len(directions):
            raise InputError(f"The study {name!r} exists and is not this layout run. {_REMEDY}")
        study.set_user_attr("layout", run)
        if problem.criterion != D_OPTIMAL:  # a name would change a column that released scripts read
            name_metrics(study, [problem.criterion.metric, "points"][: len(directions)])
        return study
    check_format(stored.get("format"), FORMAT, f"The study {name!r}")
    if changed := [key for key in run | {"criterion": None} if stored.get(key) != run.get(key)]:
        raise InputError(f"The study {name!r} was run with a different {' and '.join(changed)}. {_REMEDY}")
    return study


def check_same_run(study: optuna.Study, candidates: Sequence[Candidate]) -> None:
    """A name does not tell one user's algorithm or criterion from another, but their trials do."""
    stored = study.get_trials(deepcopy=False)
    is_same = len(stored) <= len(candidates) and all(
        trial.user_attrs.get("points") == one.points.tolist()
        and trial.user_attrs.get("evaluations") == round(one.evaluations)
        and math.isclose(trial.values[0], one.score)
        for trial, one in zip(stored, candidates, strict=False)
    )
    if not is_same:
        raise InputError(
            f"The study {study.study_name!r} was run with a different algorithm or criterion. {_REMEDY}"
        )


def record(study: optuna.Study, candidates: Sequence[Candidate], problem: LayoutProblem) -> None:
    """Add a trial for each candidate that the study lacks. A run repeats exactly, so those come last."""
    for candidate in candidates[len(study.get_trials(deepcopy=False)) : MOST_TRIALS]:
        traits = {} if candidate.params else _traits(problem, candidate)
        trial = optuna.trial.create_trial(
            values=[float(candidate.score), len(candidate.points)][: len(study.directions)],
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
