"""A case under the paper's objective: its searches, and the plan that they lead to."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

from optled.case.loading import Case
from optled.core.room import Room
from optled.core.system import AnyPolicy
from optled.downtime.appraisal import Appraisal
from optled.downtime.block import block_replacement, block_step
from optled.downtime.plan import DowntimePlan
from optled.downtime.policy.policy import Policy, as_policy
from optled.downtime.renewal.bound import lower_bound
from optled.downtime.report.words import policy_in_words
from optled.downtime.search.best import search_best, unmonitored, wide_grid
from optled.downtime.search.budget import BudgetLimit
from optled.downtime.search.periodic import search_periodic
from optled.downtime.search.space import (
    Space,
    default_replications,
    default_stages,
    make_space,
    shortest_life,
)
from optled.downtime.system import SingleRoom
from optled.errors import InputError
from optled.planning.design import requirement_of
from optled.planning.problem import PlanRequest, Problem
from optled.planning.saving import write_rows
from optled.search.context import SearchContext, Winner
from optled.search.family import Family


class DowntimeProblem(Problem):
    def __init__(self, case: Case, room: Room) -> None:
        self.case = case
        self.room = room
        self.system = SingleRoom(room)
        self.limit = BudgetLimit(room.budget)
        self.filter = case.tables.search.filter

    @cached_property
    def space(self) -> Space:
        table = self.case.tables.search
        return make_space(
            self.room,
            first=table.first,
            interval=table.interval,
            zones=table.zones,
            threshold=table.threshold,
        )

    @property
    def _longest_gap(self) -> float:
        """Visits packed by the assumed life must still catch a life that turns out otherwise."""
        return self.case.tables.search.longest_gap or max(1.0, shortest_life(self.room.fleet) / 4)

    def default_stages(self) -> tuple[int, ...]:
        return default_stages(self.room.fleet)

    def default_replications(self) -> int:
        return default_replications(self.room.fleet)

    def check_searchable(self) -> None:
        _ = self.space

    def warm_up(self) -> None:
        lower_bound(replace(self.room.fleet, horizon=2))

    def family(self, context: SearchContext, name: str) -> Family:
        budget = self.room.budget
        if not budget.buys_a_visit:
            raise InputError(
                f"costs.budget is {budget.total:g}, which buys no visit, so there is nothing to draw from. "
                "Use sgs-ps."
            )
        return self.space if name == "periodic" else wide_grid(context, self.room, self._longest_gap)

    def race(self, context: SearchContext, name: str) -> Winner[Policy]:
        periodic = search_periodic(context, self.space, bounds=self.case.tables.search.bounds)
        return self._widened(context, name, periodic)

    def search(self, context: SearchContext, name: str, folder: Path) -> Winner[Policy]:
        return self._widened(context, name, self._periodic(context, folder))

    def describe(self, winner: Winner[AnyPolicy]) -> list[str]:
        return policy_in_words(as_policy(winner.policy))

    def plan(self, request: PlanRequest) -> DowntimePlan:
        with self.open_context(request.seed, request.workers, request.place) as context:
            periodic = self._periodic(context, request.place.folder)
            found = self._widened(context, request.family, periodic)
        requirement = requirement_of(self.case)
        appraisal = Appraisal(request.workers, self.room, request.seed, block_replacement(self.case))
        search = {
            "family": request.family,
            "winner": found.params,
            "trials": request.place.archive.trials,
            "replications": context.evaluator.replications,
            "skipped_schedules": sum(row["reason"] == "schedule" for row in periodic.skipped),
            "stop_reason": found.races[0]["stop_reason"] if found.races else "no visit within the budget",
            "block_step": block_step(self.case),
        }
        findings = appraisal.findings(found.policy, periodic.policy, requirement, self.scorings)
        return DowntimePlan(
            name=self.case.name,
            room=self.room,
            policy=found.policy,
            floor=request.floors[0],
            requirement=requirement,
            findings={**findings, "search": search, **request.origin},
            folder=request.place.folder,
        )

    def _periodic(self, context: SearchContext, folder: Path) -> Winner[Policy]:
        if not self.room.budget.buys_a_visit:
            return unmonitored(self.room)
        table = self.case.tables.search
        periodic = search_periodic(context, self.space, race_by=table.race_by, bounds=table.bounds)
        write_rows(folder / "skipped.csv", periodic.skipped)
        return periodic

    def _widened(self, context: SearchContext, name: str, periodic: Winner[Policy]) -> Winner[Policy]:
        """The winner of the family `name`, given the periodic one."""
        if name == "periodic" or not self.room.budget.buys_a_visit:
            return periodic
        gap_is_firm = bool(self.case.tables.search.longest_gap)
        best = search_best(
            context, self.room, periodic, longest_gap=self._longest_gap, gap_is_firm=gap_is_firm
        )
        return replace(best, skipped=periodic.skipped)
