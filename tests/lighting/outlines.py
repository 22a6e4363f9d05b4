"""Floor plans that are not rectangles."""

import numpy as np
import shapely


def corridor(path, width):
    band = shapely.LineString(path).buffer(width / 2, cap_style="flat", join_style="mitre")
    return np.array(band.exterior.coords[:-1])


def arc(radius, first, last, corners):
    angles = np.radians(np.linspace(first, last, corners))
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def hall_with_arm(width, length, side=10):
    arm = [[side, 3], [side + length, 3], [side + length, 3 + width], [side, 3 + width]]
    return np.array([[0, 0], [side, 0], *arm, [side, side], [0, side]], dtype=float)


def turned(places, degrees, offset=(0, 0), mirror=False):
    complex_places = np.asarray(places) @ [1, -1j if mirror else 1j] * np.exp(1j * np.radians(degrees))
    return np.column_stack([complex_places.real, complex_places.imag]) + offset


_CORNERS = {
    "L": [[0, 0], [24, 0], [24, 1.8], [1.8, 1.8], [1.8, 15], [0, 15]],
    "T": [[0, 8], [6, 8], [6, 0], [7.5, 0], [7.5, 8], [13.5, 8], [13.5, 10.4], [0, 10.4]],
    "U": corridor([[0, 8], [0, 0], [5, 0], [5, 8]], 2),
    "Z": corridor([[0, 0], [7, 0], [7, 6], [14, 6]], 1.3),
    "ring": [[0, 0], [10, 0], [10, 8], [0, 8], [0, 0], [2, 2], [2, 6], [8, 6], [8, 2], [2, 2]],
    "odd angles": corridor([[0, 0], [9, 0], [15, 4.3], [14, 11]], 1.6),
    "slight bend": corridor([[0, 0], [10, 0], [20, 0.4]], 1.5),
    "triangle": [[0, 0], [9, 0], [3, 7]],
    "rhombus": [[0, 0], [5, 0], [8, 4], [3, 4]],
    "round": arc(4, 0, 354, 60),
    "curve": np.vstack([arc(8, 0, 150, 40), arc(6.2, 150, 0, 40)]),
    "narrow L": corridor([[0, 0], [8, 0], [8, 6]], 0.9),
    "narrow arm": hall_with_arm(0.8, 6),
    "short arm": hall_with_arm(1.2, 2, side=20),
}
OUTLINES = {name: np.array(corners, dtype=float) for name, corners in _CORNERS.items()}
