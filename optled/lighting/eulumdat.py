"""EULUMDAT files. Each field has a line of its own."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from optled.lighting.photometry import ROUND, Photometry, from_planes
from optled.lighting.photometry_fields import LONGEST_OPENING, MOST_ANGLES, Fields, is_number

_FIRST_LAMP_LINE = 26  # counted from 0
_LINES_PER_LAMP_SET = 6
_WATTS = 5  # its place in a lamp set
_MIRRORS = {0: (), 1: (), 2: (0,), 3: (90,), 4: (90, 0)}


def parse_eulumdat(lines: list[str], path: Path) -> Photometry:
    numbered = [(number, line.strip().replace(",", ".")) for number, line in enumerate(lines, 1)]
    header = Fields(numbered, path)
    header.text("the maker")
    header.whole("EULUMDAT's type indicator (an IES file would have a TILT= line)", 0, 4)
    symmetry = header.whole("the symmetry indicator", 0, 4)
    planes = header.whole("the number of C-planes", 1, MOST_ANGLES)
    header.text("the distance between C-planes")
    angles = header.whole("the number of gamma angles", 2, MOST_ANGLES)
    for _ in range(9):
        header.text("the luminaire's name and size")
    length, width = (
        header.number(f"the luminous {side} in mm", 0, 1000 * LONGEST_OPENING) / 1000
        for side in ("length", "width")
    )
    ratio = [header.text("the luminous heights and light output ratios") for _ in range(6)][-1]
    factor = header.number("the conversion factor", 0) or 1
    header.text("the tilt during measurement")
    sets = header.whole("the number of lamp sets", 1, 100)
    flux, watts = _first_lamp_set(numbered, sets, header)

    end = _FIRST_LAMP_LINE + _LINES_PER_LAMP_SET * sets
    words = [(number, word) for number, line in numbered[end:] for word in line.split()]
    body = Fields(words, path, line=min(end, len(lines)))
    for _ in range(10):
        body.number("a direct ratio")
    azimuths = body.angles("C angle", planes, 0, 360)
    stored = {
        0: azimuths,
        1: azimuths[:1],
        2: azimuths[azimuths <= 180],
        3: np.concatenate([azimuths[(azimuths >= 270) & (azimuths < 360)], azimuths[azimuths <= 90]]),
        4: azimuths[azimuths <= 90],
    }[symmetry]
    ends = {2: (0, 180), 3: (270, 90), 4: (0, 90)}.get(symmetry)
    if ends and not np.isin(ends, stored).all():
        raise body.error(f"symmetry {symmetry} needs the planes C{ends[0]} and C{ends[1]}")
    polars = body.angles("gamma angle", angles, 0, 180)
    candela = body.intensities(len(stored), angles) * factor * flux / 1000

    # The length lies along C90-C270, unlike an IES file's. No width means a round opening.
    opening = (width, length) if width else (ROUND * length, ROUND * length)
    light = from_planes(stored, polars, candela, mirrors=_MIRRORS[symmetry], opening=opening)
    light = replace(light, watts=watts)
    declared = flux * (float(ratio) if is_number(ratio) and float(ratio) > 0 else 100) / 100
    if 0.8 < light.flux / declared < 1.15:
        return light
    warning = (
        f"{path.name} declares {declared:.0f} lm, but its intensities add up to {light.flux:.0f} lm, which "
        "is what is used. If the declared figure is right, give it as flux."
    )
    return replace(light, warnings=(warning,))


def _first_lamp_set(numbered: list[tuple[int, str]], sets: int, header: Fields) -> tuple[float, float | None]:
    """The lumens and the watts of the first set; the others are alternatives to it, not additions."""
    lamps = [text for _, text in numbered[_FIRST_LAMP_LINE:][: _LINES_PER_LAMP_SET * sets]]
    # Most files list set after set. Some list every set's count, then every type, then every flux.
    by_set = all(map(is_number, lamps[::_LINES_PER_LAMP_SET] + lamps[2::_LINES_PER_LAMP_SET]))
    by_field = all(map(is_number, lamps[:sets] + lamps[2 * sets : 3 * sets]))
    stride = sets if by_field and not by_set else 1
    header.number("the number of lamps")  # negative for absolute photometry, which scales in the same way
    for _ in range(2 * stride - 1):
        header.text("the lamp type")
    watts = "".join(lamps[_WATTS * stride :][:1]).removesuffix("W").strip()
    return header.number("the lamps' flux", 1e-9), float(watts) if is_number(watts) else None
