"""What a life-cycle site has learned, and what it expects to spend and to see."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from optled.planning.plan import Plan
from optled.policy.outlook import Task
from optled.site.names import listing
from optled.site.state import Z_95
from optled.site.upkeep_tracker import UpkeepTracker
from optled.system.geometry import AIM_ILLUMINANCE

YEARS = 5


def lessons(tracker: UpkeepTracker, plan: Plan) -> tuple[str, ...]:
    prior, belief = tracker.controller.prior, tracker.controller.belief
    if not belief.clock[0]:
        return ("Nothing has been measured yet, so these figures rest on the rating and on typical dirt.",)
    dirt, said = len(prior.products), []
    types = [name for _, part in plan.parts for name in part.floor.types or [""] * len(part.ids)]

    def ends(at: int, sign: int) -> list[float]:
        reach = Z_95 * math.sqrt(max(belief.doubt[at, at], 0))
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
            "very likely "
            f"between {low:.0%} and {high:.0%}."
        )
    if belief.shared[dirt + 1] > Z_95 * math.sqrt(max(belief.doubt[dirt + 1, dirt + 1], 0)) + 1e-9:
        said.append("They lose light ever faster as they age.")
    if depth := float(prior.depth[12]):
        share, low, high = (-math.expm1(-depth * factor) for factor in ends(dirt, 1))
        said.append(
            f"Dirt takes about {share:.1%} of the light in the first year after a cleaning, and very "
            "likely between "
            f"{low:.1%} and {high:.1%}. The plan assumed {-math.expm1(-depth):.1%}."
        )
    geometry = tracker.geometry
    levels = belief.local[geometry.first[1:] + np.arange(len(plan.parts))]
    if len(levels) == 1:
        said.append(
            f"New and clean, the room gives about {math.exp(levels[0]):.0%} of the light of its model."
        )
    beyond = levels + tracker.controller.dials.forgo * math.sqrt(prior.level_variance)
    for room in np.flatnonzero(beyond < -0.005)[:5]:
        aim = geometry.limits[geometry.group[room], AIM_ILLUMINANCE]
        said.append(
            f"{plan.parts[room][0] or 'The room'} is so much dimmer than its model that the plan holds it to "
            f"{aim * math.exp(beyond[room]):.0f} lx, not {aim:.0f} lx. It needs more flux. To hold the "
            "full light "
            "by upkeep, plan again with the flux as measured."
        )
    return tuple(said)


def spending(tracker: UpkeepTracker, tasks: Sequence[Task]) -> tuple[float, ...]:
    """In each coming year: the tasks if readings come out as forecast, and luminaires that go dark."""
    terms, building, sizes = tracker.controller.terms, tracker.building, np.diff(tracker.geometry.first)
    dark = -np.expm1(-np.array([one.sudden for one in building.luminaires]))
    call = 1 - float(np.prod(1 - dark))
    months = np.zeros(12 * YEARS)
    months[: max(building.horizon - round(tracker.now), 0)] = (
        dark @ (terms.price + terms.entry) + call * terms.call_out
    )
    for month, points, work in tasks:
        if (at := max(month - round(tracker.now), 0)) < len(months):
            rooms, worked = tracker.rooms_of(work.replace), bool(len(work.replace) or len(work.clean))
            entered = len({*tracker.controller.room_of(points), *rooms, *work.clean})
            cleaned = sizes[work.clean].sum() - np.isin(rooms, work.clean).sum()
            months[at] += (
                bool(len(points)) * terms.visit + len(points) * terms.reading + entered * terms.entry
            )
            months[at] += worked * terms.call_out + terms.price[work.replace].sum() + cleaned * terms.cleaning
    return tuple(months.reshape(YEARS, 12).sum(axis=1).round(2).tolist())


def light_ahead(
    tracker: UpkeepTracker, room: int, tasks: Sequence[Task]
) -> Iterator[tuple[int, float, float]]:
    """A room's mean and its standard deviation, every few months and on both sides of the work."""
    now, ahead = round(tracker.now), tracker.controller.copy()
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
