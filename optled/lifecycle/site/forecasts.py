"""What a life-cycle site expects to spend and to see."""

from collections.abc import Iterator, Sequence

import numpy as np

from optled.core.controller import Task
from optled.lifecycle.driver import hazard
from optled.lifecycle.filter.state import SUDDEN, WEAR_OUT
from optled.lifecycle.ledger import Ledger, price_table
from optled.lifecycle.site.tracker import UpkeepTracker

YEARS = 5


def spending(tracker: UpkeepTracker, tasks: Sequence[Task]) -> tuple[float, ...]:
    """In each coming year: the tasks if readings come out as forecast, and luminaires that go dark."""
    building = tracker.building
    now = round(tracker.now)
    prices = price_table(building).sum(axis=2)
    ledger = Ledger(building, rows=len(tasks))
    for row, task in enumerate(tasks):
        ledger.note_task(row, task)
    months = np.zeros(12 * YEARS)
    prior = tracker.controller.prior
    by_product = prior.products[:, [SUDDEN, WEAR_OUT]].T
    rates = by_product[:, tracker.controller.belief.product]
    of_new = by_product[:, prior.product]
    ages = now - tracker.controller.belief.born
    for ahead in range(min(tracker.horizon - now, len(months))):
        chance = -np.expm1(hazard(ages + ahead, *rates) - hazard(ages + ahead + 1, *rates))
        months[ahead] = (prices * ledger.dark_in_a_month(chance, tracker.policy.flux)).sum()
        for task in tasks:
            if max(task.month - now, 0) == ahead:
                ages[task.work.replace] = -ahead
                rates[:, task.work.replace] = of_new[:, task.work.replace]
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
    stop = min(now + 12 * YEARS, tracker.horizon)
    for month in sorted(
        {*range(now, stop + 1, 6), *(max(task.month, now) for task in tasks if task.month <= stop)}
    ):
        ahead.advance_to(month)
        for work in (None, *(task.work for task in tasks if max(task.month, now) == month)):
            if work:
                ahead.record(work)
            mean = ahead.light(room)
            yield month, mean, mean - ahead.light(room, 1.0)
