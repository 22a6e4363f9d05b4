"""A policy's fresh runs, which stop when its figures are about as exact as they are printed."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from optled.arrays import Floats
from optled.core.outcomes import simulate_policies
from optled.core.system import AnyPolicy, Experiment, standard_error
from optled.core.workers import Workers
from optled.lifecycle.pricing import COLUMNS, LifeCyclePricing

# Standard errors: of the upkeep, as a share, and of the worst year's shortfall.
_EXACT_COST, _EXACT_SHORTFALL = 0.02, 0.0035


def score_in_stages(
    workers: Workers, experiment: Experiment, policy: AnyPolicy, stages: Sequence[int]
) -> Floats:
    """`stages` are the numbers of runs at which it may stop. `experiment` must be in detail."""
    pricing = experiment.simulator.pricing
    assert isinstance(pricing, LifeCyclePricing)
    outcomes = np.zeros((0, pricing.size))
    for done, runs in pairwise([0, *stages]):
        (more,) = simulate_policies(workers, experiment, [policy], runs - done, "Scoring on fresh runs", done)
        outcomes = np.concatenate([outcomes, more]) if done else more
        if _is_exact(pricing, outcomes):
            break
    return outcomes


def _is_exact(pricing: LifeCyclePricing, outcomes: Floats) -> bool:
    upkeep = outcomes[:, COLUMNS.index("cost")]
    shares = (pricing.block(outcomes, name).reshape(len(outcomes), -1) for name in ("short", "missed"))
    worst_years = (share[:, share.mean(axis=0).argmax()] for share in shares)
    return standard_error(upkeep, pricing.scrambles) <= _EXACT_COST * upkeep.mean() and all(
        standard_error(year, pricing.scrambles) <= _EXACT_SHORTFALL for year in worst_years
    )
