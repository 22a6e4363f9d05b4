"""Fresh runs, which stop when their figures are about as exact as they are printed."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from optled.arrays import Floats
from optled.core.outcomes import simulate_policies
from optled.core.system import AnyPolicy, Experiment
from optled.core.workers import Workers

_LABEL = "Scoring on fresh runs"


def score_in_stages(
    workers: Workers, experiment: Experiment, policies: Sequence[AnyPolicy], stages: Sequence[int]
) -> Floats:
    """(policies, runs, columns), where `stages` are the numbers of runs at which it may stop.

    The first policy says when, so that its figures are the same with any rivals or none.
    `experiment` must give all that its summary needs.
    """
    outcomes = simulate_policies(workers, experiment, policies, stages[0], _LABEL)
    for done, runs in pairwise(stages):
        if experiment.simulator.pricing.is_exact(outcomes[0]):
            break
        more = simulate_policies(workers, experiment, policies, runs - done, _LABEL, done)
        outcomes = np.concatenate([outcomes, more], axis=1)
    return outcomes
