"""A plan, and the file plan.json that holds it."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from optled import limits
from optled.core.requirement import Requirement
from optled.core.room import Room
from optled.core.system import AnyPolicy, System
from optled.errors import InputError
from optled.files import check_format, read_bytes
from optled.layout.result import standing_in_words
from optled.lighting.observation import ObservationModel
from optled.objective import DEFAULT_OBJECTIVE, Objective, objective_named
from optled.planning.room_json import Floor
from optled.tables.text import read_text

# The newest format. A problem whose plans have not changed still writes an older one.
FORMAT = 3
_OWN_KEYS = ("format", "name", "objective", "policy", "requirement", "floor", "building", "models")


@dataclass(frozen=True, eq=False)
class PlannedRoom:
    """One room of a plan. A lone room has no name.

    Luminaires and points are numbered through the building, room after room, and this room's start at
    `first_luminaire` and `first_point`.
    """

    name: str
    room: Room
    floor: Floor
    requirement: Requirement
    first_luminaire: int = 0
    first_point: int = 0

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """One for each of `room.points`: P for the layout's, and S for the spare ones."""
        layout = self.room.layout_size
        spare = len(self.room.points) - layout
        return tuple(
            f"{letter}{number + 1:0{max(2, len(str(count)))}}"
            for letter, count in (("P", layout), ("S", spare))
            for number in range(count)
        )

    @property
    def luminaires(self) -> slice:
        return slice(self.first_luminaire, self.first_luminaire + len(self.floor.ids))

    def qualified(self, name: str) -> str:
        """A luminaire's id or a point's label, as the building knows it."""
        return f"{self.name}/{name}" if self.name else name


@dataclass(frozen=True)
class StoredPlan:
    """The content of a plan.json, and the models that it names."""

    content: Mapping[str, Any]
    models: Mapping[str, ObservationModel]
    folder: Path | None

    def common_fields(self) -> dict[str, Any]:
        """The arguments that every `Plan` takes, but for its policy."""
        return {
            "name": str(self.content["name"]),
            "findings": {key: value for key, value in self.content.items() if key not in _OWN_KEYS},
            "folder": self.folder,
            "signed": "models" in self.content,
        }


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Plan(ABC):
    """Where to measure, when to visit and what to replace, as `optled.plan` gives it.

    Only these attributes, `to_json` and `load` are public.

    Attributes:
        name: The case's name.
        policy: The policy that was chosen: a `Policy`, `Calendar`, `Staggered`, `Survey`, `RuleOfThumb` or
            `Upkeep`.
        folder: Where the plan is saved, or None.
    """

    objective: ClassVar[Objective]
    format: ClassVar[int] = FORMAT

    name: str
    policy: AnyPolicy
    findings: Mapping[str, Any] = field(default_factory=dict)  # the rest of plan.json: costs and origin
    folder: Path | None = None
    signed: bool = True  # whether plan.json names its models' digests, as the first release's did not

    @property
    @abstractmethod
    def system(self) -> System: ...

    @abstractmethod
    def list_rooms(self) -> Iterable[PlannedRoom]:
        """Every room by its name, not yet numbered."""

    @abstractmethod
    def system_json(self) -> dict[str, Any]:
        """The entries of plan.json from which the objective rebuilds the system."""

    @abstractmethod
    def in_words(self) -> list[str]:
        """For the terminal."""

    @abstractmethod
    def report(self) -> str:
        """The content of report.html."""

    def tables(self) -> dict[str, Mapping[str, Iterable[Any]]]:
        """The columns of each table that goes beside points.csv, by file name."""
        return {}

    @property
    def reads_spare_points(self) -> bool:
        return False

    def __repr__(self) -> str:
        cost = f", cost {self.findings['cost']['mean']:.6g}" if "cost" in self.findings else ""
        return f"Plan({self.name!r}, {self.policy.to_json()['family']}{cost})"

    def _repr_html_(self) -> str:
        figures = self.policy.to_json() | dict(self.findings.get("cost", {}))
        rows = [
            f"<tr><th>{key}</th><td>{value:.6g}</td></tr>"
            for key, value in figures.items()
            if isinstance(value, int | float)
        ]
        return f"<p>{escape(repr(self))}</p><table>{''.join(rows)}</table>"

    @cached_property
    def rooms(self) -> list[PlannedRoom]:
        listed = list(self.list_rooms())
        if len(listed) == 1:
            return [replace(listed[0], name="")]
        rooms = []
        luminaires = points = 0
        for one in listed:
            rooms.append(replace(one, first_luminaire=luminaires, first_point=points))
            luminaires += len(one.floor.ids)
            points += len(one.room.points)
        return rooms

    @property
    def own_points_in_words(self) -> list[str]:
        """How the case's own points score, once for rooms that share them."""
        alike: dict[Room, list[PlannedRoom]] = {}
        for one in self.rooms:
            alike.setdefault(one.room, []).append(one)
        lines = []
        for room, (first, *others) in alike.items():
            if room.own_layout:
                name = f"{first.name} to {others[-1].name}" if others else first.name
                standing = standing_in_words(room.own_layout)
                lines.append(f"{name}: {standing}" if name else standing)
        return lines

    @cached_property
    def ids(self) -> tuple[str, ...]:
        """Of every luminaire."""
        return tuple(one.qualified(name) for one in self.rooms for name in one.floor.ids)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Of every point."""
        return tuple(one.qualified(label) for one in self.rooms for label in one.labels)

    @cached_property
    def lux_new(self) -> dict[str, float]:
        """What the model gives at each point with new luminaires, by label."""
        lux = np.concatenate([one.room.model.lux_new[one.room.points] for one in self.rooms])
        return dict(zip(self.labels, lux, strict=True))

    @cached_property
    def model_names(self) -> dict[ObservationModel, str]:
        rooms = [room for room, _ in self.system.counted_rooms]
        stems: dict[str, list[ObservationModel | None]] = {
            "model": [room.model for room in rooms],
            "cells": [room.cells for room in rooms],
        }
        return {
            model: f"{stem}-{number + 1}.npz" if number else f"{stem}.npz"
            for stem, models in stems.items()
            for number, model in enumerate(dict.fromkeys(filter(None, models)))
        }

    @cached_property
    def files(self) -> dict[str, bytes]:
        """The observation models, by file name."""
        return {name: model.to_bytes() for model, name in self.model_names.items()}

    def to_json(self) -> dict[str, Any]:
        """The content of plan.json."""
        content = {"format": self.format, "name": self.name, "policy": self.policy.to_json(), **self.findings}
        if self.signed:
            content["models"] = {name: hashlib.sha256(file).hexdigest() for name, file in self.files.items()}
        if self.format > 1:  # the first format has no such key
            content["objective"] = self.objective.name
        return content | self.system_json()

    @staticmethod
    def from_json(
        content: Any, read: Callable[[str], bytes], source: object, folder: Path | None = None
    ) -> "Plan":
        """`read` gives the content of a model's file from its name."""
        check_format(content.get("format") if isinstance(content, dict) else None, FORMAT, source)
        stored = StoredPlan(content, _models(content, read, source), folder)
        try:
            return objective_named(content.get("objective", DEFAULT_OBJECTIVE)).open_plan(stored)
        except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise InputError(f"{source} is damaged: {reason}. Make it again with optled plan.") from error

    @classmethod
    def load(cls, folder: str | Path) -> "Plan":
        """Open a saved plan.

        Args:
            folder: The folder that `optled.plan` wrote.
        """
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
