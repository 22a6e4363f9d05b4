"""What is read from a model. Lengths are in metres, and angles in degrees anticlockwise from x."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from optled.arrays import Floats
from optled.lighting.polygons import turned_rectangle

# A body that is this many times as long as it is wide has a direction of its own.
ELONGATED = 1.2
SAME_FLOOR = 1.0  # between the floors of two spaces on one storey
_HEADROOM = 1.8
_NO_BODY = 0.02  # the side of a fixture that has only an origin


@dataclass(frozen=True, eq=False)
class Space:
    guid: str
    name: str
    given_name: str  # the model's, which other spaces may have too
    long_name: str
    storey: str
    kinds: list[str]  # whatever else the model calls it
    lux: float | None  # the model's own requirement
    odd_lux: str  # or what it gives as one, if that cannot be used
    predefined: str  # IfcSpaceTypeEnum
    shape: shapely.Polygon  # seen from above
    floor: float
    height: float
    peak: float  # how far its highest point is above that, as in a rooflight
    unevenness: float  # how far its floor or its ceiling is out of level
    has_height: bool  # or else it is a guess
    electrical: float = 0.0  # the share of light fixtures among what its file holds
    doubt: str = ""  # why it is guessed to be no room
    may_be: str = ""  # what else its name allows, if it is guessed to be one
    is_void: bool = False  # it is guessed to have no floor of its own
    is_overlay: bool = False  # it lies over or in the rooms, and is none itself

    @property
    def is_low(self) -> bool:
        return self.height + self.peak < _HEADROOM

    def moved(self, move: Floats) -> "Space":
        shape = shapely.transform(self.shape, lambda corners: corners @ move[:2, :2].T + move[:2, 3])
        return replace(self, shape=shape, floor=self.floor + float(move[2, 3]))


@dataclass(frozen=True, eq=False)
class Fixture:
    guid: str
    id: str
    name: str
    type: str
    family: str  # its type, before that is told from others of the same name
    type_guid: str
    details: list[str]  # such as its description
    traits: dict[str, str]  # such as its maker, which need a mention only where they differ
    storey_floor: float | None  # the level of the storey that the model has it on
    is_named_alone: bool  # its type is its own name, for want of any other
    doubt: str  # why the model's classes say that it is no general lighting
    x: float
    y: float
    z: float  # its lowest point
    top: float
    heading: float  # of its long side, or else of its own x axis
    size: list[float] | None  # along and across its heading
    is_level: bool
    electrical: float = 0.0  # as a space's
    now_called: str = ""  # its type in this model, if it keeps the name of an earlier import's

    @property
    def middle(self) -> float:
        return (self.z + self.top) / 2

    @property
    def is_elongated(self) -> bool:
        return self.size is not None and self.size[0] > ELONGATED * self.size[1]

    @cached_property
    def corners(self) -> Floats:
        length, width = np.maximum(self.size or [0, 0], _NO_BODY)
        return turned_rectangle(np.array([self.x, self.y]), (length, width), self.heading)

    def moved(self, move: Floats) -> "Fixture":
        x, y, z = (move @ [self.x, self.y, self.z, 1])[:3].tolist()
        turn = math.degrees(math.atan2(move[1, 0], move[0, 0]))
        rise = z - self.z
        floor = None if self.storey_floor is None else self.storey_floor + rise
        return replace(
            self, x=x, y=y, z=z, top=self.top + rise, heading=self.heading + turn, storey_floor=floor
        )

    def left_out(self, reason: str) -> dict[str, Any]:
        return left_out("luminaire", self.name, reason, self.id)


@dataclass
class Contents:
    """Each light fixture of the files is in one of `fixtures`, `merged` and `skipped`."""

    spaces: list[Space] = field(default_factory=list)
    fixtures: list[Fixture] = field(default_factory=list)
    merged: list[dict[str, Any]] = field(default_factory=list)
    skipped: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def left_out(kind: str, name: str, reason: str, tag: str = "") -> dict[str, Any]:
    """`kind` is "space", "luminaire" or "file"."""
    return {"kind": kind, "id": tag, "name": name, "reason": reason}
