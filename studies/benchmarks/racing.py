"""RacingSampler against TPE, its pruners and successive halving, on eight noisy problems at equal budgets.

A pick's regret is its true mean cost, from fresh replications, less the best that is known. A pick that
breaks a constraint pays twice what that saved it. The rivals take long, so `--picks` keeps their picks.
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np
import optuna
from noisy_problems import PROBLEMS
from racing_rivals import RIVALS
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from optled.screening import RacingSampler, ScreeningPruner, run_stages

BUDGET = 4000
OURS = "RacingSampler"
FRESH_SEED = 10**6
PENALTY = 2
# The constraint is tightened by this much to see what it costs.
NUDGE = 0.02


def race(problem, luck, seed):
    """The pick, whether it is said to be feasible, and the milliseconds a trial outside the objective."""
    study = optuna.create_study(sampler=RacingSampler(BUDGET, seed=seed), pruner=ScreeningPruner())
    simulating = 0.0

    def objective(trial):
        params = problem.suggest(trial)

        def simulate(first, stop):
            nonlocal simulating
            start = time.process_time()
            costs = problem.simulate(params, luck[first:stop])
            simulating += time.process_time() - start
            return costs

        return run_stages(trial, simulate)

    start = time.process_time()
    study.optimize(objective)
    overhead = 1000 * (time.process_time() - start - simulating) / len(study.trials)
    pick = study.sampler.result(study)
    # Like the rivals, it must name something, so without a pick it names the nearest to feasible.
    return pick.params or pick.rivals[0].params, pick.feasible, overhead


def true_means(problem, params, luck):
    """The cost, and the constraint or 0."""
    return np.r_[problem.simulate(params, luck).mean(axis=0), 0][:2]


def polished(problem, params, luck, steps, tighter=0.0):
    """A local search from `params`, on a sample of its own, so that it finds none of the fresh one's luck."""
    trial = optuna.trial.FixedTrial(params)
    problem.suggest(trial)
    names = [name for name, value in params.items() if not isinstance(value, str)]
    bounds = [(trial.distributions[name].low, trial.distributions[name].high) for name in names]

    def at(values):
        return params | dict(zip(names, values, strict=True))

    def penalised(values):
        cost, constraint = true_means(problem, at(values), luck)
        return cost + 10 * abs(cost) * max(constraint + tighter, 0)

    start = [params[name] for name in names]
    return at(minimize(penalised, start, method="Nelder-Mead", bounds=bounds, options={"maxfev": steps}).x)


def regrets(problem, picks, quick):
    """For each solver, the regret of each seed's pick, and whether each breaks the constraint."""
    fresh = problem.luck(FRESH_SEED, 1000 if quick else 20_000)
    other = problem.luck(FRESH_SEED + 1, len(fresh))
    steps = 10 if quick else 250
    means = {
        name: np.array([true_means(problem, one, fresh) for one in each]) for name, each in picks.items()
    }
    every = np.vstack(list(means.values()))
    leader = [one for each in picks.values() for one in each][np.lexsort([every[:, 0], every[:, 1] > 0])[0]]
    best = polished(problem, leader, other, steps)
    optimum = true_means(problem, best, fresh)
    price = 0.0
    if every[:, 1].any():
        safer = true_means(problem, polished(problem, best, other, steps, NUDGE), fresh)
        price = abs((safer[0] - optimum[0]) / ((optimum[1] - safer[1]) or NUDGE))
    scores = {name: each[:, 0] + PENALTY * price * each[:, 1].clip(0) for name, each in means.items()}
    least = min(optimum[0] + price * optimum[1], *map(min, scores.values()))
    return {name: (scores[name] - least, means[name][:, 1] > 0) for name in picks}


def rivals_picks(name, seed, kept, path):
    if (name, seed) not in kept:
        problem = PROBLEMS[name]
        luck = problem.luck(seed, BUDGET)
        kept[name, seed] = {rival: solve(problem, luck, BUDGET, seed) for rival, solve in RIVALS.items()}
        if path:
            with path.open("a") as file:
                print(json.dumps([name, seed, kept[name, seed]]), file=file)
    return kept[name, seed]


def compare(name, seeds, kept, given):
    problem = PROBLEMS[name]
    ours, is_proven, overheads = zip(
        *(race(problem, problem.luck(one, BUDGET), one) for one in seeds), strict=True
    )
    theirs = [rivals_picks(name, seed, kept, given.picks) for seed in seeds]
    picks = {OURS: ours} | {rival: [one[rival] for one in theirs] for rival in RIVALS}
    found = regrets(problem, picks, given.quick)
    mean = {solver: regret.mean() for solver, (regret, _) in found.items()}
    best = min(RIVALS, key=mean.get)
    se = (found[OURS][0] - found[best][0]).std() / np.sqrt(max(len(seeds) - 1, 1))
    print(
        f"{name}{' (held out)' * problem.is_held_out}: regret {mean[OURS]:.3g} against {mean[best]:.3g} for "
        f"{best}, a ratio of {mean[OURS] / mean[best]:.2f} ± {se / mean[best]:.2f}. "
        f"{np.mean(overheads):.1f} ms a trial."
    )
    if any(breaks.any() for _, breaks in found.values()):
        print(
            f"  Of {len(seeds)} picks {sum(is_proven)} are said to be feasible, and "
            f"{(found[OURS][1] & is_proven).sum()} of those are not. Of that rival's, {found[best][1].sum()} "
            "are not."
        )
    print("  " + "; ".join(f"{rival} {mean[rival]:.3g}" for rival in RIVALS), flush=True)
    return mean[OURS] / mean[best]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one problem, with one seed")
    parser.add_argument("--picks", type=Path, help="a file that keeps the rivals' picks for the next run")
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    given = parser.parse_args()
    lines = given.picks.read_text().splitlines() if given.picks and given.picks.exists() else []
    kept = {(name, seed): picks for name, seed, picks in map(json.loads, lines)}
    seeds = range(1 if given.quick else 20)
    with threadpool_limits(1):
        ratios = [
            compare(name, seeds, kept, given) for name in (["clinic"] if given.quick else given.problems)
        ]
    print(f"The ratio to each problem's best rival is {np.mean(ratios):.2f} on average.")


if __name__ == "__main__":
    main()
