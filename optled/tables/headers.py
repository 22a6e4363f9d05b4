"""Column headers: a name, perhaps with a unit, spelled in any of the usual ways."""

import re
import unicodedata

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
    "fc": "fc footcandle footcandles foot-candle foot-candles ftcd",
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
_BRACKETED = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]][\s:*]*", re.DOTALL)
_TRAILING = re.compile(r"(.*?)(?: in |[ _/,]+|(?<=\d)|(?=[%°]))((?:° ?|deg )?[^\W\d_]+|%|°)\.?", re.DOTALL)
_EFFICACY = re.compile(r"(?:lm|lumens?)(?: ?/ ?| per |_)w(?:atts?)?$", re.IGNORECASE)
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
    folded = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    return _UNITS.get(re.sub(r"[\s.()\[\]]", "", folded))


def split_header(header: str) -> tuple[str, str]:
    """The name and the unit, which is "" if there is none."""
    text = " ".join(unicodedata.normalize("NFKC", header.replace("º", "°")).split())
    if len(text) > _LONGEST or _EFFICACY.search(text):
        return text, ""
    if (match := _BRACKETED.fullmatch(text)) and match[1].strip():
        return match[1].strip(), known_unit(match[2]) or match[2].strip().casefold()
    if (match := _TRAILING.fullmatch(text)) and match[1].strip() and (unit := known_unit(match[2])):
        return match[1].strip(), unit
    return text, ""
