"""Which columns of a visit's table hold light, and how they add up to the electric light."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from optled.arrays import Floats
from optled.errors import InputError
from optled.tables.headers import known_unit, words
from optled.tables.roles import Roles
from optled.tables.table import Column

LUX = {"lx": 1.0, "klx": 1000.0, "fc": 1 / 0.3048**2}

_LIGHT = {
    "lux",
    "lx",
    "klx",
    "fc",
    "candles",
    "candle",
    "footcandles",
    "illuminance",
    "e",
    "eh",
    "reading",
    "measured",
    "measurement",
    "value",
    "beleuchtungsstarke",
    "messwert",
    "messung",
    "eclairement",
    "mesure",
    "valeur",
}
OFF = {
    "off",
    "aus",
    "eteint",
    "eteinte",
    "eteints",
    "daylight",
    "tageslicht",
    "jour",
    "background",
    "fremdlicht",
}
ON = {"on", "ein", "an", "allume", "allumee", "allumes", "total", "gesamt", "gross"}
_NET = {"net", "netto", "nette", "electric", "artificial", "kunstlicht", "artificiel", "difference"}
_MEAN = {"average", "avg", "mean", "mittel", "mittelwert", "moyenne", "em"}
_AMBIENT = {"ambient", "umgebung", "ambiant", "ambiante"}
# What a column may be called that says nothing about the light that was read.
_HARMLESS = {
    *(
        "x",
        "y",
        "z",
        "height",
        "hohe",
        "hauteur",
        "grid",
        "index",
        "new",
        "order",
        "stop",
        "no",
        "nr",
        "row",
        "col",
        "column",
    ),
    *(
        "design",
        "target",
        "required",
        "planned",
        "calculated",
        "nominal",
        "soll",
        "sollwert",
        "cible",
        "requis",
        "min",
        "max",
        "sd",
    ),
    *(
        "temperature",
        "temp",
        "temperatur",
        "humidity",
        "rh",
        "time",
        "zeit",
        "heure",
        "cct",
        "cri",
        "voltage",
        "serial",
        "repeat",
        "run",
    ),
}
_MULTIPLIER = re.compile(
    r"(?:(?<![a-z])x|[\u00d7*/]) ?10+(?!\d)|(?<![\d.,])10+ ?(?:x|\u00d7|lx|lux|fc)\b", re.IGNORECASE
)
# The slashes of a date divide nothing, though that of 1/10 does.
_DATE = re.compile(r"(?<!\d)(?!1/10+(?![\d/]))\d+/\d+(?:/\d+)?")
# Of light but not of illuminance as we read it, or of a sensor's signal: alone, or over anything.
_OTHER_UNITS = re.compile(
    r"(?:[mk\u03bcu]?(?:cd|lm|lumens?|candelas?|w|mol|v)|[m\u03bcu]a|(?:m|milli|da|deca|h|hecto)(?:lx|lux)|[mk]fc"
    r"|f(?:t|oot)?l(?:amberts?)?|lamberts?|nits?|nt|asb|phots?|nox|ev|k?l(?:x|ux)[sh])(?:(?:/|per)\w+)*"
    r"|(?:cd|lm|w|[\u03bcu]mol)(?:c?m|ft)2(?:s1)?"
)


def _kind(column: Column) -> str:
    said, stated = words(column.header), known_unit(column.unit)
    if said & _HARMLESS or (stated and stated not in LUX and not said & (_LIGHT - {"e", "value", "reading"})):
        return "harmless"
    for kind, names in (("net", _NET), ("off", OFF), ("mean", _MEAN), ("on", ON), ("ambient", _AMBIENT)):
        if said & names:
            return "off" if kind == "ambient" and (stated in LUX or said & {"lux", "lx", "light"}) else kind
    if said & _LIGHT or stated in LUX:
        return "repeat" if any(word.isdigit() for word in said) else "light"
    return "unknown"


def _stated(column: Column) -> str:
    """A column named just `lux` states nothing, since the form's column is named so for any meter."""
    said = words(column.header)
    if column.unit in LUX or known_unit(column.unit):
        return column.unit
    return "fc" if said & {"fc", "candles", "candle", "footcandles"} else "klx" if "klx" in said else ""


def _has_strange_unit(column: Column) -> bool:
    """Whether its brackets hold a unit that is not read. Anything else, as in `E (top)`, is a remark."""
    joined = re.sub(r"[^\w/]", "", unicodedata.normalize("NFKC", column.unit))
    return bool(_OTHER_UNITS.fullmatch(joined)) and known_unit(column.name) not in LUX


class LightColumns:
    """`on` and `off` are in lux, with NaN for blanks, and `typed` is `on` in the table's unit.

    `asked` is the unit that the user gave.
    """

    def __init__(self, roles: Roles, asked: str | None, units: Column | None) -> None:
        self._roles = roles
        self._asked = asked
        self._units = units
        kinds: dict[str, list[Column]] = {}
        for column in roles.table.columns:
            # A column that is empty or full of errors must still be found, to be complained of.
            if (column in roles.free and (column.is_numeric or _kind(column) in ("light", "on", "off"))) or (
                _kind(column) == "light" and not any(column.text(blanks=True))
            ):
                kinds.setdefault(_kind(column), []).append(column)
        dark = roles.take("lights_off", kinds.get("off", []))
        if dark is None and (ambient := kinds.get("ambient")):
            raise roles.doubt(ambient[0], "may be daylight, or may be a temperature", "lights_off")
        lit = [column for kind in ("on", "repeat", "light", "mean", "net") for column in kinds.get(kind, [])]
        lit = [column for column in lit if column.is_numeric] or lit
        repeats = roles.given("lux") or (kinds["repeat"] if len(kinds.get("repeat", [])) > 1 else lit[:1])
        if not repeats:
            roles.need("lux", [])
        unit = next(filter(None, map(_stated, repeats)), asked or "lx")
        self.off = self._lux(dark, unit, "lights off") if dark else np.full(len(roles.table), np.nan)
        self.repeats = np.array(
            [self._lux(column, unit, "lights on" if dark else "the light") for column in repeats]
        )
        self.on = np.ma.masked_invalid(self.repeats).mean(axis=0).filled(np.nan)
        self.typed = self.on / LUX[unit]
        if not roles.given("lux"):
            self._compare([column for column in lit if column not in repeats], repeats[0], unit)
            if unknown := kinds.get("unknown"):
                raise roles.doubt(
                    unknown[0],
                    "holds numbers, which may be readings with the lights off",
                    "lux" if dark else "lights_off",
                )
        if dark and _kind(repeats[0]) == "net" and not roles.given("lights_off"):
            self.off[:] = np.nan
            roles.use(dark, "daylight that is taken off already")

    def _lux(self, column: Column, usual: str, meaning: str) -> Floats:
        stated = _stated(column)
        if stated and stated not in LUX:
            raise InputError(
                f"{self._roles.path}: the column {column.header!r} is in {stated}. Give lux or fc."
            )
        if _MULTIPLIER.search(_DATE.sub(" ", column.header)):
            raise InputError(
                f"{self._roles.path}: the column {column.header!r} is scaled. Write the readings in full."
            )
        if not (stated or self._asked or self._units) and _has_strange_unit(column):
            raise InputError(
                f"{self._roles.path}: the column {column.header!r} is in {column.unit!r}, which is not known "
                "as a unit of illuminance. Put (lx) or (fc) in its header, or give --unit."
            )
        default: str | Sequence[str] = stated or usual
        if self._units:
            default = [known_unit(cell) or cell or stated or usual for cell in self._units.text(blanks=True)]
        told = set(default) if self._units else {stated}
        if wrong := {one for one in told if one and one != (self._asked or stated or one)}:
            raise InputError(
                f"{self._roles.path}: the column {column.header!r} is in {min(wrong)}, but the unit was "
                "given as "
                f"{self._asked or stated}. Remove the wrong one."
            )
        if meaning:
            self._roles.use(column, f"{meaning}, in {' and '.join(sorted(told)) or usual}")
        return column.measure(
            LUX, default, blanks=True, within=None if meaning == "lights off" else (20, 20_000)
        )

    def _compare(self, others: list[Column], used: Column, unit: str) -> None:
        """Other columns of light must follow from those in use, as their mean, sum or difference."""
        for column in others:
            theirs = self._lux(column, unit, "")
            off = np.nan_to_num(self.off)
            agrees = [
                not (np.abs(theirs - ours) > 1 + 0.005 * np.abs(ours)).any()
                for ours in (self.on, self.on - off, self.on + off)
            ]
            if not any(agrees) or (np.isnan(self.on) & ~np.isnan(theirs)).any():
                raise self._roles.ask(
                    f"the columns {used.header!r} and {column.header!r} could both be the readings", "lux"
                )
            if agrees[2] and not agrees[0]:
                self.on = self.on + off
