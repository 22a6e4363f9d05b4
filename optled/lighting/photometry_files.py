"""Reading a maker's photometric file, whichever format it is in."""

from dataclasses import replace
from pathlib import Path

from optled.errors import InputError
from optled.lighting.eulumdat import parse_eulumdat
from optled.lighting.ies import TILT, parse_ies
from optled.lighting.photometry import Photometry
from optled.tables.text import read_text

MOST_LUMENS = 1e7
# Lumens for a watt. Writers put 0, 1 or -1 where they do not know the power.
_LEAST_EFFICACY, _MOST_EFFICACY = 2, 300


def read_photometry(path: str | Path) -> Photometry:
    """Read a maker's photometric file.

    Args:
        path: An IES or EULUMDAT file. Its content decides which it is, not its name.
    """
    path = Path(path)
    # DOS ended a text file with Ctrl-Z.
    lines = read_text(path).partition("\x1a")[0].rstrip().split("\n")
    if lines == [""]:
        raise InputError(f"{path} is empty. Give an IES or EULUMDAT file.")
    is_ies = any(map(TILT.match, lines))
    cut_ies = path.suffix.lower() == ".ies" and not (len(lines) > 1 and lines[1].strip().isdigit())
    photometry = parse_ies(lines, path) if is_ies or cut_ies else parse_eulumdat(lines, path)
    if not 1e-6 < photometry.flux <= MOST_LUMENS:
        raise InputError(
            f"{path}, line {len(lines)}: the intensities that end here add up to {photometry.flux:.3g} lm, "
            "which no luminaire emits. Check them and the file's multipliers."
        )
    is_real = _LEAST_EFFICACY <= photometry.flux / (photometry.watts or -1) <= _MOST_EFFICACY
    return photometry if is_real else replace(photometry, watts=None)
