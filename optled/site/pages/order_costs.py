"""An order's cost, shared among its rows."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from optled.core.controller import NOTHING, Task, Work
from optled.planning.plan import Plan
from optled.site.followed import followed


class Job(NamedTuple):
    """One row: a luminaire to replace, by the room's own index, or else the room's cleaning."""

    room: int
    luminaire: int | None = None
    flux: float = 1.0


def job_costs(plan: Plan, jobs: Sequence[Job], total: float) -> list[float]:
    """What each adds to those before it, so the first bears the call-out and a room's first its entry."""
    costs: list[float] = []
    # Pricing takes a pass over the building, so alike luminaires are priced once.
    prices: dict[tuple[object, float], float] = {}
    for room, group in groupby(jobs, key=lambda job: job.room):
        first, *others = group
        costs.append(_added(plan, jobs[:1], first) if costs else 0.0)
        for at, job in enumerate(others):
            if job.luminaire is None:
                costs.append(_added(plan, [first, *others[:at]], job))
                continue
            alike = (plan.rooms[room].room.fleet.luminaires[job.luminaire], job.flux)
            if alike not in prices:
                prices[alike] = _added(plan, [first], job)
            costs.append(prices[alike])
    # The first takes what is left, so that the rounded rows add up.
    return [round(total - sum(costs), 2), *costs[1:]] if costs else []


def _added(plan: Plan, before: Sequence[Job], job: Job) -> float:
    return round(_cost(plan, [*before, job]) - _cost(plan, before), 2)


def _cost(plan: Plan, jobs: Sequence[Job]) -> float:
    flux = {
        plan.rooms[job.room].first_luminaire + job.luminaire: job.flux
        for job in jobs
        if job.luminaire is not None
    }
    rooms = [job.room for job in jobs if job.luminaire is None]
    work = Work(np.array(list(flux), np.int64), np.array(rooms, np.int64), flux=flux)
    return followed(plan).cost_of(Task(0, NOTHING, work))
