"""An ageing test's readings, as each unit's loss: a fraction of its first output."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from optled import limits
from optled.arrays import Floats
from optled.calibration.columns import Series, read_series
from optled.calibration.vocabulary import LIGHT, LOSS, OUTPUT
from optled.errors import InputError
from optled.tables.headers import key, known_unit
from optled.tables.roles import Columns
from optled.tables.table import Column

SCALES = ("fraction", "percent", "absolute")
_READINGS = 200_000
_UNITS = 5000
_TEMPERATURES = 12
_SAME_CHAMBER = 3.0  # °C


@dataclass(frozen=True)
class Unit:
    """One tested lamp. `hours` rise and start after 0."""

    hours: Floats
    loss: Floats


@dataclass(frozen=True)
class Batch:
    """The units tested at one temperature, which is None if the table does not give it."""

    celsius: float | None
    units: tuple[Unit, ...]

    @property
    def duration(self) -> float:
        return max(float(unit.hours[-1]) for unit in self.units)


@dataclass(frozen=True)
class _Reading:
    hours: float
    value: float
    column: Column
    row: int

    def error(self, complaint: str) -> InputError:
        return InputError(f"{self.column.place(self.row)}: {complaint}")


def read_batches(
    path: Path, columns: Columns, *, is_loss: bool | None = None, scale: str | None = None
) -> tuple[tuple[Batch, ...], list[str]]:
    """The batches from coolest to hottest, and sentences on whatever had to be inferred."""
    if scale not in (None, *SCALES):
        raise InputError(f"scale must be one of {', '.join(SCALES)}, not {scale!r}.")
    series, notes = read_series(path, columns)
    paths = _paths(path, series)
    if len({reading.hours for readings in paths.values() for reading in readings} - {0}) < 3:
        raise InputError(f"{path} has readings at fewer than 3 times after 0 h, too few to fit. Add more.")
    duration = max(readings[-1].hours for readings in paths.values())
    if duration < 100:
        raise InputError(
            f"{path}: the test lasts {duration:g} h. Put the unit, (kh) or (days), in the header."
        )
    losses = _losses(list(paths.values()), is_loss, scale, notes)
    units: dict[float | None, list[Unit]] = {}
    for (celsius, _), readings in zip(paths, losses, strict=True):
        for reading in readings:
            if not -0.5 <= reading.value <= 1:
                raise reading.error(
                    f"this makes the output {1 - reading.value:.0%} of the first. Correct it, or give the "
                    f"scale ({', '.join(SCALES)})."
                )
        if any(reading.value == 1 for reading in readings):
            notes.append("Readings of no light are left out: the model covers dimming, not sudden failure.")
        if kept := [(r.hours, r.value) for r in readings if r.hours > 0 and r.value < 1]:
            units.setdefault(celsius, []).append(Unit(*np.transpose(kept)))
    if not units:
        raise InputError(f"{path} has no reading with any light after 0 h. Check the column of readings.")
    batches = tuple(Batch(celsius, tuple(units[celsius])) for celsius in sorted(units, key=lambda c: c or 0))
    return batches, list(dict.fromkeys(notes))


def _paths(path: Path, series: list[Series]) -> dict[tuple[float | None, str], list[_Reading]]:
    """Each unit's readings in order of time. Ids may start again at each temperature."""
    limits.check_limit(
        f"readings in {path}", sum(len(s.rows) for s in series), _READINGS, "Keep fewer times."
    )
    chambers = _chambers(np.concatenate([np.empty(0), *(s.celsius for s in series)]))
    limits.check_limit(
        f"temperatures in {path}", len(set(chambers.values())), _TEMPERATURES, "Give the nominal ones."
    )
    paths: dict[tuple[float | None, str], dict[float, _Reading]] = {}
    for s in series:
        for row, unit, hours, celsius, value in zip(
            s.rows, s.units, s.hours, s.celsius, s.values, strict=True
        ):
            reading = _Reading(float(hours), float(value), s.column, int(row))
            if not 0 <= hours <= 1e6:
                raise reading.error(f"it was read after {hours:g} hours. Give 0 to 1,000,000 hours.")
            earlier = paths.setdefault((chambers.get(celsius), unit), {}).setdefault(hours, reading)
            if earlier is not reading:
                raise reading.error(
                    f"unit {unit} was already read at {hours:g} h, on line "
                    f"{s.column.table.lines[earlier.row]}. Keep one drive current in a file, give each unit "
                    "its own id, and head the temperatures 'celsius'."
                )
    limits.check_limit(f"units in {path}", len(paths), _UNITS, "Check the column of ids.")
    order = sorted(paths, key=lambda name: (name[0] or 0, name[1]))
    return {name: [paths[name][hours] for hours in sorted(paths[name])] for name in order}


def _chambers(celsius: Floats) -> dict[float, float]:
    """Measured temperatures such as 54.8 and 55.3 belong to one chamber."""
    values = np.unique(celsius[np.isfinite(celsius)])
    runs = np.split(values, np.flatnonzero(np.diff(values) > _SAME_CHAMBER) + 1)
    return {float(value): round(float(run.mean()), 2) for run in runs for value in run}


def _losses(
    paths: list[list[_Reading]], is_loss: bool | None, scale: str | None, notes: list[str]
) -> list[list[_Reading]]:
    column = max(paths, key=len)[-1].column
    name, unit = key(column.name), column.unit or known_unit(column.name)
    first, last = (float(np.median([readings[end].value for readings in paths])) for end in (0, -1))
    sign = 1.0
    if is_loss is None and name in map(key, (*LOSS, *OUTPUT)):
        is_loss = name in map(key, LOSS)
    elif is_loss is None:
        is_loss, sign = abs(first) < 0.6 * abs(last), float(np.sign(last))
    if not is_loss:
        absolute = scale == "absolute" or (
            not scale and (unit == "lm" or (name in map(key, LIGHT) and unit != "%" and first > 2))
        )
        return _from_output(paths, scale, absolute, notes)

    if scale == "absolute":
        raise InputError(f"{column.table.path}: a loss must be a fraction or a percentage, not absolute.")
    largest = float(np.max([np.median([abs(r.value) for r in readings[-3:]]) for readings in paths]))
    chosen = scale or ("percent" if unit == "%" or largest > 1 else "fraction")
    if not scale and largest <= 1 and (unit != "%" or column.table.sheet):
        notes.append(
            f"Warning: the values of {column.header!r} could be fractions or percentages, and are read as "
            f"{'percentages' if chosen == 'percent' else 'fractions'}. Give the scale to settle it."
        )
    else:
        notes.append(
            f"The readings are taken as degradation so far, as a {chosen.replace('cent', 'centage')}."
        )
    factor = sign / 100 if chosen == "percent" else sign
    starts = [readings[0].value if readings[0].hours == 0 else 0.0 for readings in paths]
    return [
        [replace(r, value=(r.value - start) * factor) for r in readings]
        for readings, start in zip(paths, starts, strict=True)
    ]


def _from_output(
    paths: list[list[_Reading]], scale: str | None, absolute: bool, notes: list[str]
) -> list[list[_Reading]]:
    if not absolute and _start_is_flux(paths):
        notes.append("The readings at 0 h are taken as lumens, and the later ones as relative to them.")
        paths = [[r for r in readings if r.hours > 0] for readings in paths]
    typical = float(np.median([readings[0].value for readings in paths if readings]))
    guess = 1.0 if 0.5 < typical < 1.2 else 100.0 if 50 < typical < 120 else None
    whole = None if absolute else {"fraction": 1.0, "percent": 100.0}.get(scale or "", guess)
    losses = []
    for readings in paths:
        start = readings[0].value if readings and readings[0].hours == 0 else whole
        if readings and (start is None or start <= 0):
            raise readings[0].error(
                "this unit has no positive reading at 0 h to compare the others with. Add one, or give "
                "the output as a percentage."
            )
        losses.append([replace(r, value=1 - r.value / (start or 1)) for r in readings])
    return losses


def _start_is_flux(paths: list[list[_Reading]]) -> bool:
    """LM-80 reports often give lumens at 0 h and percentages after it."""
    pairs = [readings[:2] for readings in paths if len(readings) > 1 and readings[0].hours == 0]
    if not pairs or pairs[0][0].column is pairs[0][1].column:
        return False
    if pairs[0][0].column.unit == "lm" and pairs[0][1].column.unit == "%":
        return True
    start, then = np.transpose([[a.value, b.value] for a, b in pairs])
    level = np.median(then)
    if start.min() <= 0 or not (0.9 < level < 1.1 or 90 < level < 110):
        return False
    # Dividing true lumens by their start narrows them; dividing percentages by lumens scatters them.
    ratio = then / start
    scattered = len(pairs) >= 5 and ratio.std() > 3 * then.std() / level
    return bool(scattered or not 0.8 < np.median(ratio) < 1.2)
