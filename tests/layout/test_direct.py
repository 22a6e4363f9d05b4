import numpy as np
import pytest
from scipy.linalg import qr

from optled.layout import LayoutProblem, solve_layout
from optled.layout.direct import nadir_points
from tests.layout.cases import room, signs, small


@pytest.mark.parametrize("scale", [1, np.logspace(0, -9, 8)])
def test_pivots_are_lapacks(scale):
    C = small(size=80, luminaires=8).C * scale
    for solver, matrix in ("qr", C), ("qr-svd", np.linalg.svd(C, full_matrices=False).U):
        expected = sorted(qr(matrix.T, pivoting=True)[2][:8])
        assert solve_layout(LayoutProblem(C), solver=solver).points.tolist() == expected


def test_nadir_points_lie_under_the_luminaires_with_or_without_coordinates():
    problem = room()
    points = nadir_points(problem)
    assert (problem.points[points] == problem.luminaires).all()
    assert (nadir_points(LayoutProblem(problem.rows)) == points).all()


def test_a_nadir_point_moves_next_door_when_excluded_and_gives_way_to_a_required_one():
    under = nadir_points(room())
    problem = room(excluded=[under[0]], required=[under[5] + 1])
    moved = nadir_points(problem)
    assert np.linalg.norm(problem.points[moved] - problem.luminaires, axis=1).tolist() == [
        0.5,
        0,
        0,
        0,
        0,
        0.5,
    ]
    assert moved[5] == under[5] + 1


def test_nadir_is_repaired_where_the_strongest_points_identify_nothing():
    assert np.isfinite(signs(6).logdet(nadir_points(signs(6))))
