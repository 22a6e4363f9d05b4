import pytest

from optled.errors import InputError
from optled.site.names import Names
from optled.site.readings import read_readings

LABELS = ("P01", "P02", "S01")
FC = 10.76391


def read(tmp_path, text, unit=None):
    (tmp_path / "in.csv").write_text(text)
    return read_readings(tmp_path / "in.csv", LABELS, unit=unit)


@pytest.mark.parametrize(
    ("text", "unit", "lux"),
    [
        ("point,lux\nP01,500", None, 500),
        ("Point;Illuminance (lx)\np 1;500,5", None, 500.5),
        ("point,x,y,grid_index,lux_new,lux\nP01,1,2,3,640,500", None, 500),
        ("point,lux,lights_off\nP01,620,120", None, 500),
        ("point,lux,lux_off\nP01,620,120", None, 500),
        ("point,Lux (on),Lux (off)\nP01,620,120", None, 500),
        ("point,lux,lights_off\nP01,500,", None, 500),
        ("point,fc\nP01,50", None, 50 * FC),
        ("point,lux\nP01,50 fc", None, 50 * FC),
        ("point,reading (foot-candles),daylight\nP01,60,10", None, 50 * FC),
        ("point,lux,lights_off\nP01,60,10", "fc", 50 * FC),
        ("point,lux,date\nP01,500,2026-01-02 09:00\nP01,500,2026-01-02 09:05", "lux", 500),
    ],
)
def test_forms_of_one_reading(tmp_path, text, unit, lux):
    assert read(tmp_path, text, unit) == ({"P01": [pytest.approx(lux)]}, [])


def test_blanks_repeats_and_unused_columns_are_accounted_for(tmp_path):
    values, notes = read(tmp_path, "point,lux,off,dark\nP01,510,,9\nP02,n/a,,\nP01,505,5,9")
    assert values == {"P01": [500, 510]}
    assert [word in note for word, note in zip(("'dark'", "P02", "1 reading"), notes, strict=True)] == [
        True
    ] * 3


@pytest.mark.parametrize(
    ("text", "unit", "complaint"),
    [
        ("point,lux\nP01,1\nPO2,500", None, "line 3: the plan has no point 'PO2'. Did you mean P02"),
        ("point,lux\n1,500", None, "no point '1'"),
        ("point,lux\n,500", None, "no point ''"),
        ("point,lux\nP01,-5", None, "line 2: a meter cannot read -5"),
        ("point,lux\nP01,5oo", None, "not a number"),
        ("point,lux\nP01,", None, "no point has a reading"),
        ("point,lux_new\nP01,500", None, "no column 'lux'"),
        ("point,lux (off)\nP01,500", None, "no column 'lux'"),
        ("point,lux,lights off\nP01,100,600", None, "swapped"),
        ("point,lux (klx)\nP01,0.5", None, "is in klx"),
        ("point,reading (lx)\nP01,500", "fc", "given as fc"),
        ("point,lux\nP01,500", "candela", "unit must be"),
        ("point,lux,date\nP01,500,2026-01-02\nP02,500,2026-07-02", None, "its own file"),
        ("point,lux\n" + "\n".join(f"P01,{n}" for n in range(11)), None, "over 10 readings"),
    ],
)
def test_refusals(tmp_path, text, unit, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, text, unit)


def test_a_mapping_is_checked_like_a_table():
    assert read_readings({"p2": 50, "S01": None}, LABELS, unit="fc")[0] == {"P02": [pytest.approx(50 * FC)]}
    for value in ("bright", float("inf")):
        with pytest.raises(InputError, match="readings"):
            read_readings({"P01": value}, LABELS, unit=None)


def test_a_loose_spelling_must_fit_one_name_only():
    names = Names(["1.12", "11.2", "a1", "A1"], "luminaire")
    assert [names.find(text, "ids") for text in ("1-12", "A1")] == ["1.12", "A1"]
    with pytest.raises(InputError, match="a1 or A1"):
        names.find("a01", "ids")
