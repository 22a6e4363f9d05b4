import pytest

import optled
from optled import InputError
from optled.case.built_in import FOLDER
from optled.case.rooms_table import read_rooms
from optled.case.uses import use_named_in
from optled.case.writing import write_case
from optled.tables.retyped import is_retyped

ROOM = """
name = "{name}"
room.size = [4.0, 3.0, 2.8]
luminaires = [{{ photometry = "{panel}", grid = [2, 1] }}]
"""
BUILDING = """
objective = "life-cycle"
rooms = "rooms.csv"
ageing.rated = "L80B10 50000 h"
costs = { visit = 100, reading = 1, replacement = 180, call_out = 120, cleaning = 8 }
"""


def load(folder, text, settings=None, more=""):
    for file, name in (("a.toml", "1.10"), ("b.toml", "007")):
        (folder / file).write_text(ROOM.format(name=name, panel=(FOLDER / "office-b7.ies").as_posix()))
    (folder / "rooms.csv").write_text(text, encoding="utf-8")
    (folder / "building.toml").write_text(BUILDING + more)
    return optled.load_case(folder / "building.toml", settings)


def required(case):
    return {
        room.name: (room.tables.requirement.illuminance, room.tables.requirement.uniformity)
        for room, _ in case.rooms
    }


def test_each_cell_reaches_its_room_in_the_usual_units(tmp_path):
    case = load(
        tmp_path,
        "Name;Lux;Uniformity;Hours per day;Days per year;Ceiling reflectance;Walls %;Floor (%);Plan;Case\n"
        "1,1;30 fc;40%;7,5;190;80;0,3;15;JA;a.toml\n7;;;;;;;;;b.toml\nTotal;;;;;;;;;\n",
        more="requirement.illuminance = 123\n",
    )
    assert required(case) == {"1.10": (pytest.approx(322.92), 0.4), "007": (123, 0.6)}
    first = case.rooms[0][0]
    assert (first.tables.operation.hours_per_day, first.tables.operation.days_per_year) == (7.5, 190)
    room = first.installation.source.room
    assert (room.ceiling, room.walls, room.floor) == (0.8, 0.3, 0.15)


@pytest.mark.parametrize(
    ("cell", "name"),
    [
        *((cell, "1.10") for cell in ("1-Oct", "46296", "", "10 janv.", "2026-10-01 00:00:00", "1/10/26")),
        *((cell, "1.10") for cell in ("01.окт", "1-Eki", "1.X", "1月10日", "01월 10일", '"Oct 1, 2026"')),
        *((cell, cell) for cell in ("1.10.01", "1.10.12", "1 Lab", "1-Office", "1. Büro")),
        *((cell, cell) for cell in ("1.11", "Den", "Office 1", "Room 110", "2-Oct", "1.10.2", "40110")),
    ],
)
def test_a_name_is_the_rooms_own_unless_the_user_typed_another(tmp_path, cell, name):
    assert list(required(load(tmp_path, f"name,case\n{cell},a.toml\n"))) == [name]


@pytest.mark.parametrize(
    ("name", "cell"), [("2.00", "01.02.2000"), ("2.15", "2015-02-01"), ("2.15", "фев.15"), ("1.13", "sty.13")]
)
def test_a_name_may_be_taken_for_a_month_and_a_year(name, cell):
    assert is_retyped(name, cell) and not is_retyped("2.16", cell)


def test_a_count_of_nought_may_be_saved_with_decimals(tmp_path):
    (tmp_path / "rooms.csv").write_text("case,luminaires\na.toml,0.0\nb.toml,2.0\n")
    assert [row.is_unlit for row in read_rooms(tmp_path / "rooms.csv")[0]] == [True, False]


def test_a_column_of_the_users_own_may_have_another_s_short_name(tmp_path):
    case = load(tmp_path, "case,floor_reflectance,Floor\na.toml,0.3,Carpet\n")
    assert case.rooms[0][0].installation.source.room.floor == 0.3


@pytest.mark.parametrize(
    ("cells", "requirement"),
    [
        ("corridor,500,0.6,guessed as office", (100, 0.4)),
        ("Toilets,500,0.6,guessed as other", (200, 0.4)),
        ("corridor,150,0.6,guessed as office", (150, 0.4)),
        ("corridor,500,0.6,model asks for 500 lx", (500, 0.6)),
        ("office,300,0.4,guessed as office", (300, 0.4)),
        ("archive,,,", (200, 0.4)),
        ("archive,,,model asks for 750 lx", (750, 0.4)),
        ("WC,500,0.6,guessed as other", (200, 0.4)),
        ("other,100,0.4,guessed as corridor", (500, 0.6)),
        ("retail store,500,0.6,guessed as other", (500, 0.6)),
        ("office,200,0.4,usual for toilet", (500, 0.6)),
    ],
)
def test_a_corrected_use_brings_its_requirement_unless_one_was_typed(tmp_path, cells, requirement):
    assert required(load(tmp_path, f"use,illuminance,uniformity,source,case\n{cells},a.toml\n")) == {
        "1.10": requirement
    }


def test_what_has_no_effect_is_said(tmp_path):
    text = "use,illuminance,source,daylight,case\nforge,500,guessed as other,3,a.toml\n"
    said = " ".join(load(tmp_path, text, more="requirement.illuminance = 200\n").remarks)
    assert "the use 'forge' is not known, so 500 lx stays" in said
    assert "requirement.illuminance is not used" in said
    assert "The numbers in 'daylight' are not used" in said


@pytest.mark.parametrize(
    ("cells", "remark"),
    [
        ("store,500,guessed as other,8", "the use store gives 100 lx, in place of the 500"),
        ("office,100,client brief,8", "100 lx is used, where 500 is usual for the use office"),
        ("office,500,,", "nor the building gives operation.hours_per_day for 1.10"),
        ("office,300,model asks for 300 lx,8", None),
        ("office,300,model asks for 750 lx,8", "300 lx is used, where the model asks for 750 lx"),
    ],
)
def test_cells_that_disagree_get_a_remark(tmp_path, cells, remark):
    case = load(tmp_path, f"use,illuminance,source,hours,case\n{cells},a.toml\nstore,100,,8,b.toml\n")
    said = [note for note in case.remarks if note.startswith("Warning") and "rooms.csv" in note]
    assert [remark in note for note in said] == ([True] if remark else [])


def test_a_setting_holds_over_the_table(tmp_path):
    text = "illuminance,uniformity,case\n100,0.4,a.toml\n200,0.5,b.toml\n"
    assert required(load(tmp_path, text, {"requirement.illuminance": 50})) == {
        "1.10": (50, 0.4),
        "007": (50, 0.5),
    }
    assert required(load(tmp_path, text, {"rooms.2.requirement.illuminance": 50})) == {
        "1.10": (100, 0.4),
        "007": (50, 0.5),
    }


def test_a_copy_of_the_case_elsewhere_still_reads_the_table(tmp_path):
    write_case(load(tmp_path, "illuminance,case\n100,a.toml\n"), tmp_path / "far" / "best.toml", "A copy")
    assert required(optled.load_case(tmp_path / "far" / "best.toml")) == {"1.10": (100, 0.6)}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("uniformity,case\n1.6,a.toml", "line 2, column 'uniformity': '1.6' is not between 0 and 1"),
        ("hours_per_day,case\n2500,a.toml", "'2500' is not between 0.1 and 24"),
        ("name,case\nA,a.toml\nA,a.toml", "line 3: the room 'A' is there twice"),
        ("days (per week),case\n5,a.toml", "must be per year"),
        ("hours (h/week),case\n20,a.toml", "must be per day"),
        ("name,case\nA,c.toml", "line 2: .*c.toml"),
        ("name,plan,case\nA,no,a.toml", "has no room to plan"),
        ("name,area\nA,12", "it has no column 'case'"),
    ],
)
def test_a_slip_is_named(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("names", "use"),
    [
        (["Office corridor"], "corridor"),
        (["Corridor to offices"], "corridor"),
        (["Büroflur"], "corridor"),
        (["Lagerbüro"], "office"),
        (["Store / Office"], "office"),
        (["Office/Store"], "office"),
        (["WC_Damen"], "toilet"),
        (["Salle de réunion"], "office"),
        (["Sports hall", "1.02", "Classroom"], "classroom"),
        (["Restoration workshop"], "other"),
        (["2階廊下"], "corridor"),
        (["Büro 2. Stock"], "office"),
        (["Meeting room Stockholm"], "office"),
        (["Open plan office with storage"], "office"),
        (["Kitchen with storage"], "other"),
        (["Corridor with lockers"], "corridor"),
        (["Corridor / Lab"], "other"),
        (["Workshop and store"], "other"),
        (["Office + Lab"], "office"),
        (["WC M/F, level 2"], "toilet"),
        (["Stair 1/2"], "stair"),
        (["Store room 2 / Lab"], "other"),
        (["WC Damen/Herren"], "toilet"),
        (["Male and female toilets"], "toilet"),
        (["Corridor North/East"], "corridor"),
        (["Workshop near stair"], "other"),
        (["Lab next to WC"], "other"),
        (["Room for storage"], "store"),
        (["Raum 3 (Lager)"], "store"),
        (["Under-stair store"], "store"),
        (["By-pass corridor"], "corridor"),
        (["Outside store"], "store"),
        (["1.OG, Flur"], "corridor"),
        (["Corridor / GF"], "corridor"),
        (["WC / Lab"], "other"),
        (["WC01"], "toilet"),
        (["Water Closet"], "toilet"),
        (["Bureau de stockage"], "office"),
    ],
)
def test_a_use_is_what_a_name_ends_in(names, use):
    assert use_named_in(names) == use
