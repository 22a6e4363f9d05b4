"""Each replication's cost and constraints, kept with its trial.

A table has a row for each replication: the cost, and then each constraint. It goes in system attributes,
since optuna-dashboard downloads every user attribute.
"""

import base64
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from optuna import Study, Trial
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from optled.arrays import Floats
from optled.errors import InputError

_COSTS, _CONSTRAINTS = "optled:costs", "optled:constraints"


class ConstrainedCosts(np.ndarray):
    """Costs that are a plain array to the caller, and that bring their constraints to a race.

    A part of it keeps its own constraints. Anything that is computed from it has none.
    """

    tables: Floats | None = None

    @classmethod
    def of(cls, tables: Floats) -> "ConstrainedCosts":
        costs = tables[..., 0].copy().view(cls)
        costs.tables = tables
        return costs

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        if self.tables is not None and isinstance(part, ConstrainedCosts):
            part.tables = self.tables[(*np.index_exp[key], slice(None))]
        return part

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)


def as_tables(costs: ArrayLike, *shape: int) -> Floats:
    """What a simulation gave for so many candidates and replications, with a last axis of columns."""
    try:
        tables = np.asarray(costs, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"simulate must give an array of numbers, of shape {shape}: {error}") from error
    if isinstance(costs, ConstrainedCosts) and costs.tables is not None:
        tables = np.concatenate([tables[..., None], costs.tables[..., 1:]], axis=-1)
    if tables.shape == shape:
        return tables[..., None]
    if tables.shape[:-1] != shape or not tables.size:
        raise InputError(
            f"simulate gave costs of shape {tables.shape}, where {shape} was asked for. Constraints go on a "
            "further, last axis, after the cost."
        )
    return tables


def extended(held: Floats, new: Floats) -> Floats:
    if not len(held):
        return new
    check_columns(held.shape[1], new)
    return np.concatenate([held, new])


def check_columns(columns: int, table: Floats) -> None:
    if table.shape[1] != columns:
        raise InputError(
            f"The costs have {table.shape[1]} columns, where earlier ones had {columns}. Every candidate "
            "must give the same constraints."
        )


def report_costs(trial: Trial, costs: ArrayLike) -> float:
    """Store the costs of all of a trial's replications so far, then report and return their mean.

    This is for an objective with a loop of its own. Call `trial.should_prune()` after it.

    Args:
        trial: The running Optuna trial.
        costs: One finite cost for each replication from the first, in the objective's unit. Replication i
            must use the same random numbers in every trial, or pairing gains nothing. Or a row for each
            replication: its cost, and then constraints, of which each mean must be at most 0.
    """
    if np.ndim(costs) not in (1, 2) or not np.size(costs):
        raise InputError(f"Trial {trial.number} must report one finite cost for each replication.")
    table = as_tables(costs, np.shape(costs)[0])
    if not np.isfinite(table).all():
        replication, column = np.argwhere(~np.isfinite(table))[0]
        raise InputError(
            f"Trial {trial.number}, with {trial.params}, gave {table[replication, column]} as "
            f"{f'constraint {column}' if column else 'the cost'} of replication {replication}. Each must be "
            "finite. To refuse a candidate, raise optuna.TrialPruned."
        )
    # The costs go last, since they say how many rows there are.
    if table.shape[1] > 1:
        _store(trial, _CONSTRAINTS, [table.shape[1] - 1, _encoded(table[:, 1:])])
    _store(trial, _COSTS, _encoded(table[:, 0]))
    mean = float(table[:, 0].mean())
    trial.report(mean, len(table))
    return mean


def _store(trial: Trial, key: str, value: Any) -> None:
    trial.storage.set_trial_system_attr(trial._trial_id, key, value)


def _encoded(values: Floats) -> str:
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


def _decoded(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f8")


def has_costs(trial: FrozenTrial) -> bool:
    return _COSTS in trial.system_attrs


def stored_costs(study: Study, trial: FrozenTrial) -> Floats:
    """What a trial reported, with its sign turned so that lower is better."""
    return sign(study) * _decoded(trial.system_attrs.get(_COSTS, ""))


def stored_table(study: Study, trial: FrozenTrial) -> Floats:
    """The same, with the constraints beside it."""
    costs = stored_costs(study, trial)[:, None]
    if _CONSTRAINTS not in trial.system_attrs:
        return costs
    columns, text = trial.system_attrs[_CONSTRAINTS]
    return np.hstack([costs, _decoded(text).reshape(-1, columns)[: len(costs)]])


def sign(study: Study) -> float:
    return -1.0 if study.direction == StudyDirection.MAXIMIZE else 1.0
