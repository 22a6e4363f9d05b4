"""Many replications of many policies, shared out between the workers."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from optled import limits
from optled.arrays import Floats
from optled.core.system import AnyPolicy, Experiment, Summary, luminaire_count
from optled.core.workers import Job, Workers
from optled.progress import progress

# A job draws each replication once for all of its policies, and takes a second or two.
_POLICIES_A_JOB = 400
_LUMINAIRE_RUNS_A_JOB = 120_000
_JOBS_A_WORKER = 4
# A job that waits its turn holds about so many bytes, and a summary copies this share of the outcomes.
_BYTES_A_JOB = 2500
_COPIED = 0.25


def run_jobs(
    workers: Workers, experiment: Experiment, policies: Sequence[AnyPolicy], first: int, stop: int
) -> Iterator[tuple[int, int, Floats]]:
    """Blocks of outcomes, each with its first policy and first replication. A policy's come in order."""
    even_share = len(policies) * (stop - first) // (_JOBS_A_WORKER * workers.count)
    runs = max(1, min(_runs_a_job(experiment, policies), even_share))
    across = math.ceil(len(policies) / math.ceil(len(policies) / min(_POLICIES_A_JOB, runs)))
    along = math.ceil((stop - first) / math.ceil((stop - first) / max(1, runs // across)))
    corners = [(row, start) for row in range(0, len(policies), across) for start in range(first, stop, along)]
    jobs = [Job(policies[row : row + across], start, min(start + along, stop)) for row, start in corners]
    for (row, start), block in zip(corners, workers.run(experiment, jobs), strict=True):
        yield row, start, block


def _runs_a_job(experiment: Experiment, policies: Sequence[AnyPolicy]) -> int:
    if experiment.filter != "moment" or experiment.calls_users(policies):
        return 1
    return max(1, _LUMINAIRE_RUNS_A_JOB // luminaire_count(experiment.system))


def empty_outcomes(experiment: Experiment, policies: Sequence[AnyPolicy], replications: int) -> Floats:
    """(policies, replications, columns), unless that many runs would not fit in the memory."""
    size = experiment.simulator.pricing.size
    runs = len(policies) * replications
    limits.check_memory(
        f"Keeping {runs:,} runs of {luminaire_count(experiment.system):,} luminaires",
        runs * (8 * size * (1 + _COPIED) + _BYTES_A_JOB / _runs_a_job(experiment, policies)),
        "Use fewer replications: the standard error falls only with their square root.",
    )
    return np.empty((len(policies), replications, size))


def simulate_policies(
    workers: Workers,
    experiment: Experiment,
    policies: Sequence[AnyPolicy],
    replications: int,
    label: str = "Simulating",
    first: int = 0,
) -> Floats:
    """(policies, replications, columns), from replication `first` on."""
    outcomes = empty_outcomes(experiment, policies, replications)
    with progress(label, len(policies) * replications) as advance:
        for row, start, block in run_jobs(workers, experiment, policies, first, first + replications):
            at = start - first
            outcomes[row : row + block.shape[0], at : at + block.shape[1]] = block
            advance(block.shape[0] * block.shape[1])
    return outcomes


def evaluate_policies(
    workers: Workers,
    experiment: Experiment,
    policies: Sequence[AnyPolicy],
    replications: int,
    label: str = "Simulating",
) -> list[Summary]:
    return [
        experiment.simulator.pricing.summarise(runs)
        for runs in simulate_policies(workers, experiment, policies, replications, label)
    ]
