import numpy as np
import pytest

from optled import InputError
from optled.lighting.polygons import area
from studies.ifc_writer import Model, Raw, rectangle, typed
from tests.models import counts, edit, imported, lit_room, office, reasons, rooms_of, table


def two_rooms():
    model = Model()
    lit_room(model, "Office", height=2.44)
    lit_room(model, "Store", 6.2, height=2.44)
    return model


@pytest.mark.parametrize("kind", ["INTERNAL", "GFA", "NOTDEFINED"])
def test_a_space_over_the_rooms_takes_none_of_their_luminaires(tmp_path, kind):
    model = two_rooms()
    model.space("Flat 1", rectangle(0, 0, 12.2, 6), height=3, kind=kind)
    model.fixture(model.fixture_type("Panel"), (6, 5, 2.7), name="In the hall")
    made = imported(tmp_path, model)
    assert counts(made) == {"Office": 4, "Store": 4}
    assert list(reasons(made.skipped)) == ["Flat 1", "In the hall"]


def test_zones_within_a_room_give_way_to_it_when_the_user_says_so(tmp_path):
    model = two_rooms()
    model.space("Open plan", rectangle(0, 0, 12.2, 4), height=2.44)
    made = imported(tmp_path, model)
    edit(made, "rooms.csv", plan="no")
    edit(made, "rooms.csv", "Open plan", plan="yes")
    again = imported(tmp_path, tmp_path / "0.ifc")
    assert counts(again) == {"Office": 0, "Open plan": 8, "Store": 0}
    assert {name: len(room.installation.ids) for name, room in rooms_of(again).items()} == {"Open plan": 8}


def test_a_booth_in_an_open_plan_office_leaves_it_a_room(tmp_path):
    model = office()
    model.space("Booth", rectangle(0, 0, 2, 2))
    made = imported(tmp_path, model)
    assert counts(made) == {"Booth": 1, "Office": 3}
    assert any("in Office too" in note for note in made.notes)


def test_a_room_that_is_there_again_as_a_space_is_one_room(tmp_path):
    rooms = Model()
    lit_room(rooms, "101", long_name="Archive")
    spaces = Model(first_id=500)
    double = spaces.space("S-7", rectangle(-0.1, -0.1, 6.1, 4.1), height=3)
    spaces.properties(
        double, "Pset_SpaceLightingRequirements", Illuminance=typed("IfcIlluminanceMeasure", 250.0)
    )
    made = imported(tmp_path, spaces, rooms)
    assert counts(made) == {"101": 4}
    assert reasons(made.skipped) == {"S-7": "it is the same space as 101"}
    assert rooms_of(made)["101"].tables.requirement.illuminance == 250


def test_a_ceiling_void_gives_its_luminaires_to_the_room_below(tmp_path):
    model = Model()
    lit_room(model, height=2.5)
    model.storey("Void", 2.5)
    model.space("Plenum", rectangle(0, 0, 6, 4), height=0.7, storey="Void")
    made = imported(tmp_path, model)
    assert counts(made) == {"Office": 4}
    room = rooms_of(made)["Office"].installation.source
    assert (room.room.height, room.luminaires[0].height) == pytest.approx((2.71, 2.7))
    assert any("raised to its luminaires at 2.71 m" in note for note in made.notes)


@pytest.mark.parametrize(
    ("space", "is_room"),
    [
        ({"kind": "EXTERNAL"}, False),
        ({"long_name": "Roof terrace 2"}, False),
        ({"long_name": "Balkon Süd"}, False),
        ({"long_name": "Terrasse 1.OG"}, False),
        ({"long_name": "Outdoor play area"}, False),
        ({"long_name": "External stair 2"}, False),
        ({"long_name": "External affairs office"}, True),
        ({"long_name": "Aussendienst Büro"}, True),
        ({"long_name": "Meeting room Garden"}, True),
        ({"long_name": "Garden room"}, True),
        ({"long_name": "Outside terrace"}, False),
        ({"long_name": "Zimmer mit Balkon"}, True),
        ({"long_name": "Balcony_01"}, False),
        ({"long_name": "Balkon links"}, False),
        ({"long_name": "Terrace ground floor"}, False),
        ({"long_name": "Apt 2 - Balcony"}, False),
        ({"long_name": "Workshop by courtyard"}, True),
        ({"long_name": "Terrace (office staff)"}, False),
        ({"long_name": "Balcony - Office 2"}, False),
        ({"long_name": "Void over office"}, False),
        ({"long_name": "Open to office below"}, False),
        ({"long_name": "Stair to roof"}, True),
        ({"long_name": "Terrace bar"}, True),
        ({"long_name": "Soundproof"}, True),
        ({"is_external": True}, False),
    ],
)
@pytest.mark.parametrize("schema", ["IFC4", "IFC2X3"])
def test_what_is_outdoors_is_skipped_until_the_user_plans_it(tmp_path, schema, space, is_room):
    model = office(schema=schema)
    space = dict(space)
    is_external = typed("IfcBoolean", space.pop("is_external", False))
    model.properties(lit_room(model, "X", 7, **space), "Pset_SpaceCommon", IsExternal=is_external)
    made = imported(tmp_path, model)
    assert ("X" in counts(made), "X" in rooms_of(made), len(made.skipped)) == (
        is_room,
        is_room,
        5 * (not is_room),
    )
    edit(made, "rooms.csv", "X", plan="yes")
    assert len(rooms_of(made)["X"].installation.ids) == 4


@pytest.mark.parametrize(
    ("name", "may_be"),
    [
        ("Office terrace", "outdoors"),
        ("Flur Dach", "outdoors"),
        ("Office 2 - Balcony", "outdoors"),
        ("Stair void", "a void"),
        ("Stair to roof", None),
    ],
)
def test_a_name_that_could_be_a_room_or_none_is_planned_with_a_note(tmp_path, name, may_be):
    model = Model()
    lit_room(model, "X", long_name=name)
    made = imported(tmp_path, model)
    assert counts(made) == {"X": 4}
    said = [note.split("may be ")[1] for note in made.notes if "by its name may be" in note]
    assert said == ([f"{may_be}. Check its row."] if may_be else [])


def test_names_that_differ_only_by_case_or_a_number_stay_apart(tmp_path):
    model = Model()
    for at, name in enumerate(["Lab", "LAB", "Lab (2)", "lab", "CON", "?", "!"]):
        lit_room(model, name, 7 * at)
    assert sorted(rooms_of(imported(tmp_path, model))) == [
        "!",
        "?",
        "CON",
        "LAB",
        "Lab (2)",
        "Lab (3)",
        "lab (4)",
    ]


def curves(model, *outlines):
    return model.add(
        "ShapeRepresentation", model.context, "FootPrint", "Curve2D", list(map(model.polyline, outlines))
    )


@pytest.mark.parametrize(("stated", "height"), [(3100.0, 3.1), (None, 2.8)])
def test_a_space_that_is_only_a_footprint_takes_its_height_from_its_quantities(tmp_path, stated, height):
    model = Model(unit="mm", turn=25)
    space = lit_room(model, shape=model.shape(curves(model, rectangle(0, 0, 6, 4))))
    if stated:
        quantity = model.add("QuantityLength", "Height", None, None, stated, None)
        model.define(
            space, model.rooted("ElementQuantity", "Qto_SpaceBaseQuantities", None, None, [quantity])
        )
    made = imported(tmp_path, model)
    assert (made.rooms[0]["area"], made.rooms[0]["luminaires"]) == (pytest.approx(24), 4)
    assert rooms_of(made)["Office"].tables.room.height == height
    assert any("has no height" in note for note in made.notes) == (not stated)


def test_a_space_in_two_parts_is_two_rooms(tmp_path):
    model = Model()
    lit_room(model, "WC", shape=model.shape(curves(model, rectangle(0, 0, 2.5, 4), rectangle(3, 0, 6, 4))))
    assert {room["name"]: (room["area"], room["luminaires"]) for room in imported(tmp_path, model).rooms} == {
        "WC": (12, 2),
        "WC (2)": (10, 2),
    }


@pytest.mark.parametrize(
    ("hole", "floor"),
    [(rectangle(2.2, 1.2, 3.8, 2.4), 24 - 1.92), ([(2, 1.5), (4, 1.5), (3, 3)], 24 - 1.5)],
    ids=["a box", "a triangle"],
)
def test_a_core_in_a_room_is_no_part_of_its_floor(tmp_path, hole, floor):
    model = Model(turn=10)
    lit_room(model, shape=model.shape(curves(model, rectangle(0, 0, 6, 4), hole)))
    found = rooms_of(imported(tmp_path, model))["Office"].installation
    assert area(found.outline) - sum(map(area, found.obstacles)) == pytest.approx(floor, abs=0.03)


def test_each_luminaire_is_on_its_own_storey(tmp_path):
    model = Model()
    model.storey("Up", 3)
    lit_room(model, "Below", height=3)
    lit_room(model, "Above", storey="Up")
    model.fixture(model.fixture_type("Bare"), (3, 2, 3), size=None)
    model.fixture(
        model.fixture_type("Standard lamp"), (5, 2, 0), size=(0.3, 0.3, 1.7), storey="Up", name="Lamp"
    )
    made = imported(tmp_path, model)
    assert counts(made) == {"Below": 5, "Above": 4}
    assert reasons(made.unplaced) == {"Lamp": "it is below the working plane"}


@pytest.mark.parametrize(
    ("place", "complaint"),
    [((3, 2, 0.75), "1 since it is below the working plane. Give the model"), ((50, 2, 2.7), "same origin")],
)
def test_a_model_that_lights_no_room_is_refused_for_its_own_reason(tmp_path, place, complaint):
    model = Model()
    model.space("Office", rectangle(0, 0, 6, 4))
    model.fixture(model.fixture_type("Lamp"), place)
    with pytest.raises(InputError, match=complaint):
        imported(tmp_path, model)
    assert not (tmp_path / "out").exists()


def test_the_models_own_requirement_comes_before_the_guess(tmp_path):
    model = Model()
    for at, (name, lux) in enumerate([("Office", 750.0), ("WC", None), ("Stair", 1.0), ("Kiln", None)]):
        value = Raw("$") if lux is None else typed("IfcIlluminanceMeasure", lux)
        space = lit_room(model, f"0{at}", 7 * at, long_name=name)
        model.properties(space, "Pset_SpaceLightingRequirements", Illuminance=value)
    made = imported(tmp_path, model)
    assert [row["source"] for row in table(made, "rooms.csv").values()] == [
        "model asks for 750 lx",
        *(f"guessed as {use}" for use in ("toilet", "stair", "other")),
    ]
    required = [room.tables.requirement for room in rooms_of(made).values()]
    assert np.array([(one.illuminance, one.uniformity) for one in required]).tolist() == [
        [750, 0.6],
        [200, 0.4],
        [100, 0.4],
        [500, 0.6],
    ]


def test_a_floor_area_is_no_double_of_the_hall_that_nearly_fills_it(tmp_path):
    model = office()
    model.space("WC", rectangle(6.1, 0, 7, 4), long_name="WC")
    model.space("1", rectangle(0, 0, 7, 4), long_name="Tenant")
    made = imported(tmp_path, model)
    assert counts(made) == {"Office": 4, "WC": 0} and "lies over" in reasons(made.skipped)["1"]


@pytest.mark.parametrize(
    ("high_bays", "storey", "height"), [(5, "Ground", 6.01), (1, "Ground", 2.8), (5, "Up", 2.8)]
)
def test_a_hall_of_a_default_height_reaches_up_to_most_of_its_luminaires(tmp_path, high_bays, storey, height):
    model = office()
    elevation = 3 if storey == "Up" else 0
    model.storey(storey, elevation)
    for x in range(high_bays):
        model.fixture(model.fixture_type("High bay"), (1 + x, 2, 6 - elevation), storey=storey)
    made = imported(tmp_path, model)
    assert rooms_of(made)["Office"].tables.room.height == height
    left = ["it is over 1 m above Office, which is 2.8 m high"] * high_bays
    assert [one["reason"] for one in made.unplaced] == (left if height < 6 else [])


def foot_candle(model):
    lux = model.add("SIUnit", Raw("*"), Raw(".ILLUMINANCEUNIT."), None, Raw(".LUX."))
    factor = model.add("MeasureWithUnit", typed("IfcIlluminanceMeasure", 10.764), lux)
    exponents = model.add("DimensionalExponents", -2, 0, 0, 0, 0, 0, 1)
    return model.add("ConversionBasedUnit", exponents, Raw(".ILLUMINANCEUNIT."), "footcandle", factor)


def lux(value):
    return typed("IfcIlluminanceMeasure", value)


@pytest.mark.parametrize(
    ("given", "asked"),
    [
        (lambda model: ("SingleValue", lux(50.0), foot_candle(model)), 538),
        (lambda model: ("BoundedValue", lux(1000.0), lux(750.0), None, None), 750),
        (lambda model: ("BoundedValue", lux(1000.0), lux(300.0), None, lux(400.0)), 400),
        (lambda model: ("SingleValue", typed("IfcLabel", "300 lx"), None), 300),
        (lambda model: ("SingleValue", typed("IfcLabel", "1.000 lx"), None), 1000),
        (lambda model: ("SingleValue", typed("IfcLabel", "30 fc"), None), 323),
        (lambda model: ("SingleValue", typed("IfcLabel", "see brief"), None), None),
    ],
)
def test_the_models_requirement_is_read_in_any_form_or_gets_a_note(tmp_path, given, asked):
    model = Model()
    form, *values = given(model)
    one = model.add(f"Property{form}", "Illuminance", None, *values)
    model.define(lit_room(model), model.rooted("PropertySet", "Pset_SpaceLightingRequirements", None, [one]))
    made = imported(tmp_path, model)
    assert rooms_of(made)["Office"].tables.requirement.illuminance == (asked or 500)
    assert any("illuminance of see brief in the model" in note for note in made.notes) == (not asked)


@pytest.mark.parametrize(
    ("storey", "z", "is_upstairs"),
    [("Up", -0.1, True), ("Up", 0.02, True), ("Ground", 3.02, True), ("Ground", 2.9, False)],
)
@pytest.mark.parametrize("height", [2.8, 3])
def test_a_light_in_the_floor_above_does_not_light_the_room_below(tmp_path, height, storey, z, is_upstairs):
    model = Model()
    lit_room(model, height=height)
    model.storey("Up", 3)
    model.space("Deck", rectangle(0, 0, 6, 4), storey="Up")
    model.fixture(
        model.fixture_type("Uplight 10 W"), (3, 2, z), size=(0.1, 0.1, 0.1), storey=storey, name="Low"
    )
    made = imported(tmp_path, model)
    assert counts(made) == {"Office": 5 - is_upstairs, "Deck": 0}
    assert reasons(made.unplaced) == ({"Low": "it is below the working plane"} if is_upstairs else {})


@pytest.mark.parametrize(
    "name", ["Ceiling void", "Plenum 2", "Above ceiling void", "Office void", "Zwischendecke"]
)
def test_a_tall_ceiling_void_gives_its_luminaires_to_the_room_below_too(tmp_path, name):
    model = Model()
    lit_room(model, height=2.5)
    model.storey("Void", 2.5)
    model.space(name, rectangle(0, 0, 6, 4), height=2, storey="Void")
    assert counts(imported(tmp_path, model))["Office"] == 4


@pytest.mark.parametrize(("z", "is_lit"), [(-2, False), (2.8, False), (2.8, True)])
def test_a_pit_or_a_rooflight_sets_neither_floor_nor_ceiling(tmp_path, z, is_lit):
    model = Model()
    solids = []
    for outline, level, height in ((rectangle(0, 0, 6, 4), 0, 2.8), (rectangle(2.5, 1.5, 3.5, 2.5), z, 2.0)):
        profile = model.add("ArbitraryClosedProfileDef", Raw(".AREA."), None, model.polyline(outline))
        up = model.direction(0, 0, 1)
        solids.append(model.add("ExtrudedAreaSolid", profile, model.axes((0, 0, level)), up, height))
    body = model.add("ShapeRepresentation", model.context, "Body", "SweptSolid", solids)
    lit_room(model, shape=model.shape(body))
    if is_lit:
        model.fixture(model.fixture_type("High"), (3, 2, 4.7))
    room = rooms_of(imported(tmp_path, model))["Office"].installation.source
    assert room.room.height == pytest.approx(4.71 if is_lit else 2.8)
    assert sorted(one.height for one in room.luminaires) == pytest.approx([2.7] * 4 + [4.7] * is_lit)


def of_section(model, corners):
    """A body of this outline in x and z, 4 m deep."""
    profile = model.add("ArbitraryClosedProfileDef", Raw(".AREA."), None, model.polyline(corners))
    upright = model.add(
        "Axis2Placement3D", model.point((0, 4, 0)), model.direction(0, -1, 0), model.direction(1, 0, 0)
    )
    solid = model.add("ExtrudedAreaSolid", profile, upright, model.direction(0, 0, 1), 4.0)
    return model.shape(model.add("ShapeRepresentation", model.context, "Body", "SweptSolid", [solid]))


@pytest.mark.parametrize(
    ("section", "floor", "ceiling", "has_note"),
    [
        ([(0, 0), (6, 0), (6, 5), (0, 3)], 0, 4, True),
        ([(0, 0), (6, 0), (6, 3), (3, 6), (0, 3)], 0, 4.5, True),
        ([(0, -2), (2, -2), (2, 0), (4, 0), (4, 0.2), (6, 0.2), (6, 3), (0, 3)], 0, 3, True),
        ([(0, 0), (6, 0), (6, 3), (3, 3), (3, 3.3), (0, 3.3)], 0, 3.3, False),
        ([(0, 0), (6, 0), (6, 2.8), (4, 2.8), (4, 4), (0, 4)], 0, 4, True),
        ([(0, 0), (4, 0), (4, 1), (6, 1), (6, 3), (0, 3)], 0, 3, True),
        ([(0, 0), (6, 0), (6, 0.5), (3, 3), (0, 0.5)], 0, 2.71, True),
    ],
    ids=["a shed", "a gable", "three floors", "two halves", "a bulkhead", "a stage", "an attic"],
)
@pytest.mark.parametrize("turn", [0, 37])
def test_floor_and_ceiling_are_at_their_median_heights(tmp_path, turn, section, floor, ceiling, has_note):
    model = Model(turn=turn)
    lit_room(model, shape=of_section(model, section))
    made = imported(tmp_path, model)
    source = rooms_of(made)["Office"].installation.source
    assert (source.room.height, source.luminaires[0].height) == pytest.approx((ceiling - floor, 2.7 - floor))
    assert any("has a step or a slope" in note for note in made.notes) == has_note


def test_a_surface_with_no_ceiling_reaches_to_the_top_of_its_walls(tmp_path):
    model = Model()
    corners = [[0.0, 0.0, 0.0], [6.0, 0.0, 0.0], [6.0, 4.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 3.0]]
    points = model.add("CartesianPointList3D", corners)
    faces = model.add("TriangulatedFaceSet", points, None, False, [[1, 2, 3], [1, 3, 4], [1, 2, 5]], None)
    body = model.add("ShapeRepresentation", model.context, "Body", "Tessellation", [faces])
    lit_room(model, shape=model.shape(body))
    assert rooms_of(imported(tmp_path, model))["Office"].tables.room.height == 3


def test_a_long_pendant_that_hangs_from_the_storey_above_lights_the_room_below(tmp_path):
    model = office()
    model.storey("Up", 3)
    model.space("Deck", rectangle(0, 0, 6, 4), storey="Up", long_name="Office terrace")
    model.fixture(model.fixture_type("Pendant"), (3, 2, -0.8), size=(0.3, 0.3, 0.8), storey="Up")
    made = imported(tmp_path, model)
    assert counts(made) == {"Office": 5, "Deck": 0}
    assert not any(note.startswith("Deck") for note in made.notes)


def test_a_light_of_no_storey_in_the_floor_above_is_upstairs(tmp_path):
    model = office()
    model.storey("Up", 3)
    model.space("Deck", rectangle(0, 0, 6, 4), storey="Up")
    model.rooted("LightFixture", "Uplight", None, None, model.placement((3, 2, 2.98)), None, None, None)
    assert list(reasons(imported(tmp_path, model).unplaced)) == ["Uplight"]


def test_only_the_largest_of_very_many_holes_are_obstacles(tmp_path, monkeypatch):
    monkeypatch.setattr("optled.case.ifc.spaces.MOST_OBSTACLES", 1)
    model = Model()
    holes = rectangle(2, 1.5, 2.2, 1.7), rectangle(3, 1.5, 3.5, 2)
    lit_room(model, shape=model.shape(curves(model, rectangle(0, 0, 6, 4), *holes)))
    made = imported(tmp_path, model)
    assert list(map(area, rooms_of(made)["Office"].installation.obstacles)) == pytest.approx([0.25])
    assert any("has 2 holes" in note for note in made.notes)


def test_a_double_s_requirement_that_cannot_be_used_gets_a_note(tmp_path):
    spaces = Model(first_id=500)
    double = spaces.space("S-7", rectangle(0, 0, 6, 4))
    spaces.properties(double, "Pset_SpaceLightingRequirements", Illuminance=lux(5.0))
    rooms = Model()
    lit_room(rooms, "101", long_name="Archive")
    assert any("101 has an illuminance of 5" in note for note in imported(tmp_path, rooms, spaces).notes)


def test_a_light_at_the_foot_of_a_void_lights_the_room_below(tmp_path):
    model = office()
    model.storey("Up", 3)
    model.space("Void", rectangle(0, 0, 6, 4), storey="Up")
    model.fixture(model.fixture_type("Panel"), (3, 2, 0.02), storey="Up")
    assert counts(imported(tmp_path, model))["Office"] == 5


def test_a_room_with_only_signs_says_why_it_is_left_out(tmp_path):
    model = office()
    lit_room(model, "Lobby", 7, product=model.fixture_type("Exit sign"))
    assert "none of its fixtures is general" in table(imported(tmp_path, model), "rooms.csv")["Lobby"]["note"]


def test_storeys_of_one_name_are_drawn_apart(tmp_path):
    upper = Model(origin=(0, 0, 3.2))
    lit_room(upper, "Store")
    page = (imported(tmp_path, office(), upper).folder / "import.html").read_text()
    assert "<h2>Ground</h2>" in page and "<h2>Ground at 3 m</h2>" in page
