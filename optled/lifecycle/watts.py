"""Whether a case that prices electricity knows what its luminaires draw."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from optled.arrays import Floats
from optled.errors import InputError

if TYPE_CHECKING:
    from optled.case.installation import Installation
    from optled.case.sections import CaseFile

# An LED luminaire's lumens for a watt. A slip falls outside, as does a file that is scaled to 1000 lm.
_LEAST_EFFICACY, _MOST_EFFICACY = 50, 250


def check_watts(tables: "CaseFile", installation: "Installation", watts: Floats) -> list[str]:
    """Ask for those that are unknown, and say which come from a file."""
    need = "costs.electricity needs each luminaire's power"
    lumens = installation.lumens
    if lumens is None:
        if np.isnan(watts).any():
            raise InputError(f"{need}. Add it to [observation], as in watts = 24.")
        return []
    notes = []
    for number, table in enumerate(tables.luminaires):
        first = int((installation.kinds == number).argmax())
        name = Path(table.photometry).name
        place = f"[[luminaires]] table {number + 1}, as in watts = 24"
        if tables.types:
            place = f"a column watts of {Path(tables.types).name}"
        if np.isnan(watts[first]):
            raise InputError(
                f"{need}, and {name} gives none that can be right. Add it from the datasheet to {place}."
            )
        efficacy = lumens[first] / watts[first]
        draws = f"{watts[first]:.3g} W for {lumens[first]:,.0f} lm"
        note = (
            f"{name} draws {draws}, or {efficacy:.0f} lm/W, by {'the case' if table.watts else 'its file'}."
        )
        if not _LEAST_EFFICACY <= efficacy <= _MOST_EFFICACY:
            notes.append(f"Warning: {note} If the datasheet says otherwise, put its figure in {place}.")
        elif table.watts is None:
            notes.append(note)
    return notes
