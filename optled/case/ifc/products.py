"""Which fixtures are of one product, and a guess of whether that product is general lighting."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

from optled.case.ifc.elements import Fixture
from optled.tables.retyped import folded

# Bodies of one product differ by less than this share of a side, and these metres.
_SAME_SIZE, _DRAWN = 0.1, 0.03
# Switches and sensors are no larger than this, and those on a wall no higher, in metres.
_DEVICE, _HAND_HEIGHT = 0.25, 1.6
_ESCAPE_WATTS, _ROOM_WATTS = 5, 20  # the one only shows the way out, and the other lights a room
_SERIES = 3  # so many names or marks that never repeat are taken for serial numbers

_FORM = (
    r"\b(?:panel|troffer|batten|down ?light|pendant|bulkhead|linear|(?:high|low) ?bay|sconce|chandelier|spot|"
    r"dalle|plafonnier|applique|r[eé]glette|plafoniera)|(?:decken|wand|pendel|raster|[ae][iu]?nbau|raum)leuchte"
)
_GENERIC = r"\b(?:light(?:ing|s)?|luminaires?|luminarias?|lamp[es]?|armatuu?r)\b|leuchte|照明|灯"
_RATING = r"\d ?(?:w|lm|k)\b"
_WITH = r"\b(?:with|incl|inkl|mit|avec|con|met|integral|integrated)\b|\b[wc]/|\+"
_SIGN = (
    r"\b(?:sign|exit|escape|non.?maintained|nm3?|baes|sortie|salida|uscita)\b|"
    r"pi[ck]togram|rettungs|[fv]luchtweg|誘導灯"
)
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
    groups = defaultdict(list)
    for one in _without_serial_numbers(fixtures):
        groups[folded(one.family), *map(folded, one.details)].append(one)
    alike = [part for group in groups.values() for part in _by_traits(_without_running_marks(group))]
    return [one for group in alike for one in _by_size(group)]


def _without_serial_numbers(fixtures: Sequence[Fixture]) -> Iterator[Fixture]:
    """Light 1, Light 2 and so on are of a kind. Downlight 1000 and Downlight 3000 need not be."""
    names = Counter(one.family for one in fixtures if one.is_named_alone)
    stems = {name: re.sub(r"(?<=[^\W\d])[\s:#_.-]+\d+$", "", name) for name in names if names[name] == 1}
    series = Counter(stems.values())
    for one in fixtures:
        stem = stems.get(one.family, "")
        yield replace(one, family=stem) if one.is_named_alone and series[stem] >= _SERIES else one


def _without_running_marks(group: list[Fixture]) -> list[Fixture]:
    """Some exporters write a type for each fixture, and number them."""
    marks = [one.traits["mark"] for one in group if one.traits["mark"]]
    if len(set(marks)) == len(marks) >= _SERIES:
        return [replace(one, traits=one.traits | {"mark": ""}) for one in group]
    return group


def _by_traits(group: list[Fixture]) -> list[list[Fixture]]:
    telling = [key for key in group[0].traits if len({folded(one.traits[key]) for one in group} - {""}) > 1]
    parts = defaultdict(list)
    for one in group:
        details = ", ".join(filter(None, [*one.details, *(one.traits[key] for key in telling)]))
        parts[folded(details)].append(
            replace(one, type=f"{one.family} ({details})" if details else one.family)
        )
    return list(parts.values())


def identity(fixtures: Sequence[Fixture], earlier: Iterable[str] = ()) -> dict[str, Any]:
    """What a later import knows their product by. It keeps the `earlier` details that the model dropped."""
    details = {folded(text) for one in fixtures for text in (*one.details, *one.traits.values()) if text}
    details.update(earlier)
    sizes = sorted(_sides(one) for one in fixtures if one.size and one.is_level)
    return {
        "family": folded(fixtures[0].family),
        "details": sorted(details),
        "size": sizes[0] if sizes else [],
    }


def _by_size(group: list[Fixture]) -> list[Fixture]:
    name = min(one.type for one in group)
    sizes: list[list[float]] = []
    found = {}
    for one in sorted((one for one in group if one.size and one.is_level), key=_sides):
        if (size := next((size for size in sizes if same_size(size, _sides(one))), None)) is None:
            sizes.append(size := _sides(one))
        found[one] = f"{name}, {size[0]:.2f} x {size[1]:.2f} m"
    return [replace(one, type=found.get(one, name) if len(sizes) > 1 else name) for one in group]


def _sides(fixture: Fixture) -> list[float]:
    return sorted((round(side, 3) for side in fixture.size or [0, 0]), reverse=True)


def same_size(ours: list[float], theirs: list[float]) -> bool:
    """An empty one is not known, and fits any."""
    return all(
        abs(one - other) <= _DRAWN + _SAME_SIZE * one for one, other in zip(ours, theirs, strict=False)
    )


def guess(fixtures: Sequence[Fixture], heights: Sequence[float]) -> tuple[bool, str]:
    """Whether the product of these fixtures is general lighting, and why, unless nothing speaks against it.

    A name often lists what a luminaire has, such as a sensor or a battery. So a word counts only where it
    says what the thing is. `heights` are above the floor, of those that are in a space.
    """
    if all(one.doubt for one in fixtures):
        return False, min(one.doubt for one in fixtures)
    name = _words(fixtures[0].now_called or fixtures[0].type)
    side = median(_sides(one)[0] for one in fixtures)
    is_at_hand = bool(heights) and median(heights) < _HAND_HEIGHT
    has_emergency, has_control = (re.search(words, name) for words in (f"{_EMERGENCY}|{_SIGN}", _CONTROL))
    is_sign = re.search(_SIGN, re.split(f"(?<=.)(?:{_WITH})", name)[0])
    if is_sign or (has_emergency and _is_for_escape(name)):
        return False, "it is named as emergency lighting"
    is_device = side < _DEVICE and _is_head(_CONTROL, name) and not re.search(f"{_FORM}|{_RATING}", name)
    if is_device or (is_at_hand and has_control):
        return False, "it is typed as a light fixture, but named as a switch or sensor"
    if is_at_hand and 0 < side < _DEVICE and not re.search(f"{_FORM}|{_GENERIC}|{_RATING}", name):
        return False, "it has the size and the height of a switch"
    return True, "it only has a sensor or a battery" if has_emergency or has_control else ""


def _is_for_escape(name: str) -> bool:
    """Of a name that speaks of emergency lighting. Its power tells best, where it gives one."""
    watts = [float(number.replace(",", ".")) for number in re.findall(r"(\d+(?:[.,]\d+)?) ?w\b", name)]
    if re.search(r"\bonly\b", name) or 0 < max(watts, default=0) <= _ESCAPE_WATTS:
        return True
    return max(watts, default=0) < _ROOM_WATTS and _is_head(_EMERGENCY, name)


def _is_head(pattern: str, name: str) -> bool:
    """Whether the name has such a word, and not as an addition to a luminaire's form."""
    found = re.search(pattern, name)
    return found is not None and not re.search(f"{_FORM}|{_WITH}", name[: found.start()])


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", name).casefold()
