"""Every policy search on one problem, with the same number of replications."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from optled.errors import InputError
from optled.policy.bound import lower_bound
from optled.policy.policy import Policy
from optled.policy.simulator import Filter, Purpose
from optled.progress import progress
from optled.screening.rules import Rules
from optled.search.archive import TRIALS_A_STUDY, Archive
from optled.search.evaluator import Evaluator
from optled.search.found import Bench
from optled.search.outcomes import evaluate_policies
from optled.search.periodic import search_periodic
from optled.search.sampled import SAMPLERS, search_sampled
from optled.search.space import Space
from optled.search.workers import Workers, World
from optled.solver_run import SolverRun

SOLVERS = ("sgs-ps", *SAMPLERS)
_POINTS_A_CURVE = 8
# Samplers repeat themselves on a small grid, which spends nothing.
_TRIALS_A_CANDIDATE = 3


def checked_sampler(name: str) -> str:
    if name not in SOLVERS:
        raise InputError(f"There is no policy search {name!r}. Choose from {', '.join(SOLVERS)}.")
    return name


def compare_searches(
    space: Space,
    rules: Rules,
    workers: Workers,
    archive: Archive,
    *,
    solvers: Sequence[str],
    seeds: Sequence[int],
    replications: int,
    bounds: bool,
    filter: Filter,
) -> list[SolverRun]:
    """SGS-PS runs to its end, and each other search gets what it spent with the same seed.

    Values and curves are the leaders' costs on `replications` fresh runs that all share.
    """
    names = [checked_sampler(name) for name in dict.fromkeys(["sgs-ps", *solvers])]
    trials = min(TRIALS_A_STUDY, _TRIALS_A_CANDIDATE * sum(1 for _ in space.candidates()))
    fresh = World(space.building, seeds[0], Purpose.FRESH)
    _load_kernels(space, fresh)
    benches: dict[tuple[str, int], Bench] = {}
    with progress("Comparing searches", len(names) * len(seeds)) as advance:
        for seed, name in product(seeds, names):
            own = Archive(archive.storage, f"{archive.prefix}seed-{seed}-", archive.identity)
            bench = benches[name, seed] = Bench(
                Evaluator(space.building, seed, workers, filter=filter), own, rules
            )
            if name == "sgs-ps":
                search_periodic(bench, space, bounds=bounds)
            else:
                budget = benches["sgs-ps", seed].evaluator.replications
                search_sampled(bench, space, name, trials=trials, replications=budget)
            advance(1)
    curves = {run: _thinned(bench.leaders) for run, bench in benches.items() if run[0] in solvers}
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


def _load_kernels(space: Space, world: World) -> None:
    """So that no timed run pays for compiling."""
    world.simulator.run([space.policy(next(space.candidates()))], 0, 1)
    lower_bound(replace(space.building.fleet, horizon=2))
