from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optled.errors import InputError
from optled.tables.reader import read_table


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, expect=("id", "x", "y")):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, expect=expect)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "id,x,y\n007,1.5,1234\nB,-2,0.25\n",
        "ID;X (m);Y [m]\n007;1,5;1.234\nB;-2;0,25",
        'id,x,y\n007,"1,5",1 234\nB,\u22122,"0,25"\n',
        'id,x,y\n"007",1.5,"1,234"\nB,-2,.25\n',
        "id\tx_m\ty / m\n007\t1,5\t1234\nB\t-2\t2,5E-1\n",
        "sep=|\nid|x|y\n007|1.5|1'234\nB|-2|0.25\n",
        "id   x    y\n007  1.5  1234\nB    -2   0.25\n",
        "Schedule, floor 2;;\nId;17;\n;;\nid;x;y;\n\n007;1,5;1234;\n;;\nid;x;y\nB;-2;0,25\n# checked\n",
        "id,x,y\n,[m],m\n007,1.5,1234\nB,-2,0.25\n",
        "id,x (m),y\uff08m\uff09\n,m,m\n007,1.5 m,1234\nB,-2 m,0.25\n",
        " y , note, x , id \n1234, a; b, 1.5 , 007\n0.25,,-2,B\n",
    ],
)
def test_dialects_give_the_clean_result(read, content):
    table = read(content)
    assert table.column("label", "id").text() == ["007", "B"]
    assert table.column("x").numbers().tolist() == [1.5, -2]
    assert table.column("y").numbers().tolist() == [1234, 0.25]


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("X (Feet)", "x", "ft"),
        ("x in mm", "x", "mm"),
        ("Lumen_Maintenance%", "lumen maintenance", "%"),
        ("Temp ºC", "temp", "c"),
        ("Lights off lux", "lights-off", "lx"),
        ("Lights off lux", "lights_off_lux", "lx"),
        ("x (furlongs)", "x", "furlongs"),
        ("Lux", "lux", ""),
    ],
)
def test_units_are_split_from_names(read, header, name, unit):
    assert read(f"id,{header}\n1,2\n").column(name).unit == unit


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id;x\nA;1,234\n", r"table.csv, line 2, column 'x': '1,234' could mean 1.234 or 1234"),
        ("id;x\nA;1.234\nB;987\n", "could mean"),
        ('id,x\nA,"1,234"\n', "could mean"),
        ("id;x\n1.1;1,234\n", "could mean"),
        ("id;x;y;z\nA;1,234;0,5;0.5\n", "could mean"),
        ("Title\n\nid,x\nA,1\n\nB,abc\n", "line 6, column 'x': 'abc' is not a number"),
        ("id,x\nA,NaN\n", "not a number"),
        ("id,x\nA,1e999\n", "too large"),
        ("id,x\nA,1.2.3\n", "not a number"),
        ("id,x\nA,\n", "line 2, column 'x': the cell is empty"),
        ("id,x\nA,1,5\nB,2,5\n", "line 2: the row has 3 cells"),
        ("id,x (m)\nA,15 mm\n", "not in the column's unit"),
        ('id,x\nA,1\n"B,2\nC,3\n', "line 3: a cell never ends"),
        ("id,x (m),X (mm)\nA,1,2\n", "could both be"),
        ("id,z\nA,1\n", "no column 'x'. Its columns are 'id', 'z'"),
        ("id,x\n", "no rows"),
        ("\n \n", "is empty"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
    ],
)
def test_errors_name_the_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).column("x").numbers()


def test_blanks_on_request(read):
    table = read("id,x\nA,1.234\nB,\nC\nD,n/a\n")
    np.testing.assert_array_equal(table.column("x").numbers(blanks=True), [1.234, np.nan, np.nan, np.nan])
    assert table.find("y") is None


def test_hundreds_of_unexpected_columns_below_a_title(read):
    values = np.random.default_rng(0).random((5, 400))
    rows = [[f"P{n}" for n in range(400)], *([str(v).replace(".", ",") for v in row] for row in values)]
    table = read("Run 3, final\n" + "\n".join(map(";".join, rows)), expect=())
    np.testing.assert_array_equal(np.transpose([c.numbers() for c in table.columns]), values)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_workbook_with_a_cover_sheet(tmp_path):
    rows = [[], [None, "Schedule"], [None, "ID", "x", "y"], [None, "007", 1.234, "2,5"], [None, 8, 2, "?"]]
    workbook(tmp_path / "a.xlsx", cover=[["Project", "School"]], lights=rows)
    table = read_table(tmp_path / "a.xlsx", expect=["id", "x"])
    assert table.column("id").text() == ["007", "8"]
    assert table.column("x").numbers().tolist() == [1.234, 2]
    with pytest.raises(InputError, match="sheet 'lights', row 5, column 'y'"):
        table.column("y").numbers()


def test_rival_sheets_are_refused(tmp_path):
    workbook(tmp_path / "a.xlsx", one=[["id", "x"], [1, 2]], two=[["id", "x"], [3, 4]])
    with pytest.raises(InputError, match="'one' and 'two'"):
        read_table(tmp_path / "a.xlsx", expect=["id", "x"])


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.binary(max_size=60) | st.text("xid019.,;\t\"' \n-e%(#", max_size=60))
def test_any_content_gives_a_rectangle_or_an_input_error(read, content):
    with suppress(InputError):
        table = read(content)
        for column in table.columns:
            assert len(column.text(blanks=True)) == len(table)
            assert not np.isinf(column.numbers(blanks=True)).any()


@pytest.mark.parametrize(("cell", "shown"), [("#DIV/0!", "#DIV/0! in D9"), ("=1+1", "#formula in D9")])
def test_a_broken_formula_is_no_blank(tmp_path, cell, shown):
    book = workbook(tmp_path / "a.xlsx", one=[["id", None, None, "x"], [1, None, None, 2]])
    book["one"]["A9"], book["one"]["D9"] = 2, cell
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=f"row 9.*{shown}"):
        read_table(tmp_path / "a.xlsx", expect=["id", "x"]).column("x").numbers(blanks=True)


def test_a_table_pasted_with_its_code_fences(read):
    assert read("```csv\nid,x\nA,1\nB,2\n```\n").rows == (("A", "1"), ("B", "2"))
