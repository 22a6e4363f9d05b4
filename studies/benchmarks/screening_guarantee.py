"""How often the paper's rule and the guaranteed rule pick rightly, and at what price."""

import numpy as np
from direct_enkf import is_quick

from optled.screening.races import Races
from optled.screening.rules import Rules

DELTA, ALPHA, SHARED = 0.1, 0.05, 3.0
# Each candidate's true mean above the best, and whether its own noise (sd 1) is skewed.
PROBLEMS = {
    "10 rivals just over delta behind": (np.r_[0, np.full(10, 1.01 * DELTA)], False),
    "100 rivals just over delta behind": (np.r_[0, np.full(100, 1.01 * DELTA)], False),
    "the same, with exponential noise": (np.r_[0, np.full(100, 1.01 * DELTA)], True),
    "100 candidates on a parabola": (np.linspace(0, 3, 100) ** 2, False),
}


def pick(means, skewed, rules, rng):
    """The sampler's ledger, driven directly: thousands of races are too many for Optuna's bookkeeping."""
    means = rng.permutation(means)
    ledger, spent, done = Races([range(len(means))], rules), 0, 0
    race = ledger.races[0]
    while race.stop_reason is None:
        live, size = list(race.live), ledger.target(race.live[0])
        shape = len(live), size - done
        noise = rng.exponential(size=shape) - 1 if skewed else rng.standard_normal(shape)
        costs = means[live, None] + SHARED * rng.standard_normal(size - done) + noise
        for candidate, row in zip(live, costs, strict=True):
            ledger.add(candidate, np.r_[ledger.table(candidate)[:, 0], row])
        spent, done = spent + costs.size, size
    return means[race.closed[-1].incumbent] <= DELTA, spent


races = 5 if is_quick(__doc__) else 1000
for name, (means, skewed) in PROBLEMS.items():
    for rule, delta in {"paper": None, "guaranteed": DELTA}.items():
        rng = np.random.default_rng(0)
        right, spent = np.mean(
            [pick(means, skewed, Rules(alpha=ALPHA, delta=delta), rng) for _ in range(races)], axis=0
        )
        print(f"{name}, {rule} rule: within delta {right:.1%}, {spent:,.0f} replications")
