import numpy as np
import pytest

import optled
from optled import InputError
from studies.ifc_writer import Model, Raw, rectangle, typed
from tests.lighting.writers import eulumdat_text, ies_text, lambertian
from tests.models import CORNERS, counts, edit, imported, lit_room, office, reasons, rooms_of, table

LUMINAIRE, DEVICE = (0.6, 0.6, 0.05), (0.09, 0.09, 0.03)


@pytest.mark.parametrize(
    ("name", "size", "height", "is_general"),
    [
        ("Orbit 400 microwave sensor", (0.4, 0.4, 0.1), 2.7, True),
        ("Sensorleuchte RS", (0.3, 0.3, 0.1), 2.7, True),
        ("Mini 9W switch dim", DEVICE, 2.7, True),
        ("Downlight PIR", DEVICE, 2.7, True),
        ("Aero 600 with 3h emergency", LUMINAIRE, 2.7, True),
        ("Troffer EM", LUMINAIRE, 2.7, True),
        ("Plafonnier avec bloc de secours", LUMINAIRE, 2.7, True),
        ("Exiton 1200", LUMINAIRE, 2.7, True),
        ("Sensor downlight", DEVICE, 2.7, True),
        ("Spot Notlicht 2,5W", DEVICE, 2.7, False),
        ("Batten emergency only", LUMINAIRE, 2.7, False),
        ("EM-Line 1200 40W", LUMINAIRE, 2.7, True),
        ("XK-7", DEVICE, 2.7, True),
        ("Luminaire de secours", LUMINAIRE, 2.7, False),
        ("Lampada di emergenza", LUMINAIRE, 2.7, False),
        ("Sicherheitsleuchte Decke", LUMINAIRE, 2.7, False),
        ("Integral LED exit sign", LUMINAIRE, 2.7, False),
        ("LED 600x600 40W c/w exit legend kit", LUMINAIRE, 2.7, True),
        ("Bulkhead with exit legend kit", LUMINAIRE, 2.7, True),
        ("ExitSign_Ceiling", LUMINAIRE, 2.7, False),
        ("Downlight 3W non maintained", DEVICE, 2.7, False),
        ("Occupancy Sensor - Ceiling", DEVICE, 2.7, False),
        ("Präsenzmelder", DEVICE, 2.7, False),
        ("Lighting control panel", (0.4, 0.1, 0.5), 1.2, False),
        ("Выключатель", DEVICE, 1.1, False),
    ],
)
def test_general_lighting_is_guessed_from_what_a_thing_is(tmp_path, name, size, height, is_general):
    model = office()
    model.fixture(model.fixture_type(name), (3, 2, height), size=size)
    made = imported(tmp_path, model)
    assert counts(made) == {"Office": 4 + is_general}
    assert len(made.skipped) == (not is_general)
    assert table(made, "types.csv")[name]["general"] == ("yes" if is_general else "no")


def test_a_guess_is_overruled_in_the_table_either_way(tmp_path):
    model = office()
    model.fixture(model.fixture_type("Aura", kind="SECURITYLIGHTING"), (3, 2, 2.7), tag="A")
    made = imported(tmp_path, model)
    assert "Guessed" in table(made, "types.csv")["Aura"]["note"]
    assert len(rooms_of(made)["Office"].installation.ids) == 4
    edit(made, "types.csv", "Aura", general="WAHR")
    edit(made, "types.csv", "Panel", general="No")
    assert rooms_of(made)["Office"].installation.ids == ("A",)
    again = imported(tmp_path, tmp_path / "0.ifc")
    assert counts(again) == {"Office": 1} and set(reasons(again.skipped).values()) == {"types.csv says so"}
    edit(made, "types.csv", "Aura", general="perhaps")
    with pytest.raises(InputError, match="'perhaps' is neither yes nor no"):
        rooms_of(made)


def test_a_light_that_is_exported_as_a_proxy_can_be_counted(tmp_path):
    model = office()
    for name, x in (("Pendant light", 3), ("Wall panel", 5)):
        body = model.shape(model.prism(rectangle(0, 0, 0.3, 0.3), 0.2))
        model.rooted("BuildingElementProxy", name, None, None, model.placement((x, 2, 2.2)), body, None, None)
    made = imported(tmp_path, model)
    assert reasons(made.skipped) == {
        "Pendant light": "it is an IfcBuildingElementProxy that is not typed as a light fixture"
    }
    edit(made, "types.csv", "Pendant light", general="yes")
    assert len(rooms_of(made)["Office"].installation.ids) == 5


def test_spots_under_a_track_count_once_the_track_is_said_to_be_no_light(tmp_path):
    model = Model()
    model.space("Shop", rectangle(0, 0, 6, 4))
    model.fixture(model.fixture_type("Track"), (3, 2, 2.75), size=(4, 0.2, 0.04))
    spot = model.fixture_type("Spot")
    for x in (2, 3, 4):
        model.fixture(spot, (x, 2, 2.55), size=(0.1, 0.1, 0.2))
    made = imported(tmp_path, model)
    assert (counts(made), len(made.merged)) == ({"Shop": 1}, 3)
    edit(made, "types.csv", "Track", general="no")
    assert rooms_of(made)["Shop"].installation.positions.tolist() == [[2, 2], [3, 2], [4, 2]]


def test_the_parts_of_a_long_assembly_are_the_luminaires(tmp_path):
    model = Model()
    model.space("Shop", rectangle(0, 0, 6, 4))
    kind = model.fixture_type("Batten")
    parts = [model.fixture(kind, (x, 2, 2.7), size=(1.5, 0.1, 0.1)) for x in (1.5, 3, 4.5)]
    model.aggregate(model.fixture(model.fixture_type("Row"), (0, 0, 0), size=None, name="Row"), parts)
    made = imported(tmp_path, model)
    assert counts(made) == {"Shop": 3} and "an assembly" in reasons(made.skipped)["Row"]


def test_products_that_share_a_name_are_told_apart(tmp_path):
    model = Model()
    described = [model.fixture_type("A1", description=text) for text in ("Opal", "Prism")]
    sized = model.fixture_type("Line")
    numbered = model.fixture_type("B"), model.fixture_type("B")
    model.space("Hall", rectangle(0, 0, 20, 4))
    for x, kind in enumerate([*described, described[0], model.fixture_type("a1", description="Opal")]):
        model.fixture(kind, (1 + x, 1, 2.7))
    for x, length in enumerate((0.6, 1.2, 1.21)):
        model.fixture(sized, (1 + 2 * x, 3, 2.7), size=(length, 0.1, 0.1), turn=30 * x)
    for x, kind in enumerate(numbered):
        article = typed("IfcIdentifier", f"96-{x}")
        model.properties(model.fixture(kind, (10 + x, 1, 2.7)), "Pset_Manufacturer", ArticleNumber=article)
    for x in range(3):
        model.fixture(None, (14 + x, 1, 2.7), name=f"Light {x}")
    found = {name: int(row["count"]) for name, row in table(imported(tmp_path, model), "types.csv").items()}
    assert found == {
        **{"A1 (Opal)": 3, "A1 (Prism)": 1, "B (96-0)": 1, "B (96-1)": 1, "Light": 3},
        **{"Line, 0.60 x 0.10 m": 1, "Line, 1.20 x 0.10 m": 2},
    }


def batten_file(folder, form):
    """Each format has the length where its makers put it."""
    path = folder / f"batten.{form}"
    if form == "ies":
        path.write_text(ies_text(lambertian, size=(0.1, 1.2, 0)))
    else:
        path.write_text(eulumdat_text(lambda c, gamma: lambertian(c, gamma) / np.pi, size=(1200, 100)))
    return path


@pytest.mark.parametrize("form", ["ies", "ldt"])
@pytest.mark.parametrize(
    "drawn",
    [
        {"size": (1.2, 0.1, 0.1), "turn": 90},
        {"size": (0.1, 1.2, 0.1)},
        {"size": (1.2, 0.1, 0.1), "turn": 30, "mapped_turn": 60},
    ],
)
def test_a_batten_lies_along_its_body_until_it_is_turned(tmp_path, form, drawn):
    model = Model()
    model.space("Corridor", rectangle(0, 0, 2, 12))
    model.fixture(model.fixture_type("Batten"), (1, 6, 2.7), **drawn)
    made = imported(tmp_path, model, photometry=batten_file(tmp_path, form))
    for turn, extent in (("", [0.1, 1.2]), ("90°", [1.2, 0.1])):
        edit(made, "types.csv", turn=turn)
        (luminaire,) = rooms_of(made)["Corridor"].installation.source.luminaires
        assert np.ptp(luminaire.corners, axis=0) == pytest.approx(extent)


def test_a_mirrored_wall_washer_faces_the_other_way(tmp_path):
    model = Model()
    model.space("Corridor", rectangle(0, 0, 6, 4))
    kind = model.fixture_type("Washer")
    for y in (1, 3):
        model.fixture(kind, (3, y, 2.7), size=(1.2, 0.1, 0.1), mapped_turn=0)
    lines = model.write(tmp_path / "a.ifc").read_text().splitlines()
    last = max(at for at, line in enumerate(lines) if "TRANSFORMATIONOPERATOR3D" in line)
    lines[last - 3] = lines[last - 3].partition("=")[0] + "=IFCDIRECTION((0.,-1.,0.));"
    (tmp_path / "a.ifc").write_text("\n".join(lines))
    first, second = rooms_of(imported(tmp_path, tmp_path / "a.ifc"))[
        "Corridor"
    ].installation.source.luminaires
    assert (first.rotation - second.rotation) % 360 == 180


def test_the_electrical_models_product_goes_before_the_architects(tmp_path):
    rooms = Model()
    lit_room(rooms, product=rooms.fixture_type("Generic"), size=(0.7, 0.7, 0.1))
    lights = Model()
    kind = lights.fixture_type("Slim 600")
    for x, y in CORNERS:
        lights.fixture(kind, (x + 0.15, y, 2.75))
    made = imported(tmp_path, rooms, lights)
    assert {name: row["count"] for name, row in table(made, "types.csv").items()} == {
        "Slim 600": "4",
        "Generic": "0",
    }
    assert len(made.merged) == 4


def test_panels_side_by_side_and_a_pendant_far_below_are_not_doubles(tmp_path):
    model = Model()
    model.space("Hall", rectangle(0, 0, 6, 4), height=4)
    kind = model.fixture_type("Panel")
    for place in ((2, 2, 3.9), (2.6, 2, 3.9), (2, 2, 2.4)):
        model.fixture(kind, place)
    assert counts(imported(tmp_path, model)) == {"Hall": 3}


def test_a_fixture_with_no_name_has_one_in_messages(tmp_path):
    model = office()
    stray = model.fixture(model.fixture_type("Bollard"), (30, 2, 2.7), size=None)
    model.rooted("LightFixture", *[None] * 6, Raw("$"))
    made = imported(tmp_path, model)
    assert made.unplaced[0]["name"] == f"Bollard {stray}"
    assert made.skipped[0]["name"].startswith("IfcLightFixture #")


def test_types_of_one_name_are_told_apart_by_their_maker_and_power(tmp_path):
    model = Model()
    model.space("Hall", rectangle(0, 0, 20, 4))
    for x, watts in enumerate((18.0, 42.0, 42.0)):
        values = {"Manufacturer": typed("IfcLabel", "Acme"), "TotalWattage": typed("IfcPowerMeasure", watts)}
        model.properties(model.fixture(model.fixture_type("600"), (1 + x, 1, 2.7)), "Pset_Common", **values)
    for x, lumens in enumerate((1000, 3000)):
        model.fixture(None, (10 + x, 1, 2.7), name=f"Downlight {lumens}")
    made = imported(tmp_path, model)
    found = {name: int(row["count"]) for name, row in table(made, "types.csv").items()}
    assert found == {"600 (18 W)": 1, "600 (42 W)": 2, "Downlight 1000": 1, "Downlight 3000": 1}
    with pytest.raises(InputError, match=r"types '600 .* and 'Downlight 3000'"):
        optled.load_case(made.folder / "building.toml")


@pytest.mark.parametrize(
    "others",
    [
        [((3, 2, 2.7), (5.6, 3.6, 0.05), 0)],
        [((3, 1.96, 2.7), (1.2, 0.06, 0.05), 0), ((3, 2.04, 2.7), (1.2, 0.06, 0.05), 0)],
        [((3, 2, 2.6), (1.5, 0.06, 0.05), 0), ((3, 2, 2.3), (1.5, 0.06, 0.05), 90)],
    ],
    ids=["a cove", "twin battens", "crossed pendants"],
)
def test_luminaires_that_only_share_a_rectangle_or_a_centre_all_count(tmp_path, others):
    model = office()
    for place, size, turn in others:
        model.fixture(model.fixture_type("Line"), place, size=size, turn=turn)
    assert counts(imported(tmp_path, model)) == {"Office": 4 + len(others)}


def test_a_fixture_with_no_body_is_a_double_of_one_beside_it(tmp_path):
    model = Model()
    model.space("Office", rectangle(0, 0, 6, 4))
    model.fixture(model.fixture_type("Downlight"), (3, 2, 2.7), size=(0.08, 0.08, 0.1))
    model.fixture(model.fixture_type("Symbol"), (3.08, 2, 2.7), size=None)
    assert counts(imported(tmp_path, model)) == {"Office": 1}


def test_a_merge_is_overruled_in_the_table(tmp_path):
    model = office()
    model.fixture(model.fixture_type("Spot"), (1.6, 1, 2.5), size=DEVICE)
    made = imported(tmp_path, model)
    assert len(rooms_of(made)["Office"].installation.ids) == 4
    edit(made, "types.csv", "Spot", merge="no")
    assert len(rooms_of(made)["Office"].installation.ids) == 5
    assert counts(imported(tmp_path, tmp_path / "0.ifc")) == {"Office": 5}


def namesake(model, *, tag=None, element_type=None, **properties):
    forms = {float: "IfcReal", str: "IfcLabel", bool: "IfcBoolean"}
    values = [
        model.add(
            "PropertySingleValue",
            name,
            None,
            value if isinstance(value, Raw) else typed(forms[type(value)], value),
            None,
        )
        for name, value in properties.items()
    ]
    sets = [model.rooted("PropertySet", "Acme data", None, values)] if values else None
    return model.fixture_type("Spot", sets=sets, tag=tag, element_type=element_type)


def row_of(*types):
    """A fixture of each."""
    model = Model()
    model.space("Hall", rectangle(0, 0, 12, 4))
    for at, traits in enumerate(types):
        model.fixture(namesake(model, **traits), (1 + at, 2, 2.7))
    return model


@pytest.mark.parametrize(
    ("types", "names"),
    [
        ([{"tag": "A1"}, {"tag": "A2"}], ["Spot (A1)", "Spot (A2)"]),
        ([{"Type Mark": "1"}, {"Type Mark": "2"}], ["Spot (1)", "Spot (2)"]),
        ([{"element_type": "DL 10"}, {"element_type": "DL 30"}], ["Spot (DL 10)", "Spot (DL 30)"]),
        ([{"Luminous Flux": lm} for lm in (1e3, 2e3, 3e3)], [f"Spot ({lm}000 lm)" for lm in (1, 2, 3)]),
        ([{"Wattage": "9 W"}, {"Leistung": 18.0}], ["Spot (18 W)", "Spot (9 W)"]),
        ([{"Hersteller": "Acme"}, {"Hersteller": "Beam"}], ["Spot (Acme)", "Spot (Beam)"]),
        ([{"Model": "M", "Product Code": code} for code in "12"], ["Spot (1 M)", "Spot (2 M)"]),
        (
            [{"Lys": typed("IfcLuminousFluxMeasure", lm)} for lm in (90.0, 95.0)],
            ["Spot (90 lm)", "Spot (95 lm)"],
        ),
        ([{"element_type": "Spot"}, {"element_type": "DL 30"}], ["Spot"]),
        ([{"tag": "A1", "Flux": 1000.0}, {"tag": "A1"}], ["Spot"]),
        ([{"tag": "301877"}, {"tag": "912044"}], ["Spot"]),
        ([{"tag": "8D1C55E2-77A0-4B1D"}, {"tag": "03F9AB10-5C2E-4E07"}], ["Spot"]),
        ([{"tag": f"L{at}"} for at in range(3)], ["Spot"]),
        ([{"Cost": 80.0, "Emergency": "No"}, {"Cost": 95.0, "Emergency": "Yes"}], ["Spot"]),
        ([{"Power": True}, {"Power": 9.0}], ["Spot"]),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_types_of_one_name_are_told_apart_by_what_makes_a_product(tmp_path, types, names, order):
    made = imported(tmp_path, row_of(*types[::order]))
    assert list(table(made, "types.csv")) == names and counts(made) == {"Hall": len(types)}
    assert any(f"{len(types)} types called Spot" in note for note in made.notes) == (names == ["Spot"])


def test_a_fixture_s_own_description_counts_only_for_its_rating(tmp_path):
    model = Model()
    model.space("Hall", rectangle(0, 0, 12, 4))
    for at, text in enumerate(("36W, circuit L1", "36 W, circuit L2", "2x36W, circuit L1", "3 200 lm")):
        one = model.rooted("LightFixture", "a", text, None, model.placement((1 + at, 2, 2.7)), *[None] * 3)
        model.rooted("RelDefinesByType", None, None, [one], model.fixture_type("Batten"))
    found = {name: row["count"] for name, row in table(imported(tmp_path, model), "types.csv").items()}
    assert found == {"Batten (36W)": "2", "Batten (2x36W)": "1", "Batten (3200lm)": "1"}


def test_a_product_that_is_swapped_under_its_name_does_not_take_the_old_row(tmp_path):
    edit(imported(tmp_path, row_of({"Flux": 1000.0})), "types.csv", replacement="40")
    again = imported(tmp_path, row_of({"Flux": 3000.0}))
    assert rooms_of(again)["Hall"].tables.luminaires[0].replacement is None
    assert any("is new. Fill in its row" in note for note in again.notes)


def test_a_type_that_gains_a_rating_keeps_its_row_with_a_note(tmp_path):
    edit(imported(tmp_path, row_of({})), "types.csv", replacement="40")
    again = imported(tmp_path, row_of({"Wattage": 48.0}))
    assert rooms_of(again)["Hall"].tables.luminaires[0].replacement == 40
    assert any("now says 48 w of the type Spot" in note for note in again.notes)


def test_battens_of_four_and_five_feet_are_two_products(tmp_path):
    model = Model()
    kind = model.fixture_type("Batten")
    for at, length in enumerate((1.2, 1.23, 1.48)):
        lit_room(model, f"R{at}", 7 * at, product=kind, size=(length, 0.1, 0.1))
    assert [row["count"] for row in table(imported(tmp_path, model), "types.csv").values()] == ["8", "4"]


def test_small_spots_in_a_tight_row_all_count(tmp_path):
    model = Model()
    model.space("Office", rectangle(0, 0, 6, 4))
    kind = model.fixture_type("Spot")
    for at in range(3):
        model.fixture(kind, (3 + 0.09 * at, 2, 2.7), size=(0.08, 0.08, 0.1))
    assert counts(imported(tmp_path, model)) == {"Office": 3}
