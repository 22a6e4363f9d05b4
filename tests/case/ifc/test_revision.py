import json
import shutil
from pathlib import Path
from unittest.mock import Mock

import pytest

import optled
from optled import InputError
from optled.case.ifc.changes import change_in_words
from optled.files import locked
from studies.ifc_writer import Model, rectangle, typed
from tests.models import PANEL, counts, edit, imported, lit_room, rooms_of, save, table

SAMPLES = Path(__file__).parent / "samples"
FIRST = {"1.1": (0, "Office"), "1.10": (7, "Office"), "007": (14, "WC"), "会議室": (21, None)}


def building(rooms=FIRST, *, lights=((2, "Panel"), (4, "Panel")), first_id=0, lux=None):
    model = Model(first_id=first_id)
    for name, (x, long_name) in rooms.items():
        space = model.space(name, rectangle(x, 0, x + 6, 4), long_name=long_name)
        if lux:
            value = typed("IfcIlluminanceMeasure", lux)
            model.properties(space, "Pset_SpaceLightingRequirements", Illuminance=value)
        for at, (dx, kind) in enumerate(lights if x == 0 else [(2, "Panel"), (4, "Panel")]):
            model.fixture(model.fixture_type(kind), (x + dx, 2, 2.7), tag=f"T{at}")
    return model


def said(made):
    return {(one["room"], one["name"], change_in_words(one)) for one in made.changes}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_revision_keeps_the_edits_and_lists_the_changes(tmp_path):
    made = imported(tmp_path, building(), photometry=PANEL)
    assert made.changes == []
    edit(made, "rooms.csv", "1.10", illuminance="300", owner="Sales")
    edit(made, "rooms.csv", "007", hours_per_day="3")
    edit(made, "types.csv", "Panel", replacement="149.5", watts="31")
    case = made.folder / "building.toml"
    case.write_text(case.read_text().replace("visit = 150", "visit = 77"))

    # The exporter numbers its GlobalIds afresh.
    revised = {"1.1": (0, "Office"), "1.12": (7, "Office"), "007": (14.5, "WC"), "New": (28, "Store")}
    lights = [(2.5, "Panel"), (4, "Slim"), (5, "Panel")]
    again = imported(tmp_path, building(revised, lights=lights, first_id=900, lux=400.0))
    with_their_rooms = {"007": "moved", "New": "added", "会議室": "removed"}
    assert said(again) == {
        *{("1.12", "1.12", "renamed from 1.10 to 1.12"), ("007", "007", "moved")},
        *{("New", "New", "added"), ("会議室", "会議室", "removed")},
        *{("1.1", "T0", "moved"), ("1.1", "T1", "changed from Panel to Slim"), ("1.1", "T2", "added")},
        *((room, tag, change) for room, change in with_their_rooms.items() for tag in ("T0", "T1")),
    }
    assert table(again, "rooms.csv")["1.12"]["owner"] == "Sales"
    types = table(again, "types.csv")
    assert (types["Panel"]["photometry"], types["Panel"]["watts"], types["Slim"]["photometry"]) == (
        str(PANEL),
        "31",
        "",
    )
    rooms = rooms_of(again)
    assert {name: room.tables.requirement.illuminance for name, room in rooms.items()} == {
        "1.1": 400,
        "1.12": 300,
        "007": 400,
        "New": 400,
    }
    assert (rooms["007"].tables.operation.hours_per_day, rooms["007"].budget.visit) == (3, 77)
    assert rooms["007"].tables.luminaires[0].replacement == 149.5
    assert len(list((made.folder / "rooms").iterdir())) == 4


def test_importing_the_same_model_again_changes_no_file(tmp_path):
    made = imported(tmp_path, building())
    save(made, "types.csv", table(made, "types.csv").values(), delimiter=";", encoding="utf-16")
    before = contents(made.folder)
    assert imported(tmp_path, building()).changes == []
    assert contents(made.folder) == before


def test_a_table_from_a_german_spreadsheet_keeps_its_meaning_through_a_revision(tmp_path):
    made = imported(tmp_path, building())
    retyped = {"1.1": "01. Jan", "1.10": "01. Okt", "007": "7"}
    rows = [
        {key: cell if key == "case" else cell.replace(".", ",") for key, cell in row.items()}
        | {"name": retyped.get(name, name)}
        for name, row in table(made, "rooms.csv").items()
    ]
    rows[0] |= {"illuminance": "1.000", "uniformity": "0,45"}
    save(made, "rooms.csv", rows[::-1], delimiter=";", encoding="cp1252")
    assert set(rooms_of(made)) == set(FIRST)
    again = imported(tmp_path, building(FIRST | {"New": (28, "Store")}))
    rooms = rooms_of(again)
    assert set(rooms) == set(table(again, "rooms.csv")) == {*FIRST, "New"}
    assert [
        (one.illuminance, one.uniformity)
        for one in (rooms[name].tables.requirement for name in ("1.1", "New"))
    ] == [(1000, 0.45), (100, 0.4)]


def test_what_was_typed_for_a_room_or_type_that_goes_and_comes_back_is_kept(tmp_path):
    made = imported(tmp_path, building(lights=[(2, "Slim")]))
    edit(made, "rooms.csv", "1.1", illuminance="320")
    edit(made, "types.csv", "Slim", flux="2222")
    without = imported(tmp_path, building({"007": FIRST["007"]}))
    assert list(rooms_of(without)) == ["007"] and list(table(without, "rooms.csv")) == ["1.1", "007"]
    back = imported(tmp_path, building(lights=[(2, "Slim")]))
    room = rooms_of(back)["1.1"]
    assert ("1.1", "1.1", "added") in said(back)
    assert (room.tables.requirement.illuminance, room.tables.luminaires[0].flux) == (320, 2222)


def test_a_deleted_row_comes_back_unplanned_and_the_users_own_stays(tmp_path):
    made = imported(tmp_path, building())
    rows = table(made, "rooms.csv")
    own = {"name": "Annex", "case": "meeting-room.toml"}
    shutil.copy(made.folder / rows.pop("007")["case"], made.folder / "rooms" / own["case"])
    save(made, "rooms.csv", [*rows.values(), own | {"case": f"rooms/{own['case']}"}])
    for _ in range(2):
        again = imported(tmp_path, building())
        assert set(rooms_of(again)) == {"1.1", "1.10", "会議室", "Annex"}


def test_an_edited_room_file_is_never_overwritten(tmp_path):
    made = imported(tmp_path, building())
    file = made.folder / table(made, "rooms.csv")["1.1"]["case"]
    file.write_text(edited := file.read_text().replace("height = 0.8", "height = 0.75"))
    assert not any("your edits" in note for note in imported(tmp_path, building()).notes)
    again = imported(tmp_path, building(lights=[(3, "Panel")]))
    assert file.read_text() == edited and any("your edits" in note for note in again.notes)
    rooms_of(again)
    assert any("since you edited" in note for note in optled.load_case(made.folder / "building.toml").remarks)
    file.with_suffix(".new.toml").replace(file)
    assert len(rooms_of(again)["1.1"].installation.ids) == 1


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize("writes", range(8))
def test_an_import_that_stops_at_any_write_blocks_nothing(tmp_path, monkeypatch, is_first, writes):
    if not is_first:
        edit(imported(tmp_path, building()), "rooms.csv", "007", illuminance="150")
    revised = FIRST | {"New": (28, "Store")}
    replace, left = Path.replace, iter(range(writes))

    def stopping(path, target):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", stopping)
        imported(tmp_path, building(revised, lux=400.0))
    for lux in (400.0, 450.0):  # what the stopped import wrote must not pass for an edit
        rooms = rooms_of(imported(tmp_path, building(revised, lux=lux)))
        asked = {name: room.tables.requirement.illuminance for name, room in rooms.items()}
        assert asked == dict.fromkeys(revised, lux) | ({} if is_first else {"007": 150})


def test_a_folder_of_the_users_own_or_in_use_is_left_alone(tmp_path):
    (tmp_path / "out").mkdir()
    with locked(tmp_path / "out"), pytest.raises(InputError, match="Another optled is running"):
        imported(tmp_path, building())
    (tmp_path / "out" / "types.csv").write_text("mine")
    with pytest.raises(InputError, match=r"types.csv that would be overwritten"):
        imported(tmp_path, building())
    assert (tmp_path / "out" / "types.csv").read_text() == "mine"


def sampled(*, is_whole, moved_to=4):
    """The frozen folder is an import of it whole, the user's edits, and an import without the terrace."""
    lights = [(2, "Panel"), (moved_to, "Panel"), (2, "Twin"), (3, "Exit sign")]
    model = building(FIRST | ({"T": (28, "Terrace")} if is_whole else {}), lights=lights)
    hall = lit_room(model, "Hall", 35)
    model.properties(
        hall, "Pset_SpaceLightingRequirements", Illuminance=typed("IfcIlluminanceMeasure", 250.0)
    )
    model.fixture(model.fixture_type("Panel"), (90, 2, 2.7), name="Stray")
    return model


def test_a_folder_of_record_format_1_opens_and_takes_a_revision(tmp_path):
    def required(made):
        return {name: room.tables.requirement.illuminance for name, room in rooms_of(made).items()}

    folder = shutil.copytree(SAMPLES / "imported-1", tmp_path / "out")
    asked = {"1.1": 500, "1.10": 100, "007": 150, "会議室": 500, "Hall": 250}
    assert required(Mock(folder=folder)) == asked
    assert len(rooms_of(Mock(folder=folder))["1.1"].installation.ids) == 2
    made = imported(tmp_path, sampled(is_whole=True, moved_to=5))
    assert said(made) == {("1.1", "T1", "moved"), *(("T", name, "added") for name in ("T", "T0", "T1"))}
    assert required(made) == asked | {"T": 500}
    assert rooms_of(made)["T"].tables.luminaires[0].replacement == 149
    assert not list(folder.rglob("*.new.toml"))
    frozen = json.loads((SAMPLES / "imported-1" / "import.json").read_text("utf-8"))
    assert frozen.keys() <= made.to_json().keys()
    for key in ("rooms", "changes", "merged", "skipped", "unplaced"):
        assert frozen[key][0].keys() <= made.to_json()[key][0].keys()


def test_a_folder_of_the_first_release_opens_with_the_user_s_own_columns(tmp_path):
    folder = shutil.copytree(SAMPLES / "first-release", tmp_path / "out")
    shutil.copy(PANEL, folder / "panel.ies")
    rooms = [room for room, _ in optled.load_case(folder / "building.toml").rooms]
    assert [(room.name, len(room.installation.ids)) for room in rooms] == [("Office", 4), ("Store", 4)]
    assert [room.tables.luminaires[0].flux for room in rooms] == [3400, 3400]


@pytest.mark.parametrize("first_id", [0, 900], ids=["ids by order", "fresh ids"])
def test_edits_stay_with_their_room_when_the_rooms_are_renumbered(tmp_path, first_id):
    made = imported(tmp_path, building({"101": (7, "Lab"), "102": (14, "WC")}))
    edit(made, "rooms.csv", "101", illuminance="750")
    edit(made, "rooms.csv", "102", plan="no")
    renumbered = {"101": (0, "Store"), "102": (7, "Lab"), "103": (14, "WC")}
    rooms = rooms_of(imported(tmp_path, building(renumbered, first_id=first_id)))
    assert {name: room.tables.requirement.illuminance for name, room in rooms.items()} == {
        "101": 100,
        "102": 750,
    }


def test_namesakes_and_untagged_luminaires_keep_their_numbers(tmp_path):
    def model(corners, lights):
        made = Model()
        for x in corners:
            made.space("Office", rectangle(x, 0, x + 6, 4))
            for dx in lights:
                made.fixture(made.fixture_type("Panel"), (x + dx, 2, 2.7))
        return made

    imported(tmp_path, model([7, 14], [3, 5]))
    again = imported(tmp_path, model([0, 14, 7], [1, 3, 5]))
    assert said(again) - {("Office (3)", name, "added") for name in ("Office (3)", "L01", "L02", "L03")} == {
        ("Office", "L03", "added"),
        ("Office (2)", "L03", "added"),
    }
    found = rooms_of(again)["Office"].installation
    assert dict(zip(found.ids, found.positions[:, 0], strict=True)) == {"L03": 1, "L01": 3, "L02": 5}
    imported(tmp_path, model([7], [1, 3]))
    later = imported(tmp_path, model([7], [1, 3, 4]))
    assert sorted(rooms_of(later)["Office"].installation.ids) == ["L01", "L03", "L04"]


def test_a_new_room_with_a_removed_room_s_number_does_not_take_its_edits(tmp_path):
    edit(imported(tmp_path, building({"101": (7, "WC")})), "rooms.csv", "101", plan="no")
    model = Model(first_id=900)
    model.space("101", rectangle(20, 0, 26, 4), long_name="Office")
    model.fixture(model.fixture_type("Panel"), (24, 3, 2.7))
    assert list(rooms_of(imported(tmp_path, model))) == ["101"]


def test_an_edit_outlasts_a_model_that_agrees_with_it_for_a_while(tmp_path):
    made = imported(tmp_path, building({"A": (0, "Office"), "B": (7, "Office")}))
    edit(made, "rooms.csv", "A", illuminance="300")
    edit(made, "rooms.csv", "B", plan="no")
    imported(tmp_path, building({"A": (0, "Reception")}))
    rooms = rooms_of(imported(tmp_path, building({"A": (0, "Store"), "B": (7, "Office")})))
    assert {name: room.tables.requirement.illuminance for name, room in rooms.items()} == {"A": 300}


def test_a_corrected_use_writes_its_requirement_into_the_table(tmp_path):
    edit(imported(tmp_path, building()), "rooms.csv", "1.1", use="Store")
    row = table(imported(tmp_path, building()), "rooms.csv")["1.1"]
    assert [row[key] for key in ("use", "illuminance", "source")] == ["Store", "100", "usual for store"]


def test_a_type_keeps_its_row_when_it_gains_a_sibling_or_a_description(tmp_path):
    def model(*kinds):
        made = Model()
        made.space("Hall", rectangle(0, 0, 12, 4))
        for at, (length, description) in enumerate(kinds):
            kind = made.fixture_type("Line", description=description)
            made.fixture(kind, (2 + 3 * at, 2, 2.7), size=(length, 0.1, 0.1))
        return made

    edit(imported(tmp_path, model((1.2, "Opal"))), "types.csv", flux="2000")
    for kinds, fluxes in (([(1.2, "Opal"), (1.8, "Opal")], [2000, None]), ([(1.2, None)], [2000])):
        rooms = rooms_of(imported(tmp_path, model(*kinds)))
        assert [one.flux for one in rooms["Hall"].tables.luminaires] == fluxes
    imported(tmp_path, model((1.2, "Opal")))
    swapped = imported(tmp_path, model((1.2, "Prism")))
    assert any("Line (Opal) is no longer in the model, so what you entered" in note for note in swapped.notes)
    assert rooms_of(swapped)["Hall"].tables.luminaires[0].flux is None
    edit(swapped, "types.csv", flux="2000")
    longer = imported(tmp_path, model((1.8, "Prism")))
    assert rooms_of(longer)["Hall"].tables.luminaires[0].flux is None


def test_other_headers_titles_and_an_old_code_page_cost_nothing(tmp_path):
    lights = [(2, "Oprawa łazienkowa")]
    made = imported(tmp_path, building(lights=lights), photometry=PANEL)
    edit(made, "types.csv", flux="1234")
    save(made, "types.csv", table(made, "types.csv").values(), encoding="cp1252")
    path = made.folder / "rooms.csv"
    path.write_text(
        text := "Block B\n" + path.read_text("utf-8-sig").replace("hours_per_day", "Hours"), "utf-8"
    )
    assert rooms_of(made)["1.1"].tables.luminaires[0].flux == 1234
    again = imported(tmp_path, building(FIRST | {"New": (28, "Store")}, lights=lights))
    rooms = rooms_of(again)
    assert (rooms["1.1"].tables.luminaires[0].flux, rooms["New"].tables.operation.hours_per_day) == (1234, 10)
    assert len(table(again, "types.csv")) == 2 and (made.folder / "rooms.old.csv").read_text("utf-8") == text


def described(description):
    model = Model()
    lit_room(model, product=model.fixture_type("Panel", description=description))
    lit_room(model, "Store", 7, product=model.fixture_type("Spot"))
    return model


def test_another_product_does_not_reach_an_old_row_by_way_of_a_blank_description(tmp_path):
    edit(imported(tmp_path, described("18 W")), "types.csv", flux="2000")
    blank = imported(tmp_path, described(None))
    assert any(
        "Panel (18 W) of types.csv serves what the model now calls Panel." in one for one in blank.notes
    )
    assert not any("now calls" in one for one in imported(tmp_path, described(None)).notes)
    assert rooms_of(imported(tmp_path, described("60 W")))["Office"].tables.luminaires[0].flux is None


def test_a_type_that_keeps_its_row_is_guessed_by_its_new_description(tmp_path):
    imported(tmp_path, described(None))
    assert counts(imported(tmp_path, described("Emergency exit sign"))) == {"Office": 0, "Store": 4}


def test_a_typed_yes_outlasts_a_room_s_absence(tmp_path):
    edit(imported(tmp_path, building(FIRST | {"T": (28, "Terrace")})), "rooms.csv", "T", plan="yes")
    for _ in range(2):
        assert table(imported(tmp_path, building()), "rooms.csv")["T"]["plan"] == "no"
    for _ in range(2):
        back = imported(tmp_path, building(FIRST | {"T": (28, "Terrace")}))
        assert counts(back)["T"] == 2 and "T" in rooms_of(back)


def test_changes_are_listed_until_an_import_has_finished(tmp_path, monkeypatch):
    imported(tmp_path, building())
    moved = [(2, "Panel"), (4, "Slim")]
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("optled.planning.first_light.first_light", Mock(side_effect=KeyboardInterrupt))
        imported(tmp_path, building(lights=moved))
    for expected in ({("1.1", "T1", "changed from Panel to Slim")}, set()):
        made = imported(tmp_path, building(lights=moved))
        assert said(made) == expected
        assert any("Slim is new" in note for note in made.notes) == bool(expected)


def test_a_revision_knows_the_headers_that_the_case_does(tmp_path):
    made = imported(tmp_path, building(), photometry=PANEL)
    path = made.folder / "types.csv"
    path.write_text(path.read_text().replace("type,count,photometry", "Luminaire type,count,IES file"))
    again = imported(tmp_path, building(lights=[(2, "Slim")]), photometry=PANEL)
    assert {name: row["IES file"] for name, row in table(again, "types.csv").items()} == dict.fromkeys(
        ("Panel", "Slim"), str(PANEL)
    )


def test_a_column_of_the_users_own_outlasts_a_revision_whatever_its_header(tmp_path):
    made = imported(tmp_path, building())
    own = {
        "types.csv": dict.fromkeys(("Type", "Count", "General", "Note", "Rating"), "mine"),
        "rooms.csv": dict.fromkeys(("Case", "Name", "Area", "Floor", "Note", "Plan"), "mine"),
    }
    for name, cells in own.items():
        edit(made, name, **cells)
    again = imported(tmp_path, building(lights=[(2, "Panel")]))
    for name, cells in own.items():
        assert all(cells.items() <= row.items() for row in table(again, name).values())
    assert set(rooms_of(again)) == set(FIRST)


def row_of_offices(names=("100", "101", "102", "103"), **options):
    model = Model(**options)
    for at, name in enumerate(names):
        lit_room(model, name, 7 * at, long_name="Office")
    return model


def test_a_building_that_moves_by_one_room_keeps_each_room_s_edits_and_ids(tmp_path):
    edit(imported(tmp_path, row_of_offices()), "rooms.csv", "101", illuminance="750")
    moved = imported(tmp_path, row_of_offices(origin=(7, 0, 0.25), first_id=900))
    assert moved.changes == [] and any(
        "by x = 7.000, y = 0.000 and z = 0.250 m" in note for note in moved.notes
    )
    rooms = rooms_of(moved)
    assert [room.tables.requirement.illuminance for room in rooms.values()] == [500, 750, 500, 500]
    assert all(sorted(room.installation.ids) == ["L01", "L02", "L03", "L04"] for room in rooms.values())


def test_a_building_that_moves_and_is_renumbered_is_known_by_its_ids(tmp_path):
    made = imported(tmp_path, row_of_offices())
    edit(made, "rooms.csv", "101", illuminance="750")
    edited, other = (made.folder / table(made, "rooms.csv")[name]["case"] for name in ("100", "101"))
    edited.write_text(edited.read_text().replace("height = 0.8", "height = 0.75"))
    moved = imported(tmp_path, row_of_offices(("100", "102", "103", "104"), origin=(654321.125, 0, 0)))
    assert rooms_of(moved)["102"].tables.requirement.illuminance == 750
    assert any("x = 654,321.125," in note for note in moved.notes)
    assert not list(made.folder.rglob("*.new.toml")) and "x = 654328.125" in other.read_text()


def test_a_building_s_move_is_found_although_half_its_rooms_moved_a_little_more(tmp_path):
    def offices(places, **options):
        return building({str(at): (x, "Office") for at, x in enumerate(places)}, **options)

    edit(imported(tmp_path, offices([0, 7, 14, 21])), "rooms.csv", "1", illuminance="750")
    rooms = rooms_of(imported(tmp_path, offices([7, 14, 21.2, 28.2], first_id=900)))
    assert [room.tables.requirement.illuminance for room in rooms.values()] == [500, 750, 500, 500]


def test_two_rooms_that_move_alike_do_not_move_a_building(tmp_path):
    imported(tmp_path, building({name: (7 * at, name) for at, name in enumerate("ABCDE")}))
    places = {"A": 100, "B": 107, "C": 200, "D": 300, "E": 400}
    again = imported(tmp_path, building({name: (x, name) for name, x in places.items()}))
    assert not any("whole building" in note for note in again.notes)


def test_a_row_that_is_deleted_in_a_room_s_absence_stays_unplanned(tmp_path):
    edit(imported(tmp_path, building(FIRST | {"T": (28, "Terrace")})), "rooms.csv", "T", plan="yes")
    gone = imported(tmp_path, building())
    save(gone, "rooms.csv", [row for name, row in table(gone, "rooms.csv").items() if name != "T"])
    assert "T" not in rooms_of(imported(tmp_path, building(FIRST | {"T": (28, "Terrace")})))


def test_an_import_leaves_the_requirement_of_a_room_whose_light_the_model_gives(tmp_path):
    made = imported(tmp_path, building(lux=400.0))
    edit(made, "rooms.csv", "1.1", use="store")
    for one in (made, None):
        asked = rooms_of(one or imported(tmp_path, building(lux=400.0)))["1.1"].tables.requirement
        assert (asked.illuminance, asked.uniformity) == (400, 0.6)


def test_the_page_says_what_a_room_was_called(tmp_path):
    imported(tmp_path, building({"A": (0, "Office")}))
    again = imported(tmp_path, building({"B": (0, "Office")}))
    assert "renamed from A to B" in (again.folder / "import.html").read_text()


@pytest.mark.parametrize(("name", "hours"), [("103", 2), ("150", 10)])
def test_a_room_of_another_kind_keeps_the_edits_only_with_its_number_and_a_note(tmp_path, name, hours):
    edit(imported(tmp_path, building({"103": (7, "Office")})), "rooms.csv", hours_per_day="2")
    again = imported(tmp_path, building({name: (7, "Theatre")}, first_id=900))
    assert rooms_of(again)[name].tables.operation.hours_per_day == hours
    assert any("103 was Office and is now Theatre" in note for note in again.notes) == (name == "103")


def test_a_new_row_in_a_column_of_foot_candles_is_still_in_lux(tmp_path):
    made = imported(tmp_path, building({"A": (0, "Office")}))
    edit(made, "rooms.csv", illuminance="50")
    path = made.folder / "rooms.csv"
    path.write_text(path.read_text().replace("illuminance", "illuminance (fc)"))
    for use, lux in (("Corridor", 100), ("Archive", 200)):
        rooms = rooms_of(imported(tmp_path, building({"A": (0, "Office"), "B": (7, use)})))
        assert [room.tables.requirement.illuminance for room in rooms.values()] == pytest.approx([538.2, lux])
