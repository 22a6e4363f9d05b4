"""A plan, and the file plan.json that holds it."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from optled import limits
from optled.ageing.dirt import Dirt
from optled.errors import InputError
from optled.files import check_format, read_bytes
from optled.lighting.observation import ObservationModel
from optled.planning.room_json import (
    Floor,
    check_fit,
    floor_from_json,
    floor_to_json,
    room_from_json,
    room_to_json,
)
from optled.policy import life_cycle
from optled.policy.policy import Policy
from optled.system.building import Building, Doubt, Prices, Requirement, RoomGroup
from optled.system.room import Room
from optled.tables.text import read_text

# A plan for the paper's objective is still of the first format, and a life-cycle plan of the second.
FORMAT = 2
_OWN_KEYS = ("format", "name", "objective", "policy", "requirement", "floor", "building", "models")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Plan:
    """Where to measure, when to visit and when to replace. `name`, `policy`, `folder` and `to_json` are
    public.

    A life-cycle plan has a `building` and a floor for each of its groups. `room` and `floor` are then the
    first's.
    """

    name: str
    room: Room
    policy: Any
    floor: Floor
    requirement: Requirement = field(default_factory=Requirement)
    findings: Mapping[str, Any] = field(default_factory=dict)  # the rest of plan.json: costs and origin
    folder: Path | None = None
    building: Building | None = None
    floors: tuple[Floor, ...] = ()
    signed: bool = True  # whether plan.json names its models' digests, as the first release's did not

    def __repr__(self) -> str:
        cost = f", cost {self.findings['cost']['mean']:.6g}" if "cost" in self.findings else ""
        return f"Plan({self.name!r}, {self.policy_json()['family']}{cost})"

    def _repr_html_(self) -> str:
        figures = self.policy_json() | dict(self.findings.get("cost", {}))
        rows = [
            f"<tr><th>{key}</th><td>{value:.6g}</td></tr>"
            for key, value in figures.items()
            if isinstance(value, int | float)
        ]
        return f"<p>{escape(repr(self))}</p><table>{''.join(rows)}</table>"

    @cached_property
    def parts(self) -> list[tuple[str, "Plan"]]:
        """Each room's name, and a plan of that room alone to draw it by. A lone room needs no name."""
        if self.building is None or len(self.building.rooms) == 1:
            return [("", self)]
        groups = zip(self.building.groups, self.floors, strict=True)
        return [
            (
                name,
                Plan(
                    name=name, room=group.room, policy=self.policy, floor=floor, requirement=group.requirement
                ),
            )
            for group, floor in groups
            for name in group.names
        ]

    @cached_property
    def ids(self) -> tuple[str, ...]:
        """Of every luminaire, after its room's name in a building."""
        return tuple(f"{name}/{one}" if name else one for name, part in self.parts for one in part.floor.ids)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """One for each of `room.points`, room after room: P for the layout's, and S for the spare ones."""
        if len(self.parts) > 1:
            return tuple(f"{name}/{label}" for name, part in self.parts for label in part.labels)
        layout, spare = self.room.layout_size, len(self.room.points) - self.room.layout_size
        return tuple(
            f"{letter}{number + 1:0{max(2, len(str(count)))}}"
            for letter, count in (("P", layout), ("S", spare))
            for number in range(count)
        )

    @cached_property
    def starts(self) -> list[tuple[int, int]]:
        """For each room, and then for the end, its first index in `ids` and in `labels`."""
        sizes = [(0, 0), *((len(part.floor.ids), len(part.room.points)) for _, part in self.parts)]
        return [(first, point) for first, point in np.cumsum(sizes, axis=0).tolist()]

    @cached_property
    def _model_names(self) -> dict[ObservationModel, str]:
        rooms, names = [group.room for group in self.building.groups] if self.building else [self.room], {}
        for stem, models in (
            ("model", [room.model for room in rooms]),
            ("cells", [room.cells for room in rooms]),
        ):
            for number, model in enumerate(dict.fromkeys(filter(None, models))):
                names[model] = f"{stem}-{number + 1}.npz" if number else f"{stem}.npz"
        return names

    @cached_property
    def files(self) -> dict[str, bytes]:
        """The observation models, by file name."""
        return {name: model.to_bytes() for model, name in self._model_names.items()}

    def policy_json(self) -> dict[str, Any]:
        return self.policy.to_json() if isinstance(self.policy, Policy) else life_cycle.to_json(self.policy)

    def to_json(self) -> dict[str, Any]:
        """The content of plan.json."""
        head = {"format": 1, "name": self.name, "policy": self.policy_json(), **self.findings}
        if self.signed:
            head["models"] = {
                name: hashlib.sha256(content).hexdigest() for name, content in self.files.items()
            }
        if (building := self.building) is None:
            requirement = {
                "illuminance": self.requirement.illuminance,
                "uniformity": self.requirement.uniformity,
            }
            return head | {
                "requirement": requirement,
                "floor": floor_to_json(self.floor),
                "building": room_to_json(self.room),
            }
        groups = [
            {
                "name": group.name,
                "count": group.count,
                "asked": asdict(group.asked),
                "aim": group.aim and asdict(group.aim),
            }
            | {
                "model": self._model_names[group.room.model],
                "cells": group.room.cells and self._model_names[group.room.cells],
            }
            | {"floor": floor_to_json(floor), "room": room_to_json(group.room)}
            for group, floor in zip(building.groups, self.floors, strict=True)
        ]
        shared = {key: asdict(getattr(building, key)) for key in ("prices", "dirt", "doubt")}
        return head | {
            "format": 2,
            "objective": "life-cycle",
            "requirement": asdict(self.requirement),
            "building": shared | {"groups": groups},
        }

    @classmethod
    def of_building(cls, building: Building, floors: tuple[Floor, ...], **fields: Any) -> "Plan":
        first = building.groups[0]
        return cls(
            room=first.room,
            floor=floors[0],
            requirement=first.requirement,
            building=building,
            floors=floors,
            **fields,
        )

    @classmethod
    def from_json(
        cls, content: Any, read: Callable[[str], bytes], source: object, folder: Path | None = None
    ) -> "Plan":
        """`read` gives the content of a model's file from its name."""
        check_format(content.get("format") if isinstance(content, dict) else None, FORMAT, source)
        models = _models(content, read, source)
        try:
            findings = {key: value for key, value in content.items() if key not in _OWN_KEYS}
            fields: dict[str, Any] = {
                "name": str(content["name"]),
                "findings": findings,
                "folder": folder,
                "signed": "models" in content,
            }
            if content["format"] == 2:
                building, floors = _building_from_json(content["building"], models)
                return cls.of_building(
                    building, floors, policy=life_cycle.from_json(content["policy"]), **fields
                )
            room = room_from_json(content["building"], models["model.npz"], models.get("cells.npz"))
            policy, floor = Policy.from_json(content["policy"]), floor_from_json(content["floor"])
            check_fit(room, floor)
            policy.check(room)
            # The summary repeats the policy, and an edit to it alone would silently do nothing.
            for key, value in policy.to_json().items():
                if key in ("first", "interval", "zones", "threshold") and content["policy"][key] != value:
                    raise ValueError(f"policy.{key} disagrees with the rest of the policy")
            return cls(
                room=room,
                policy=policy,
                floor=floor,
                requirement=Requirement(**content["requirement"]),
                **fields,
            )
        except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise InputError(f"{source} is damaged: {reason}. Make it again with optled plan.") from error

    @classmethod
    def load(cls, folder: str | Path) -> "Plan":
        """Read what `optled plan` wrote to `folder`."""
        home = Path(folder).parent if Path(folder).name == "plan.json" else Path(folder)
        path = home / "plan.json"
        if not path.exists():
            raise InputError(f"{home} has no plan.json. Give a folder that optled plan wrote.")
        try:
            content = json.loads(read_text(path))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"{path} is not valid JSON: {error}. Make it again with optled plan.") from error
        return cls.from_json(
            content, lambda name: read_bytes(home / Path(name).name, limit=limits.MODEL_BYTES), path, home
        )


def _models(
    content: Mapping[str, Any], read: Callable[[str], bytes], source: object
) -> dict[str, ObservationModel]:
    digests = content.get("models", {"model.npz": None})
    if not isinstance(digests, dict):
        raise InputError(f"{source} is damaged: its models are not listed. Make it again with optled plan.")
    models = {}
    for name, digest in digests.items():
        model = models[name] = ObservationModel.from_bytes(stored := read(name), f"{name} of {source}")
        if digest is None:  # the first release's plans at least say how bright their room is when new
            lux = content.get("light", {}).get("new", {}).get("illuminance", model.lux_new.mean())
            is_own = abs(model.lux_new.mean() - lux) <= 1e-4 * lux
        else:
            is_own = digest in (
                hashlib.sha256(stored).hexdigest(),
                hashlib.sha256(model.to_bytes()).hexdigest(),
            )
        if not is_own:
            raise InputError(
                f"{name} is not the model that {source} was made with. Put that one back, or plan again."
            )
    return models


def _building_from_json(
    content: Mapping[str, Any], models: Mapping[str, ObservationModel]
) -> tuple[Building, tuple[Floor, ...]]:
    groups, floors = [], []
    for one in content["groups"]:
        room = room_from_json(one["room"], models[one["model"]], one["cells"] and models[one["cells"]])
        floors.append(floor_from_json(one["floor"]))
        check_fit(room, floors[-1])
        if not 1 <= int(one["count"]) <= limits.ROOMS:
            raise ValueError("a count of rooms is out of range")
        groups.append(
            RoomGroup(
                str(one["name"]),
                room,
                Requirement(**one["asked"]),
                int(one["count"]),
                one["aim"] and Requirement(**one["aim"]),
            )
        )
    building = Building(
        tuple(groups), Prices(**content["prices"]), Dirt(**content["dirt"]), Doubt(**content["doubt"])
    )
    return building, tuple(floors)
