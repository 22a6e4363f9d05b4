"""A plan under the life-cycle objective."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from optled import limits
from optled.arrays import Floats
from optled.core.controller import Task
from optled.core.requirement import Requirement
from optled.lifecycle.building import Building, Prices, RoomGroup
from optled.lifecycle.dirt import Dirt
from optled.lifecycle.ledger import Ledger, price_table
from optled.lifecycle.objective import OBJECTIVE
from optled.lifecycle.policy.policies import LifeCyclePolicy, policy_from_json
from optled.lifecycle.simulation.simulator import typical_readings
from optled.lifecycle.system import KeptBuilding
from optled.lifecycle.unknowns import NO_DOUBT, Doubt
from optled.lighting.observation import ObservationModel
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
    from optled.lifecycle.site.replay import UpkeepReplay
    from optled.site.record.diary import Diary

UNPLANNED = "unplanned"
_DOUBTS_OF_FORMAT_2 = ("life", "dirt", "level", "batch")
_PARAMETERS_SINCE_FORMAT_3 = ("same_points", "easing", "even_caution", "cleaning_lasts", "flux")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LifeCyclePlan(Plan):
    objective = OBJECTIVE

    policy: LifeCyclePolicy
    building: Building
    floors: tuple[Floor, ...]  # one for each group
    is_of_format_2: bool = False  # whose world had none of the ordinary errors

    @classmethod
    def opened(cls, stored: StoredPlan) -> "LifeCyclePlan":
        content = stored.content["building"]
        groups = tuple(_group_from_json(one, stored.models) for one in content["groups"])
        floors = tuple(floor_from_json(one["floor"]) for one in content["groups"])
        for group, floor in zip(groups, floors, strict=True):
            check_fit(group.room, floor)
        if not groups:
            raise ValueError("it has no rooms")
        lead_time = int(content.get("lead_time", 0))
        if not 0 <= lead_time <= limits.LEAD_MONTHS:
            raise ValueError("its lead time is out of range")
        sizes = tuple(map(float, content.get("sizes", [1])))
        if not (sizes[0] == 1 and list(sizes) == sorted(sizes) and sizes[-1] <= limits.BRIGHTER):
            raise ValueError("its sizes of replacements are out of range")
        building = Building(
            groups,
            Prices(**content["prices"]),
            Dirt(**{"walls": 0.0} | content["dirt"]),
            replace(NO_DOUBT, **content["doubt"]),
            lead_time,
            sizes=sizes,
        )
        return cls(
            policy=policy_from_json(stored.content["policy"]),
            building=building,
            floors=floors,
            is_of_format_2=stored.content["format"] == 2,
            **stored.common_fields(),
        )

    def to_json(self) -> dict[str, Any]:
        content = super().to_json()
        if self.is_of_format_2:
            content["format"] = 2
            building = content["building"]
            del building["lead_time"], building["sizes"], building["dirt"]["walls"]
            del building["prices"]["electricity"]
            building["doubt"] = {key: building["doubt"][key] for key in _DOUBTS_OF_FORMAT_2}
            for key in _PARAMETERS_SINCE_FORMAT_3:
                content["policy"].pop(key, None)
        return content

    @cached_property
    def believed_at_a_site(self) -> Building:
        """A real meter has a lasting error, and a real curve a shape, even if the plan knew of neither."""
        if not self.is_of_format_2:
            return self.building
        doubt = self.building.doubt
        return replace(
            self.building,
            groups=tuple(_with_hours(self.building.groups, self.findings.get("case", {}))),
            doubt=replace(doubt, meter=Doubt.meter, curve=Doubt.curve * bool(doubt.life)),
        )

    @property
    def system(self) -> KeptBuilding:
        return KeptBuilding(self.building)

    def list_rooms(self) -> Iterator[PlannedRoom]:
        for group, floor in zip(self.building.groups, self.floors, strict=True):
            for name in group.names:
                yield PlannedRoom(name, group.room, floor, group.requirement)

    def system_json(self) -> dict[str, Any]:
        building = self.building
        groups = [
            {
                "name": group.name,
                "count": group.count,
                "asked": asdict(group.asked),
                "aim": group.aim and asdict(group.aim),
                "model": self.model_names[group.room.model],
                "cells": group.room.cells and self.model_names[group.room.cells],
                "floor": floor_to_json(floor),
                "room": room_to_json(group.room),
            }
            | ({"watts": list(group.watts)} if group.watts else {})
            | ({"names": list(group.own_names)} if group.own_names else {})
            for group, floor in zip(building.groups, self.floors, strict=True)
        ]
        return {
            "requirement": asdict(building.groups[0].requirement),
            "building": {
                "prices": asdict(building.prices),
                "dirt": asdict(building.dirt),
                "doubt": asdict(building.doubt),
                "lead_time": building.lead_time,
                "sizes": list(building.sizes),
                "groups": groups,
            },
        }

    def tables(self) -> dict[str, Mapping[str, Iterable[Any]]]:
        """The visits are those of a building whose life, dirt and light are as assumed."""
        readings = enumerate(typical_readings(self.building, self.policy))
        visits = ((month, "chosen at the visit", int(count)) for month, count in readings if count)
        years = {"year": range(1, self.building.years + 1), **self.findings["by_year"]}
        return {"visits.csv": visits_table(visits), "years.csv": years}

    # The report and the site import this module, and each is slow to import and not always needed.

    def in_words(self) -> list[str]:
        from optled.lifecycle.report import site_words
        from optled.lifecycle.report.steps import describe
        from optled.lifecycle.report.words import doubts, verdict, warnings

        first = [f"Warning: {line}" for line in warnings(self)]
        if "site" in self.findings:
            first = [*site_words.decision(self), *first, "", *site_words.ahead(self), ""]
        steps = describe(self.policy, self.findings["cost"], self.building)
        return [*first, *steps, "", *verdict(self), *doubts(self)]

    def report(self) -> str:
        from optled.lifecycle.report.page import life_cycle_report

        return life_cycle_report(self)

    def replay(self, first: Plan, diary: "Diary", day: date) -> "UpkeepReplay":
        from optled.lifecycle.site.replay import UpkeepReplay

        return UpkeepReplay(first, diary, day)

    def cost_of(self, task: Task) -> float:
        ledger = Ledger(self.building, rows=1)
        ledger.note_task(0, task)
        return float((ledger.tally()[:, 0] * price_table(self.building).sum(axis=2)).sum())

    def dirt_transmittance(self, months: Floats) -> Floats:
        return np.exp(-self.building.dirt.depth(months))

    def reason_to_replace(self, risk: float | None) -> str:
        return "Keeps the room at its required light"

    @property
    def has_plan(self) -> bool:
        return not self.findings.get(UNPLANNED)

    @property
    def currency(self) -> str:
        return self.building.prices.currency

    @property
    def spare_flux(self) -> float | None:
        return self.policy.flux

    @property
    def has_sizes(self) -> bool:
        return len(self.building.sizes) > 1

    @property
    def lead_time(self) -> int:
        return self.building.lead_time


def _with_hours(groups: Sequence[RoomGroup], case: Mapping[str, Any]) -> Iterator[RoomGroup]:
    """Format 2 has them only in its case."""
    usual = {key: OBJECTIVE.defaults[f"operation.{key}"].value for key in ("hours_per_day", "days_per_year")}
    for group, own in zip(groups, case.get("rooms") or [{}] * len(groups), strict=True):
        operation = usual | case.get("operation", {}) | own.get("operation", {})
        hours = operation["hours_per_day"] * operation["days_per_year"] / 12
        fleet = group.room.fleet
        luminaires = tuple(replace(kind, hours=kind.hours or hours) for kind in fleet.luminaires)
        yield replace(group, room=replace(group.room, fleet=replace(fleet, luminaires=luminaires)))


def _group_from_json(content: Mapping[str, Any], models: Mapping[str, ObservationModel]) -> RoomGroup:
    cells = models[content["cells"]] if content["cells"] else None
    room = room_from_json(content["room"], models[content["model"]], cells)
    count = int(content["count"])
    if not 1 <= count <= limits.ROOMS:
        raise ValueError("a count of rooms is out of range")
    aim = Requirement(**content["aim"]) if content["aim"] else None
    watts = tuple(map(float, content.get("watts", ())))
    if len(watts) not in (0, len(room.fleet.luminaires)):
        raise ValueError("its watts are not those of its luminaires")
    names = tuple(map(str, content.get("names", ())))
    if len(names) not in (0, count):
        raise ValueError("its names are not those of its rooms")
    return RoomGroup(str(content["name"]), room, Requirement(**content["asked"]), count, aim, watts, names)
