"""Rooms that are not plain rectangles, from the case file through Radiance to a verdict."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import optled
from optled.case import installation, room_grids
from optled.errors import InputError
from optled.lifecycle.policy.policies import Calendar
from optled.lighting.polygons import rectangle
from optled.planning.design import design, problem_like
from tests.lighting.outlines import hall_with_arm, turned
from tests.lighting.writers import ies_text, lambertian
from tests.site.sites import life_cycle_plan

LAMPS = np.array([[1.0, 0.9], [3.2, 0.8]])
L_SHAPE = np.array([[0, 0], [5, 0], [5, 1.8], [0.8, 1.8], [0.8, 7], [0, 7]])


def black_room(folder, outline, degrees=0, offset=(0, 0), settings=None):
    """With no reflection, the light has a closed form."""
    (folder / "lamp.ies").write_text(ies_text(lambertian), "utf-8")
    (folder / "room.toml").write_text(f"""
        objective = "life-cycle"
        [room]
        outline = {turned(outline, degrees, offset).tolist()}
        height = 2.81
        reflectance = {{ ceiling = 0, walls = 0, floor = 0 }}
        [[luminaires]]
        photometry = "lamp.ies"
        rotation = {degrees}
        positions = {turned(LAMPS, degrees, offset).tolist()}
        [ageing]
        rated = "L80B10 50000 h"
        [operation]
        horizon = 24
        [requirement]
        illuminance = 50
        uniformity = 0.1
        [costs]
        visit = 150
        reading = 2
        call_out = 120
        replacement = 180
        cleaning = 8
    """)
    return optled.load_case(folder / "room.toml", settings or {})


def closed_form(points, lamps):
    return (4000 / (4 + np.square(points[:, None] - lamps).sum(axis=2)) ** 2).sum(axis=1)


@pytest.mark.parametrize("outline", [rectangle(0, 0, 6, 1.8), np.array([[0, 0], [7, 0], [5, 3], [0, 2]])])
def test_a_turned_room_far_from_the_origin_has_the_light_of_point_sources(tmp_path, outline):
    room = black_room(tmp_path, outline, 30, (512_000, 5_412_000)).installation
    for model in (room.model(workers=1), room.cells(workers=1)):
        np.testing.assert_allclose(model.lux_new, closed_form(model.points, room.positions), rtol=0.01)


def test_a_dark_arm_is_judged_and_the_room_says_on_which_grid(tmp_path):
    room = design(black_room(tmp_path, L_SHAPE), workers=1, cells=True).room
    assert room.judged.lux_new.min() == 0
    assert f"{len(room.cells.points)} points, one in each cell" in room.judged_in_words
    assert f"own grid, of {len(room.model.points)} points" in replace(room, cells=None).judged_in_words


def test_the_cache_tells_apart_grids_that_differ_only_in_frame_or_extra_points(tmp_path):
    lit = black_room(tmp_path, hall_with_arm(0.8, 4), 30).installation.source
    plane = lit.plane
    planes = [
        plane,
        replace(plane, extra=plane.extra + 0.01),
        replace(plane, frame=replace(plane.frame, origin=plane.frame.origin + 0.01)),
        replace(plane, frame=replace(plane.frame, axes=plane.frame.axes.T)),
    ]
    assert len({replace(lit, plane=one).digest("contribution") for one in planes}) == len(planes)


@pytest.mark.parametrize("degrees", [0, 30])
def test_a_plan_on_the_grid_of_an_earlier_release_is_read_at_its_own_points(tmp_path, degrees):
    def along_xy(section, room, luminaires):
        return room_grids.build_plane_along_xy(section, room, len(luminaires))

    with mock.patch.object(installation, "build_plane", along_xy):
        plan = life_cycle_plan(Calendar(12), black_room(tmp_path, L_SHAPE, degrees))
    stored = plan.system.counted_rooms[0][0].model
    case = black_room(tmp_path, L_SHAPE, degrees)
    assert len(stored.points) != len(case.installation.points)
    model = problem_like(case, plan.system, 1).system.counted_rooms[0][0].model
    np.testing.assert_array_equal(model.points, stored.points)
    assert optled.evaluate(case, plan=plan, replications=2, workers=1).replications == 2

    other = black_room(tmp_path, L_SHAPE, degrees, settings={"plane.spacing": 0.37})
    with pytest.raises(InputError, match="other rooms, points or luminaires"):
        optled.evaluate(other, plan=plan, replications=2, workers=1)
