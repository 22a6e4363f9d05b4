import tomllib
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

from optled.case.installation import resolve_installation
from optled.case.room_sections import LuminaireSection, ObservationSection, PlaneSection, RoomSection
from optled.errors import InputError
from optled.lighting import radiance
from optled.lighting.observation import ObservationModel
from tests.lighting.writers import ies_text, leaning
from tests.shared_data import shared

PROBLEMS = Path(__file__).parents[2] / "problems"
ROOM = {"size": [9, 6, 3]}
L_ROOM = {"outline": [[0, 0], [8, 0], [8, 4], [4, 4], [4, 8], [0, 8], [0, 0]], "height": 3}
PANEL = {"photometry": str(PROBLEMS / "office-b7.ies")}
GRID = PANEL | {"grid": [3, 2]}
POSITIONS = np.array([[1.524, 1.524], [4.572, 3.048], [7.62, 4.572]])


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("OPTLED_CACHE", str(tmp_path / "cache"))


def resolve(folder=PROBLEMS, room=ROOM, plane=None, luminaires=(GRID,), observation=None, **_):
    return resolve_installation(
        room and RoomSection(**room),
        PlaneSection(**plane or {}),
        [LuminaireSection(**table) for table in luminaires],
        observation and ObservationSection(**observation),
        folder=folder,
    )


def built_in(name="office"):
    return tomllib.loads((PROBLEMS / f"{name}.toml").read_text())


def test_the_office_ships_with_its_model_and_a_changed_one_does_not_get_it(monkeypatch):
    monkeypatch.setattr(radiance, "open_tracer", lambda *_: 1 / 0)
    installation = resolve(**built_in())
    assert installation.model().lux_new.mean() == pytest.approx(629, rel=0.005)
    assert (installation.ids[-1], np.bincount(installation.kinds).tolist()) == ("L76", [46, 30])
    changed = built_in()
    changed["room"]["reflectance"]["walls"] = 0.51
    with pytest.raises(ZeroDivisionError):
        resolve(**changed).model()


def test_the_office_matches_the_reference_at_every_point():
    reference = ObservationModel.load(shared("office_reference.npz"))
    model = resolve(**built_in()).model()
    np.testing.assert_allclose(model.points, reference.points)
    np.testing.assert_allclose(model.luminaires, reference.luminaires)
    np.testing.assert_allclose(model.lux_new, reference.lux_new, rtol=0.02)
    np.testing.assert_allclose(model.sensitivity, reference.sensitivity, atol=5)


def test_radiance_still_gives_the_shipped_model_at_one_end_of_the_office():
    end = built_in()
    end["plane"] |= {"area": [3.825, 1, 3.825 + 6 * 57.73 / 118, 5.8], "shape": [7, 12]}
    shipped = ObservationModel.load(PROBLEMS / "office.npz")
    np.testing.assert_allclose(resolve(**end).model().lux_new, shipped.lux_new[:84], rtol=0.03)


@pytest.mark.parametrize(
    ("size", "shape"),
    # EN 12464-1's cell is 1 m for a 10 m area, 0.616 m for 5 m; the short side rules a long area.
    [([11, 8, 3], (11, 8)), ([6, 6, 3], (10, 10)), ([41, 11, 3], (41, 11))],
)
def test_the_default_grid_follows_the_standard(size, shape):
    points = resolve(room={"size": size}).points
    assert tuple(len(np.unique(axis)) for axis in points.T) == shape
    assert [*points[0], *points[-1]] == [0.5, 0.5, size[0] - 0.5, size[1] - 0.5]


def test_the_default_grid_is_finer_among_many_luminaires():
    assert len(resolve(luminaires=[PANEL | {"grid": [12, 10]}]).points) >= 480


def test_an_l_shaped_room_with_obstacles():
    obstacles = {
        "columns": [
            {"position": [2, 2], "diameter": 0.5},
            {"position": [2, 6], "size": [1, 1], "height": 0.5},
        ],
        "partitions": [{"start": [6, 0], "end": [6, 2.2], "height": 1.5}],
    }
    luminaires = [PANEL | {"grid": [4, 4]}]
    installation = resolve(room=L_ROOM | obstacles, plane={"spacing": 0.5}, luminaires=luminaires)
    steps = np.arange(0.5, 8, 0.5)
    expected = [
        [x, y]
        for x in steps
        for y in steps
        if min(x, y) < 4 and (x, y) != (2, 2) and not (x == 6 and y < 2.2)
    ]
    assert installation.points.tolist() == expected
    assert (len(installation.ids), len(installation.outline), len(installation.obstacles)) == (12, 6, 3)


@pytest.mark.parametrize(
    ("header", "scale", "units"),
    [("x,y", 1, None), ("X (mm),Y (mm)", 1000, None), ("x,y", 1000, "mm"), ("x_ft,y_ft", 1 / 0.3048, None)],
)
def test_schedules_in_any_unit(tmp_path, header, scale, units):
    (tmp_path / "s.csv").write_text("\n".join([header, *(f"{x:.4f},{y:.4f}" for x, y in POSITIONS * scale)]))
    installation = resolve(tmp_path, luminaires=[PANEL | {"positions": "s.csv", "units": units}])
    np.testing.assert_allclose(installation.positions, POSITIONS)
    assert installation.ids == ("L01", "L02", "L03")


def test_a_workbook_schedule_with_ids_types_heights_and_rotation(tmp_path):
    book = Workbook()
    header = ["ID", "Type", "X [mm]", "Y [mm]", "Z [mm]", "Rotation"]
    rows = [[101, "b", 1000, 2000, None, 90], ["=2", "A", 3000, 2000, 2500], ["Süd", "B", 5000, 2000]]
    for row in [["Level 2"], [], header, *rows]:
        book.active.append(row)
    book.active["A5"].data_type = "s"
    book.save(tmp_path / "s.xlsx")
    tables = [PANEL | {"positions": "s.xlsx", "name": name, "rotation": 10, "flux": 1000} for name in "AB"]
    installation = resolve(tmp_path, luminaires=tables)
    assert (installation.ids, installation.kinds.tolist()) == (("=2", "101", "Süd"), [0, 1, 1])
    hung = [
        (each.x, each.height, each.rotation, each.photometry.flux) for each in installation.source.luminaires
    ]
    np.testing.assert_allclose(hung, [(3, 2.5, 10, 1000), (1, 2.99, 90, 1000), (5, 2.99, 10, 1000)])
    with pytest.raises(InputError, match=r"row 4: 0 of the .* name = 'b'"):
        resolve(tmp_path, luminaires=tables[:1])


@pytest.mark.parametrize(("scale", "unit"), [(1000, "mm"), (100, "cm"), (1 / 0.3048, "ft")])
def test_a_luminaire_outside_the_room_suggests_its_unit(scale, unit):
    with pytest.raises(InputError, match=f'outside the room.*units = "{unit}"'):
        resolve(luminaires=[PANEL | {"positions": (POSITIONS * scale).tolist()}])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"room": None}, r"needs \[room\]"),
        ({"room": {"size": [9000, 6000, 3000]}}, "not millimetres"),
        ({"room": {"outline": [[0, 0], [4, 4], [4, 0], [0, 4]], "height": 3}}, "cross"),
        ({"room": {"outline": [[0, 0], [4, 0], [4, 4]]}}, "height too"),
        ({"room": ROOM | {"reflectance": {"walls": 50}}}, "0.95"),
        ({"room": ROOM | {"columns": [{"position": [1.5, 1.5], "size": [1, 1]}]}}, "inside a partition or"),
        ({"room": ROOM | {"columns": [{"position": [15, 1], "size": [1, 1]}]}}, "outside the room"),
        (
            {"room": L_ROOM, "luminaires": [PANEL | {"positions": [[1, 1], [2, 2], [6, 6]]}]},
            "3: .*Check the pos",
        ),
        ({"plane": {"height": 80}}, "not below the ceiling"),
        ({"plane": {"margin": 3.1}}, "leaves nothing"),
        ({"plane": {"area": [0, 0, 10, 6]}}, "outside the room"),
        ({"plane": {"spacing": 0.001}}, "past the limit"),
        ({"plane": {"exclude": [[0, 0, 9, 6]]}}, "every point"),
        ({"plane": {"exclude": [[0, 0, 2, 2]], "require": [[1, 1]]}}, "also excluded"),
        ({"plane": {"require": [[100, 1]]}}, "outside the room"),
        ({"luminaires": [GRID | {"height": 2900}]}, "millimetres"),
        ({"luminaires": [GRID | {"ids": list("abcdeA")}]}, "already used"),
        ({"luminaires": [GRID | {"grid": [100000, 100000]}]}, "past the limit"),
        ({"luminaires": [GRID | {"photometry": "absent.ies"}]}, "Cannot read"),
        ({"luminaires": [PANEL | {"positions": [[1, float("nan")]]}]}, "pairs of numbers"),
        ({"observation": {"model": "office.npz"}}, "would be ignored"),
        ({"observation": {"method": "sobol", "samples": 7}}, "at least 8"),
    ],
)
def test_bad_tables_are_refused(tables, message):
    with pytest.raises(ValueError, match=message):
        resolve(**tables)


@pytest.mark.parametrize("twin", [{}, {"flux": 500}, {"rotation": 180}, {"positions": [[3.002, 2]]}])
def test_a_luminaire_entered_twice_is_named(twin):
    tables = [PANEL | {"positions": [[6, 2], [3, 2]]}, PANEL | {"positions": [[3, 2]]} | twin]
    with pytest.raises(InputError, match=r"table 2, position 1: .* tell apart luminaires L02 and L03"):
        resolve(luminaires=tables)


def test_unlike_luminaires_may_share_a_place(tmp_path):
    (tmp_path / "washer.ies").write_text(ies_text(leaning(0), horizontals=(0, 90, 180)), "utf-8")
    washer = {"photometry": "washer.ies", "positions": [[3, 2]]}
    tables = [washer, washer | {"rotation": 180}, PANEL | {"positions": [[3, 2]]}]
    assert len(resolve(tmp_path, luminaires=tables).ids) == 3


def test_a_ready_model_with_excluded_and_required_points():
    plane = {"exclude": [[0, 0, 3.9, 1.5]], "require": [[61.6, 5.7], [61.5, 5.8]]}
    installation = resolve(room=None, luminaires=[], plane=plane, observation={"model": "office.npz"})
    assert (installation.excluded.tolist(), installation.required.tolist()) == ([0, 1], [1427])
    assert not installation.walls_known
    assert installation.model().sensitivity.shape == (1428, len(installation.kinds))


def test_a_scene_needs_no_outline(tmp_path):
    (tmp_path / "room.rad").write_text(
        "void plastic grey 0 0 5 .2 .2 .2 0 0\ngrey ring floor 0 0 8 0 0 0 0 0 1 0 9"
    )
    tables = {"room": {"scene": "room.rad"}, "luminaires": [PANEL | {"positions": [[0, 0]], "height": 20.8}]}
    with pytest.raises(InputError, match=r"needs \[plane\] area"):
        resolve(tmp_path, **tables)
    installation = resolve(tmp_path, plane={"area": [-1, -1, 1, 1], "shape": [3, 3]}, **tables)
    assert not installation.walls_known
    assert installation.model().lux_new[4] == pytest.approx(3800 * 3.5 / (2 * np.pi) / 400, rel=0.005)


def test_a_fit_to_the_users_table(tmp_path):
    light = np.array([[300, 20], [100, 110], [10, 250]])
    losses = np.array([[0, 0], [50, 0], [0, 50], [100, 20], [30, 70]])
    rows = [";".join(f"{v:g}" for v in [*(1 - loss / 100) @ light.T, *loss]) for loss in losses]
    (tmp_path / "states.csv").write_text("\n".join(["P01;P02;P03;east (%);west (%)", *rows]))
    (tmp_path / "lights.csv").write_text("id,x,y\neast,1,1\nwest,3,1")
    (tmp_path / "points.csv").write_text("x,y\n1,1\n2,1\n3,1")
    files = {"table": "states.csv", "luminaires": "lights.csv", "points": "points.csv"}
    installation = resolve(tmp_path, room=None, luminaires=[], observation=files)
    assert installation.ids == ("east", "west")
    np.testing.assert_allclose(installation.model().sensitivity, -light)
    (tmp_path / "states.csv").write_text("\n".join(["P01;P02;P03;east;west", *rows]))
    with pytest.raises(InputError, match=r"line 3, column 'east': 50 is out of range"):
        resolve(tmp_path, room=None, luminaires=[], observation=files)
