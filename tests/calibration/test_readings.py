import numpy as np
import pytest

from optled.calibration.readings import read_batches
from optled.errors import InputError

HOURS = [0, 1000, 2000, 6000]
LOSS = np.array([[0, -0.004, 0.01, 0.05], [0, 0.002, 0.02, 0.08]])


def long(header, value, *, time=lambda h: h, heat=(55, 85), start=0):
    rows = [f"1,{heat[i]},{time(HOURS[k])},{value(LOSS[i, k]):.6g}" for i in (1, 0) for k in range(start, 4)]
    return "\n".join([header, *rows])


@pytest.fixture
def read(tmp_path):
    def read(text, columns=None, **options):
        (tmp_path / "test.csv").write_text(text, encoding="utf-8")
        return read_batches(tmp_path / "test.csv", columns, **options)

    return read


def assert_clean(batches):
    assert [batch.celsius for batch in batches] == [55, 85]
    for batch, loss in zip(batches, LOSS, strict=True):
        (unit,) = batch.units
        assert unit.hours.tolist() == HOURS[1:]
        assert unit.loss == pytest.approx(loss[1:], abs=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        long("Unit,Celsius,Hours,Lumen maintenance (%)", lambda x: 100 * (1 - x)),
        long("Unit,Celsius,Hours,Lumen maintenance (%)", lambda x: 1 - x, start=1),
        long("LM-80 report\nSample,Ts,Time (kh),Flux (lm)", lambda x: 95 * (1 - x), time=lambda h: h / 1000),
        long("id,Temp (K),hrs,brightness", lambda x: 1 - x, heat=(328.15, 358.15)),
        long("id,Oven (°F),hrs,increase", lambda x: 100 * x, heat=(131, 185)),
        long("unit,celsius,hours,change (%)", lambda x: -100 * x),
        long("unit,celsius,kilohours,percent", lambda x: 100 * x, time=lambda h: h / 1000, start=1),
        "LED;Tc;0 h;1.000 h;2.000 h;6.000 h\nA;55;1000;1004;990;950\nB;85;500;499;490;460\nAvg.;;1;1;1;1",
        "LED,Tc,0,1000,2000,6000\nA,55,231,100.4,99,95\nB,85,240,99.8,98,92",
        "LED,Tc,0 h (lm),1000 h (%),2000 h (%),6000 h (%)\nA,55,99,100.4,99,95\nB,85,101,99.8,98,92",
        "Hours,Celsius,A,B,Mean\n1000,55,100.4,,9\n2000,55,99\n6000,55,95\n1000,85,,99.8\n2000,85,,98\n6000,85,,92",
    ],
)
def test_layouts_give_the_same_losses(read, text):
    assert_clean(read(text)[0])


def test_options_name_the_columns_and_the_scale(read):
    names = {"unit": "Probe", "celsius": "Ofen", "hours": "Stunden", "loss": "Verlust"}
    text = long("Probe,Ofen,Stunden,Verlust", lambda x: x)
    batches, notes = read(text, names, is_loss=True)
    assert_clean(batches)
    assert "could be fractions or percentages" in notes[1]
    assert read(text, names, is_loss=True, scale="percent")[0][0].units[0].loss[-1] == pytest.approx(5e-4)


def test_dead_units_and_unused_columns_are_mentioned(read):
    rows = [f"1,{hours},{light},700" for hours, light in ((100, 1), (200, 0.99), (300, 0.98), (400, 0))]
    batches, notes = read("\n".join(["unit,hours,output,mA", *rows]))
    assert batches[0].units[0].hours.tolist() == [100, 200, 300]
    assert "'mA'" in notes[0]
    assert "sudden failure" in notes[1]


CLEAN = long("unit,celsius,hours,output", lambda x: 1 - x)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "\n1,55,6000,0.9", "line 10.*already read at 6000 h, on line 9"),
        (CLEAN + "\n1,55,7000,94", "line 10.*9400%"),
        (CLEAN + "\n1,55,7000,-0.2", "line 10"),
        (CLEAN + "\n1,55,-5,1", "line 10.*-5 hours"),
        (CLEAN + "\n1,55,,1", "line 10, column 'hours'"),
        (CLEAN.replace(",85,", ",358,"), "not a test temperature"),
        (CLEAN.replace("hours", "when"), "hours=HEADER"),
        (CLEAN.replace("hours", "time (months)"), "h, kh or days"),
        (long("unit,celsius,hours,flux", lambda x: 100 * (1 - x), start=1), "no positive reading at 0 h"),
        (long("unit,celsius,time,output", lambda x: 1 - x, time=lambda h: h / 1000), "lasts 6 h"),
        ("unit,hours,output\n1,0,1\n1,1000,0.9", "too few"),
    ],
)
def test_bad_tables_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def rows(first, pace, extra=""):
    return [
        f"{unit},{extra}{100 - pace:g},{100 - 2 * pace:g},{100 - 3 * pace:g}"
        for unit in range(first, first + 4)
    ]


def test_blocks_under_titles_are_batches_and_summaries_are_no_lamps(read):
    head = "Nr.,1000 h,2000 h,3000 h"
    text = [
        "Ts = 55 °C",
        head,
        *rows(1, 1),
        "n,4,4,4",
        "Mittelwert,99,98,97",
        "Ts = 85 °C",
        head,
        *rows(5, 2),
    ]
    batches, _ = read("\n".join(text))
    assert [(one.celsius, len(one.units), round(one.units[0].loss[-1], 6)) for one in batches] == [
        (55, 4, 0.03),
        (85, 4, 0.06),
    ]


@pytest.mark.parametrize(("header", "low", "high"), [("If (mA)", 350, 700), ("Board", "A", "B")])
def test_groups_are_pooled_or_chosen_only_when_asked(read, header, low, high):
    text = "\n".join([f"unit,{header},1000 h,2000 h,3000 h", *rows(1, 1, f"{low},"), *rows(5, 2, f"{high},")])
    with pytest.raises(InputError, match="splits the rows"):
        read(text)
    assert [
        len(read(text, [choice])[0][0].units) for choice in (f"only={header}={high}", f"ignore={header}")
    ] == [4, 8]


def test_other_quantities_beside_the_light_are_no_lamps(read):
    body = [f"{hours},{200 - hours / 1000},{210 - hours / 1000},2.9,3000" for hours in range(0, 5000, 1000)]
    batches, notes = read("\n".join(["hours,A,B,U (V),CCT", *body]))
    assert len(batches[0].units) == 2 and "'U (V)', 'CCT' are not used" in notes[0]
    with pytest.raises(InputError, match="which are lamps"):
        read("\n".join(["hours,A,B,C,D", *body]))
