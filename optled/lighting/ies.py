"""IES LM-63 files, 1986 to 2019."""

import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from optled.arrays import Floats
from optled.lighting.photometry import ROUND, Photometry, from_beam, from_planes
from optled.lighting.photometry_fields import LONGEST_OPENING, MOST_ANGLES, Fields
from optled.tables.text import read_text

TILT = re.compile(r"\s*TILT\s*=(.*)", re.IGNORECASE)

_FOOT = 0.3048
_SINCE_1995 = re.compile(r"\s*IES.{0,20}(95|2002|2019)", re.IGNORECASE)


def parse_ies(lines: list[str], path: Path) -> Photometry:
    start, tilt = next(
        ((number, match[1].strip()) for number, line in enumerate(lines, 1) if (match := TILT.match(line))),
        (0, ""),
    )
    if not start:
        raise Fields([], path, line=len(lines)).error("the file ends with no TILT= line, so it is cut short")
    fields = _fields(lines, start, path)
    scale = _tilt_factor(tilt, fields, path)

    fields.number("the number of lamps")
    fields.number("the lumens per lamp")  # -1 for absolute photometry; the table is in candela either way
    scale *= fields.number("the candela multiplier", 1e-9)
    verticals = fields.whole("the number of vertical angles", 2, MOST_ANGLES)
    horizontals = fields.whole("the number of horizontal angles", 1, MOST_ANGLES)
    kind = "CBA"[fields.whole("the photometric type", 1, 3) - 1]
    unit = _FOOT if fields.whole("the unit of length", 1, 2) == 1 else 1.0
    longest = LONGEST_OPENING / unit
    width, length, height = (
        unit * fields.number(f"the luminous {side}", -longest, longest)
        for side in ("width", "length", "height")
    )
    # Writers put 0 in a factor that they do not use.
    scale *= fields.number("the ballast factor", 0, 10) or 1
    lamp_factor = fields.number("the ballast-lamp factor")
    if not _SINCE_1995.match(next(line for line in lines if line.strip())):  # later editions reuse the field
        scale *= lamp_factor or 1
    watts = fields.number("the input watts")

    opening = _opening(width, length, height)
    if kind == "C":
        polars = fields.angles("vertical angle", verticals, 0, 180)
        azimuths = fields.angles("horizontal angle", horizontals, -180, 360)
        mirrors = _mirrors(azimuths, fields)
        candela = scale * fields.intensities(horizontals, verticals)
        return replace(from_planes(azimuths, polars, candela, mirrors=mirrors, opening=opening), watts=watts)
    if horizontals == 1:
        raise fields.error(f"type {kind} photometry needs at least two horizontal angles")
    vertical = fields.angles("vertical angle", verticals, -180, 180)
    horizontal = fields.angles("horizontal angle", horizontals, -180, 180)
    candela = scale * fields.intensities(horizontals, verticals)
    if vertical[0] == 0:  # only the half above the beam's centre is listed
        vertical = np.concatenate([-vertical[:0:-1], vertical])
        candela = np.hstack([candela[:, :0:-1], candela])
    return replace(from_beam(horizontal, vertical, candela, kind=kind, opening=opening), watts=watts)


def _fields(lines: list[str], start: int, path: Path) -> Fields:
    """The words after line `start`. Commas separate numbers, unless they can only be decimal marks."""
    body = "\n".join(lines[start:])
    decimal = "," in body and not re.search(r"\.|,\s|\s,|,$|,[^\s,;]*,", body)
    body = body.replace(",", "." if decimal else " ").replace(";", " ")
    words = [
        (number, word) for number, line in enumerate(body.split("\n"), start + 1) for word in line.split()
    ]
    return Fields(words, path, line=max(start, 1))


def _tilt_factor(tilt: str, fields: Fields, path: Path) -> float:
    """The lamp's relative output at no tilt, which is how every luminaire is mounted here."""
    if tilt.upper() == "NONE":
        return 1.0
    if tilt.upper() != "INCLUDE":
        name = PureWindowsPath(tilt).name
        beside = [file for file in path.parent.iterdir() if file.name.lower() == name.lower()]
        if not beside:
            raise fields.error(f"TILT must be NONE, INCLUDE or a file in the same folder, not {tilt[:60]!r}")
        fields = _fields(read_text(beside[0]).split("\n"), 0, beside[0])
    fields.whole("the lamp-to-luminaire geometry", 1, 3)
    count = fields.whole("the number of tilt angles", 1, MOST_ANGLES)
    angles = fields.angles("tilt angle", count, -180, 360)
    return float(np.interp(0, angles, [fields.number("a tilt factor", 0, 10) for _ in angles]))


def _mirrors(azimuths: Floats, fields: Fields) -> tuple[float, ...]:
    """The planes of symmetry that the range of horizontal angles implies."""
    span = (azimuths[0], azimuths[-1])
    if span == (0, 90):
        return (90, 0)
    if span == (0, 180):
        return (0,)
    if span in ((90, 270), (-90, 90)):
        return (90,)
    # Many files stop one step short of the full circle.
    if len(azimuths) == 1 or 0 <= 360 - np.ptp(azimuths) <= 1.5 * np.diff(azimuths).max():
        return ()
    raise fields.error(
        f"the horizontal angles run from {span[0]:g} to {span[1]:g}, "
        "but must run from 0 to 90, 180 or 360, or from 90 to 270"
    )


def _opening(width: float, length: float, height: float) -> tuple[float, float]:
    """The opening seen from below, as a rectangle. Negative sizes mark round shapes."""
    if max(width, length) <= 0 and min(width, length) < 0:
        return ROUND * -(length or width), ROUND * -(width or length)
    diameter = abs(min(height, 0))  # of a cylinder that lies flat
    return abs(length) or diameter, abs(width) or diameter
