"""A plan, and the file plan.json that holds it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from optled.ageing.model import AgeingModel
from optled.arrays import Floats
from optled.errors import InputError
from optled.files import check_format
from optled.lighting.observation import ObservationModel
from optled.policy.building import Budget, Building, Fleet, Kind
from optled.policy.policy import Policy
from optled.tables.text import read_text

FORMAT = 1
_OWN_KEYS = ("format", "name", "policy", "requirement", "floor", "building")


@dataclass(frozen=True, eq=False)
class Floor:
    """What a drawing of the room needs. Without `walls_known`, the outline is only a box around it."""

    ids: tuple[str, ...]
    outline: Floats
    walls_known: bool = True
    obstacles: tuple[Floats, ...] = ()


@dataclass(frozen=True)
class Requirement:
    illuminance: float = 500.0
    uniformity: float = 0.6


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Where to measure, when to visit and when to replace. `name`, `folder` and `to_json` are public."""

    name: str
    building: Building
    policy: Policy
    floor: Floor
    requirement: Requirement = Requirement()
    findings: Mapping[str, Any] = field(default_factory=dict)  # the rest of plan.json: costs and origin
    folder: Path | None = None

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """One for each of `building.points`: P for the layout's, and S for the spare ones."""
        layout, spare = self.building.layout_size, len(self.building.points) - self.building.layout_size
        return tuple(
            f"{letter}{number + 1:0{max(2, len(str(count)))}}"
            for letter, count in (("P", layout), ("S", spare))
            for number in range(count)
        )

    def to_json(self) -> dict[str, Any]:
        """The content of plan.json."""
        floor = self.floor
        return {
            "format": FORMAT,
            "name": self.name,
            "policy": self.policy.to_json(),
            **self.findings,
            "requirement": asdict(self.requirement),
            "floor": {
                "ids": list(floor.ids),
                "outline": np.asarray(floor.outline).tolist(),
                "walls_known": floor.walls_known,
                "obstacles": [np.asarray(obstacle).tolist() for obstacle in floor.obstacles],
            },
            "building": _building_to_json(self.building),
        }

    @classmethod
    def from_json(
        cls, content: Any, model: ObservationModel, source: object, folder: Path | None = None
    ) -> "Plan":
        check_format(content.get("format") if isinstance(content, dict) else None, FORMAT, source)
        try:
            floor = content["floor"]
            plan = cls(
                name=str(content["name"]),
                building=_building_from_json(content["building"], model),
                policy=Policy.from_json(content["policy"]),
                floor=Floor(
                    tuple(map(str, floor["ids"])),
                    np.array(floor["outline"], float),
                    bool(floor["walls_known"]),
                    tuple(np.array(obstacle, float) for obstacle in floor["obstacles"]),
                ),
                requirement=Requirement(**content["requirement"]),
                findings={key: value for key, value in content.items() if key not in _OWN_KEYS},
                folder=folder,
            )
            _check_fit(plan)
            # The summary repeats the policy, and an edit to it alone would silently do nothing.
            for key, value in plan.policy.to_json().items():
                if key in ("first", "interval", "zones", "threshold") and content["policy"][key] != value:
                    raise ValueError(f"policy.{key} disagrees with the rest of the policy")
        except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise InputError(f"{source} is damaged: {reason}. Make it again with optled plan.") from error
        return plan

    @classmethod
    def load(cls, folder: str | Path) -> "Plan":
        """Read what `optled plan` wrote to `folder`."""
        folder = Path(folder).parent if Path(folder).name == "plan.json" else Path(folder)
        path = folder / "plan.json"
        if not path.exists():
            raise InputError(f"{folder} has no plan.json. Give a folder that optled plan wrote.")
        try:
            content = json.loads(read_text(path))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"{path} is not valid JSON: {error}. Make it again with optled plan.") from error
        return cls.from_json(content, ObservationModel.load(folder / "model.npz"), path, folder)


def _building_to_json(building: Building) -> dict[str, Any]:
    fleet = building.fleet
    kinds = [
        {**asdict(kind.ageing), "draws": list(map(list, kind.ageing.draws)), "replacement": kind.replacement}
        for kind in fleet.kinds
    ]
    return {
        "kinds": kinds,
        "luminaires": fleet.kind_index.tolist(),
        "horizon": fleet.horizon,
        "downtime": fleet.downtime,
        "budget": asdict(building.budget),
        "points": building.points.tolist(),
        "layout_size": building.layout_size,
        "choices": building.choices.tolist(),
        "noise": building.noise,
        "gain_error": building.gain_error,
        "learned": building.learned,
    }


def _kind(content: Mapping[str, Any]) -> Kind:
    shape, growth, rate, spread, failure = (
        float(content[key]) for key in ("shape", "growth", "rate", "spread", "failure")
    )
    draws = tuple((float(a), float(g), float(b), float(s)) for a, g, b, s in content["draws"])
    rows = np.array([(shape, growth, rate, spread), *draws])
    if not (np.isfinite(rows).all() and (rows[:, :3] > 0).all() and 0 < failure < 1):
        raise ValueError("its ageing parameters are out of range")
    return Kind(AgeingModel(shape, growth, rate, spread, failure, draws), float(content["replacement"]))


def _building_from_json(content: Mapping[str, Any], model: ObservationModel) -> Building:
    kinds = [_kind(kind) for kind in content["kinds"]]
    luminaires = tuple(kinds[index] for index in content["luminaires"])
    return Building(
        model=model,
        fleet=Fleet(luminaires, int(content["horizon"]), float(content["downtime"])),
        budget=Budget(**content["budget"]),
        points=np.array(content["points"], np.int64),
        layout_size=int(content["layout_size"]),
        choices=np.array(content["choices"], np.int64),
        noise=float(content["noise"]),
        gain_error=float(content["gain_error"]),
        learned=bool(content["learned"]),
    )


def _check_fit(plan: Plan) -> None:
    """Kernels do not check their indices, so nothing out of range may reach them."""
    building = plan.building
    grid, luminaires = building.model.sensitivity.shape
    points, choices = building.points, building.choices
    if not luminaires == len(building.fleet.luminaires) == len(plan.floor.ids) == len(choices):
        raise ValueError("its luminaires are not those of the observation model")
    used = choices[choices >= 0]
    if not (
        points.ndim == 1
        and choices.ndim == 2
        and 0 <= points.min() <= points.max() < grid
        and 1 <= building.layout_size <= len(points)
        and -1 <= choices.min() <= choices.max() < len(points)
        and len(set(used.tolist())) == len(used)
    ):
        raise ValueError("its points are not those of the observation model")
    if not building.noise > 0:
        raise ValueError("the meter's noise is not positive")
    plan.policy.check(building)
