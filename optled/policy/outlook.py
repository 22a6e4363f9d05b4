"""What a life-cycle controller will ask for, if every reading comes out as it forecasts."""

from collections.abc import Iterator
from typing import NamedTuple

from optled.arrays import Ints
from optled.policy.controller import Work
from optled.policy.upkeep import UpkeepController


class Task(NamedTuple):
    month: int
    points: Ints
    work: Work


def coming_tasks(controller: UpkeepController, start: int, stop: int | None = None) -> Iterator[Task]:
    """From month `start` to the month before `stop`. The controller itself is left as it is."""
    ahead = controller.copy()
    for month in range(start, min(stop or ahead.terms.horizon, ahead.terms.horizon)):
        ahead.advance_to(month)
        if len(points := ahead.points()):
            ahead.take_in(points, ahead.expected(points))
        ahead.record(work := ahead.work())
        if len(points) or len(work.replace) or len(work.clean):
            yield Task(month, points, work)
