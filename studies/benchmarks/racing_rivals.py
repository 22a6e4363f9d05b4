"""What an Optuna user would run on a noisy objective in place of RacingSampler.

Each is a function of (problem, luck, budget, seed) that gives the parameters of its pick. All use common
random numbers. Under a constraint, all ask for what RacingSampler promises: a mean that is under 0 at 95%.
"""

import math
import warnings
from functools import partial

import numpy as np
import optuna
from scipy import stats

warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)
optuna.logging.set_verbosity(optuna.logging.ERROR)
# The pruners look after so many more replications.
BATCH = 4


def standing(rows, promised=None):
    """(excess, cost), which sorts the feasible first. The excess is as it would be on `promised` runs."""
    if rows.ndim == 1:
        return 0.0, rows.mean()
    count = promised or len(rows)
    upper = rows[:, 1].mean() + stats.t.ppf(0.95, count - 1) * rows[:, 1].std(ddof=1) / math.sqrt(count)
    return max(upper, 0.0), rows[:, 0].mean()


def tpe(problem, luck, budget, seed, *, runs, pruner=None, looks=()):
    """TPE with `runs` replications for each trial, unless `pruner` stops it after one of `looks`."""
    study = optuna.create_study(
        study_name=f"seed-{seed}",  # Hyperband deals trials to its brackets by this name
        sampler=optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True),
        pruner=pruner,
    )
    finished = []
    while budget >= runs:
        trial = study.ask()
        params = problem.suggest(trial)
        rows = problem.simulate(params, luck[:runs])
        used = replications_used(trial, rows if rows.ndim == 1 else rows[:, 0], looks)
        budget -= used
        excess, cost = standing(rows[:used], runs)
        if rows.ndim == 2:
            trial.set_constraint("limit", excess)
        if used == runs:
            finished.append(((excess, cost), params))
            study.tell(trial, cost)
        elif isinstance(pruner, optuna.pruners.WilcoxonPruner):
            study.tell(trial, cost)  # as its documentation advises, so that TPE learns from the estimate
        else:
            study.tell(trial, state=optuna.trial.TrialState.PRUNED)
    return min(finished, key=lambda one: one[0])[1]


def replications_used(trial, costs, looks):
    is_paired = isinstance(trial.study.pruner, optuna.pruners.WilcoxonPruner)
    reported = 0
    for look in (*looks, len(costs)):
        if is_paired:
            for replication in range(reported, look):
                trial.report(costs[replication], replication)
        else:
            trial.report(costs[:look].mean(), look)
        reported = look
        if look < len(costs) and should_prune(trial):
            break
    return reported


def should_prune(trial):
    """WilcoxonPruner warns where the best trial was itself stopped, and raises where none is feasible."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return trial.should_prune()
        except ValueError:
            return False


def wilcoxon(problem, luck, budget, seed, *, runs):
    looks = [look for look in BATCH * 2 ** np.arange(10) if look < runs]
    pruner = optuna.pruners.WilcoxonPruner(p_threshold=0.1)
    return tpe(problem, luck, budget, seed, runs=runs, pruner=pruner, looks=list(map(int, looks)))


def hyperband(problem, luck, budget, seed, *, runs):
    looks = [look for look in BATCH * 3 ** np.arange(10) if look < runs]
    pruner = optuna.pruners.HyperbandPruner(min_resource=BATCH, max_resource=runs)
    return tpe(problem, luck, budget, seed, runs=runs, pruner=pruner, looks=list(map(int, looks)))


class SobolPoint:
    """Stands in for a trial. Each name takes the next coordinate that no other name has."""

    def __init__(self, point, axes):
        self.point, self.axes = point, axes

    def unit(self, name):
        return self.point[self.axes.setdefault(name, len(self.axes))]

    def suggest_float(self, name, low, high, log=False):
        return low * (high / low) ** self.unit(name) if log else low + (high - low) * self.unit(name)

    def suggest_int(self, name, low, high):
        return low + min(int(self.unit(name) * (high - low + 1)), high - low)

    def suggest_categorical(self, name, choices):
        return choices[self.suggest_int(name, 0, len(choices) - 1)]


def halving(problem, luck, budget, seed, *, count):
    """Successive halving of `count` Sobol points, with an equal share of the budget for each round."""
    axes = {}
    points = stats.qmc.Sobol(12, seed=seed).random(count)
    live = [problem.suggest(SobolPoint(point, axes)) for point in points]
    rounds = int(math.log2(count))
    sizes = np.cumsum([budget // rounds // (count >> done) for done in range(rounds)])
    for runs in sizes:
        live.sort(key=lambda params: standing(problem.simulate(params, luck[:runs]), sizes[-1]))
        live = live[: len(live) // 2]
    return live[0]


RIVALS = {
    **{f"TPE, {runs} runs": partial(tpe, runs=runs) for runs in (12, 30, 75, 150)},
    **{f"Wilcoxon, {runs} runs": partial(wilcoxon, runs=runs) for runs in (64, 200)},
    "Hyperband, 108 runs": partial(hyperband, runs=108),
    **{f"Halving, {count} points": partial(halving, count=count) for count in (64, 128)},
}
