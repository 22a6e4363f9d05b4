"""A case under the life-cycle objective: its building, its searches, and the plan that they lead to."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from optled.case.loading import Case
from optled.core.requirement import Requirement
from optled.core.room import Room
from optled.core.system import COST, AnyPolicy, System
from optled.core.workers import Workers
from optled.lifecycle.building import Building, Prices, RoomGroup
from optled.lifecycle.dirt import Dirt
from optled.lifecycle.findings import best_rivals, findings
from optled.lifecycle.maintenance_factor import maintenance_factor
from optled.lifecycle.plan import UNPLANNED, LifeCyclePlan
from optled.lifecycle.policy.policies import Calendar, LifeCyclePolicy, Staggered
from optled.lifecycle.search.families import FAMILIES, families
from optled.lifecycle.search.reach import within_reach
from optled.lifecycle.search.risk import RiskLimit
from optled.lifecycle.search.sample import fewer_of_each, sample_of
from optled.lifecycle.search.selection import Scored, Selection
from optled.lifecycle.stress import scaled_up, stress_table
from optled.lifecycle.system import KeptBuilding
from optled.lifecycle.unknowns import Doubt
from optled.lifecycle.value_of_light import value_of_light
from optled.planning.design import requirement_of
from optled.planning.problem import PlanRequest, Problem
from optled.planning.room_json import Floor
from optled.planning.workspace import Workspace
from optled.search.checkpoint import Checkpoint
from optled.search.confirmation import confirmed
from optled.search.context import Confirmation, SearchContext, Winner
from optled.search.family import Family, GridFamily
from optled.search.racing import search_racing

# Months. A controller that reads only when it fears a shortfall never finds out that its model is wrong.
_LONGEST_GAP = 48
# A run averages over its luminaires, so a building with more than this needs fewer runs in a race.
_MANY_LUMINAIRES = 150
# Each family's replications, in scorings of a winner. All get the same, so that the comparison is fair.
_BUDGET = 3
_FEWEST_RUNS = 128
# Beyond so many luminaires, a scoring has only those fewest runs.
_VERY_MANY_LUMINAIRES = 5000
# The stress table has the plan and so many rivals, each on a quarter of the runs that scored the plan.
# That is at most this share of all that a scoring may have, and no fewer than so many.
_RIVALS_STRESSED = 2
_WHAT_IF_SHARE, _FEWEST_WHAT_IF = 1 / 8, 64


def _runs_for(luminaires: int, most: int = 4096) -> int:
    """4096 for a hundred luminaires, and fewer for more."""
    if luminaires > _VERY_MANY_LUMINAIRES:
        return _FEWEST_RUNS
    return int(np.clip(2 ** round(math.log2(4096 * 100 / luminaires)), 256, most))


def make_building(case: Case, rooms: Sequence[Room], like: System | None = None) -> Building:
    """`rooms` has one for each of the case's groups. Aims of `like` that still ask for less are kept."""
    tables = case.tables
    assert (
        tables.dirt
        and tables.doubt
        and tables.meter.bias is not None
        and tables.operation.lead_time is not None
    )
    # Nobody can tell this controller a luminaire's rate, whatever the case says.
    groups = [
        RoomGroup(
            own.name,
            replace(room, learned=True),
            requirement_of(own),
            count,
            watts=() if np.isnan(own.watts).any() else tuple(own.watts.tolist()),
        )
        for (own, count), room in zip(case.groups, rooms, strict=True)
    ]
    if isinstance(like, KeptBuilding):
        groups = [_with_aim(new, old.aim) for new, old in zip(groups, like.building.groups, strict=True)]
    return Building(
        tuple(groups),
        Prices(
            **tables.costs.model_dump(exclude_none=True, exclude={"downtime", "replacement", "flux_price"})
        ),
        Dirt(**tables.dirt.model_dump()),
        Doubt(**tables.doubt.model_dump(), meter=tables.meter.bias),
        tables.operation.lead_time,
        sizes=tuple(sorted({1.0, *(tables.operation.brighter or ())})),
    )


def _with_aim(group: RoomGroup, aim: Requirement | None) -> RoomGroup:
    needed = group.requirement
    if aim and aim.illuminance <= needed.illuminance and aim.uniformity <= needed.uniformity:
        return replace(group, aim=aim)
    return group


class LifeCycleProblem(Problem):
    """`building` is what is searched: the case's whole building, or a sample of it."""

    def __init__(self, case: Case, building: Building) -> None:
        self.case = case
        self.building = building
        self.system = KeptBuilding(building)
        self.limit = RiskLimit(building)
        self._luminaires = sum(count * len(room.fleet.luminaires) for room, count in case.groups)

    @cached_property
    def families(self) -> Mapping[str, GridFamily[LifeCyclePolicy]]:
        return families(self.building, self.case.tables.search.longest_gap or _LONGEST_GAP)

    def default_stages(self) -> tuple[int, ...]:
        return (32, 128) if self._luminaires > _MANY_LUMINAIRES else (48, 160, 480)

    def default_replications(self) -> int:
        return _runs_for(len(self.building.luminaires))

    def default_budget(self, family: str) -> int:
        runs = _runs_for(min(len(self.building.luminaires), _VERY_MANY_LUMINAIRES), most=8192)
        if stages := self.case.tables.search.stages:
            runs = max(min(runs, 2 * stages[-1]), _FEWEST_RUNS)
        return _BUDGET * runs

    def family(self, context: SearchContext, name: str) -> Family:
        return self.families[name]

    def race(self, context: SearchContext, name: str) -> Winner[AnyPolicy]:
        """A family is far too large to list, so its races come in rounds."""
        family = self.family(context, name)
        return confirmed(context, family, lambda: search_racing(context, family, name, self.budget(name)))

    def on(self, building: Building) -> Self:
        """The same case, searched on this building."""
        return type(self)(self.case, building)

    def confirmation(self, seed: int, workers: Workers, checkpoint: Checkpoint | None) -> Confirmation | None:
        return Problem.confirmation(self.on(fewer_of_each(self.building)), seed, workers, checkpoint)

    @contextmanager
    def open_selection(
        self, seed: int, workers: Workers, place: Workspace
    ) -> Iterator[tuple[Self, SearchContext, Selection]]:
        """The sample to race on, its context, and the selection that scores winners on the whole."""
        sample = self.on(sample_of(workers, self.building, seed))
        with sample.open_context(seed, workers, place) as context:
            context.confirmation = self.confirmation(seed, workers, place.checkpoint)
            yield sample, context, Selection(context, self.building, self.scorings)

    def plan(self, request: PlanRequest) -> LifeCyclePlan:
        building, notices = within_reach(request.workers, self.building, request.seed)
        searching = self.on(building).open_selection(request.seed, request.workers, request.place)
        with searching as (sample, context, selection):
            for name in FAMILIES:
                selection.enter(name, sample.race(context, name))
            return self.conclude(request, building, notices, selection)

    def unplanned(self, floors: tuple[Floor, ...], origin: Mapping[str, Any]) -> LifeCyclePlan:
        groups = tuple(replace(group, aim=None) for group in self.building.groups)
        return LifeCyclePlan(
            name=self.case.name,
            policy=Calendar(),
            building=replace(self.building, groups=groups),
            floors=floors,
            findings={UNPLANNED: True, **origin, "given": self.case.as_given()},
        )

    def conclude(
        self, request: PlanRequest, building: Building, notices: list[dict[str, Any]], selection: Selection
    ) -> LifeCyclePlan:
        """Once every family has been entered."""
        winner = selection.winner()
        scored = selection.scored | {"perfect_knowledge": selection.yardstick()}
        search = {
            "family": winner,
            "winner": scored[winner].params,
            "confirmed": scored[winner].excess <= 0,
            "trials": request.place.archive.trials,
            "replications": selection.replications_searched,
            "rooms": selection.rooms_searched,
        }
        found = findings(building, scored, winner, self.maintenance_factors())
        found |= self._what_if(request, building, scored, winner, found["alternatives"])
        found |= {"out_of_reach": notices, "search": search, **request.origin, "given": self.case.as_given()}
        return LifeCyclePlan(
            name=self.case.name,
            policy=scored[winner].policy,
            building=building,
            floors=request.floors,
            findings=found,
            folder=request.place.folder,
        )

    def maintenance_factors(self) -> list[dict[str, Any]]:
        """One for each group."""
        cases = [own for own, count in self.case.groups for _ in range(count)]
        firsts = np.cumsum([0, *(group.count for group in self.building.groups[:-1])])
        intervals = (cases[room].tables.operation.cleaning_interval for room in firsts)
        return [
            maintenance_factor(self.building, group, interval or self.building.horizon)
            for group, interval in zip(self.building.groups, intervals, strict=True)
        ]

    def _what_if(
        self,
        request: PlanRequest,
        building: Building,
        scored: Mapping[str, Scored],
        winner: str,
        costs: Mapping[str, Any],
    ) -> dict[str, Any]:
        """`costs` has what each family comes to in the whole building."""
        runs = min(round(_WHAT_IF_SHARE * self.replications), len(scored[winner].outcomes) // 4)
        runs = max(runs, min(self.replications, _FEWEST_WHAT_IF))
        stressed = [winner, *best_rivals(scored, winner)[:_RIVALS_STRESSED]]
        policies = {name: scored[name].policy for name in stressed}
        # A policy that keeps to dates does not follow the light, so it cannot put a price on it.
        follower = "unmonitored" if isinstance(policies[winner], Calendar | Staggered) else winner
        # A site's belief has its meter's doubt in it already, so a better meter cannot be tried on it.
        reads = getattr(policies[winner], "points", 0) > 0 and not building.present
        part = fewer_of_each(building)
        whole = None if part is building else float(scored[follower].outcomes[:, COST].mean())
        worth = value_of_light(
            request.workers,
            part,
            scored[follower].policy,
            reads=reads,
            seed=request.seed,
            runs=runs,
            whole=whole,
        )
        stress = stress_table(request.workers, part, policies, request.seed, runs)
        if part is not building:
            stress = scaled_up(stress, [costs[name] for name in stressed], len(part.rooms))
        return {"stress": stress, "value_of_light": worth | {"family": follower}}
