"""How often a plan's 95% interval holds the true cost, over 100 seeds that each stop as a plan does."""

import numpy as np
from direct_enkf import finish, is_quick

import optled
from optled.core.system import Experiment
from optled.core.true_ageing import Purpose
from optled.core.workers import Threads
from optled.planning.design import design_problem

LEAST_COVERED = 0.9  # of 100 intervals that each hold it 95% of the time, in 99 trials of 100
POLICY = optled.Survey(24, 1.05, 8)

quick, workers = is_quick(__doc__), Threads()
problem = design_problem(optled.load_case("office-life-cycle"), workers)
found = []
for seed in range(2 if quick else 100):
    experiment = Experiment(problem.system, seed, Purpose.FRESH, detail=True)
    cost = experiment.simulator.pricing.summarise(problem.score(workers, experiment, POLICY))
    found.append((cost.mean, cost.se, cost.replications))
means, errors, runs = np.transpose(found)
# Each is judged against the mean of the other seeds, which is ten times as exact.
others = (means.sum() - means) / (len(means) - 1)
covered = np.mean(abs(means - others) < 1.96 * errors)
print(
    f"{covered:.0%} of {len(means)} intervals hold the mean of {means.mean():,.0f}. The seeds scatter by "
    f"{means.std(ddof=1):,.0f}, and report {errors.mean():,.0f}, from {runs.mean():,.0f} runs on average."
)
finish([f"a coverage of {LEAST_COVERED:.0%}"] * int(covered < LEAST_COVERED), quick)
