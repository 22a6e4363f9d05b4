import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path

from optled.lighting import polygons

L_SHAPE = np.array([[0, 0], [6, 0], [6, 3], [3, 3], [3, 5], [0, 5]], dtype=float)


@pytest.mark.parametrize("outline", [L_SHAPE, L_SHAPE[::-1]])
def test_an_l_shape_in_either_direction(outline):
    points = np.array([[1, 3], [4, 5], [2.7, 2.6], [6, 1], [-3, -4]])
    np.testing.assert_allclose(polygons.depth_inside(outline, points), [1, -1, 0.5, 0, -5], atol=1e-12)
    assert polygons.area(outline) == 24
    assert polygons.crossing_edges(outline) is None


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 2**32), st.integers(3, 12))
def test_inside_agrees_with_matplotlib(seed, corners):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    star = rng.uniform(0.2, 1, (corners, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    points = rng.uniform(-1, 1, (200, 2))
    np.testing.assert_array_equal(polygons.depth_inside(star, points) > 0, Path(star).contains_points(points))
