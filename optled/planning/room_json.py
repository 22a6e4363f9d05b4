"""A room and its floor, as plan.json holds them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from optled import limits
from optled.ageing.model import AgeingModel
from optled.arrays import Floats
from optled.core.room import Budget, Fleet, LuminaireType, Room
from optled.layout.result import layout_from_json
from optled.lighting.observation import ObservationModel

# Of a type of luminaire. A plan leaves out those that have these values.
_OPTIONAL: dict[str, Any] = {
    one.name: one.default for one in fields(LuminaireType) if one.name not in ("ageing", "replacement")
}


@dataclass(frozen=True, eq=False)
class Floor:
    """What a drawing of the room and its paperwork need. Without `walls_known`, the outline is only a box."""

    ids: tuple[str, ...]
    outline: Floats
    walls_known: bool = True
    obstacles: tuple[Floats, ...] = ()
    types: tuple[str, ...] = ()  # each luminaire's, if they are known
    sensor_height: float | None = None
    lumens: tuple[float, ...] = ()  # likewise
    watts: tuple[float, ...] = ()
    ratings: tuple[str, ...] = ()


def floor_to_json(floor: Floor) -> dict[str, Any]:
    content: dict[str, Any] = {
        "ids": list(floor.ids),
        "outline": np.asarray(floor.outline).tolist(),
        "walls_known": floor.walls_known,
        "obstacles": [np.asarray(obstacle).tolist() for obstacle in floor.obstacles],
    }
    if floor.types:
        content |= {"types": list(floor.types), "sensor_height": floor.sensor_height}
    known = {"lumens": floor.lumens, "watts": floor.watts, "ratings": floor.ratings}
    return content | {key: list(values) for key, values in known.items() if values}


def floor_from_json(content: Mapping[str, Any]) -> Floor:
    return Floor(
        tuple(map(str, content["ids"])),
        np.array(content["outline"], float),
        bool(content["walls_known"]),
        tuple(np.array(obstacle, float) for obstacle in content["obstacles"]),
        tuple(map(str, content.get("types", ()))),
        content.get("sensor_height"),
        tuple(map(float, content.get("lumens", ()))),
        tuple(map(float, content.get("watts", ()))),
        tuple(map(str, content.get("ratings", ()))),
    )


def room_to_json(room: Room) -> dict[str, Any]:
    fleet = room.fleet
    kinds = [
        {**asdict(kind.ageing), "draws": list(map(list, kind.ageing.draws)), "replacement": kind.replacement}
        | {name: value for name, usual in _OPTIONAL.items() if (value := getattr(kind, name)) != usual}
        for kind in fleet.kinds
    ]
    return {
        "kinds": kinds,
        "luminaires": fleet.kind_index.tolist(),
        "horizon": fleet.horizon,
        "downtime": fleet.downtime,
        "budget": asdict(room.budget),
        "points": room.points.tolist(),
        "layout_size": room.layout_size,
        "choices": room.choices.tolist(),
        "noise": room.noise,
        "gain_error": room.gain_error,
        "learned": room.learned,
    } | ({"own_layout": room.own_layout.to_json()} if room.own_layout else {})


def _kind(content: Mapping[str, Any]) -> LuminaireType:
    shape, growth, rate, spread, failure = (
        float(content[key]) for key in ("shape", "growth", "rate", "spread", "failure")
    )
    draws = tuple((float(a), float(g), float(b), float(s)) for a, g, b, s in content["draws"])
    rows = np.array([(shape, growth, rate, spread), *draws])
    if not (np.isfinite(rows).all() and (rows[:, :3] > 0).all() and 0 < failure < 1):
        raise ValueError("its ageing parameters are out of range")
    optional = {name: type(usual)(content.get(name, usual)) for name, usual in _OPTIONAL.items()}
    if not (all(value >= 0 for value in optional.values()) and optional["wear_out"] > 0):
        raise ValueError("the figures of a type of luminaire are out of range")
    ageing = AgeingModel(shape, growth, rate, spread, failure, draws)
    return LuminaireType(ageing, float(content["replacement"]), **optional)


def room_from_json(
    content: Mapping[str, Any], model: ObservationModel, cells: ObservationModel | None
) -> Room:
    kinds = [_kind(kind) for kind in content["kinds"]]
    luminaires = tuple(kinds[index] for index in content["luminaires"])
    return Room(
        model=model,
        fleet=Fleet(luminaires, int(content["horizon"]), float(content["downtime"])),
        budget=Budget(**content["budget"]),
        points=np.array(content["points"], np.int64),
        layout_size=int(content["layout_size"]),
        choices=np.array(content["choices"], np.int64),
        noise=float(content["noise"]),
        gain_error=float(content["gain_error"]),
        learned=bool(content["learned"]),
        cells=cells,
        own_layout=layout_from_json(content["own_layout"]) if "own_layout" in content else None,
    )


def check_fit(room: Room, floor: Floor) -> None:
    """Kernels do not check their indices, so nothing out of range may reach them."""
    grid, luminaires = room.model.sensitivity.shape
    points, choices = room.points, room.choices
    if (
        not luminaires
        == len(room.fleet.luminaires)
        == len(floor.ids)
        == len(choices)
        == len(room.judged.luminaires)
    ):
        raise ValueError("its luminaires are not those of the observation model")
    used = choices[choices >= 0]
    if not (
        points.ndim == 1
        and choices.ndim == 2
        and 0 <= points.min() <= points.max() < grid
        and 1 <= room.layout_size <= len(points)
        and -1 <= choices.min() <= choices.max() < len(points)
        and len(set(used.tolist())) == len(used)
    ):
        raise ValueError("its points are not those of the observation model")
    if not (room.noise > 0 and 1 <= room.fleet.horizon <= limits.HORIZON_MONTHS):
        raise ValueError("the meter's noise or the horizon is out of range")
