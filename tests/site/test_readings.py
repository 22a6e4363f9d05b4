from contextlib import nullcontext
from datetime import date

import pytest

from optled.errors import InputError
from optled.site.intake.installation import installation_entry
from optled.site.intake.readings import read_readings
from optled.site.record.names import Names
from tests.site.sites import enter, expected_loss, plan_of, readings, started

PLAN = plan_of()
FC = 10.76391


def read(tmp_path, text, unit=None, **options):
    (tmp_path / "in.csv").write_text(text, encoding="utf-8")
    return read_readings(tmp_path / "in.csv", PLAN, unit=unit, **options)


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
        ("point,lux,lights_off\nP01,500,-0.1", None, 500),
        ("Point de mesure;Éclairement (klx)\n1;0,5", None, 500),
        ("MP;Eh [lx];Temperatur [°C]\n1;500;21\nMittelwert;500;21", None, 500),
        ("Point,Illuminance (lx),\n,on,off\nP01,620,120", None, 500),
        ("point,Licht,E\nP01,ein,620\nP01,aus,120", None, 500),
        ("point,value,unit\nP01,50,fc", None, 50 * FC),
        ("point,E1,E2,Mean\nP01,495,505,500", None, 500),
        ("point,lux\nP01,480\nP01,510\nP01,510", None, 500),
        ("point,design lux,measured\nP01,300,500", None, 500),
        ("point,net lux,daylight\nP01,500,80", None, 500),
        ("point,lux,daylight,total\nP01,500,80,580", None, 500),
        ("point,lux,Ambient (°C)\nP01,500,21", None, 500),
        ("point,lux,Ambient (lx)\nP01,521,21", None, 500),
        ("point,fc\nP01,50", None, 50 * FC),
        ("point,lux\nP01,50 fc", None, 50 * FC),
        ("point,reading (foot-candles),daylight\nP01,60,10", None, 50 * FC),
        ("point,lux,lights_off\nP01,60,10", "fc", 50 * FC),
        ("point,lux,date\nP01,500,2026-01-02 09:00\nP01,500,2026-01-02 09:05", "lux", 500),
    ],
)
def test_forms_of_one_reading(tmp_path, text, unit, lux):
    taken = read(tmp_path, text, unit)
    assert taken.readings == {"P01": [pytest.approx(lux)]} and "in.csv: took" in taken.notes[0]


def test_blanks_and_unused_columns_are_accounted_for(tmp_path):
    taken = read(tmp_path, "point,lux,off,humidity\nP01,510,,9\nP02,n/a,,\nP03,505,5,9")
    assert taken.readings == {"P01": [510], "P03": [500]}
    assert all(
        word in " ".join(taken.notes)
        for word in ("'humidity' are not used", "P02", "1 reading", "'off' as lights off, in lx")
    )


def test_the_user_can_name_ignore_and_choose(tmp_path):
    text = "room,spot,a,b,c\nA,P01,620,120,7\nB,P01,900,1,7"
    for columns in (
        ["point=spot", "lux=a", "lights_off=b", "only=room=A"],
        {"point": "spot", "lux": "a", "lights_off": "b", "ignore": ["c"], "only": "room=A"},
    ):
        assert read(tmp_path, text, columns=columns).readings == {"P01": [500]}
    with pytest.raises(InputError, match="ROLE=HEADER"):
        read(tmp_path, text, columns=["light=a"])


def test_a_date_that_contradicts_the_visits_is_remarked_on(tmp_path):
    assert (
        "dated 02.01.2025"
        in read(tmp_path, "point,lux,date\nP01,500,02.01.2025", day=date(2026, 1, 2)).notes[0]
    )


def test_daylight_that_the_readings_do_not_hold_is_not_taken_off(tmp_path):
    lux = readings(PLAN, expected_loss(PLAN, 48), labels=PLAN.labels[:6])
    for added, folder in ((1, "right"), (0, "split")):
        rows = [
            f"{label},{value + added * off:.0f},{off}"
            for (label, value), off in zip(lux.items(), (81, 12, 95, 47, 30, 66), strict=True)
        ]
        (tmp_path / "in.csv").write_text("\n".join(["point,lux,lights_off", *rows]))
        with nullcontext() if added else pytest.raises(InputError, match="decimal comma"):
            assert not enter(started(tmp_path / folder), tmp_path / "in.csv", 48).findings


@pytest.mark.parametrize(
    ("text", "unit", "complaint"),
    [
        ("point,lux\nP01,1\nPO2,500", None, "line 3: the plan has no point 'PO2'. Did you mean P02"),
        ("point,lux\n77,500", None, "no point '77'"),
        ("point,lux\n,500", None, "no point ''"),
        ("point,lux\nP01,-5", None, "line 2: a meter cannot read -5"),
        ("point,lux\nP01,5oo", None, "not a number"),
        ("point,lux\nP01,", None, "no point has a reading"),
        ("point,lux_new\nP01,500", None, "no column 'lux'"),
        ("point,lux (off)\nP01,500", None, "no column 'lux'"),
        ("point,lux,lights off\nP01,100,600", None, "swapped"),
        ("point,lux (lm)\nP01,0.5", None, "is in lm"),
        ("point,lux,ambient\nP01,500,21", None, "may be a temperature"),
        ("point,lux,dark\nP01,500,21", None, "'dark' holds numbers"),
        ("point,lux,reading\nP01,500,470", None, "could both be"),
        ("point,E1,E2,Mean\nP01,495,505,560", None, "could both be"),
        ("Raum,point,lux\nA,P01,500\nB,P02,500", None, "splits the rows"),
        ("point,scene,lux\nP01,day,500\nP02,day,500\nP01,night,480\nP02,night,480", None, "splits the rows"),
        ("point,reading (lx)\nP01,500", "fc", "given as fc"),
        ("point,lux\nP01,500", "candela", "unit must be"),
        ("point,lux,date\nP01,500,2026-01-02\nP02,500,2026-07-02", None, "its own file"),
        ("point,lux\nP01,500\nP01,50", None, "too far apart"),
    ],
)
def test_refusals(tmp_path, text, unit, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, text, unit)


def test_a_mapping_is_checked_like_a_table():
    assert read_readings({"p2": 50, "S01": None}, PLAN, unit="fc")[0] == {"P02": [pytest.approx(50 * FC)]}
    for value in ("bright", float("inf")):
        with pytest.raises(InputError, match="readings"):
            read_readings({"P01": value}, PLAN, unit=None)


def test_a_loose_spelling_must_fit_one_name_only():
    names = Names(["1.12", "11.2", "a1", "A1"], "luminaire")
    assert [names.find(text, "ids") for text in ("1-12", "A1")] == ["1.12", "A1"]
    with pytest.raises(InputError, match="a1 or A1"):
        names.find("a01", "ids")


@pytest.mark.parametrize(
    "text",
    [
        "point,Illuminance (ft-cd)\nP01,50",
        "point,Illuminance ft. cd.\nP01,50",
        "point,E [ft·c]\nP01,50",
        "point,ft-candles\nP01,50",
        "point,Reading in foot candela\nP01,50",
        "point,Illuminance (lm/ft²)\nP01,50",
        "point,Illuminance (lumens per sq ft)\nP01,50",
        "point,lux\nP01,50 ft-cd",
        "point,E\n,ft-cd\nP01,50",
        "point,date,E,note\nNo.,dd.mm.yyyy,[fc],(optional)\nP02,,,locked\nP01,14.03.2026,50,",
        "point,lux,lights_off\n-,fc,fc\nP01,60,10",
    ],
)
def test_foot_candles_however_they_are_spelled_and_placed(tmp_path, text):
    assert read(tmp_path, text).readings == {"P01": [pytest.approx(50 * FC)]}


@pytest.mark.parametrize(
    ("header", "complaint"),
    [
        ("Illuminance (cd/m²)", "not known as a unit"),
        ("E (fL)", "not known"),
        ("E (100 lx)", "is scaled"),
        *(
            (f"E ({unit})", "not known")
            for unit in ("W/m2", "cd m-2", "ft-L", "nits", "mlx", "µmol/m²/s", "mV")
        ),
        *((header, "is scaled") for header in ("Lux/10", "Lux (1/10)", "Lux *10 05/10/2026")),
    ],
)
def test_a_unit_that_is_not_known_is_never_taken_for_lux(tmp_path, header, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, f"point,{header}\nP01,50")


@pytest.mark.parametrize(
    "header",
    [
        "Illuminance (desk)",
        "Lux (JB)",
        "E (on)",
        "E (lm/m2)",
        "Illuminance (top)",
        "Illuminance (JS)",
        "Illuminance (n/a)",
        "Lux 05/10/2026",
        "Lux 1/10/26",
        "Lux 2026/10/05",
        "Lux 05/10",
    ],
)
def test_a_remark_in_brackets_is_no_unit(tmp_path, header):
    assert read(tmp_path, f"point,{header}\nP01,500").readings == {"P01": [500]}


@pytest.mark.parametrize("cell", ["46023", "46023.75", '"46023,4"'])
def test_a_spreadsheets_day_number_is_a_date(tmp_path, cell):
    taken = read(tmp_path, f"point,lux,date\nP01,500,{cell}\nP02,500,2026-01-01")
    assert taken.day == date(2026, 1, 1) and "day number" in taken.notes[0]


def test_so_it_is_among_dates_of_installation(tmp_path):
    (tmp_path / "in.csv").write_text("id,installed\nL01,36526\nL02,2019")
    entry = installation_entry(["L01", "L02"], None, tmp_path / "in.csv")
    assert entry.content["dates"] == {"L01": "2000-01-01", "L02": "2019-01-01"}


def test_a_summary_of_readings_is_told_by_its_number(tmp_path):
    points = "point,E (fc)\nP01,40\nP02,50\nP03,63\n"
    taken = read(tmp_path, points + "Promedio,51\nLowest,40\nUniformidad,0.78")
    assert list(taken.readings) == ["P01", "P02", "P03"] and "'Promedio', 'Lowest'" in taken.notes[0]
    for row in ("Window,58", "PO4,51"):
        with pytest.raises(InputError, match="no point"):
            read(tmp_path, points + row)
