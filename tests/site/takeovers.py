"""The office of `by_hand` taken over, and its later life worked out without optled."""

import numpy as np
import pytest

from optled import site
from optled.site.record.store import Record
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import OFFICE, output_at, worth_today
from tests.site.sites import START, enter, month

BRIEF = {"search.stages": [4], "search.replications": 8}
PRICED = {"observation.watts": 100, "costs.electricity": 0.3}
SLOWER = by_hand.GROWTH / by_hand.KILOHOURS_A_MONTH / 2
BETTER = {
    "observation.watts": 20,
    "operation.flux": 1.1,
    "ageing.growth_per_kh": SLOWER,
    "costs.flux_price": 0,
}


@pytest.fixture(autouse=True)
def no_pictures():
    with by_hand.without_pictures():
        yield


def taken_over(folder, age, settings=None, *, installed=START):
    """The office, surveyed at this age."""
    status = site.init(
        folder, case=by_hand.office(settings), installed=installed, date=month(age), pages=False
    )
    return enter(folder, Office(age).read(folder, status.next_task.read), age)


class Office:
    """The office of `by_hand`. `hours`, `flux`, `pace` and `watts` hold from the plan's day."""

    def __init__(self, age, *, hours=1, flux=1, pace=1, old_watts=0, watts=0, price=180):
        self.start = self.now = age
        self.worn, self.soiled = np.full((2, 2), float(age))
        self.flux, self.pace, self.watts = np.array([[1.0] * 2, [1.0] * 2, [old_watts] * 2])
        self.hours, self.new, self.price = hours, (flux, pace, watts), price
        self.upkeep, self.power, self.short, self.light = np.zeros((4, 400))

    def lux(self):
        return OFFICE @ (self.flux * output_at(self.worn, self.soiled))

    def read(self, folder, labels):
        plan = Record(folder).plan
        points = dict(zip(plan.labels, plan.rooms[0].room.points, strict=True))
        return {label: float(self.lux()[points[label]]) for label in labels}

    def follow(self, folder, months, lead_time=0, required=400):
        """Does each task on its date, which must leave the lead time."""
        status = site.status(folder, pages=False)
        for ahead in range(months + 1):
            if ahead:
                self.now += 1
                self.worn += self.hours * self.pace
                self.soiled += 1
                self.light[ahead] = self.lux().mean()
                self.short[ahead] = self.light[ahead] < required
                self.power[ahead] = 0.3 * self.watts.sum() * self.hours * by_hand.KILOHOURS_A_MONTH
            while ahead < months and (task := status.next_task) and task.date <= month(self.now):
                assert task.read or ahead >= lead_time
                status = self._do(folder, task, ahead)
        return float((self.upkeep + self.power) @ worth_today(np.arange(400)))

    def _do(self, folder, task, ahead):
        today = {"date": month(self.now), "pages": False}
        self.upkeep[ahead] += by_hand.ENTRY * (not self.upkeep[ahead])
        if task.read:
            self.upkeep[ahead] += by_hand.VISIT + by_hand.READING * len(task.read)
            return site.visit(folder, self.read(folder, task.read), **today)
        new = np.isin(["L01", "L02"], task.replace)
        self.upkeep[ahead] += by_hand.CALL_OUT + self.price * new.sum()
        self.upkeep[ahead] += by_hand.CLEANING * task.clean * (~new).sum()
        self.worn[new] = self.soiled[new | task.clean] = 0
        self.flux[new], self.pace[new], self.watts[new] = self.new
        if task.replace:
            status = site.replace(folder, task.replace, **today)
        return site.clean(folder, **today) if task.clean else status
