import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import optled
from optled import InputError
from optled.case.built_in import FOLDER
from optled.tables.reader import read_table
from tests.cases import run_here
from tests.shared_data import shared

api = pytest.importorskip("ifcopenshell.api", reason="needs the extra ifc")
PANEL = FOLDER / "office-b7.ies"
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
    assert [one["name"] for one in (*made.unplaced, *made.skipped)] == [
        "Outside",
        "Light switch",
        "Pendant light",
    ]
    frozen = json.loads((Path(__file__).parent / "samples" / "import-1.json").read_text())
    written = json.loads((made.folder / "import.json").read_text())
    assert frozen.keys() <= written.keys() and frozen["rooms"] == written["rooms"]
    assert all(frozen[key][0].keys() <= written[key][0].keys() for key in ("unplaced", "skipped"))
    types, building = made.folder / "types.csv", made.folder / "building.toml"
    assert "\n'=HYPERLINK" in types.read_text() and read_table(types).column("type").text() == [TYPE]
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
    with pytest.raises(InputError, match="would be overwritten"):
        optled.import_building(tmp_path / "a.ifc", out=tmp_path / "out")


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
    for entry in tomllib.loads((tmp_path / "building.toml").read_text())["rooms"]:
        (table,), room = (
            tomllib.loads((tmp_path / entry["case"]).read_text())["luminaires"],
            expected[entry["name"]],
        )
        place = np.array([room["fixtures"][0][axis] for axis in "xy"]) - np.min(room["outline"], axis=0)
        assert table["positions"][0] == pytest.approx(place, abs=0.025)  # those in a wall move 2 cm
    assert len(optled.load_case(tmp_path / "building.toml").rooms) == 14


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "PK" + text[100:2000], "not an IFC file"),
        (lambda text: text.replace("'IFC4'", "'IFC9'"), "cannot be read as IFC"),
        (lambda text: text.replace("IFCSPACE", "IFCSLAB"), "no usable spaces"),
    ],
)
def test_a_broken_file_gets_a_clear_error_and_nothing_is_written(tmp_path, damage, complaint):
    path = write_model(tmp_path / "a.ifc")
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=complaint):
        optled.import_building(path, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_without_the_extra_it_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[ifc\]"):
        optled.import_building(tmp_path / "a.ifc", out=tmp_path)
