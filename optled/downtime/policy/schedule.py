"""Where a real date falls among the plan's visits."""

import math
from bisect import bisect_right
from dataclasses import replace
from itertools import cycle, islice, pairwise
from statistics import median_low

import numpy as np

from optled import limits
from optled.arrays import Ints
from optled.core.room import Room
from optled.downtime.policy.decisions import VALUE_RULE, CompiledPolicy
from optled.downtime.policy.inputs import FilterInputs
from optled.downtime.policy.parts import ListedPoints, RiskRule, ValueRule
from optled.downtime.policy.policy import Policy

# Past the plan's end, the value rule looks at least this many lives ahead, so that it meets no end again.
_LIVES_AHEAD = 3


class Schedule:
    """The plan's visits, numbered from 0 and carried on past the last at their median interval."""

    def __init__(self, inputs: FilterInputs, policy: Policy) -> None:
        self._room = inputs.room
        self._policy = policy
        self.planned = len(policy.months)
        self.step = median_low([b - a for a, b in pairwise(policy.months)] or policy.months)
        self._compiled = inputs.compiled(policy)
        self._longer: dict[int, CompiledPolicy] = {}
        life = max(kind.ageing.typical_life for kind in self._room.fleet.kinds)
        self._block = math.ceil(min(_LIVES_AHEAD * life, limits.HORIZON_MONTHS) / self.step) + 1

    def month(self, visit: int) -> int:
        beyond = max(visit - self.planned + 1, 0)
        return self._policy.months[visit - beyond] + beyond * self.step

    def following(self, now: float) -> int:
        """The visit that comes after one made `now`.

        A visit stands for a planned one if it is early by at most half the shorter gap beside that one.
        """
        months = self._policy.months
        visit = bisect_right(months, now) + max(int((now - months[-1]) // self.step), 0)
        month = self.month(visit)
        before = self.month(visit - 1) if visit else 0
        return visit + (month - now <= min(month - before, self.month(visit + 1) - month) / 2)

    def compiled(self, visit: int) -> CompiledPolicy:
        """A compiled policy that reaches `visit`: the plan's own for as long as that does."""
        if visit < self.planned:
            return self._compiled
        blocks = (visit - self.planned) // self._block + 2
        if blocks not in self._longer:
            months = tuple(map(self.month, range(self.planned + blocks * self._block)))
            self._longer[blocks] = self._endless(months)
        return self._longer[blocks]

    def for_decision(self, now: float, following: int) -> tuple[CompiledPolicy, int]:
        """The compiled policy to decide by `now`, and the number of the following visit in it."""
        month = max(int(now), 1)
        if following > 0 or month >= self.month(0):
            return self.compiled(following), following
        # The value rule knows the cost of fitting a luminaire only from the first visit on.
        return _with_months(self._room, self._policy, (month, *self._policy.months)), 1

    def listed(self, visit: int) -> Ints:
        """A visit's points in the order that the simulator takes them; none if they are chosen on the way."""
        compiled = self.compiled(visit)
        return compiled.listed[compiled.first_reading[visit] : compiled.first_reading[visit + 1]]

    def _endless(self, months: tuple[int, ...]) -> CompiledPolicy:
        """With no horizon left to aim at, each month of waiting saves a month's share of a replacement."""
        fleet = replace(self._room.fleet, horizon=months[-1])
        plain = replace(self._policy, rule=RiskRule(0.5))
        compiled = _with_months(replace(self._room, fleet=fleet), plain, months)
        if not isinstance(self._policy.rule, ValueRule):
            return compiled
        left = months[-1] - np.array(months)
        values = [kind.replacement * (1 + left / kind.ageing.typical_life) for kind in fleet.kinds]
        return compiled._replace(rule=VALUE_RULE, values=np.array(values))


def _with_months(room: Room, policy: Policy, months: tuple[int, ...]) -> CompiledPolicy:
    points = policy.points
    if isinstance(points, ListedPoints):
        points = ListedPoints(tuple(islice(cycle(points.visits), len(months))))
    return FilterInputs(room).compiled(replace(policy, timing=months, points=points))
