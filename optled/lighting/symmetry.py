"""The turns and mirror images that leave a luminaire's light as it is."""

from functools import lru_cache

import numpy as np

from optled.lighting.photometry import Photometry

# Degrees. A wall of 2 m that is drawn to the millimetre, and a turn that is rounded, stray by less.
_SAME_TURN = 0.5
# Of the greatest intensity at each polar angle. A laboratory's own planes differ by more.
_SAME_INTENSITY = 0.01
# Of the peak. Nothing fainter counts.
_DARK = 1e-4


def is_symmetric(photometry: Photometry, turn: float, *, mirrored: bool) -> bool:
    """Whether it is the same once mirrored in its C0 plane, if `mirrored`, and turned by `turn` degrees."""
    square = 90 * round(turn / 90)
    turn = square if abs(turn - square) <= _SAME_TURN else round(turn, 1)
    return _is_symmetric(photometry, turn % 360, mirrored)


@lru_cache(maxsize=4096)
def _is_symmetric(photometry: Photometry, turn: float, mirrored: bool) -> bool:
    along, across = photometry.opening
    # A square, which also stands for a circle, spreads its light alike at any turn.
    if turn % 180 and not np.isclose(along, across):
        return False
    sign = -1 if mirrored else 1
    azimuths = photometry.azimuths
    # Both tables are linear between their own planes, so they differ most on one of those.
    planes = np.r_[azimuths, sign * azimuths + turn] % 360
    floor = _DARK * photometry.candela.max()
    for ring in photometry.candela.T:
        moved = np.interp(sign * (planes - turn) % 360, azimuths, ring)
        if np.abs(moved - np.interp(planes, azimuths, ring)).max() > _SAME_INTENSITY * ring.max() + floor:
            return False
    return True
