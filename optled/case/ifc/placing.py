"""Putting light fixtures in spaces. They are often in different files, and tied only to a storey."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from optled.case.ifc.elements import SAME_FLOOR, Fixture, Space

PLANE = 0.8
# Metres by which a luminaire may lie in a wall, or above the top of its space.
_IN_WALL, _ABOVE = 0.3, 1.0
_CLEAR = 0.1  # metres above a floor or the working plane, to count as above it
_OFF_WALL = 0.02
# Doubles overlap by this share of the smaller or have centres this near, with no more than this between them.
_OVERLAP, _SAME_CENTRE, _GAP = 0.5, 0.1, 0.5
_SMALL, _WIDEST = 0.3, 1.3  # the length of a downlight, and the width of a luminaire that holds parts
_TALLEST_HALL = 30
_FLUSH = 0.05  # metres below a floor that the top of a light set into it may be
_SLAB = 0.4  # and that its bottom may be
_TOO_LOW = "it is below the working plane"


@dataclass(frozen=True, eq=False)
class Hung:
    """A fixture in its space."""

    fixture: Fixture
    x: float
    y: float
    height: float  # above the floor
    doubles: tuple[Fixture, ...] = ()  # those in the same place that go before it

    @property
    def is_moved(self) -> bool:
        return math.hypot(self.x - self.fixture.x, self.y - self.fixture.y) > _OFF_WALL + 1e-3


@dataclass(frozen=True)
class Location:
    space: Space | None
    reason: str = ""  # why it cannot light that space
    rival: Space | None = None  # a room that holds it just as well


def locate(
    fixtures: Sequence[Fixture], spaces: Sequence[Space], *, planned: Collection[Space]
) -> dict[Fixture, Location]:
    tree = shapely.STRtree([space.shape for space in spaces])
    found = {}
    below = {}
    for one in fixtures:
        point = shapely.Point(one.x, one.y)
        near = [spaces[at] for at in sorted(tree.query(point, "dwithin", _IN_WALL).tolist())]
        level = [space for space in near if _is_on_its_level(one, space)]
        if upstairs := next((space for space in near if _is_in_its_floor(one, space, level)), None):
            found[one] = Location(upstairs, _TOO_LOW)
        elif level:
            found[one] = _best(one, point, level, planned)
        elif lower := [space for space in near if space.floor < one.z and not space.is_overlay]:
            below[one] = min(lower, key=lambda space: (-round(space.floor), space.shape.distance(point)))
        else:
            found[one] = Location(None, "it is below the spaces there" if near else "it is in no space")
    found |= _over_low_spaces(below, Counter(location.space for location in found.values()))
    return {one: found[one] for one in fixtures}


def _best(fixture: Fixture, point: Any, spaces: list[Space], planned: Collection[Space]) -> Location:
    ranks = {space: _rank(fixture, point, space, is_planned=space in planned) for space in spaces}
    best, *others = sorted(spaces, key=lambda space: (ranks[space], round(space.shape.area, 2)))
    if _is_too_low(fixture, best):
        return Location(best, _TOO_LOW)
    return Location(best, rival=next((other for other in others if ranks[other] == ranks[best]), None))


def _over_low_spaces(
    below: Mapping[Fixture, Space], inside: Counter[Space | None]
) -> dict[Fixture, Location]:
    """A hall is often left at a program's default height. Then most of its fixtures are far above it."""
    own = {
        one
        for one, space in below.items()
        if one.storey_floor is not None
        and abs(one.storey_floor - space.floor) < SAME_FLOOR
        and one.z - space.floor < _TALLEST_HALL
    }
    above = Counter(below[one] for one in own)
    return {
        one: Location(space)
        if one in own and above[space] > max(inside[space], 1)
        else Location(None, f"it is over {_ABOVE:g} m above {space.name}, which is {space.height:.1f} m high")
        for one, space in below.items()
    }


def _is_on_its_level(fixture: Fixture, space: Space) -> bool:
    # By its middle, a standard lamp is in the room that it stands in, and not in the ceiling below.
    is_above_floor = fixture.middle > space.floor + _CLEAR
    return is_above_floor and fixture.z < space.floor + space.height + space.peak + _ABOVE


def _is_too_low(fixture: Fixture, space: Space) -> bool:
    return fixture.z - space.floor <= PLANE + _CLEAR


def _is_in_its_floor(fixture: Fixture, space: Space, lower: Sequence[Space]) -> bool:
    """As an uplight in a deck, which is also just over the `lower` spaces.

    One that is recessed in their ceiling may reach as high, but it is on their storey.
    """
    if space.is_overlay or space.is_void or space in lower or fixture.top < space.floor - _FLUSH:
        return False
    if not lower or not _is_too_low(fixture, space):
        return False
    is_over_them = all(fixture.z > one.floor + one.height + one.peak for one in lower)
    if fixture.storey_floor is None:
        return is_over_them
    if abs(fixture.storey_floor - space.floor) < SAME_FLOOR:
        # A space is often drawn up to the next floor, through the slab.
        return is_over_them or fixture.z > space.floor - _SLAB
    return is_over_them and fixture.z >= space.floor


def _rank(fixture: Fixture, point: Any, space: Space, *, is_planned: bool) -> tuple[bool, float, float, bool]:
    """An overlay takes what no room does. If the user plans it, it also takes that of the unplanned ones."""
    beside = space.shape.distance(point)
    above = max(fixture.middle - space.floor - space.height - space.peak, 0)
    lights_below = space.is_void and _is_too_low(fixture, space)
    return (
        lights_below or (space.is_overlay and not is_planned),
        round(beside, 2),
        round(above, 2),
        not is_planned,
    )


def hang(fixtures: Sequence[Fixture], space: Space, *, general: Collection[str]) -> list[Hung]:
    """Those of one space. A nested family, and a fixture that is in two models, are there more than once.

    Doubles are told by their place, since exporters both repeat GlobalIds and give one thing several.
    """
    ranked = sorted(fixtures, key=lambda one: _merit(one, is_general=one.type in general))
    bodies = shapely.polygons(np.array([one.corners for one in ranked]).reshape(-1, 4, 2))
    tree = shapely.STRtree(bodies)
    inner = space.shape.buffer(-_OFF_WALL)
    hung: list[Hung] = []
    for number, one in enumerate(ranked):
        x, y = shapely.shortest_line(inner, shapely.Point(one.x, one.y)).coords[0]
        near = sorted(at for at in tree.query(bodies[number], "dwithin", _IN_WALL).tolist() if at < number)
        doubles = [
            ranked[at]
            for at in near
            if _is_double(Hung(one, x, y, one.z - space.floor), hung[at], *bodies[[number, at]])
            # One that is a double within its own type never counts, so it hides no other.
            and not any(first.type == ranked[at].type for first in hung[at].doubles)
        ]
        hung.append(Hung(one, x, y, one.z - space.floor, tuple(doubles)))
    return hung


def _is_double(one: Hung, other: Hung, body: Any, other_body: Any) -> bool:
    """The bodies are rectangles in plan."""
    ours, theirs = one.fixture, other.fixture
    gap = max(ours.z - theirs.top, theirs.z - ours.top)
    apart = math.hypot(one.x - other.x, one.y - other.y)
    if gap > _GAP:
        return False
    if apart < _OFF_WALL and abs(one.height - other.height) < _OFF_WALL:
        return True
    sizes = [fixture.size or [0, 0] for fixture in (ours, theirs)]
    common = body.intersection(other_body).area
    smaller, larger = sorted([body.area, other_body.area])
    # A cove or an L-shaped profile fills little of its rectangle, and other luminaires hang within that.
    if common > _OVERLAP * (smaller if max(map(min, sizes)) <= _WIDEST else larger):
        return True
    # Two people draw a downlight a little apart, or a batten turned.
    is_drawn_twice = max(map(max, sizes)) <= _SMALL or ours.electrical != theirs.electrical
    may_touch = common > 0 or ours.size is None or theirs.size is None
    return apart < _SAME_CENTRE and is_drawn_twice and may_touch


def _merit(fixture: Fixture, *, is_general: bool) -> tuple[Any, ...]:
    """The electrical model knows the product, and a housing is larger than its parts."""
    area = round(math.prod(fixture.size or [0]), 3)
    names = fixture.type, fixture.id, fixture.name, fixture.guid
    return not is_general, -fixture.electrical, -area, *names, fixture.x, fixture.y, fixture.z
