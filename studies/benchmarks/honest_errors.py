"""How often a plan's 95% interval holds the true cost, over 100 seeds that each stop as a plan does."""

import numpy as np
from direct_enkf import finish, is_quick

import optled
from optled.core.system import Experiment
from optled.core.true_ageing import Purpose
from optled.core.workers import Threads
from optled.planning.design import design_problem

LEAST_COVERED = 0.9  # of 100 intervals that each hold it 95% of the time, in 99 trials of 100
POLICIES = {
    "office-life-cycle": optled.Survey(24, 1.05, 8),
    "office-published": optled.Policy.periodic(first=66, interval=6, zones=20, threshold=0.17, horizon=600),
}

quick, workers, missed = is_quick(__doc__), Threads(), []
for case, policy in POLICIES.items():
    problem = design_problem(optled.load_case(case), workers)
    found = []
    for seed in range(2 if quick else 100):
        experiment = Experiment(problem.system, seed, Purpose.FRESH, detail=True)
        cost = experiment.simulator.pricing.summarise(problem.score(workers, experiment, policy))
        found.append((cost.mean, cost.se, cost.replications))
    means, errors, runs = np.transpose(found)
    # Each is judged against the mean of the other seeds, which is ten times as exact.
    others = (means.sum() - means) / (len(means) - 1)
    covered = np.mean(abs(means - others) < 1.96 * errors)
    print(
        f"{case}: {covered:.0%} of {len(means)} intervals hold the mean of {means.mean():,.1f}. The seeds "
        f"scatter by {means.std(ddof=1):.3g}, and report {errors.mean():.3g}, from {runs.mean():,.0f} runs."
    )
    missed += [f"a coverage of {LEAST_COVERED:.0%} for {case}"] * int(covered < LEAST_COVERED)
finish(missed, quick)
