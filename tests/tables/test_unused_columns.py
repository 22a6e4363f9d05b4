"""Every reader names each filled column that it does not use, and the command line shows that."""

import openpyxl
import pytest

from optled.case.built_in import FOLDER
from optled.tables.roles import Roles
from tests.cases import run_here
from tests.site.sites import month, started

PANEL = FOLDER / "office-b7.ies"
AGEING = '[ageing]\nrated = "L80B10 50000 h"\n'
ROOM = f"[room]\nsize = [3, 3, 2.6]\n[plane]\nshape = [2, 2]\n[[luminaires]]\nphotometry = '{PANEL}'\n"
OBSERVED = '[observation]\ntable = "states.csv"\nluminaires = "lights.csv"\npoints = "points.csv"\n'
TEST = "Hours,A,B,C,Operator\n" + "\n".join(
    f"{1000 * k},{100 - k},{100 - 1.1 * k - 0.1 * (k % 2)},{100 - 0.8 * k},Kim" for k in range(7)
)


@pytest.fixture
def said(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def said(line, files):
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        done = run_here(*line.split())
        assert done.returncode == 0, done.stderr
        return " ".join((done.stdout + done.stderr).split())

    return said


def test_a_schedule(said):
    files = {"a.toml": f'{ROOM}positions = "in.csv"\n{AGEING}', "in.csv": "x,y,Circuit,Maker\n1,1,7,Acme"}
    text = said("model a.toml --out a.npz", files)
    assert "numbers in 'Circuit' are not used" in text and "text in 'Maker' is not used" in text


def test_the_three_tables_of_an_observed_room(said):
    files = {
        "a.toml": OBSERVED + AGEING,
        "lights.csv": "id,x,y,z,rotation\neast,1,1,2.5,90",
        "points.csv": "x,y,type\n1,1,desk\n2,1,floor",
        "states.csv": "east,P01,P02,Weather\n0,300,100,dull\n0.5,150,50,dull\n0.2,240,80,fair\n1,0,0,fair",
    }
    text = said("model a.toml --out a.npz", files)
    assert all(f"{names} not used" in text for names in ("'z', 'rotation' are", "'type' is", "'Weather' is"))


@pytest.mark.parametrize("line", ["calibrate in.csv", "calibrate in.csv --json", "model a.toml --out a.npz"])
def test_an_ageing_test(said, line):
    files = {"in.csv": TEST, "a.toml": f'{ROOM}grid = [1, 1]\n[ageing]\ndata = "in.csv"'}
    assert "text in 'Operator' is not used" in said(line, files)


@pytest.mark.parametrize(
    ("line", "table"),
    [
        (f"site visit here in.csv --date {month(1)}", "point,lux,Remark\nP01,400,ok"),
        ("site redate here --dates in.csv", "id,installed,Remark\nL01,2010-02-01,ok"),
    ],
)
def test_a_sites_tables(said, tmp_path, line, table):
    started(tmp_path / "here")
    assert "text in 'Remark' is not used" in said(line, {"in.csv": table})


def test_cells_of_a_workbook_beyond_its_last_header(tmp_path):
    book = openpyxl.Workbook()
    for row in (["point", "lux"], ["P01", 500], ["P02", 510, 80]):
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    roles = Roles(tmp_path / "in.xlsx", {"point": ["point"], "lux": ["lux"]}, None)
    assert [roles.need(role).text() for role in ("point", "lux")] == [["P01", "P02"], ["500", "510"]]
    assert "right of the last header, as in row 3, are not used" in roles.notes_if_unusual[0]
