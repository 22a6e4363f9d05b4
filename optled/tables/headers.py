"""Column headers: a name, perhaps with a unit, spelled in any of the usual ways."""

import re
import unicodedata
from typing import TypeVar

from optled.arrays import Floats

Temperature = TypeVar("Temperature", float, Floats)

_SPELLINGS = {
    "m": "m metre metres meter meters mètre mètres",
    "cm": "cm centimetres centimeters",
    "mm": "mm millimetre millimetres millimeter millimeters",
    "ft": "ft foot feet",
    "in": "in inch inches",
    "deg": "deg degree degrees ° grad degrés",
    "rad": "rad radians",
    "lx": "lx lux",
    "klx": "klx klux kilolux",
    "lm": "lm lumen lumens",
    "klm": "klm klumen klumens kilolumen kilolumens 1000lm x1000lm",
    "w": "w watt watts",
    "kw": "kw kilowatt kilowatts",
    "%": "% percent pct",
    "h": "h hr hrs hour hours std stunden heure heures",
    "kh": "kh khr khrs khours kilohours 1000h",
    "days": "days day tage jours",
    "c": "c °c degc celsius",
    "f": "f °f degf fahrenheit",
    "k": "k °k kelvin",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# Units of two parts, each of which has its spellings.
_COMPOUNDS = {
    "fc": re.compile(
        r"(?:f|ft|foot|feet)(?:c|cd|cdl|candle|candela)s?|(?:lm|lumens?)(?:/|per)(?:ft2|sq(?:uare)?f(?:t|oot))"
    ),
    "lx": re.compile(r"(?:lm|lumens?)(?:/|per)(?:m2|sq(?:uare)?m(?:etre|eter)?)"),
}
_TEMPERATURE = re.compile(
    r"(?:(?:\b(?:at|bei|à)|@) ?)?(?:\bT[a-z]{0,4} ?[=:]? ?)?"
    r"(?<![\d.,])((?:(?<!\w)-)?\d{2,3}(?:[.,]\d+)?) ?(?:(?:°|(?i:deg)\.?) ?((?i:[CF]))|([CK]))(?![^\W_])"
)
COLDEST, HOTTEST = -60, 270  # °C, of any test
_BRACKETED = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]][\s:*]*", re.DOTALL)
_TRAILING = re.compile(r"(.*?)(?: in |[ _/,]+|(?<=\d)|(?=[%°]))((?:° ?|deg )?[^\W\d_]+|%|°)\.?", re.DOTALL)
# What ends these is not the unit of the column.
_RATE = re.compile(r"(?:lm|lumens?)(?: ?/ ?| per |_)w(?:atts?)?$|(?:/ ?|[ _]per[ _])day$", re.IGNORECASE)
_LONGEST = 200


def key(name: str) -> str:
    """What is left of a name without case, accents, spacing and punctuation."""
    folded = re.sub("(?<=[a-z])[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name).casefold())
    folded = unicodedata.normalize("NFC", folded)
    return re.sub(r"[\W_]", "", folded) or folded.strip()


def words(header: str) -> set[str]:
    """In lower case and without accents. A number is a word of its own."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).casefold()
    return set(re.findall(r"[^\W\d_]+|\d+", re.sub("[\u0300-\u036f]", "", plain)))


def known_unit(text: str) -> str | None:
    """The usual short form of a unit, if `text` is one."""
    return _UNITS.get(_bare(text)) or _compound(text)


def _bare(unit: str) -> str:
    return re.sub(r"[\s.()\[\]]", "", unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold())


def _compound(text: str) -> str | None:
    joined = re.sub(r"[-\u2010-\u2015_·*^]", "", _bare(text))
    return next((unit for unit, form in _COMPOUNDS.items() if form.fullmatch(joined)), None)


def in_celsius(value: Temperature, unit: str | None) -> Temperature:
    return value - 273.15 if unit == "k" else (value - 32) / 1.8 if unit == "f" else value


def split_temperature(header: str) -> tuple[str, float | None]:
    """The rest of a header, and the temperature in °C that it states, as `Flux at 85 °C` does."""
    text = " ".join(unicodedata.normalize("NFKC", header.replace("º", "°")).split())
    for match in _TEMPERATURE.finditer(text[:_LONGEST]):
        celsius = in_celsius(float(match[1].replace(",", ".")), (match[2] or match[3]).casefold())
        if COLDEST <= celsius <= HOTTEST:
            rest = re.sub(r"[(\[][ ,;]*[)\]]", "", text[: match.start()] + text[match.end() :])
            return " ".join(rest.split()).strip(" ,;_"), celsius
    return text, None


def split_header(header: str) -> tuple[str, str]:
    """The name and the unit, which is "" if there is none. A stated temperature is neither."""
    text, celsius = split_temperature(header)
    if celsius is not None and (not text or known_unit(text)):
        return header, known_unit(text) or ""
    if len(text) > _LONGEST or _RATE.search(text):
        return text, ""
    if (match := _BRACKETED.fullmatch(text)) and match[1].strip():
        return match[1].strip(), known_unit(match[2]) or match[2].strip().casefold()
    for gap in re.finditer(r"^| in |[ _/,]+", text):
        name, rest = text[: gap.start()], text[gap.end() :]
        if len(rest) > len("fc") and (unit := _compound(rest)):
            return name or text, unit
    if (match := _TRAILING.fullmatch(text)) and match[1].strip() and (unit := known_unit(match[2])):
        return match[1].strip(), unit
    return text, ""
