"""What a life-cycle controller will ask for, if every reading comes out as it forecasts."""

from collections.abc import Iterator

import numpy as np

from optled.core.controller import NOTHING, Task, Work
from optled.lifecycle.policy.controller import UpkeepController


def coming_tasks(controller: UpkeepController, start: int) -> Iterator[Task]:
    """From month `start`, with work in the month when it is due. The controller itself is left as it is.

    What is on order already is taken to be done on time, and is not listed.
    """
    ahead = controller.copy()
    horizon = ahead.model.horizon
    unlisted = ahead.waiting_rooms
    month = start
    while True:
        soonest_due = int(ahead.due_in[ahead.waiting_rooms].min(initial=horizon))
        month = min(ahead.next_action(month), max(soonest_due, month))
        if month >= horizon:
            return
        ahead.advance_to(month)
        if len(points := ahead.points()):
            ahead.update(points, ahead.expected(points))
        ahead.work()
        rooms = ahead.waiting_rooms[ahead.due_in[ahead.waiting_rooms] <= month]
        work = ahead.on_order(np.setdiff1d(rooms, unlisted))
        ahead.record(ahead.on_order(rooms))
        unlisted = np.setdiff1d(unlisted, rooms)
        if len(points) and ahead.model.lead_time:  # the work is not decided from these readings
            yield Task(month, points, Work())
            points = NOTHING
        if len(points) or not work.is_empty:
            yield Task(month, points, work)
        month += 1
