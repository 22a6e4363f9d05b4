"""Each replication's cost, kept with its trial.

They go in a system attribute, since optuna-dashboard downloads every user attribute.
"""

import base64

import numpy as np
from numpy.typing import ArrayLike
from optuna import Study, Trial
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from optled.arrays import Floats
from optled.errors import InputError

_COSTS = "optled:costs"


def report_costs(trial: Trial, costs: ArrayLike) -> float:
    """Store the costs of all of a trial's replications so far, then report and return their mean.

    This is for an objective with a loop of its own. Call `trial.should_prune()` after it.

    Args:
        trial: The running Optuna trial.
        costs: One finite cost for each replication from the first, in the objective's unit. Replication i
            must use the same random numbers in every trial, or pairing gains nothing.
    """
    values = np.asarray(costs, "<f8")
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"Trial {trial.number} must report one finite cost for each replication.")
    trial.storage.set_trial_system_attr(trial._trial_id, _COSTS, base64.b64encode(values.tobytes()).decode())
    mean = float(values.mean())
    trial.report(mean, len(values))
    return mean


def stored_costs(study: Study, trial: FrozenTrial) -> Floats:
    """What a trial reported, with its sign turned so that lower is better."""
    values = np.frombuffer(base64.b64decode(trial.system_attrs.get(_COSTS, "")), "<f8")
    return sign(study) * values


def sign(study: Study) -> float:
    return -1.0 if study.direction == StudyDirection.MAXIMIZE else 1.0
