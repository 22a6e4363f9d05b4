"""Keep or renew: the two compared room by room on the same runs, and what more readings could change."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.system import COST
from optled.lifecycle.building import Building
from optled.lifecycle.policy.policies import LifeCyclePolicy
from optled.lifecycle.pricing import LifeCyclePricing
from optled.lifecycle.search.risk import RiskLimit
from optled.lifecycle.simulation.present import tasks_from_the_start
from optled.lifecycle.simulation.simulator import BuildingSimulator
from optled.lifecycle.site.survey import POINTS

# Two courses count as equal within so many standard errors, or within this share of the upkeep.
_ERRORS, _EQUAL_SHARE = 2, 0.02
# A term more in a regression needs so many runs.
_RUNS_A_TERM = 32


@dataclass(frozen=True, eq=False)
class CourseRuns:
    """A course under one policy. `outcomes` are in detail."""

    building: Building
    policy: LifeCyclePolicy
    outcomes: Floats

    @cached_property
    def pricing(self) -> LifeCyclePricing:
        return LifeCyclePricing(self.building, detail=True)

    @cached_property
    def upkeep(self) -> Floats:
        """(runs, groups): the present cost for one room."""
        return self.pricing.block(self.outcomes, "group_cost") / self._counts

    @cached_property
    def costs(self) -> Floats:
        """The same with its electricity."""
        return self.upkeep + self.pricing.block(self.outcomes, "group_power") / self._counts

    @property
    def _counts(self) -> Ints:
        return np.array([group.count for group in self.building.groups])

    @cached_property
    def is_unsafe(self) -> list[bool]:
        """By group."""
        return RiskLimit(self.building).risk_of(self.outcomes).groups_clearly_over.tolist()

    @cached_property
    def replaced_soon(self) -> list[int]:
        """By group: how many of a room's are ordered for the first year, if all is as believed."""
        building = self.building
        stop = building.history.start + max(12, building.lead_time)
        is_replaced = np.zeros(len(building.luminaires), bool)
        for task in takewhile(lambda task: task.month <= stop, tasks_from_the_start(building, self.policy)):
            is_replaced[task.work.replace] = True
        sizes = [group.count * len(group.room.fleet.luminaires) for group in building.groups]
        return (
            np.rint(np.add.reduceat(is_replaced, np.cumsum([0, *sizes[:-1]])) / self._counts)
            .astype(int)
            .tolist()
        )

    def is_mostly_replaced(self, group: int) -> bool:
        """To replace most of a room within a year is to renew it, if in stages."""
        return 2 * self.replaced_soon[group] > len(self.building.groups[group].room.fleet.luminaires)


def _saving(keep: CourseRuns, renew: CourseRuns) -> Floats:
    """(runs, groups): what renewing saves, on the runs that both have."""
    runs = min(len(keep.costs), len(renew.costs))
    return keep.costs[:runs] - renew.costs[:runs]


def choose(keep: CourseRuns, renew: CourseRuns) -> list[bool]:
    """Whether to renew each group at once: the safe course, or else the cheaper, or else the simpler."""
    saving = _saving(keep, renew)
    errors = saving.std(axis=0) / np.sqrt(len(saving))
    margins = np.maximum(_ERRORS * errors, _EQUAL_SHARE * renew.upkeep.mean(axis=0))
    choices = []
    for index, (saved, margin) in enumerate(zip(saving.mean(axis=0), margins, strict=True)):
        if keep.is_unsafe[index] != renew.is_unsafe[index]:
            choices.append(keep.is_unsafe[index])
        elif abs(saved) > margin:
            choices.append(bool(saved > 0))
        else:
            choices.append(keep.is_mostly_replaced(index))
    return choices


def best_of(courses: Sequence[CourseRuns], excesses: Sequence[float]) -> int:
    """The cheapest for the whole site of those with no excess over the risk, or else the safest.

    Of equals, the last.
    """
    costs = [float(f"{one.outcomes[:, COST].mean():.4g}") for one in courses]
    return min(range(len(courses)), key=lambda at: (max(excesses[at], 0), costs[at], -at))


def compared(keep: CourseRuns, renew: CourseRuns, chosen: CourseRuns) -> list[dict[str, Any]]:
    """For each group, the entries of plan.json's `rooms`."""
    saving = _saving(keep, renew)
    return [
        {
            "renew": group.renews or chosen.is_mostly_replaced(index),
            "at_once": group.renews,
            "keep_cost": float(keep.costs[:, index].mean()),
            "renew_cost": float(renew.costs[:, index].mean()),
            "chance_other_better": float(
                np.mean(saving[:, index] < 0 if group.renews else saving[:, index] > 0)
            ),
            "other_is_unsafe": (keep if group.renews else renew).is_unsafe[index],
            "replaced_if_kept": (keep if group.renews else chosen).replaced_soon[index],
        }
        for index, group in enumerate(chosen.building.groups)
    ]


def worth_of_a_survey(keep: CourseRuns, renew: CourseRuns, untouched: Floats, seed: int) -> dict[str, Any]:
    """What it would save to read one room of each group before choosing, and what those readings cost.

    `untouched` has the first of the same runs with no work, which show the light that a survey would meet.
    """
    building = keep.building
    saving = _saving(keep, renew)
    untouched = untouched[: len(saving)]
    runs = len(untouched)
    rooms = [group.room for group in building.groups]
    points = np.array([min(room.layout_size, POINTS) for room in rooms])
    lux = np.maximum(keep.pricing.block(untouched, "light")[:, :, 0], 1.0)
    rng = np.random.default_rng(seed)
    noise = np.hypot(building.doubt.points, np.array([room.noise for room in rooms]) / lux) / np.sqrt(points)
    meter = BuildingSimulator(building, seed=seed).meter_errors(runs)
    meter += rng.normal(0, rooms[0].gain_error, runs)
    read = np.log(lux) + meter[:, None] + rng.normal(0, noise)
    worth = np.array(
        [
            group.count * value_of_knowing(saving[:, index], read[:, index], read.mean(axis=1))
            for index, group in enumerate(building.groups)
        ]
    )
    # Where only one course is safe, cost does not decide.
    worth[np.not_equal(keep.is_unsafe, renew.is_unsafe)] = 0
    prices = building.prices
    is_read = worth > prices.room + prices.reading * points
    is_read[worth.argmax()] = True
    return {
        "worth": float(worth[is_read].sum()),
        "price": prices.monitoring(int(points[is_read].sum()), int(is_read.sum())),
        "rooms": [group.names[0] for group, flag in zip(building.groups, is_read, strict=True) if flag],
    }


def value_of_knowing(saving: Floats, own: Floats, overall: Floats) -> float:
    """How much more is saved on average by choosing after these readings than before. They may have fewer
    runs.

    A regression on the readings gives the saving that one would expect after each.
    """
    own, overall = ((one - one.mean()) / (one.std() + 1e-300) for one in (own, overall))
    terms = np.column_stack([own, overall, own**2])[:, : max(len(own) // _RUNS_A_TERM, 1)]
    terms = terms - terms.mean(axis=0)
    expected = saving.mean() + terms @ np.linalg.lstsq(terms, saving[: len(own)], rcond=1e-6)[0]
    return max(float(np.maximum(expected, 0).mean() - max(saving.mean(), 0)), 0.0)
