import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

import optled
from optled import InputError
from optled.tables.reader import read_table
from studies.ifc_writer import Model, rectangle
from tests.cases import run_here
from tests.lighting.writers import ies_text, lambertian
from tests.models import PANEL, edit, imported, lit_room, read_here
from tests.shared_data import shared

api = pytest.importorskip("ifcopenshell.api", reason="needs the extra ifc")
SAMPLES = Path(__file__).parent / "samples"
NAME, TYPE = '=1+1 "a" \\ $x^$ ../ü', "=HYPERLINK(1)"


def write_model(path):
    """IFC4 in millimetres: two rooms that are alike, with a luminaire each, and three things that do not
    belong.
    """
    model = api.run("project.create_file", version="IFC4")
    api.run("root.create_entity", model, ifc_class="IfcProject")
    api.run("unit.assign_unit", model)
    context = api.run("context.add_context", model, context_type="Model")
    body = api.run(
        "context.add_context",
        model,
        context_type="Model",
        context_identifier="Body",
        target_view="MODEL_VIEW",
        parent=context,
    )

    def box(kind, name, corner, size):
        element, matrix = api.run("root.create_entity", model, ifc_class=kind, name=name), np.eye(4)
        matrix[:3, 3] = corner
        api.run("geometry.edit_object_placement", model, product=element, matrix=matrix)
        shape = api.run(
            "geometry.add_wall_representation",
            model,
            context=body,
            length=size[0],
            thickness=size[1],
            height=size[2],
        )
        api.run("geometry.assign_representation", model, product=element, representation=shape)

    for name, x in ((NAME, 100), ("Two", 104)):
        box("IfcSpace", name, (x, 50, 3), (3.5, 3, 2.7))
        box("IfcLightFixture", TYPE, (x + 1.2, 51.2, 5.72), (0.6, 0.6, 0.1))
    box("IfcLightFixture", "Outside", (90, 50, 5), (0.6, 0.6, 0.1))
    box("IfcLightFixture", "Light switch", (101, 50, 4), (0.1, 0.1, 0.1))
    box("IfcBuildingElementProxy", "Pendant light", (101, 51, 5), (0.1, 0.1, 0.1))
    model.write(str(path))
    return path


def test_an_ifc4_model_becomes_a_building_whose_names_stay_text(tmp_path):
    made = optled.import_building(write_model(tmp_path / "a.ifc"), out=tmp_path / "out")
    assert [(room["name"], room["area"], room["luminaires"]) for room in made.rooms] == [
        (NAME, 10.5, 1),
        ("Two", 10.5, 1),
    ]
    assert [one["name"] for one in made.unplaced] == ["Outside"]
    assert {one["name"] for one in made.skipped} == {"Light switch", "Pendant light"}
    frozen = json.loads((SAMPLES / "import-1.json").read_text())
    written = json.loads((made.folder / "import.json").read_text())
    assert frozen.keys() <= written.keys() and frozen["format"] == written["format"]
    assert all(old.items() <= new.items() for old, new in zip(frozen["rooms"], written["rooms"], strict=True))
    assert all(frozen[key][0].keys() <= written[key][0].keys() for key in ("unplaced", "skipped"))
    types, building = made.folder / "types.csv", made.folder / "building.toml"
    assert "\n'=HYPERLINK" in types.read_text() and read_table(types).column("type").text()[0] == TYPE
    with pytest.raises(InputError, match=r"types.csv, line 2: name the IES"):
        optled.load_case(building)
    types.write_text(types.read_text().replace(",2,,,,", f",2,{PANEL},9000,L90 60000 h,"))
    case = optled.load_case(
        building, {"search.stages": [8], "search.replications": 16, "requirement.uniformity": 0.2}
    )
    one = case.rooms[0][0].installation.source.luminaires[0]
    assert (one.x, one.y, one.height, one.photometry.flux) == pytest.approx((1.5, 1.5, 2.69, 9000))
    assert any("L90B50 60,000 h" in note for note in case.assumptions)
    plan = optled.plan(case, out=tmp_path / "plan")
    assert [room["name"] for room in plan.to_json()["rooms"]] == [NAME, "Two"] and len(plan.files) == 2


def test_the_duplex_has_14_luminaires_in_their_14_rooms(tmp_path):
    folder = shared("ifc")
    made = json.loads(
        run_here("import", *folder.glob("*.ifc"), "--out", tmp_path, "--photometry", PANEL, "--json").stdout
    )
    expected = {room["name"]: room for room in json.loads((folder / "expected.json").read_text())}
    assert {room["name"]: room["luminaires"] for room in made["rooms"]} == {
        name: len(room["fixtures"]) for name, room in expected.items()
    }
    assert all(
        room["area"] == pytest.approx(expected[room["name"]]["area"], rel=0.01) for room in made["rooms"]
    )
    assert not made["unplaced"] and sum("switch" in one["reason"] for one in made["skipped"]) == 14
    rooms = optled.load_case(tmp_path / "building.toml").rooms
    assert len(rooms) == 14
    for case, _ in rooms:
        room = expected[case.name]
        place = np.array([room["fixtures"][0][axis] for axis in "xy"]) - np.min(room["outline"], axis=0)
        assert case.installation.positions[0] == pytest.approx(place, abs=0.025)  # those in a wall move 2 cm


def test_the_page_shows_each_rooms_light_against_its_requirement(tmp_path, monkeypatch):
    read_here(monkeypatch)
    (tmp_path / "point.ies").write_text(ies_text(lambertian))
    model = Model()
    kind = model.fixture_type("Spot")
    for x, name in ((0, "<b>会議室</b>"), (4, "Store")):
        model.space(name, rectangle(x, 0, x + 3, 3))
        model.fixture(kind, (x + 1.5, 1.5, 2.7))
    lit_room(model, "Unknown", 8)
    model.fixture(kind, (1, 6, 2.7), name="Stray")
    made = imported(tmp_path, model)
    assert [room["lux_new"] for room in made.rooms] == [None] * 3
    edit(made, "types.csv", "Spot", photometry=tmp_path / "point.ies")
    edit(made, "rooms.csv", ceiling_reflectance=0, wall_reflectance=0, floor_reflectance=0)
    made = imported(tmp_path, tmp_path / "0.ifc")

    # The share of a Lambertian source's flux on the square of 2.1 m inside the margin, 1.9 m below.
    side = 1.05 / math.hypot(1.05, 1.9)
    lux = 1000 * math.pi * (4 / math.pi * side * math.atan(side)) / 2.1**2
    first, store, unknown = made.rooms
    assert first["lux_new"] == store["lux_new"] == pytest.approx(lux, rel=0.01)
    assert (first["illuminance"], store["illuminance"], unknown["lux_new"]) == (500, 100, None)
    page = (made.folder / "import.html").read_text()
    drawn = dict(map(reversed, re.findall(r'<path class="room (\w+)"[^>]*><title>([^<]*)', page)))
    assert drawn == {
        f"&lt;b&gt;会議室&lt;/b&gt;, {first['lux_new']:.0f} / 500 lx": "dim",
        f"Store, {store['lux_new']:.0f} / 100 lx": "enough",
        "Unknown": "unknown",
    }
    assert "file of the type &#39;Panel&#39;" in page and page.count('class="stray"') == 1
    printed = run_here("import", tmp_path / "0.ifc", "--out", made.folder).stdout
    assert f"Too dim when new: <b>会議室</b>, with {first['lux_new']:.0f} of 500 lx." in printed
    assert "Not placed: Stray, since it is in no space." in printed
