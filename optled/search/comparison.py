"""Every policy search on one problem, with the same number of replications."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product

import numpy as np

from optled.core.outcomes import simulate_policies
from optled.core.true_ageing import Purpose
from optled.progress import progress
from optled.search.archive import TRIALS_A_STUDY
from optled.search.context import Leader, SearchContext
from optled.search.family import Family
from optled.search.solvers import PolicySolver, run_solver
from optled.solver_run import SolverRun, Standing

_POINTS_A_CURVE = 8
# Samplers repeat themselves on a small grid, which spends nothing.
_TRIALS_A_CANDIDATE = 3


def search_curves(
    family: Family,
    context_for: Callable[[int], SearchContext],
    screen: Callable[[SearchContext], object],
    solvers: Mapping[str, PolicySolver],
    seeds: Sequence[int],
) -> dict[tuple[str, int], list[Leader]]:
    """The leaders of each solver and seed.

    SGS-PS, which `screen` runs, goes to its end, and each other solver gets what it spent with the same seed.
    """
    every = {"sgs-ps": "sgs-ps", **solvers}
    trials = min(
        TRIALS_A_STUDY, _TRIALS_A_CANDIDATE * math.prod(map(len, family.for_sampling().grids.values()))
    )
    # One run first, so that no timed search pays for compiling.
    corner = family.repaired({name: grid[0] for name, grid in family.grids.items()})
    context_for(seeds[0]).evaluator.experiments[Purpose.FRESH].simulator.run([family.policy(corner)], 0, 1)
    contexts: dict[tuple[str, int], SearchContext] = {}
    with progress("Comparing searches", len(every) * len(seeds)) as advance:
        for seed, name in product(seeds, every):
            context = contexts[name, seed] = context_for(seed)
            if name == "sgs-ps":
                screen(context)
            else:
                budget = contexts["sgs-ps", seed].evaluator.replications
                run_solver(
                    context, family, every[name], name, budget=budget, trials=trials, is_budget_firm=True
                )
            context.archive.release()
            advance(1)
    return {
        (name, seed): _thinned(contexts[name, seed].leaders)
        for name in every
        if name in solvers
        for seed in seeds
    }


def score_curves(
    context: SearchContext, curves: Mapping[tuple[str, int], list[Leader]], replications: int
) -> list[SolverRun]:
    """Every leader's cost on the same fresh runs, and how each last one stands to the limit."""
    fresh = context.evaluator.experiments[Purpose.FRESH]
    leaders = list(dict.fromkeys(policy for curve in curves.values() for *_, policy in curve))
    cost = {}
    standing = {}
    with progress("Scoring the leaders", len(leaders)) as advance:
        for policy in leaders:
            outcomes = simulate_policies(context.evaluator.workers, fresh, [policy], replications)[0]
            amount, excess = context.limit.measure(outcomes)
            is_within = excess <= 0
            if context.confirmation and not (is_within or context.limit.is_clearly_over(outcomes)):
                is_within = context.confirmation.excess(policy) <= 0
            summary = fresh.simulator.pricing.summarise(outcomes)
            cost[policy] = summary.mean
            standing[policy] = Standing(repr(policy), summary.se, context.limit.name, amount, is_within)
            advance(1)
    runs = []
    for (name, seed), curve in curves.items():
        rows = np.array([(spent, seconds, cost[policy]) for spent, seconds, policy in curve])
        spent, seconds, winner = curve[-1]
        runs.append(SolverRun(name, seed, cost[winner], seconds, spent, rows, standing[winner]))
    return runs


def _thinned(leaders: list[Leader]) -> list[Leader]:
    """Where the lead changed, at most a few times, and the end."""
    changes = [one for at, one in enumerate(leaders[:-1]) if not at or one[2] != leaders[at - 1][2]]
    kept = np.unique(np.linspace(0, len(changes) - 1, min(len(changes), _POINTS_A_CURVE - 1)).round())
    return [*(changes[int(at)] for at in kept), leaders[-1]]
