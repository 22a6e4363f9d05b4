"""The wider family: packed visits, chosen points, the value rule and the skewed filter.

Its grid is too large to cross. So SGS-PS races one group of parameters at a time around the best so far, and
the winner finally meets the best periodic policy and the best that never reads.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from optled.arrays import Floats
from optled.core.room import Room
from optled.core.true_ageing import Purpose
from optled.downtime.policy.parts import ChosenPoints, ValueRule
from optled.downtime.policy.policy import Policy
from optled.downtime.renewal.unmonitored import best_by_age
from optled.downtime.search.packing import packed_months, replacement_rate
from optled.downtime.simulation.simulator import RoomSimulator
from optled.screening.candidates import Params, around
from optled.search.context import SearchContext, Winner
from optled.search.family import GridFamily
from optled.search.race import race

# A life with fewer mean jumps than this is far from normal between two visits.
_FEW_JUMPS = 40


@dataclass(frozen=True, eq=False)
class WideFamily:
    """`rate` is the expected number of replacements in each month.

    `visits` counts those that are paid for.
    """

    room: Room
    rate: Floats
    longest_gap: float

    @cached_property
    def last_useful(self) -> int:
        """After this month, no replacement can save as much downtime as it costs."""
        fleet = self.room.fleet
        price = min(kind.replacement for kind in fleet.kinds)
        return (
            fleet.horizon - 1 - math.floor(min(price / fleet.downtime, fleet.horizon))
            if fleet.downtime
            else 0
        )

    def visits_with(self, readings: float) -> int:
        """How many visits of so many readings the budget buys."""
        budget = self.room.budget
        each = budget.visit + budget.reading * max(readings, 1)
        return self.within_reach(budget.total / each + 1e-9 if each else math.inf)

    def within_reach(self, visits: float) -> int:
        """No more than the budget buys, and no fewer than `longest_gap` needs of those."""
        budget = self.room.budget
        horizon = self.room.fleet.horizon
        most = min(budget.total / budget.cost(1, 1) + 1e-9 if budget.cost(1, 1) else math.inf, horizon - 1)
        return int(max(1, min(max(visits, math.ceil(horizon / self.longest_gap) - 1), most)))

    def policy(self, params: Mapping[str, Any]) -> Policy:
        months = packed_months(
            self.rate, params["visits"] + 1, packing=params["packing"], longest_gap=self.longest_gap
        )
        paid = [month for month in months[:-1] if month <= self.last_useful]
        available = int(np.sum(self.room.choices[:, : params["depth"]] >= 0))
        count = self.room.budget.most_readings(max(len(paid), 1), available)
        points = ChosenPoints(count, params["focus"], params["depth"])
        rule = ValueRule(params["caution"], params["blur"])
        return Policy((*paid, months[-1]), points, rule, params["skewed"], reads_last=False)


def _scaled(value: float, *factors: float) -> list[float]:
    return [float(f"{value * factor:.2g}") for factor in factors]


def _start(context: SearchContext, room: Room, longest_gap: float) -> tuple[WideFamily, Params, list[int]]:
    """The family, a first guess at its parameters, and the numbers of visits worth trying."""
    models = [kind.ageing for kind in room.fleet.kinds]
    jumpy = any(model.rate * model.failure < _FEW_JUMPS for model in models)
    blur = min(
        0.08, *(max(0.2 * math.sqrt(model.failure / model.rate), 0.03 * model.failure) for model in models)
    )
    even = WideFamily(room, np.ones(room.fleet.horizon), longest_gap)
    counts = sorted(
        {even.visits_with(share * len(room.fleet.luminaires)) for share in (0.1, 0.3, 0.6, 1, 1.7)}
    )
    start = {"visits": counts[len(counts) // 2], "packing": 0.0, "focus": 3.0, "depth": room.choices.shape[1]}
    start |= {"caution": 1.0, "blur": _scaled(blur, 1)[0], "skewed": jumpy}

    pilot = RoomSimulator(room, seed=context.evaluator.seed, purpose=Purpose.PILOT)
    return replace(even, rate=replacement_rate(pilot, even.policy(start))), start, counts


def wide_grid(context: SearchContext, room: Room, longest_gap: float) -> GridFamily[Policy]:
    """The family as one grid, for samplers that draw from it."""
    family, start, counts = _start(context, room, longest_gap)
    grids: dict[str, Any] = {
        "visits": counts,
        "packing": [0.0, 0.3, 0.6, 1.0],
        "focus": [1.0, 3.0, 6.0],
        "depth": [1, start["depth"]],
    }
    grids |= {
        "caution": [0.7, 1.0, 1.4],
        "blur": _scaled(start["blur"], 0.4, 1, 1.6),
        "skewed": sorted({False, start["skewed"]}),
    }
    return GridFamily(grids, lambda **params: family.policy(params))


def unmonitored(room: Room) -> Winner[Policy]:
    """The best policy that never reads, which is at least as good as any block replacement."""
    return Winner(
        {"family": "unmonitored"}, Policy.unmonitored(best_by_age(room.fleet)[1], room.fleet.horizon)
    )


def search_best(
    context: SearchContext,
    room: Room,
    periodic: Winner[Policy],
    *,
    longest_gap: float,
    gap_is_firm: bool = False,
) -> Winner[Policy]:
    """With `gap_is_firm`, a finalist with longer gaps is left out if the budget buys enough visits."""
    family, start, counts = _start(context, room, longest_gap)
    # In the first two races, a third or later last stage parts only rivals that cost much the same.
    stages = context.rules.stages
    brief = replace(context, rules=replace(context.rules, stages=stages[: max(2, len(stages) - 1)]))
    grid = around(start, visits=counts, packing=(0.0, 0.3, 0.6, 1.0), focus=(1.0, 6.0))
    found = race(brief, "best-1-visits", grid, family.policy)

    now = found.params
    grid = around(
        now,
        caution=(0.7, 1.0, 1.4),
        blur=_scaled(now["blur"], 0.4, 1, 1.6),
        focus=_scaled(now["focus"], 0.5, 1, 2),
    )
    if start["skewed"]:
        grid.append(now | {"skewed": False})
    found = race(brief, "best-2-rule", [*grid, now | {"depth": 1}], family.policy)

    now = found.params
    counts = [family.within_reach(round(now["visits"] * share)) for share in (0.88, 1, 1.12)]
    packings = [round(max(0.0, now["packing"] + step), 2) for step in (-0.15, 0, 0.15, 0.4)]
    found = race(context, "best-3-visits", around(now, visits=counts, packing=packings), family.policy)

    trimmed = replace(periodic, policy=replace(periodic.policy, reads_last=False))
    finalists = {"unmonitored": unmonitored(room), "periodic": trimmed, "best": found}

    def keeps_gap(one: Winner[Policy]) -> bool:
        read = [month for month, count in zip(one.policy.months, one.policy.readings, strict=True) if count]
        return max(np.diff([0, *read, max(family.last_useful, 0)])) <= math.ceil(longest_gap)

    if gap_is_firm and keeps_gap(found):
        finalists = {name: one for name, one in finalists.items() if keeps_gap(one)}
    final = race(
        context,
        "best-4-final",
        [{"family": name} for name in finalists],
        lambda one: finalists[one["family"]].policy,
    )
    # Of those that the runs cannot tell apart, the least monitoring wins.
    winner = min(
        (finalists[one["family"]] for one in final.survivors),
        key=lambda one: one.policy.monitoring_cost(room.budget),
    )
    return winner if winner.races else replace(winner, races=final.races)
