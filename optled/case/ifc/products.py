"""Which fixtures are of one product, and a guess of whether that product is general lighting."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from optled.case.ifc.elements import Fixture
from optled.tables.retyped import folded

# Bodies of one product differ by less than this share of a side, and these metres.
_SAME_SIZE, _DRAWN = 0.2, 0.05
# Switches and sensors are no larger than this, and those on a wall no higher, in metres.
_DEVICE, _HAND_HEIGHT = 0.25, 1.6

_FORM = (
    r"\b(?:panel|troffer|batten|down ?light|pendant|bulkhead|linear|(?:high|low) ?bay|sconce|chandelier|spot|"
    r"dalle|plafonnier|applique|r[eé]glette|plafoniera)|(?:decken|wand|pendel|raster|[ae][iu]?nbau|raum)leuchte"
)
_GENERIC = r"\b(?:light(?:ing|s)?|luminaires?|luminarias?|lamp[es]?|armatuu?r)\b|leuchte|照明|灯"
_RATING = r"\d ?(?:w|lm|k)\b"
_WITH = r"\b(?:with|incl|inkl|mit|avec|con|met|integral|integrated)\b|\b[wc]/|\+"
_SIGN = r"\b(?:exit|escape|non.?maintained|nm3?|baes|sortie|salida|uscita)\b|rettungs|[fv]luchtweg|誘導灯"
_EMERGENCY = r"emergen[cz]|\bem\b|\bnot(?:l|bel)|sicherheits|\bnood|secours|\bn[öø]d|awaryjn|非常|应急"
_CONTROL = (
    r"\b(?:switch(?:es)?|dimmers?|sensors?|d[eé]tect(?:o|eu)rs?|control(?:ler|s)?|interru[pt]t\w+|pir)\b|"
    r"schalter|melder|taster|schakelaar|スイッチ|开关"
)


def is_called_a_luminaire(name: str) -> bool:
    # Walls and switchboards have panels too, and a model has spots and linear things of every kind.
    sure = r"\b(?:troffer|down ?light|sconce|chandelier|led)\b"
    return bool(re.search(f"{_GENERIC}|{sure}", _words(name)))


def with_types(fixtures: Sequence[Fixture]) -> list[Fixture]:
    """Each with a `type` that only its product has."""
    names = Counter(one.type for one in fixtures)
    groups = defaultdict(list)
    for one in fixtures:
        # "Light 1" and "Light 2" are of a kind, unless their sizes differ.
        is_numbered = one.is_named_alone and names[one.type] == 1
        name = re.sub(r"(?<=[^\W\d])[\s:#_.-]+\d+$", "", one.type) if is_numbered else one.type
        groups[folded(name)].append(replace(one, type=name))
    return [one for group in groups.values() for one in _by_size(group)]


def _by_size(group: list[Fixture]) -> list[Fixture]:
    name = min(one.type for one in group)
    sizes: list[list[float]] = []
    found = {}
    for one in sorted((one for one in group if one.size and one.is_level), key=_sides):
        if (size := next((size for size in sizes if _same_size(size, _sides(one))), None)) is None:
            sizes.append(size := _sides(one))
        found[one] = f"{name}, {size[0]:.2f} x {size[1]:.2f} m"
    if len(sizes) < 2:
        return [replace(one, type=name) for one in group]
    return [replace(one, type=found.get(one, name)) for one in group]


def _sides(fixture: Fixture) -> list[float]:
    return sorted((round(side, 3) for side in fixture.size or [0, 0]), reverse=True)


def _same_size(ours: list[float], theirs: list[float]) -> bool:
    return all(abs(one - other) <= _DRAWN + _SAME_SIZE * one for one, other in zip(ours, theirs, strict=True))


def doubt_of(fixtures: Sequence[Fixture], heights: Sequence[float]) -> str:
    """Why the product of these fixtures is guessed to be no general lighting, if it is.

    A name often lists what a luminaire has, such as a sensor or a battery. So a word counts only where it
    says what the thing is. `heights` are above the floor, of those that are in a space.
    """
    if all(one.doubt for one in fixtures):
        return min(one.doubt for one in fixtures)
    name = _words(fixtures[0].type)
    side = median(_sides(one)[0] for one in fixtures)
    is_at_hand = bool(heights) and median(heights) < _HAND_HEIGHT
    if re.search(_SIGN, name) or _is_head(_EMERGENCY, name):
        return "it is named as emergency lighting"
    is_device = side < _DEVICE and _is_head(_CONTROL, name) and not re.search(_RATING, name)
    if is_device or (is_at_hand and re.search(_CONTROL, name)):
        return "it is typed as a light fixture, but named as a switch or sensor"
    if is_at_hand and 0 < side < _DEVICE and not re.search(f"{_FORM}|{_GENERIC}|{_RATING}", name):
        return "it has the size and the height of a switch"
    return ""


def _is_head(pattern: str, name: str) -> bool:
    """Whether the name has such a word, and not as an addition to a luminaire's form."""
    found = re.search(pattern, name)
    return found is not None and not re.search(f"{_FORM}|{_WITH}", name[: found.start()])


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", name).casefold()
