"""The best plan from a site's present state: each room kept or renewed, and the upkeep that follows."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from optled.core.outcomes import simulate_policies
from optled.core.system import Experiment
from optled.core.true_ageing import Purpose
from optled.lifecycle.building import Building, RoomGroup
from optled.lifecycle.findings import alternative
from optled.lifecycle.ledger import PARTS
from optled.lifecycle.plan import LifeCyclePlan
from optled.lifecycle.pricing import LifeCyclePricing
from optled.lifecycle.problem import LifeCycleProblem
from optled.lifecycle.search.families import FAMILIES
from optled.lifecycle.search.reach import within_reach
from optled.lifecycle.search.selection import Scored
from optled.lifecycle.simulation.present import Present, tasks_from_the_start
from optled.lifecycle.site import renewal
from optled.lifecycle.site.forecasts import YEARS
from optled.lifecycle.site.replay import UpkeepReplay
from optled.lifecycle.system import KeptBuilding
from optled.planning.problem import PlanRequest, Problem
from optled.progress import announce
from optled.site.diagnosis.verdicts import judged
from optled.site.record.dates import add_months
from optled.words import listing

_MOST_DOUBTS = 3
# Another product's light at some point may differ from the old one's by this share without a warning.
_SAME_BEAM = 0.05


class _Course:
    """The site with some of its groups renewed at once, and its best upkeep in each family."""

    def __init__(
        self,
        name: str,
        problem: LifeCycleProblem,
        renews: Sequence[bool],
        request: PlanRequest,
        stack: ExitStack,
    ) -> None:
        groups = zip(problem.building.groups, renews, strict=True)
        self.building = replace(
            problem.building, groups=tuple(replace(one, renews=flag) for one, flag in groups)
        )
        self.problem = problem.on(self.building)
        self._request = request
        place = request.place
        self.archive = place.archive.within(f"{name}-")
        place = replace(place, archive=self.archive, checkpoint=place.checkpoint.within(f"{name}:".encode()))
        opened = self.problem.open_selection(request.seed, request.workers, place)
        sample, self._context, self.selection = stack.enter_context(opened)
        for family in FAMILIES:
            self.selection.enter(family, sample.race(self._context, family))

    @property
    def best(self) -> Scored:
        return self.selection.scored[self.selection.winner()]

    def on_confirming_runs(self) -> renewal.CourseRuns:
        """The choice is made on these, so that the fresh runs have chosen nothing."""
        assert self._context.confirmation
        request = self._request
        experiment = Experiment(KeptBuilding(self.building), request.seed, Purpose.CONFIRM, detail=True)
        runs = self._context.confirmation.stages[-1]
        (outcomes,) = simulate_policies(
            request.workers, experiment, [self.best.policy], runs, "Keep or renew"
        )
        return renewal.CourseRuns(self.building, self.best.policy, outcomes)

    def on_fresh_runs(self) -> renewal.CourseRuns:
        return renewal.CourseRuns(self.building, self.best.policy, self.best.outcomes)


def plan_from(replay: UpkeepReplay, problem: Problem, request: PlanRequest) -> LifeCyclePlan:
    assert isinstance(problem, LifeCycleProblem)
    site = replay.tracker.building
    present = Present(replay.tracker.controller, np.array(sorted(replay.broken), np.int64))
    groups = tuple(_starting_alike(site, present))
    building, notices = within_reach(
        request.workers, replace(site, groups=groups, present=present), request.seed
    )
    problem = problem.on(building)
    request = replace(request, floors=tuple(replay.plan.rooms[group.at_site].floor for group in groups))
    with ExitStack() as stack:
        courses = []
        for name, renews in (("keep", False), ("renew", True)):
            announce(f"Trying to {name} the luminaires in place")
            courses.append(_Course(name, problem, [renews] * len(groups), request, stack))
        keep, renew = courses
        runs = [one.on_confirming_runs() for one in courses]
        choices = renewal.choose(*runs)
        chosen = renew if all(choices) else keep
        if len(set(choices)) > 1:
            courses.append(_Course("mixed", problem, choices, request, stack))
            runs.append(courses[-1].on_confirming_runs())
            # Rooms share one crew and one policy, so the mix of each room's best need not be the site's.
            chosen = courses[renewal.best_of(runs, [one.best.excess for one in courses])]
        plan = chosen.problem.conclude(request, chosen.building, notices, chosen.selection)

    found = dict(plan.findings)
    pricing = LifeCyclePricing(building, detail=True)
    found["search"] |= {"trials": sum(one.archive.trials for one in courses)}
    found["alternatives"] |= {
        "keep": alternative(pricing, keep.best),
        "renew_now": alternative(pricing, renew.best),
    }
    kept, renewed = keep.on_fresh_runs(), renew.on_fresh_runs()
    by_group = zip(building.groups, renewal.compared(kept, renewed, chosen.on_fresh_runs()), strict=True)
    by_room = [one | _today(replay, group) for group, one in by_group for _ in range(group.count)]
    found["rooms"] = [room | more for room, more in zip(found["rooms"], by_room, strict=True)]
    found["renew"] = any(room["renew"] for room in by_room)
    untouched = keep.selection.scored["do_nothing"].outcomes
    found["site"] = {
        "date": replay.day.isoformat(),
        "refit": add_months(replay.diary.start, replay.tracker.horizon).isoformat(),
        "first_work": _first_work(replay, plan),
        "budget": _budget(replay, found["by_year"]),
        "survey": renewal.worth_of_a_survey(kept, renewed, untouched, request.seed),
        "warnings": list(_warnings(replay)),
    }
    return replace(plan, findings=found)


def _starting_alike(site: Building, present: Present) -> Iterator[RoomGroup]:
    """Each group, split into runs of rooms that are in the same state."""
    first = 0
    for group in site.groups:
        names = group.names
        for _, alike in groupby(range(first, first + group.count), key=present.likeness):
            rooms = list(alike)
            own = tuple(names[room - first] for room in rooms)
            part = replace(group, count=len(rooms), at_site=rooms[0])
            if len(rooms) < group.count:
                part = replace(part, name=" to ".join(dict.fromkeys([own[0], own[-1]])), own_names=own)
            yield part
        first += group.count


def _today(replay: UpkeepReplay, group: RoomGroup) -> dict[str, Any]:
    room = group.at_site
    light = judged(replay.tracker.light(room), replay.caveats[room], group.requirement)
    last_read = replay.last_read.get(room)
    return {
        "light": light.mean,
        "chance_short": light.chance_short,
        "last_read": last_read and str(last_read),
    }


def _first_work(replay: UpkeepReplay, plan: LifeCyclePlan) -> dict[str, Any] | None:
    """If every reading comes out as forecast."""
    tasks = (task for task in tasks_from_the_start(plan.building, plan.policy) if not task.work.is_empty)
    if (task := next(tasks, None)) is None:
        return None
    day = max(add_months(replay.diary.start, task.month), replay.day)
    return {"date": day.isoformat(), "replace": len(task.work.replace), "clean": len(task.work.clean)}


def _budget(replay: UpkeepReplay, by_year: dict[str, list[float]]) -> list[dict[str, Any]]:
    """Undiscounted. `low` and `high` hold the upkeep in 9 cases of 10."""
    rows = []
    for year in range(min(YEARS, len(by_year["low"]))):
        row: dict[str, Any] = {"from": add_months(replay.day, 12 * year).isoformat()}
        row["upkeep"] = round(sum(by_year[part][year] for part in PARTS), 2)
        rows.append(
            row | {key: by_year[key][year] for key in ("low", "high", "electricity") if key in by_year}
        )
    return rows


def _warnings(replay: UpkeepReplay) -> Iterator[str]:
    if replay.tracker.now and not replay.last_read:
        yield "No room has been read, so all this rests on the rating, typical dirt and the modelled light."
    doubts = [
        (day, one)
        for day, findings in replay.last_findings.values()
        for one in findings
        if not one.luminaires
    ]
    doubts.sort(key=lambda pair: pair[0], reverse=True)
    for day, finding in doubts[:_MOST_DOUBTS]:
        yield f"The plan rests on the readings of {day}. {finding.message}"
    if len(doubts) > _MOST_DOUBTS:
        yield f"There are {len(doubts) - _MOST_DOUBTS} more such findings."
    if changed := replay.catalogue.other_beams(replay.diary.adopted(replay.day)[1], _SAME_BEAM):
        rooms = listing([replay.plan.rooms[room].name or "the room" for room in changed])
        yield (
            f"The new luminaires spread their light otherwise than those in {rooms}. The site has one model "
            "for a room, so until it is renewed its readings and its uniformity will fit less well."
        )
