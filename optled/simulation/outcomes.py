"""Many replications of many policies, shared out between the workers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from optled.arrays import Floats
from optled.progress import progress
from optled.simulation.objectives import (
    COST,
    DOWNTIME,
    FALSE_POSITIVE,
    MONITORING,
    TRUE_POSITIVE,
    LifeCycleCost,
)
from optled.simulation.workers import AnyPolicy, Experiment, Job, Workers
from optled.system.building import Building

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


@dataclass(frozen=True)
class LifeCycleEvaluation:
    """`mean` is the present cost, `se` its standard error, and `breakdown` its four parts.

    `shortfall` has the worst room's share of months that fall short, `overall` and in its `worst_year`. The
    counts are means over the horizon, and `cleanings` is of rooms. `rooms` lists each with its share of the
    cost.
    """

    mean: float
    se: float
    breakdown: dict[str, float]
    shortfall: dict[str, float]
    yearly: float  # the even spending a year with the same present cost
    percentile_95: float
    visits: float
    readings: float
    replacements: float
    cleanings: float
    replications: int
    rooms: list[dict[str, Any]] = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def run_jobs(
    workers: Workers, experiment: Experiment, policies: Sequence[AnyPolicy], first: int, stop: int
) -> Iterator[tuple[int, int, Floats]]:
    """Blocks of outcomes, each with its first policy and first replication. A policy's come in order."""
    plain = experiment.filter != "moment" or experiment.calls_users(policies)
    runs = 1 if plain else _LUMINAIRE_RUNS_A_JOB // experiment.luminaires
    runs = max(1, min(runs, len(policies) * (stop - first) // (_JOBS_A_WORKER * workers.count)))
    across = math.ceil(len(policies) / math.ceil(len(policies) / min(_POLICIES_A_JOB, runs)))
    along = math.ceil((stop - first) / math.ceil((stop - first) / max(1, runs // across)))
    corners = [(row, start) for row in range(0, len(policies), across) for start in range(first, stop, along)]
    jobs = [Job(policies[row : row + across], start, min(start + along, stop)) for row, start in corners]
    for (row, start), block in zip(corners, workers.run(experiment, jobs), strict=True):
        yield row, start, block


def simulate_policies(
    workers: Workers,
    experiment: Experiment,
    policies: Sequence[AnyPolicy],
    replications: int,
    label: str = "Simulating",
) -> Floats:
    """(policies, replications, columns)."""
    outcomes = np.empty((len(policies), replications, experiment.simulator.objective.size))
    with progress(label, len(policies) * replications) as advance:
        for row, start, block in run_jobs(workers, experiment, policies, 0, replications):
            outcomes[row : row + block.shape[0], start : start + block.shape[1]] = block
            advance(block.shape[0] * block.shape[1])
    return outcomes


def evaluate_policies(
    workers: Workers,
    experiment: Experiment,
    policies: Sequence[AnyPolicy],
    replications: int,
    label: str = "Simulating",
) -> list[Any]:
    return [
        summarise(experiment, runs)
        for runs in simulate_policies(workers, experiment, policies, replications, label)
    ]


def summarise(experiment: Experiment, runs: Floats) -> Any:
    """An `Evaluation` or a `LifeCycleEvaluation`, as the objective has it."""
    means, se = runs.mean(axis=0), float(runs[:, COST].std(ddof=1) / math.sqrt(len(runs)))
    if isinstance(experiment.system, Building):
        return _life_cycle_summary(experiment.system, experiment.simulator.objective, runs, se)
    values, spent = means.tolist(), float(f"{means[MONITORING]:.14g}")
    return Evaluation(
        mean=values[COST],
        se=se,
        replacements=values[TRUE_POSITIVE] + values[FALSE_POSITIVE],
        true_positive=values[TRUE_POSITIVE],
        false_positive=values[FALSE_POSITIVE],
        downtime=values[DOWNTIME],
        monitoring_cost=spent,
        within_budget=experiment.system.budget.allows(float(runs[:, MONITORING].max())),
        replications=len(runs),
    )


def _life_cycle_summary(
    building: Building, objective: LifeCycleCost, runs: Floats, se: float
) -> LifeCycleEvaluation:
    means = runs.mean(axis=0)
    named, short = dict(zip(objective.columns, means.tolist(), strict=False)), objective.block(means, "short")
    overall, worst = np.average(short, axis=1, weights=objective.months_in_year), short.max(axis=1)
    rooms = [
        {
            "name": name,
            "cost": float(cost / group.count),
            "shortfall": {"overall": float(a), "worst_year": float(b)},
        }
        for group, cost, a, b in zip(
            building.groups, objective.block(means, "group_cost"), overall, worst, strict=True
        )
        for name in group.names
    ]
    return LifeCycleEvaluation(
        mean=named["cost"],
        se=se,
        breakdown={part: named[part] for part in objective.parts},
        shortfall={"overall": float(overall.max()), "worst_year": float(worst.max())},
        yearly=building.prices.yearly(named["cost"], building.horizon),
        percentile_95=float(np.quantile(runs[:, COST], 0.95)),
        visits=named["visits"],
        readings=named["readings"],
        replacements=named["replacements"],
        cleanings=named["cleanings"],
        replications=len(runs),
        rooms=rooms,
    )
