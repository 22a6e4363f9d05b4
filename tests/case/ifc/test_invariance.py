"""However a building is exported, the import finds the building that was drawn."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from studies.ifc_writer import Model, rectangle
from tests.models import counts, imported, rooms_of, table

SIZES = {"Panel": (0.6, 0.6, 0.05), "Batten": (1.2, 0.1, 0.05), "Exit sign": (0.3, 0.05, 0.2)}
STOREYS = {"Ground": 0.0, "First": 3.1}

fixtures = st.lists(st.tuples(st.sampled_from(list(SIZES)), st.integers(0, 179)), min_size=1, max_size=4)
buildings = st.lists(
    st.tuples(st.sampled_from(list(STOREYS)), st.booleans(), fixtures), min_size=1, max_size=4
)
exports = st.fixed_dictionaries(
    {
        "schema": st.sampled_from(["IFC4", "IFC2X3"]),
        "unit": st.sampled_from(["m", "mm", "ft"]),
        "origin": st.sampled_from([(0, 0, 0), (-31.7, 12.2, -4), (4.5e5, 5.9e6, 310)]),
        "turn": st.integers(-180, 180),
    }
)
NESTINGS = ("plain", "mapped", "relative", "aggregated", "nested", "twice")


def outline(number, is_notched):
    x = 6.2 * number
    corners = rectangle(x, 0, x + 6, 4)
    return [*corners[:2], (x + 6, 3.5), (x + 5.5, 3.5), (x + 5.5, 4), corners[3]] if is_notched else corners


def drawn(building):
    """Each fixture's room, storey, tag, type, place and turn. One more stands in the car park."""
    for number, (storey, _, kinds) in enumerate(building):
        for at, (kind, turn) in enumerate([("Panel", 0), *kinds]):
            place = (6.2 * number + 1 + 1.8 * (at % 3), 1 + 1.8 * (at // 3), 2.7)
            yield f"R{number}", storey, f"{number}-{at}", kind, place, turn
    yield None, "Ground", "stray", "Panel", (-8, 2, 2.7), 0


def add_fixture(model, types, fixture, nesting):
    """Returns how many elements it took."""
    _, storey, tag, kind, place, turn = fixture
    common = {"tag": tag, "storey": storey, "size": SIZES[kind]}
    if nesting == "mapped":
        model.fixture(types[kind], place, turn=90, mapped_turn=turn - 90, **common)
    elif nesting == "relative":
        outer = model.placement((place[0] - 2, place[1], 1), 90, model.storey(storey)[1])
        placement = model.placement((0, -2, place[2] - 1), turn - 90, outer)
        model.fixture(types[kind], None, placement=placement, **common)
    elif nesting == "aggregated":
        whole = model.fixture(types[kind], (0, 0, 0), **common | {"size": None})
        model.aggregate(whole, [model.fixture(types["Module"], place, turn=turn, **common | {"tag": None})])
    else:
        model.fixture(types[kind], place, turn=turn, **common)
    if nesting == "nested" and kind != "Exit sign":
        model.fixture(types["Module"], place, size=(0.08, 0.08, 0.02), storey=storey)
        return 2
    return 1 + (nesting == "aggregated")


def models_of(building, export, nesting, split):
    """The files repeat each other's GlobalIds. Returns them and their number of light fixtures."""
    models = [Model(**export) for _ in range(split)]
    types = [{name: model.fixture_type(name) for name in (*SIZES, "Module")} for model in models]
    for model in models:
        for name, elevation in STOREYS.items():
            model.storey(name, elevation)
    for number, (storey, is_notched, _) in enumerate(building):
        models[number % max(split - 1, 1)].space(f"R{number}", outline(number, is_notched), storey=storey)
    elements = 0
    for number, fixture in enumerate(drawn(building)):
        for at in [number % split, (number + 1) % split][: 1 + (nesting == "twice")]:
            elements += add_fixture(models[at], types[at], fixture, nesting)
    return models, elements


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(buildings, exports, st.sampled_from(NESTINGS), st.integers(1, 3), st.booleans())
def test_the_result_is_the_building_as_drawn(tmp_path_factory, building, export, nesting, split, is_reversed):
    models, elements = models_of(building, export, nesting, split)
    made = imported(tmp_path_factory.mktemp("model"), *(models[::-1] if is_reversed else models))

    general = [one for one in drawn(building) if one[0] and one[3] != "Exit sign"]
    assert counts(made) == Counter(room for room, *_ in general)
    left_out = [one for one in (*made.merged, *made.unplaced, *made.skipped) if one["kind"] == "luminaire"]
    assert len(general) + len(left_out) == elements
    signs = {tag for _, _, tag, kind, *_ in drawn(building) if kind == "Exit sign"}
    assert {one["id"] for one in made.skipped if one["kind"] == "luminaire"} == signs
    assert {one["id"] for one in made.unplaced} - {""} == {"stray"}
    assert {
        name: int(row["count"]) for name, row in table(made, "types.csv").items() if row["count"] != "0"
    } == Counter(one[3] for one in general)
    cos, sin = math.cos(math.radians(export["turn"])), math.sin(math.radians(export["turn"]))
    turned = np.array([[cos, sin], [-sin, cos]])
    rooms = rooms_of(made)
    for room, _, tag, kind, place, turn in general:
        number = int(room[1:])
        corners = np.array(outline(number, building[number][1])) @ turned
        found = rooms[room].installation
        luminaire = found.source.luminaires[found.ids.index(tag)]
        assert len(found.outline) == len(corners)
        assert (luminaire.x, luminaire.y) == pytest.approx(place[:2] @ turned - corners.min(axis=0), abs=1e-3)
        assert luminaire.height == pytest.approx(2.7, abs=1e-3)
        if kind == "Batten":
            long_side = max(np.diff(luminaire.corners[:3], axis=0), key=np.linalg.norm)
            angle = math.atan2(long_side[1], long_side[0]) - math.radians(turn + export["turn"])
            assert math.sin(angle) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("unit", "turn"), [("m", 0), ("mm", 90), ("ft", -33)])
@pytest.mark.parametrize("is_reversed", [False, True])
def test_files_with_their_own_origins_meet_on_the_map(tmp_path, unit, turn, is_reversed):
    rooms = Model()
    rooms.map_conversion((512_000, 5_403_000, 240), 20)
    for name, x in (("West", 0), ("East", 6.2)):
        rooms.space(name, rectangle(x, 0, x + 6, 4))
    # Its origin is at the architect's (6.2, 0, 1), and the luminaire at the architect's (8.2, 1, 2.7).
    lights = Model(unit=unit)
    shift = 6.2 * np.exp(1j * np.radians(20))
    lights.map_conversion((512_000 + shift.real, 5_403_000 + shift.imag, 241), 20 + turn)
    place = (2 + 1j) * np.exp(-1j * np.radians(turn))
    lights.fixture(lights.fixture_type("Panel"), (place.real, place.imag, 1.7))
    made = imported(tmp_path, *([lights, rooms] if is_reversed else [rooms, lights]))
    (luminaire,) = rooms_of(made)["East"].installation.source.luminaires
    assert (luminaire.x, luminaire.y, luminaire.height) == pytest.approx((2, 1, 2.7), abs=1e-3)
    assert (luminaire.rotation - turn) % 360 == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("origin", "conversion", "note"),
    [((0, 0, 0), None, None), ((0, 0, 0), (0, 0, 0), "as it stands"), ((5e5, 6e6, 0), None, "by the map")],
    ids=["only one has a conversion", "one has a placeholder", "one is drawn on the map"],
)
def test_a_missing_or_empty_conversion_does_not_part_the_files(tmp_path, origin, conversion, note):
    rooms = Model()
    rooms.map_conversion((5e5, 6e6, 0))
    rooms.space("Hall", rectangle(0, 0, 6, 4))
    lights = Model(origin=origin)
    if conversion:
        lights.map_conversion(conversion)
    lights.fixture(lights.fixture_type("Panel"), (3, 2, 2.7))
    made = imported(tmp_path, rooms, lights)
    assert counts(made) == {"Hall": 1}
    assert [note in one for one in made.notes if " km from " in one] == ([True] if note else [])
