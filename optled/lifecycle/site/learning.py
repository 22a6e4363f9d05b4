"""What a life-cycle site has learned, and what it expects to spend and to see."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from optled.core.controller import Task
from optled.lifecycle.filter.state import VISITS_MADE
from optled.lifecycle.geometry import AIM_ILLUMINANCE
from optled.lifecycle.ledger import Ledger, price_table
from optled.lifecycle.site.tracker import UpkeepTracker
from optled.planning.plan import Plan
from optled.site.record.names import listing
from optled.site.state import Z_95

YEARS = 5


def lessons(tracker: UpkeepTracker, plan: Plan) -> tuple[str, ...]:
    prior, belief = tracker.controller.prior, tracker.controller.belief
    if not belief.clock[VISITS_MADE]:
        return ("Nothing has been measured yet, so these figures rest on the rating and on typical dirt.",)
    dirt = len(prior.products)
    said = []
    types = [name for one in plan.rooms for name in one.floor.types or [""] * len(one.floor.ids)]

    def ends(at: int, sign: int) -> list[float]:
        reach = Z_95 * math.sqrt(max(belief.shared_covariance[at, at], 0))
        return [math.exp(sign * belief.shared[at] + side * reach) for side in (0, -1, 1)]

    for product in range(dirt):
        names = list(
            dict.fromkeys(
                name for name, one in zip(types, prior.product, strict=True) if one == product and name
            )
        )
        life, low, high = ends(product, -1)
        verdict = "less long than" if high < 1 else "longer than" if low > 1 else "about as long as"
        subject = f"The luminaires of type {listing(names, 3)}" if dirt > 1 and names else "The luminaires"
        said.append(
            f"{subject} are lasting {verdict} rated: {life:.0%} of the life that was assumed, and "
            f"very likely between {low:.0%} and {high:.0%}."
        )
    if (
        belief.shared[dirt + 1]
        > Z_95 * math.sqrt(max(belief.shared_covariance[dirt + 1, dirt + 1], 0)) + 1e-9
    ):
        said.append("They lose light ever faster as they age.")
    if depth := float(prior.depth[12]):
        share, low, high = (-math.expm1(-depth * factor) for factor in ends(dirt, 1))
        said.append(
            f"Dirt takes about {share:.1%} of the light in the first year after a cleaning, and very "
            f"likely between {low:.1%} and {high:.1%}. The plan assumed {-math.expm1(-depth):.1%}."
        )
    geometry = tracker.geometry
    levels = belief.local[geometry.first[1:] + np.arange(len(plan.rooms))]
    if len(levels) == 1:
        said.append(
            f"New and clean, the room gives about {math.exp(levels[0]):.0%} of the light of its model."
        )
    beyond = levels + tracker.controller.parameters.forgo * math.sqrt(prior.level_variance)
    for room in np.flatnonzero(beyond < -0.005)[:5]:
        aim = geometry.limits[geometry.group[room], AIM_ILLUMINANCE]
        said.append(
            f"{plan.rooms[room].name or 'The room'} is so much dimmer than its model that the plan holds "
            f"it to {aim * math.exp(beyond[room]):.0f} lx, not {aim:.0f} lx. It needs more flux. To hold the "
            "full light by upkeep, plan again with the flux as measured."
        )
    return tuple(said)


def spending(tracker: UpkeepTracker, tasks: Sequence[Task]) -> tuple[float, ...]:
    """In each coming year: the tasks if readings come out as forecast, and luminaires that go dark."""
    building = tracker.building
    now = round(tracker.now)
    prices = price_table(building).sum(axis=2)
    ledger = Ledger(building, rows=len(tasks))
    for row, task in enumerate(tasks):
        ledger.note_visit(row, task.points)
        ledger.note_work(row, *ledger.touched_by(task.work))
    months = np.zeros(12 * YEARS)
    months[: max(building.horizon - now, 0)] = (prices * ledger.dark_in_a_month()).sum()
    for task, cost in zip(tasks, np.einsum("gtq,gq->t", ledger.tally(), prices), strict=True):
        ahead = max(task.month - now, 0)
        if ahead < len(months):
            months[ahead] += cost
    return tuple(months.reshape(YEARS, 12).sum(axis=1).round(2).tolist())


def light_ahead(
    tracker: UpkeepTracker, room: int, tasks: Sequence[Task]
) -> Iterator[tuple[int, float, float]]:
    """A room's mean and its standard deviation, every few months and on both sides of the work."""
    now = round(tracker.now)
    ahead = tracker.controller.copy()
    stop = min(now + 12 * YEARS, tracker.building.horizon)
    for month in sorted(
        {*range(now, stop + 1, 6), *(max(task.month, now) for task in tasks if task.month <= stop)}
    ):
        ahead.advance_to(month)
        for work in (None, *(task.work for task in tasks if max(task.month, now) == month)):
            if work:
                ahead.record(work)
            mean = ahead.light(room)
            yield month, mean, mean - ahead.light(room, 1.0)
