"""The two grids of a room of any shape, against Shapely's geometry and a point source's closed form."""

from functools import cache

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

from optled.case.room_grids import build_cells, build_plane
from optled.case.room_sections import PlaneSection
from optled.errors import InputError
from optled.lighting.enclosure import Enclosure, Obstacle
from optled.lighting.polygons import rectangle
from tests.lighting.outlines import OUTLINES, arc, corridor, hall_with_arm, turned

SHAPES = OUTLINES | {"rectangle": rectangle(0, 0, 24, 1.8)}
LAMPS = np.array([[1.0, 0.6], [2.9, 0.3], [2.2, 1.3]])
ANGLES = st.floats(-180, 180)
OFFSETS = st.sampled_from([(0, 0), (-13.7, 4.1), (512_345.678, 5_412_345.678)])
PATHS = st.lists(st.tuples(st.floats(4, 9), st.floats(-90, 90)), min_size=2, max_size=3)


def room_of(outline, footprints=()):
    return Enclosure(outline, 3, obstacles=tuple(Obstacle(one, 3, 0.5) for one in footprints))


def cells(outline, footprints=(), lamps=LAMPS, **plane):
    return build_cells(PlaneSection(**plane), room_of(outline, footprints), lamps).points


def readable(outline, footprints=(), lamps=LAMPS, **plane):
    return build_plane(PlaneSection(**plane), room_of(outline, footprints), lamps).points


def lux(points, lamps):
    """From Lambertian point sources 2 m above the plane."""
    return (4000 / (4 + np.square(points[:, None] - lamps).sum(axis=2)) ** 2).sum(axis=1)


def within(shape, points):
    return shapely.contains_xy(shape, *points.T)


def finely(shape, step=0.02):
    west, south, east, north = shape.bounds
    points = np.mgrid[west + step / 2 : east : step, south + step / 2 : north : step].reshape(2, -1).T
    return points[within(shape, points)]


def winding(legs):
    lengths, bends = np.transpose(legs)
    steps = lengths * np.exp(1j * np.radians(np.cumsum(bends)))
    path = np.r_[0, np.cumsum(steps)]
    return np.column_stack([path.real, path.imag])


@cache
def as_drawn(grid, name):
    return grid(SHAPES[name])


def assert_same_set(ours, theirs):
    assert len(ours) == len(theirs)
    assert KDTree(theirs).query(ours)[0].max() < 1e-4


@pytest.mark.parametrize("name", SHAPES)
@settings(max_examples=2)  # a seed, since Hypothesis would first try no turn at all
@given(st.integers(0, 2**32).map(np.random.default_rng), OFFSETS)
def test_both_grids_move_with_the_room_however_it_is_drawn(name, rng, offset):
    outline = SHAPES[name]
    move = {"degrees": rng.uniform(-180, 180), "offset": offset, "mirror": rng.random() < 0.5}
    redrawn = np.roll(turned(outline, **move), rng.integers(9), axis=0)[:: rng.choice([1, -1])]
    for grid in (cells, readable):
        assert_same_set(grid(redrawn, lamps=turned(LAMPS, **move)), turned(as_drawn(grid, name), **move))


@settings(max_examples=5)
@given(ANGLES, OFFSETS, st.booleans())
def test_the_cells_move_with_the_obstacles(degrees, offset, mirror):
    outline, *footprints = rectangle(0, 0, 8, 6), rectangle(5, 0, 5.1, 4), rectangle(2, 2, 2.5, 2.5)
    moved = [turned(one, degrees, offset, mirror) for one in (outline, LAMPS, *footprints)]
    expected = turned(cells(outline, footprints), degrees, offset, mirror)
    assert_same_set(cells(moved[0], moved[2:], moved[1]), expected)


def test_a_turned_rectangle_drawn_to_the_millimetre_has_the_standards_cells():
    outline = rectangle(0, 0, 24, 1.8)
    points = cells(turned(outline, 30).round(3))
    assert len(points) == 675
    assert KDTree(points).query(turned(cells(outline), 30))[0].max() < 0.002


@pytest.mark.parametrize("outline", [rectangle(0, 0, 9, 7.2), rectangle(0, 0, 20, 1)])
@pytest.mark.parametrize("degrees", [0, 10, 20, 30, 37])
def test_a_room_keeps_its_readable_points_when_it_is_drawn_to_the_millimetre(outline, degrees):
    points = readable(turned(outline, degrees, (0.1, 0.1)).round(3))
    assert len(points) == len(readable(outline))
    assert KDTree(points).query(turned(readable(outline), degrees, (0.1, 0.1)))[0].max() < 0.003


@pytest.mark.parametrize("outline", [rectangle(2, 3, 13, 11), rectangle(2, 3, 13, 11)[[2, 1, 0, 3]]])
def test_a_plain_rectangle_has_the_standards_points_in_order(outline):
    """The cell is 1 m for a 10 m area."""
    assert cells(outline).tolist() == [[x, y] for x in range(3, 13) for y in range(4, 11)]
    assert readable(outline).tolist() == [[x + 0.5, y + 0.5] for x in range(2, 13) for y in range(3, 11)]


def assert_fair(points, task_area):
    """Any light has the area's mean, however it leans to one part."""
    assert within(task_area.buffer(0.002), points).all()
    fine = finely(task_area)
    for lamp in fine[np.linspace(0, len(fine) - 1, 5).astype(int), None]:
        assert lux(points, lamp).mean() == pytest.approx(lux(fine, lamp).mean(), rel=0.03)


@pytest.mark.parametrize(
    "name", [name for name in OUTLINES if name not in ("ring", "short arm") and "narrow" not in name]
)
def test_the_mean_of_the_cells_is_the_mean_over_the_area(name):
    assert_fair(as_drawn(cells, name), shapely.Polygon(OUTLINES[name]).buffer(-0.5))


@settings(max_examples=8)
@given(PATHS, st.floats(1.4, 3))
def test_the_mean_is_fair_in_any_winding_corridor(legs, width):
    outline = corridor(winding(legs), width)
    assert_fair(cells(outline), shapely.Polygon(outline).buffer(-0.5))


def test_the_mean_leaves_out_obstacles_and_what_is_beyond_the_area():
    block = rectangle(3, 0, 4.2, 1.1)
    floor = shapely.Polygon(OUTLINES["L"]).buffer(-0.01) - shapely.Polygon(block).buffer(0.01)
    assert_fair(cells(OUTLINES["L"], [block], area=(0, 0, 12, 10)), floor & shapely.box(0, 0, 12, 10))


def test_an_arm_that_the_margin_would_swallow_counts_as_a_strip():
    points = cells(hall_with_arm(0.8, 20))
    in_arm = points[points[:, 0] > 10]
    assert np.abs(in_arm[:, 1] - 3.4).max() <= 0.05
    assert len(in_arm) / len(points) == pytest.approx(0.1 * 19.6 / (81 + 0.1 * 19.6), abs=0.005)


@settings(max_examples=8)
@given(st.floats(-80, 80), st.floats(0.4, 2.5), st.sampled_from([0, 0.5, 1.2]))
def test_both_grids_run_the_whole_length_of_any_corridor(bend, width, margin):
    path = winding([(6, 0), (6, 80), (5, bend)])
    outline = corridor(path, width)
    line = shapely.LineString(path)
    stations = shapely.line_interpolate_point(line, np.linspace(width, line.length - width, 50))
    for grid, reach in ((cells, max(width, 0.7)), (readable, max(1.2 * width, 0.7))):
        points = grid(outline, margin=margin)
        assert within(shapely.Polygon(outline), points).all()
        assert shapely.distance(stations, shapely.MultiPoint(points)).max() < reach + 0.1


@settings(max_examples=12)
@given(st.floats(0.35, 2), st.floats(2.5, 6), st.floats(6, 25), ANGLES)
def test_a_dark_arm_lowers_the_uniformity_of_any_hall(width, length, side, degrees):
    lamps = turned(np.mgrid[0.5:side:1.5, 0.5:side:1.5].reshape(2, -1).T, degrees)
    arm = shapely.Polygon(turned(rectangle(side, 3, side + length, 3 + width), degrees))
    outline = turned(hall_with_arm(width, length, side), degrees)
    points = cells(outline)
    light = lux(points, lamps) * np.where(within(arm, points), 0.05, 1)
    assert light.min() / light.mean() < 0.1
    assert within(arm, readable(outline)).any()


@pytest.mark.parametrize("grid", [cells, readable])
def test_a_closet_smaller_than_a_cell_has_a_point(grid):
    walls = [
        rectangle(*ends)
        for ends in ((7.1, 7.1, 8, 7.15), (7.1, 8, 8, 8.05), (7.1, 7.1, 7.15, 8), (7.95, 7.1, 8, 8))
    ]
    points = grid(rectangle(0, 0, 30, 30), walls)
    assert within(shapely.box(7.15, 7.15, 7.95, 8), points).any()


@pytest.mark.parametrize(("width", "depth"), [(0.9, 0.2), (0.15, 2)])
def test_a_door_recess_or_a_gap_is_not_judged(width, depth):
    assert cells(hall_with_arm(width, depth))[:, 0].max() < 10


@pytest.mark.parametrize(
    "outline",
    [corridor([[0, 0], [1990, 0], [1990, 1990]], 1.05), arc(900, 0, 358, 180), rectangle(0, 0, 2000, 1.001)],
)
def test_absurd_outlines_have_a_bounded_number_of_cells(outline):
    assert 100 < len(cells(outline)) < 10_000


def test_an_area_may_be_a_line():
    points = cells(OUTLINES["L"], area=(1, 0.9, 20, 0.9))
    assert np.abs(points[:, 1] - 0.9).max() < 0.01
    assert points[:, 0].mean() == pytest.approx(10.5, abs=0.05)


@pytest.mark.parametrize(
    ("outline", "plane", "message"),
    [
        (turned(rectangle(0, 0, 24, 0.9), 30), {}, "leaves nothing"),
        (OUTLINES["L"], {"area": (5, 5, 9, 9)}, "no point inside"),
    ],
)
def test_a_plane_with_nothing_on_it_is_refused(outline, plane, message):
    with pytest.raises(InputError, match=message):
        readable(outline, **plane)
