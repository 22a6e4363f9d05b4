"""Toy races, and the paper's algorithm read line by line."""

import math

import numpy as np
import optuna
from scipy import stats

from optled.screening import ScreeningPruner, ScreeningSampler

optuna.logging.set_verbosity(optuna.logging.WARNING)
STAGES = (4, 12, 40)


def toy_costs(seed, count=12, gap=1.0, runs=STAGES[-1]):
    """Whole-number costs on common random numbers, so that exact ties and zero scatter turn up."""
    rng = np.random.default_rng(seed)
    costs = np.rint(
        rng.uniform(0, gap, (count, 1)) + rng.normal(0, 5, runs) + rng.normal(0, 1, (count, runs))
    )
    for copy in range(1, count, 4):
        costs[copy] = costs[copy - 1] + rng.integers(2)
    return costs


def paper_race(costs, members, stages=STAGES, alpha=0.05, patience=8):
    """Each stage's (replications, incumbent, survivors), and the stop reason."""
    live, previous, stagnant, history = list(members), None, 0, []
    for n in stages:
        incumbent = min(live, key=lambda one: sum(costs[one][:n]) / n)
        stagnant, previous = stagnant + 1 if incumbent == previous else 0, incumbent
        kept = []
        for one in live:
            d = [costs[one][i] - costs[incumbent][i] for i in range(n)]
            mean = sum(d) / n
            se = math.sqrt(sum((x - mean) ** 2 for x in d) / (n - 1) / n)
            if mean / se <= stats.t.ppf(1 - alpha, n - 1) if se else mean == 0:
                kept.append(one)
        live = kept
        history.append((n, incumbent, live))
        if len(live) == 1:
            return history, "single survivor"
        if n >= stages[-1]:
            return history, "replication limit"
        if stagnant >= patience:
            return history, "incumbent stable"


def new_study(count, *, storage=None, direction="minimize", **rules):
    candidates = [{"x": x, "cell": x % 3} for x in range(count)]
    return optuna.create_study(
        study_name="race",
        storage=storage,
        direction=direction,
        sampler=ScreeningSampler(candidates, **{"stages": STAGES} | rules),
        pruner=ScreeningPruner(),
        load_if_exists=True,
    )


def outcome(study):
    """In the form of `paper_race`, for each race."""
    return [
        (
            [(s.replications, s.incumbent["x"], [one["x"] for one in s.survivors]) for s in race.stages],
            race.stop_reason,
        )
        for race in study.sampler.races(study)
    ]
