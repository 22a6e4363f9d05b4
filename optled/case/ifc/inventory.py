"""What becomes of each space and each light fixture, given the guesses and the user's corrections."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from optled.case.ifc.elements import Contents, Fixture, Space, left_out
from optled.case.ifc.placing import Hung, Location, hang, locate
from optled.case.ifc.products import guess
from optled.errors import InputError

_RECESS = 0.05  # metres by which a luminaire's underside may be above the ceiling
_UNEVEN = 0.5  # metres by which a floor or a ceiling may be out of level without a note


@dataclass(frozen=True, eq=False)
class Room:
    space: Space
    hung: list[Hung]  # every fixture that could light it
    luminaires: list[Hung]  # those that do
    height: float
    is_skipped: bool

    @property
    def name(self) -> str:
        return self.space.name


@dataclass(frozen=True)
class Product:
    is_general: bool  # a guess
    reason: str  # for that guess, or blank if there is little doubt
    fixtures: list[Fixture]


@dataclass
class Inventory:
    """Each light fixture is in one place: a room that is not skipped, `merged`, `unplaced` or `skipped`."""

    rooms: list[Room] = field(default_factory=list)
    products: dict[str, Product] = field(default_factory=dict)
    merged: list[dict[str, Any]] = field(default_factory=list)
    unplaced: list[dict[str, Any]] = field(default_factory=list)
    skipped: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def take_inventory(
    found: Contents, *, plans: Mapping[Space, bool], generals: Mapping[str, bool], merges: Mapping[str, bool]
) -> Inventory:
    """The mappings overrule the guesses, by space and by type."""
    planned = {space for space in found.spaces if plans.get(space, not space.doubt)}
    locations = locate(found.fixtures, found.spaces, planned=planned)
    check_some_placed(locations)
    result = Inventory(
        [], _products(locations), list(found.merged), [], list(found.skipped), list(found.notes)
    )
    doubts = {
        name: "types.csv says so" if product.is_general else product.reason
        for name, product in result.products.items()
        if not generals.get(name, product.is_general)
    }
    general = result.products.keys() - doubts.keys()
    result.notes += _remarks_on_types({name: result.products[name] for name in sorted(general)})
    inside = defaultdict(list)
    for fixture, location in locations.items():
        if fixture.type in doubts:
            result.skipped.append(fixture.left_out(doubts[fixture.type]))
        elif location.reason:
            place = {axis: round(getattr(fixture, axis), 3) for axis in "xyz"}
            result.unplaced.append(fixture.left_out(location.reason) | place)
        if not location.reason:
            inside[location.space].append(fixture)
    for space in found.spaces:
        hung = hang(inside[space], space, general=general)
        luminaires = _without_doubles(
            [one for one in hung if one.fixture.type in general], merges, result.merged
        )
        is_skipped = space not in planned and bool(space.doubt) and (space.is_overlay or bool(luminaires))
        result.rooms.append(room := Room(space, hung, luminaires, _height(space, luminaires), is_skipped))
        if is_skipped:
            result.skipped.append(left_out("space", space.name, space.doubt))
            reason = f"it is in {space.name}, which is taken for no room"
            result.skipped += [one.fixture.left_out(reason) for one in luminaires]
        elif luminaires:
            result.notes += [*_remarks_on_space(room), *_remarks_on_luminaires(room, locations)]
    return result


def check_some_placed(locations: Mapping[Fixture, Location]) -> None:
    reasons = Counter(location.reason for location in locations.values())
    if "" in reasons:
        return
    remedy = "Export the files with the same origin and orientation."
    if any(location.space for location in locations.values()):
        remedy = "Give the model that has the general lighting too."
    counted = "; ".join(f"{count} since {reason}" for reason, count in reasons.most_common(3))
    raise InputError(f"None of the {len(locations)} light fixtures lights a room: {counted}. {remedy}")


def _products(locations: Mapping[Fixture, Location]) -> dict[str, Product]:
    fixtures = defaultdict(list)
    heights = defaultdict(list)
    for one, location in locations.items():
        fixtures[one.type].append(one)
        if location.space:
            heights[one.type].append(one.z - location.space.floor)
    return {name: Product(*guess(fixtures[name], heights[name]), fixtures[name]) for name in sorted(fixtures)}


def _without_doubles(
    general: Sequence[Hung], merges: Mapping[str, bool], merged: list[dict[str, Any]]
) -> list[Hung]:
    fixtures = {one.fixture for one in general}
    kept = []
    for one in general:
        kind = one.fixture.type
        firsts = [
            double.type
            for double in one.doubles
            if double in fixtures and (double.type == kind or merges.get(kind, True))
        ]
        if firsts:
            merged.append(one.fixture.left_out(f"it is in the same place as one of the type {firsts[0]}"))
        else:
            kept.append(one)
    return kept


def _height(space: Space, luminaires: Sequence[Hung]) -> float:
    """A space often has its program's default height. Lowering its luminaires would overstate the light."""
    highest = max((one.height for one in luminaires), default=0)
    return highest + 0.01 if highest > space.height + _RECESS else space.height


def _remarks_on_types(products: Mapping[str, Product]) -> Iterator[str]:
    for name, product in products.items():
        if (types := len({one.type_guid for one in product.fixtures} - {""})) > 1:
            yield f"The model has {types} types called {name}, which are taken for one product."


def _remarks_on_space(room: Room) -> Iterator[str]:
    space = room.space
    if room.height > space.height:
        yield (
            f"{room.name} is {space.height:.2f} m high in the model, and its ceiling was raised to its "
            f"luminaires at {room.height:.2f} m."
        )
    elif not space.has_height:
        yield f"{room.name} has no height in the model, and is taken to be {room.height:.1f} m high."
    if space.unevenness > _UNEVEN:
        yield f"{room.name} has a step or a slope, and is taken to have a level floor and ceiling."
    if space.may_be:
        yield f"{room.name} is taken for a room, but by its name may be {space.may_be}. Check its row."
    if space.odd_lux and not space.lux:
        yield f"{room.name} has an illuminance of {space.odd_lux} in the model, which is not used."


def _remarks_on_luminaires(room: Room, locations: Mapping[Fixture, Location]) -> Iterator[str]:
    labels = defaultdict(list)
    for one in room.luminaires:
        rival = locations[one.fixture].rival
        remarks = {
            "in a wall, and moved just inside": one.is_moved,
            "no shape, so the origin is taken for the centre": one.fixture.size is None,
            "tilted, and taken to be level": not one.fixture.is_level,
            f"in {rival and rival.name} too, and given to the smaller room": rival is not None,
        }
        for remark in filter(remarks.get, remarks):
            labels[remark].append(one.fixture.id or one.fixture.name)
    for remark, names in labels.items():
        more = f" and {len(names) - 1} more" if len(names) > 1 else ""
        yield f"{room.name}, luminaire {min(names)}{more}: {remark}."
