"""What a case says of each luminaire besides its light: its ageing, price, hours and watts."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from optled.ageing.model import DAYS_PER_MONTH
from optled.arrays import Floats
from optled.case.ageing_section import INHERITED, AgeingSection, resolve_ageing
from optled.case.installation import Installation
from optled.case.sections import CaseFile
from optled.core.room import Fleet, LuminaireType
from optled.errors import InputError
from optled.lighting.lit_room import LitRoom
from optled.objective import objective_named


def ageing_sections(tables: CaseFile) -> list[AgeingSection]:
    """One for each [[luminaires]] table, or one for a ready model."""
    sections = []
    for own in [table.ageing for table in tables.luminaires] or [None]:
        section = own or tables.ageing
        if section is None:
            raise InputError('[ageing] is missing. Add it, for instance with rated = "L80B10 50000 h".')
        if own and tables.ageing:
            shared = set(INHERITED) - own.model_fields_set
            section = own.model_copy(update=tables.ageing.model_dump(include=shared))
        sections.append(section)
    return sections


def resolve_fleet(tables: CaseFile, installation: Installation, folder: Path) -> tuple[Fleet, list[str]]:
    """With what was assumed."""
    objective = objective_named(tables.objective)
    operation = tables.operation
    sections = ageing_sections(tables)
    prices = [table.replacement for table in tables.luminaires] or [None]
    own_hours = _by_luminaire(tables, installation, "hours_per_day")
    daily = np.nan_to_num(own_hours, nan=operation.hours_per_day)
    alike = list(zip(installation.kinds.tolist(), daily.tolist(), strict=True))
    kinds = {}
    notes: list[str] = []
    for table, hours_per_day in dict.fromkeys(alike):
        averaged = hours_per_day * operation.days_per_year / (12 * DAYS_PER_MONTH)
        ageing = resolve_ageing(sections[table], folder=folder, hours_per_day=averaged)
        price = prices[table]
        plain = LuminaireType(ageing.model, tables.costs.replacement if price is None else price)
        kinds[table, hours_per_day], said = objective.luminaire_type(
            plain, ageing, averaged * DAYS_PER_MONTH, tables
        )
        notes += said
    return Fleet(tuple(kinds[one] for one in alike), operation.horizon, tables.costs.downtime), notes


def watts_of(tables: CaseFile, installation: Installation) -> Floats:
    """Each luminaire's when new, or NaN where neither the case nor its photometric file says."""
    watts = _by_luminaire(tables, installation, "watts")
    if isinstance(installation.source, LitRoom):
        of_files = np.array([one.photometry.watts for one in installation.source.luminaires], float)
        watts = np.where(np.isnan(watts), of_files, watts)
    return installation.flux * watts


def _by_luminaire(tables: CaseFile, installation: Installation, key: str) -> Floats:
    """A key of [[luminaires]], or of [observation] for a ready model. It is NaN where left out."""
    if tables.luminaires:
        return np.array([getattr(table, key) for table in tables.luminaires], float)[installation.kinds]
    count = len(installation.ids)
    given: Sequence[float] = getattr(tables.observation, key) or [np.nan]
    if len(given) not in (1, count):
        raise InputError(
            f"observation.{key} lists {len(given)} values, but the model has {count} luminaires. Give one "
            "number, or one for each luminaire."
        )
    return np.broadcast_to(given, count).astype(float)
