"""A plan under the paper's objective."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from optled.arrays import Floats
from optled.core.controller import Task
from optled.core.requirement import Requirement
from optled.core.room import Room
from optled.downtime.objective import OBJECTIVE
from optled.downtime.policy.inputs import FilterInputs
from optled.downtime.policy.parts import ChosenPoints
from optled.downtime.policy.policy import Policy
from optled.downtime.system import SingleRoom
from optled.planning.plan import Plan, PlannedRoom, StoredPlan
from optled.planning.room_json import (
    Floor,
    check_fit,
    floor_from_json,
    floor_to_json,
    room_from_json,
    room_to_json,
)
from optled.planning.saving import visits_table

if TYPE_CHECKING:
    from optled.downtime.site.replay import VisitReplay
    from optled.site.record.diary import Diary


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DowntimePlan(Plan):
    objective = OBJECTIVE
    format = 1

    policy: Policy
    room: Room
    floor: Floor
    requirement: Requirement = field(default_factory=Requirement)

    @classmethod
    def opened(cls, stored: StoredPlan) -> "DowntimePlan":
        content = stored.content
        room = room_from_json(content["building"], stored.models["model.npz"], stored.models.get("cells.npz"))
        policy = Policy.from_json(content["policy"])
        floor = floor_from_json(content["floor"])
        check_fit(room, floor)
        policy.check(room)
        # The summary repeats the policy, and an edit to it alone would silently do nothing.
        for key, value in policy.to_json().items():
            if key in ("first", "interval", "zones", "threshold") and content["policy"][key] != value:
                raise ValueError(f"policy.{key} disagrees with the rest of the policy")
        requirement = Requirement(**content["requirement"])
        return cls(room=room, policy=policy, floor=floor, requirement=requirement, **stored.common_fields())

    @property
    def system(self) -> SingleRoom:
        return SingleRoom(self.room)

    @property
    def reads_spare_points(self) -> bool:
        return isinstance(self.policy.points, ChosenPoints)

    def list_rooms(self) -> list[PlannedRoom]:
        return [PlannedRoom(self.name, self.room, self.floor, self.requirement)]

    def system_json(self) -> dict[str, Any]:
        needed = self.requirement
        return {
            "requirement": {"illuminance": needed.illuminance, "uniformity": needed.uniformity},
            "floor": floor_to_json(self.floor),
            "building": room_to_json(self.room),
        }

    def tables(self) -> dict[str, Mapping[str, Iterable[Any]]]:
        return {"visits.csv": visits_table(self._visits())}

    def _visits(self) -> Iterator[tuple[int, str, int]]:
        listed = iter(FilterInputs(self.room).listed_points(self.policy))
        for month, count in zip(self.policy.months, self.policy.readings, strict=True):
            if count and self.reads_spare_points:
                yield month, "chosen at the visit", count
            elif count:
                yield month, " ".join(sorted(self.labels[next(listed)] for _ in range(count))), count

    # The report and the site import this module, and each is slow to import and not always needed.

    def in_words(self) -> list[str]:
        from optled.downtime.report.words import policy_in_words, verdict

        return [*policy_in_words(self.policy), "", *verdict(self)]

    def report(self) -> str:
        from optled.downtime.report.page import plan_report

        return plan_report(self)

    def replay(self, first: Plan, diary: "Diary", day: date) -> "VisitReplay":
        from optled.downtime.site.replay import VisitReplay

        return VisitReplay(self, diary, day)

    @property
    def has_plan(self) -> bool:
        return True

    def cost_of(self, task: Task) -> float:
        monitoring = self.room.budget.cost(float(len(task.points) > 0), len(task.points))
        return monitoring + sum(self.room.fleet.luminaires[one].replacement for one in task.work.replace)

    def dirt_transmittance(self, months: Floats) -> Floats:
        return np.ones(len(months))

    def reason_to_replace(self, risk: float | None) -> str:
        return "Due by age" if risk is None else f"{risk:.0%} risk of failing before the next visit"

    @property
    def currency(self) -> str:
        return ""

    @property
    def spare_flux(self) -> float | None:
        return None

    @property
    def has_sizes(self) -> bool:
        return False

    @property
    def lead_time(self) -> int:
        return 0
