import re
import sys
import zipfile

import pytest

import optled
from optled import InputError, limits
from studies.ifc_writer import Model, Raw, rectangle
from tests.models import counts, imported, lit_room, office, reasons, table


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("utf-8", ["Büro Süd", "会議室 𠮷"]),
        ("utf-8-sig", ["Łazienka", "Комната"]),
        ("utf-16", ["Büro", "教室"]),
        ("cp1252", ["Büro Süd", "Dégagement"]),
    ],
)
def test_raw_letters_are_read(tmp_path, encoding, names):
    model = Model()
    for at, name in enumerate(names):
        lit_room(model, Raw(f"'{name}'"), 7 * at, product=model.fixture_type(Raw(f"'{name}'")))
    path = model.write(tmp_path / "a.ifc")
    path.write_text(path.read_text(), encoding=encoding)
    made = imported(tmp_path, path)
    assert set(counts(made)) == set(table(made, "types.csv")) == set(names)


def archive(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return path


def test_an_archive_is_read_whatever_else_it_holds(tmp_path):
    model = office().write(tmp_path / "a.ifc").read_bytes()
    members = {"export/House.IFC": model, "__MACOSX/export/._House.IFC": b"\x00\x05", "texture.png": b"x"}
    assert counts(imported(tmp_path, archive(tmp_path / "a.ifczip", members))) == {"Office": 4}
    with pytest.raises(InputError, match=r"no \.ifc file in it"):
        imported(tmp_path, archive(tmp_path / "b.ifczip", {"House.ifcxml": b"<a/>"}))


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "PK" + text[100:2000], "not an IFC file"),
        (lambda text: text.replace("'IFC4'", "'IFC9'"), "cannot be read as IFC"),
        (lambda text: text.replace("IFCSPACE", "IFCSLAB"), "no usable spaces"),
        (
            lambda text: text.replace("$,.METRE.", ".KILO.,.METRE."),
            "Office was skipped, since it is too large",
        ),
    ],
)
def test_a_broken_file_gets_a_clear_error_and_nothing_is_written(tmp_path, own_process, damage, complaint):
    path = office().write(tmp_path / "a.ifc")
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=complaint):
        imported(tmp_path, path)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("damage", ["no placement", "a ring of placements", "a wrong reference", "no axis"])
def test_a_damaged_fixture_costs_only_itself(tmp_path, damage):
    model = office()
    placement = {
        "no placement": lambda: Raw("#99999"),
        "a ring of placements": lambda: model.add(
            "LocalPlacement", Raw(f"#{int(model.axes((1, 1, 1))[1:]) + 1}"), Raw("#4")
        ),
        "a wrong reference": lambda: model.add("LocalPlacement", None, model.context),
        "no axis": lambda: model.add(
            "LocalPlacement",
            None,
            model.add("Axis2Placement3D", model.point((3, 2, 2.7)), model.direction(0, 0, 0), None),
        ),
    }[damage]()
    model.fixture(model.fixture_type("Odd"), None, placement=placement, name="Odd one")
    lit_room(model, "Store", 7)
    made = imported(tmp_path, model)
    assert counts(made) == {"Office": 4, "Store": 4}
    assert [one["name"] for one in made.skipped if one["kind"] == "luminaire"] == ["Odd one"]


def test_a_line_that_the_parser_drops_is_still_accounted_for(tmp_path):
    path = office().write(tmp_path / "a.ifc")
    text = path.read_text()
    line = re.search(r"(#\d+)=IFCLIGHTFIXTURE\(.*", text)
    path.write_text(text.replace(line[0], f"/* {line[0]} */"))
    made = imported(tmp_path, path)
    assert counts(made) == {"Office": 3}
    assert not [one for one in made.skipped if one["kind"] == "luminaire"]  # a comment is no fixture
    path.write_text(text.replace("FILE_SCHEMA(('IFC4'))", "FILE_SCHEMA(('IFC2X3'))"))
    with pytest.raises(InputError, match=r"#\d+ of a.ifc was skipped, since its line in the file is damaged"):
        imported(tmp_path, path)


def with_a_library_that(monkeypatch, fails, seconds=120):
    program = f"""
import os, sys, time
from optled.case.ifc import bodies, worker
body = bodies.Bodies.body
bodies.Bodies.body = lambda self, element: {fails} if element.Name == "Bad" else body(self, element)
worker._SECONDS_AN_ELEMENT = {seconds}
worker.main(*sys.argv[1:])
"""
    monkeypatch.setattr("optled.case.ifc.reading._WORKER", [sys.executable, "-c", program])


@pytest.mark.parametrize(("fails", "seconds"), [("os._exit(139)", 120), ("time.sleep(600)", 3)])
def test_an_element_that_stops_the_library_costs_only_itself(
    tmp_path, own_process, monkeypatch, fails, seconds
):
    with_a_library_that(monkeypatch, fails, seconds)
    model = office()
    model.fixture(model.fixture_type("Odd"), (3, 2, 2.7), name="Bad")
    lit_room(model, "Store", 7)
    made = imported(tmp_path, model)
    assert counts(made) == {"Office": 4, "Store": 4}
    assert reasons(made.skipped) == {"Bad": "it crashes or stalls the reader"}


def test_a_whole_type_that_crashes_the_library_costs_only_itself(tmp_path, own_process, monkeypatch):
    with_a_library_that(monkeypatch, "os._exit(139)")
    model = office()
    odd = model.fixture_type("Odd")
    for _ in range(50):
        model.fixture(odd, (3, 2, 2.7), name="Bad")
    lit_room(model, "Store", 7)
    made = imported(tmp_path, model)
    assert counts(made) == {"Office": 4, "Store": 4}
    assert ["others of its type" in one["reason"] for one in made.skipped] == [False] * 3 + [True] * 47


def test_a_type_that_has_been_read_is_not_given_up(tmp_path, own_process, monkeypatch):
    with_a_library_that(monkeypatch, "os._exit(139)")
    model = Model()
    model.space("Hall", rectangle(0, 0, 9, 4))
    kind = model.fixture_type("Panel")
    for at, name in enumerate(["Good", "Bad", "Bad", "Bad", "Good"]):
        model.fixture(kind, (1 + at, 2, 2.7), name=name)
    assert counts(imported(tmp_path, model)) == {"Hall": 2}


def test_past_the_limits_a_file_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr("optled.case.ifc.reading._answers", None)
    lines = "".join(f"#{at}=IFCSPACE($);\n" for at in range(limits.ROOMS + 1))
    (tmp_path / "a.ifc").write_text(f"ISO-10303-21;\n{lines}END-ISO-10303-21;")
    with pytest.raises(InputError, match=r"10,001 spaces in a.ifc is past the limit of 10,000"):
        imported(tmp_path, tmp_path / "a.ifc")
    half = lines[: lines.index("#6000=")]
    halves = dict.fromkeys(("b.ifc", "c.ifc"), f"ISO-10303-21;\n{half}END-ISO-10303-21;")
    with pytest.raises(InputError, match=r"12,000 spaces in b.ifc, c.ifc is past the limit"):
        imported(tmp_path, archive(tmp_path / "b.ifczip", halves))
    monkeypatch.setattr(limits, "IFC_BYTES", 100_000)
    for path in (tmp_path / "a.ifc", archive(tmp_path / "a.ifczip", {"a.ifc": lines})):
        with pytest.raises(InputError, match=r"is past the limit of 100,000\. Export only"):
            imported(tmp_path, path)


def test_without_the_extra_it_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[ifc\]"):
        optled.import_building(tmp_path / "a.ifc", out=tmp_path)
