"""Every policy search on one problem, with the same number of replications."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from optled.policy.policy import Policy
from optled.progress import progress
from optled.renewal.bound import lower_bound
from optled.search.archive import TRIALS_A_STUDY
from optled.search.context import SearchContext
from optled.search.family import Family
from optled.search.solvers import PolicySolver, run_solver
from optled.simulation.outcomes import evaluate_policies
from optled.simulation.true_state import Purpose
from optled.simulation.workers import Experiment
from optled.solver_run import SolverRun, named
from optled.system.room import Room

_POINTS_A_CURVE = 8
# Samplers repeat themselves on a small grid, which spends nothing.
_TRIALS_A_CANDIDATE = 3


def compare_searches(
    family: Family,
    context_for: Callable[[int], SearchContext],
    screen: Callable[[SearchContext], object],
    *,
    solvers: Sequence[PolicySolver],
    seeds: Sequence[int],
    replications: int,
) -> list[SolverRun]:
    """SGS-PS, which `screen` runs, goes to its end, and each sampler gets what it spent with the same seed.

    Values and curves are the leaders' costs on `replications` fresh runs that all share.
    """
    wanted = named(solvers)
    every = {"sgs-ps": "sgs-ps"} | wanted
    names, trials = (
        list(every),
        min(TRIALS_A_STUDY, _TRIALS_A_CANDIDATE * math.prod(map(len, family.grids.values()))),
    )
    first = context_for(seeds[0]).evaluator
    workers, fresh = first.workers, first.experiments[Purpose.FRESH]
    _load_kernels(family, fresh)
    contexts: dict[tuple[str, int], SearchContext] = {}
    with progress("Comparing searches", len(names) * len(seeds)) as advance:
        for seed, name in product(seeds, names):
            context = contexts[name, seed] = context_for(seed)
            if name == "sgs-ps":
                screen(context)
            else:
                budget = contexts["sgs-ps", seed].evaluator.replications
                run_solver(context, family, every[name], name, trials=trials, replications=budget)
            advance(1)
    curves = {run: _thinned(context.leaders) for run, context in contexts.items() if run[0] in wanted}
    leaders = list(dict.fromkeys(policy for curve in curves.values() for *_, policy in curve))
    scores = evaluate_policies(workers, fresh, leaders, replications, "Scoring the leaders")
    cost = {policy: score.mean for policy, score in zip(leaders, scores, strict=True)}
    runs = []
    for (name, seed), curve in sorted(curves.items(), key=lambda item: names.index(item[0][0])):
        rows = np.array([(spent, seconds, cost[policy]) for spent, seconds, policy in curve])
        runs.append(SolverRun(name, seed, float(rows[-1, 2]), float(rows[-1, 1]), int(rows[-1, 0]), rows))
    return runs


def _thinned(leaders: list[tuple[int, float, Policy]]) -> list[tuple[int, float, Policy]]:
    """Where the lead changed, at most a few times, and the end."""
    changes = [one for at, one in enumerate(leaders[:-1]) if not at or one[2] != leaders[at - 1][2]]
    kept = np.unique(np.linspace(0, len(changes) - 1, min(len(changes), _POINTS_A_CURVE - 1)).round())
    return [*(changes[int(at)] for at in kept), leaders[-1]]


def _load_kernels(family: Family, experiment: Experiment) -> None:
    """So that no timed run pays for compiling."""
    experiment.simulator.run(
        [family.policy(family.repaired({name: grid[0] for name, grid in family.grids.items()}))], 0, 1
    )
    if isinstance(experiment.system, Room):
        lower_bound(replace(experiment.system.fleet, horizon=2))
