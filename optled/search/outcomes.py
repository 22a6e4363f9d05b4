"""Many replications of many policies, shared out between the workers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from optled.arrays import Floats
from optled.policy.policy import Policy
from optled.policy.rollout import COST, DOWNTIME, FALSE_POSITIVE, TRUE_POSITIVE
from optled.progress import progress
from optled.search.workers import Job, Workers, World

# A job draws each replication once for all of its policies, and takes a second or two.
_POLICIES_A_JOB = 400
_LUMINAIRE_RUNS_A_JOB = 120_000
_JOBS_A_WORKER = 4


@dataclass(frozen=True)
class Evaluation:
    """Means over the horizon. `mean` is the cost of downtime and replacement, and `se` its standard error.

    Replacements are counts: a true positive would have failed by the next visit, a false one would not.
    `downtime` is in luminaire-months.
    """

    mean: float
    se: float
    replacements: float
    true_positive: float
    false_positive: float
    downtime: float
    monitoring_cost: float
    within_budget: bool
    replications: int

    def to_json(self) -> dict[str, float]:
        return asdict(self)


def run_jobs(
    workers: Workers, world: World, policies: Sequence[Policy], first: int, stop: int
) -> Iterator[tuple[int, int, Floats]]:
    """Blocks of outcomes, each with its first policy and first replication. A policy's come in order."""
    runs = _LUMINAIRE_RUNS_A_JOB // len(world.building.fleet.luminaires) if world.filter == "moment" else 1
    runs = max(1, min(runs, len(policies) * (stop - first) // (_JOBS_A_WORKER * workers.count)))
    across = math.ceil(len(policies) / math.ceil(len(policies) / min(_POLICIES_A_JOB, runs)))
    along = math.ceil((stop - first) / math.ceil((stop - first) / max(1, runs // across)))
    corners = [(row, start) for row in range(0, len(policies), across) for start in range(first, stop, along)]
    jobs = [Job(policies[row : row + across], start, min(start + along, stop)) for row, start in corners]
    for (row, start), block in zip(corners, workers.run(world, jobs), strict=True):
        yield row, start, block


def evaluate_policies(
    workers: Workers, world: World, policies: Sequence[Policy], replications: int, label: str = "Simulating"
) -> list[Evaluation]:
    outcomes = np.empty((len(policies), replications, 4))
    with progress(label, len(policies) * replications) as advance:
        for row, start, block in run_jobs(workers, world, policies, 0, replications):
            outcomes[row : row + block.shape[0], start : start + block.shape[1]] = block
            advance(block.shape[0] * block.shape[1])
    return [_summary(world, policy, runs) for policy, runs in zip(policies, outcomes, strict=True)]


def _summary(world: World, policy: Policy, runs: Floats) -> Evaluation:
    means, budget = runs.mean(axis=0).tolist(), world.building.budget
    return Evaluation(
        mean=means[COST],
        se=float(runs[:, COST].std(ddof=1) / math.sqrt(len(runs))),
        replacements=means[TRUE_POSITIVE] + means[FALSE_POSITIVE],
        true_positive=means[TRUE_POSITIVE],
        false_positive=means[FALSE_POSITIVE],
        downtime=means[DOWNTIME],
        monitoring_cost=float(policy.monitoring_cost(budget)),
        within_budget=budget.allows(policy.monitoring_cost(budget)),
        replications=len(runs),
    )
