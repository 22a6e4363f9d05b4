"""Arrangements of a luminaire schedule, and rooms that must give the same light."""

from pathlib import Path

import numpy as np
import pytest

import optled
from optled import InputError
from optled.lighting import radiance, uplight
from tests.lighting.writers import ies_text

PANEL = str(Path(__file__).parents[2] / "problems" / "office-b7.ies")


def case_of(luminaires, room=None, **more):
    tables = {"room": room or {"size": [6, 4, 3]}, "luminaires": [{"photometry": PANEL} | luminaires]}
    return optled.load_case(tables | {"ageing": {"rated": "L80 50000 h"}} | more)


def scheduled(tmp_path, text, **options):
    (tmp_path / "in.csv").write_text(text, encoding="utf-8")
    return case_of({"positions": str(tmp_path / "in.csv")} | options)


@pytest.mark.parametrize(
    "text",
    [
        "Repère;X (m);Y (m);Hauteur de montage (m);Angle\nA;1,524;2,286;2,54;30",
        "Nr.;X [mm];Y [mm];Lichtpunkthöhe [mm];Drehung [°];Leistung [W]\nA;1524;2286;2540;30;36",
        "Mark,X,Y,Elevation,Height,Width,Orient\nA,5',7' 6\",8'-4\",3 1/2\",2',30\nGrand total: 1,,,",
        "No.,Position (m),,,Rotation (°),\n,X,Y,Z,X,Z\nA,1.524,2.286,2.54,0,30",
        "x\ty\tz\trot\n1.524 m\t2.286 m\t2.540 m\t30",
        "x,y,z,unit,rotation\n60,90,100,inches,30",
    ],
)
def test_every_arrangement_gives_the_same_luminaire_and_says_how(tmp_path, text):
    case = scheduled(tmp_path, text)
    (one,) = case.installation.source.luminaires
    assert (one.x, one.y, one.height, one.rotation) == pytest.approx((1.524, 2.286, 2.54, 30))
    assert "as height, in" in case.remarks[0] and case.remarks[0] in case.assumptions


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("x,y,OKFF\n1,1,2.7", "may be the height"),
        ("x,y,height,width\n1,1,0.9,0.6", "body"),
        ("x,y,z,elevation\n1,1,2.7,2.5", "could both be"),
        ("x,y,z,spin\n1,1,2.7,90", "may be a rotation"),
        ("x,y,tilt\n1,1,20", "tilts"),
        ("room,x,y\n101,1,1\n102,2,2", "splits the rows"),
        ("x (in),y (in)\n1500,2000", "millimetres.*correct the unit in the column"),
        ("x,y,z\n1,1,3.1", r"3 m\. Give the height"),
    ],
)
def test_what_could_change_the_light_stops_the_reading(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        scheduled(tmp_path, text)


def test_a_case_can_name_the_columns(tmp_path):
    case = scheduled(
        tmp_path, "room,x,y,OKFF\n101,1,1,2.7\n102,2,2,2.6", columns={"height": "OKFF", "only": "room=102"}
    )
    assert [one.height for one in case.installation.source.luminaires] == [2.6]


def test_a_luminaire_through_a_wall_is_warned_of():
    assert "through a wall" in case_of({"positions": [[0.05, 2]]}).remarks[0]


def test_the_light_does_not_depend_on_the_origin():
    corners = np.array([[0, 0], [5, 0], [5, 4], [0, 4]])
    near, far = (
        case_of(
            {"positions": [np.add(origin, [2, 1.5])]}, {"outline": corners + origin, "height": 3}
        ).installation.model()
        for origin in ([0, 0], [412_000.5, 5_900_000])
    )
    np.testing.assert_allclose(far.lux_new, near.lux_new, rtol=1e-3)
    np.testing.assert_allclose(far.points - near.points, [[412_000.5, 5_900_000]] * len(far.points))


def uplit(tmp_path, height):
    (tmp_path / "up.ies").write_text(ies_text(lambda c, g: 500 * max(-np.cos(g), 0), size=(0.1, 0.1, 0)))
    luminaire = {"photometry": str(tmp_path / "up.ies"), "positions": [[2.5, 2.5]], "height": height}
    return (
        case_of(luminaire, {"size": [5, 5, 3]}, plane={"shape": [5, 5]})
        .installation.model(reuse=False)
        .lux_new.reshape(5, 5)
    )


@pytest.fixture(scope="module")
def hung_low(tmp_path_factory):
    return uplit(tmp_path_factory.mktemp("low"), 2.4)


@pytest.mark.slow
@pytest.mark.parametrize("height", [None, 2.9, 2.5])
def test_uplight_is_kept_and_symmetric(tmp_path, hung_low, height):
    lux = uplit(tmp_path, height)
    assert np.abs(lux / np.rot90(lux) - 1).max() < 0.03
    assert 0.8 < lux.mean() / hung_low.mean() < 1.2


@pytest.mark.slow
def test_reflected_uplight_agrees_with_radiances_own_paths(tmp_path, monkeypatch):
    ours = uplit(tmp_path, 2.2)
    monkeypatch.setattr(
        radiance,
        "reflected",
        lambda one, room: uplight.Reflected(one.photometry, one.photometry, *np.zeros((2, 0, 3))),
    )
    assert ours.mean() == pytest.approx(uplit(tmp_path, 2.2).mean(), rel=0.03)


@pytest.mark.parametrize(
    ("header", "marks", "ids"),
    [
        ("Mark", ["1", "", "3"], ("1", "L02", "3")),
        ("Mark", ["", "L01", "L04"], ("L05", "L01", "L04")),
        ("Label", ["A", "", ""], ("A", "L02", "L03")),
        ("Tag", ["-", "n/a", "-"], ("L01", "L02", "L03")),
        ("Mark", ["U01", "", "U03"], ("U01", "L02", "U03")),
    ],
)
def test_a_luminaire_with_no_mark_is_given_a_free_id(tmp_path, header, marks, ids):
    rows = [f"{mark},{x},2" for x, mark in enumerate(marks, 1)]
    case = scheduled(tmp_path, "\n".join([f"{header},x,y", *rows, "Total: 3,,"]))
    assert case.installation.ids == ids and case.installation.positions[:, 0].tolist() == [1, 2, 3]
    assert f"{header!r} is blank in row" in case.remarks[0]
