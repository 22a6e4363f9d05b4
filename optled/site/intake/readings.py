"""A visit's readings, from a table or a mapping, as lux of electric light."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import compress
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from optled.errors import InputError
from optled.planning.plan import Plan
from optled.site.intake.date_column import date_texts
from optled.site.intake.light_columns import LUX, OFF, ON, LightColumns
from optled.site.intake.meter import meter_name
from optled.site.record.dates import meanings, parse_date, without_time
from optled.site.record.diary import PointReadings
from optled.site.record.names import Names, counted
from optled.tables import summary_rows
from optled.tables.headers import known_unit, words
from optled.tables.roles import Columns, Roles
from optled.tables.table import Column
from optled.words import listing

Given = str | Path | Mapping[str, float]

_USUAL = {
    "point": (
        "point",
        "points",
        "point id",
        "point label",
        "point no",
        "measuring point",
        "measurement point",
        "messpunkt",
        "punkt",
        "mp",
        "point de mesure",
        "label",
        "id",
        "position",
        "location",
        "no",
        "nr",
    ),
    "lux": (
        "lux",
        "lx",
        "e",
        "illuminance",
        "reading",
        "lights on",
        "lux on",
        "on",
        "fc",
        "foot-candles",
        "beleuchtungsstärke",
        "éclairement",
        "messwert",
    ),
    "lights_off": ("lights off", "lux off", "off", "daylight", "ambient", "tageslicht"),
    "lights": (
        "lights",
        "light",
        "state",
        "switch",
        "status",
        "condition",
        "licht",
        "beleuchtung",
        "zustand",
        "éclairage",
        "état",
    ),
    "room": ("room", "room name", "space", "raum", "salle", "local", "pièce"),
    "unit": ("unit", "units", "einheit", "unité"),
    "date": ("date", "datum"),
    "meter": ("meter", "instrument", "messgerät", "appareil"),
}
_MOST_LUX = 200_000
# A meter's zero drifts by a little.
_DRIFT = 2.0
_REPEATS_AGREE = 0.25


class Taken(NamedTuple):
    readings: PointReadings
    day: date | None  # the one that was given, or else the table's
    meter: str  # its name, if the table gives one
    notes: list[str]
    with_daylight: PointReadings | None  # what they would be, had the lights-off values not been taken off


class _Row(NamedTuple):
    place: str
    label: str
    on: float
    off: float = math.nan
    typed: float = math.nan  # the reading in the table's own unit


def read_readings(
    given: Given, plan: Plan, *, unit: str | None = None, columns: Columns = None, day: date | None = None
) -> Taken:
    """Repeats at a point share its placing of the sensor, so they count as one reading: their mean."""
    if unit is not None and known_unit(unit) not in LUX:
        raise InputError(f"unit must be lux or fc, not {unit!r}.")
    unit = unit and known_unit(unit)
    sure = True
    if isinstance(given, str | Path):
        rooms = {one.name.casefold() for one in plan.rooms if one.name}
        roles = Roles(Path(given), _USUAL, columns, is_summary=lambda row: not _is_a_reading(row, rooms))
        source = str(given)
        day, notes = _one_day(roles, day)
        meter = _one_meter(roles)
        rows = _without_summaries(roles, _table_rows(roles, plan, unit))
        notes += roles.notes
        sure = bool(roles.given("lights_off"))
    else:
        source = "readings"
        rows = _mapping_rows(given, LUX[unit or "lx"])
        notes = []
        meter = ""
    names = Names(plan.labels, "point", numbered="P")
    found = dict[str, list[_Row]]()
    for row in rows:
        if not (math.isnan(row.on) and math.isnan(row.off)):
            found.setdefault(names.find(row.label, row.place), []).append(row)
    pairs = {label: pair for label, own in found.items() if not math.isnan((pair := _means(own))[0])}
    if not pairs:
        raise InputError(f"{source}: no point has a reading. Fill in the lux column and save the file.")
    read = {row.label for label in pairs for row in found[label]}
    if blank := list(dict.fromkeys(row.label for row in rows if row.label and row.label not in read)):
        notes.append(f"No reading was given for {listing(blank)}.")
    if 0 < (unlit := sum(math.isnan(off) for _, off in pairs.values())) < len(pairs):
        notes.append(f"With no lights-off value, {counted(unlit, 'reading')} had no daylight taken off.")
    readings = {label: [on - (off if off > 0 else 0)] for label, (on, off) in pairs.items()}
    raw = {label: [on] for label, (on, _) in pairs.items()}
    return Taken(readings, day, meter, notes, None if sure or raw == readings else raw)


def _means(rows: list[_Row]) -> tuple[float, float]:
    """Of one point, with the lights on and off."""
    for row in rows:
        for value in (row.on, row.off):
            if value < -_DRIFT or value > _MOST_LUX:
                raise InputError(
                    f"{row.place}: a meter cannot read {value:g} lx. Correct it, or leave it blank."
                )
    lit, dark = (
        [max(value, 0) for value in side if not math.isnan(value)]
        for side in ([row.on for row in rows], [row.off for row in rows])
    )
    on, off = (fmean(side) if side else math.nan for side in (lit, dark))
    last = rows[-1]
    net = [row.on - row.off for row in rows] if len(lit) == len(dark) == len(rows) else lit
    if net and max(net) - min(net) > _REPEATS_AGREE * on + 20:
        raise InputError(
            f"{last.place}: {last.label} reads both {min(net):g} and {max(net):g} lx, too far apart for "
            "repeats. Keep the right one."
        )
    if off > on:
        raise InputError(
            f"{last.place}: {last.label} reads more with the lights off ({off:g} lx) than on ({on:g} "
            "lx). Are the two swapped?"
        )
    return on, off


def _mapping_rows(given: Mapping[str, float], scale: float) -> list[_Row]:
    rows = []
    for label, value in given.items():
        try:
            rows.append(_Row("readings", str(label), math.nan if value is None else scale * float(value)))
        except (TypeError, ValueError) as error:
            raise InputError(f"readings: {value!r}, for {label}, is not a number. Correct it.") from error
    return rows


def _is_switch(column: Column) -> bool:
    cells = [words(cell) for cell in column.text(blanks=True) if cell]
    return bool(cells) and all(bool(cell & ON) != bool(cell & OFF) for cell in cells)


def _is_a_reading(row: Sequence[str], rooms: set[str]) -> bool:
    """Whether it names a room and a point, even if the room is called Total."""
    cells = [cell.strip().casefold() for cell in row if cell.strip()]
    return cells[0] in rooms and any(re.fullmatch(r"[ps] ?\d+", cell) for cell in cells[1:])


def _table_rows(roles: Roles, plan: Plan, unit: str | None) -> list[_Row]:
    points = roles.candidates("point")
    labels = roles.need("point", sorted(points, key=lambda column: column.is_numeric), first=True).text(
        blanks=True
    )
    if len(plan.rooms) > 1 and not all("/" in label for label in labels if label):
        rooms = roles.need("room")
        names = Names([one.name for one in plan.rooms], "room")
        names.check_distinct(rooms.text(blanks=True), str(roles.path))
        room = ""
        for row, cell in enumerate(rooms.text(blanks=True)):
            # A room's name is often written only in its first row.
            room = names.find(cell, rooms.place(row)) if cell or not room else room
            labels[row] = labels[row] and f"{room}/{'P' if labels[row].isdigit() else ''}{labels[row]}"
    switch = roles.take("lights", [column for column in roles.free if _is_switch(column)])
    repeated = len(set(labels)) < len(labels)

    def separates(column: Column) -> bool:
        cells = column.text(blanks=True)
        harmless = words(column.header) & {
            "repeat",
            "run",
            "time",
            "zeit",
            "heure",
            "no",
            "nr",
            "note",
            "notes",
            "comment",
        }
        return (
            repeated
            and not harmless
            and len(set(cells)) <= len(cells) / 2
            and len(set(zip(labels, cells, strict=True))) > len(set(labels))
            and not (column.is_numeric and column in roles.candidates("lux") + roles.candidates("lights_off"))
        )

    units = roles.take("unit")
    roles.keep_apart(separates)
    light = LightColumns(roles, unit, units)
    states = switch.text() if switch else ["on"] * len(labels)
    rows = []
    for row, (label, state) in enumerate(zip(labels, states, strict=True)):
        place = roles.table.place(row)
        on = float(light.on[row])
        off = float(light.off[row])
        if not words(state) & (ON | OFF):
            raise InputError(f"{place}: {state[:20]!r} is neither on nor off. Correct it.")
        if len(light.repeats) > 1:
            _means([_Row(place, label, float(value)) for value in light.repeats[:, row]])
        rows.append(
            _Row(place, label, math.nan, on)
            if words(state) & OFF
            else _Row(place, label, on, off, float(light.typed[row]))
        )
    return rows


def _without_summaries(roles: Roles, rows: list[_Row]) -> list[_Row]:
    """Every point's label has a number, so a row with a mistyped one is refused and never left out."""
    rooms, _, labels = zip(*(row.label.rpartition("/") for row in rows), strict=True)
    matches = summary_rows.by_numbers(labels, np.array([[row.typed] for row in rows]), rooms)
    found = [bool(one and re.fullmatch(r"\D+", label)) for one, label in zip(matches, labels, strict=True)]
    if any(found):
        roles.say(summary_rows.note_on(list(compress(labels, found))))
    return [row for row, is_summary in zip(rows, found, strict=True) if not is_summary]


def _one_day(roles: Roles, day: date | None) -> tuple[date | None, list[str]]:
    """The day that was given, or else the table's; and any note."""
    column = roles.take("date")
    days = sorted({without_time(text) for text in date_texts(roles, column)} - {""}) if column else []
    if len(days) > 1:
        raise InputError(f"{roles.path} has readings of {days[0]} and {days[1]}. Give each day its own file.")
    if day is None:
        return (parse_date(days[0], f"{roles.path}: its date") if days else None), []
    if days and (meant := meanings(days[0])) and day not in meant:
        return day, [
            f"The file is dated {days[0]}, but the visit was entered for {day}. If that is a slip, "
            "withdraw it."
        ]
    return day, []


def _one_meter(roles: Roles) -> str:
    """A column of numbers by that name is a meter's readings, unless it is the same in every row."""
    named = [
        one for one in roles.candidates("meter") if len(set(one.cells) - {""}) == 1 or not one.is_numeric
    ]
    if not (named and (column := roles.take("meter", named))):
        return ""
    names = {name.casefold(): name for name in map(meter_name, filter(None, column.text(blanks=True)))}
    if len(names) > 1:
        raise InputError(
            f"{roles.path} names the meters {listing(list(names.values()))}. Use one for a day's visit."
        )
    return next(iter(names.values()), "")
