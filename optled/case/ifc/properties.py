"""What a model says of an element besides its shape. Whatever cannot be read is blank."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from ifcopenshell.util import element as relations
from ifcopenshell.util.unit import get_project_unit, get_property_unit, get_unit_scale

from optled.case.uses import LUX_IN
from optled.tables.numbers import parse_number

_LONGEST_TEXT = 120
_LEAST_LUX, _MOST_LUX = 20, 20_000  # beyond these, a requirement is a placeholder or for escape lighting
_STANDARD = re.compile(r"Pset_|Qto_|BaseQuantities", re.IGNORECASE)
# Only these tell a product from a namesake: a type's cost, colour or circuit does not. Each has a pattern for
# the lower-case letters of a property's name or of its value's type, in any set, and a bare number's unit.
_TRAITS = {
    "maker": ("manufacturer|hersteller|fabricant", ""),
    "model": (
        "modell?|(?:model|product|article|artikel|catalog(?:ue)?|part)(?:code|name|label|reference|no|nr|num.er)|"
        "photometric(?:web)?file",
        "",
    ),
    "flux": (
        "ifcluminousfluxmeasure|.*(?:flux|lichtstrom)|(?:total|rated|initial)?lumens?(?:output)?",
        " lm",
    ),
    "power": ("ifcpowermeasure|(?:total|rated|input)?(?:watt(?:s|age)|power)|apparentload|leistung", " W"),
    "mark": ("typemark", ""),
}
_FIGURE = re.compile(r"\b(?:\d+ ?[x\u00d7] ?)?\d+(?: \d{3}|[.,]\d+)* ?(?:w|lm)\b", re.IGNORECASE)
# As in a luminaire schedule. Exporters also put their own numbers and GUIDs in a type's tag.
_TYPE_MARK = re.compile(r"(?=.*[^\W\d]).{1,8}")


def as_text(value: object) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", str(value or "")).split())[:_LONGEST_TEXT]


def attribute(element: Any, name: str) -> str:
    """Blank if the element, or its schema, lacks it."""
    with suppress(Exception):
        return as_text(getattr(element, name))
    return ""


def type_of(element: Any) -> Any:
    with suppress(Exception):
        return relations.get_type(element)
    return None


def standard_properties(element: Any) -> dict[str, Any]:
    """Those of the standard's own sets, by name. Exporters write 0 for what nobody has filled in."""
    with suppress(Exception):
        sets = relations.get_psets(element)
        standard = [sets[name] for name in sorted(sets) if _STANDARD.match(name)]
        return {name: value for values in standard for name, value in values.items() if value}
    return {}


def positive(values: dict[str, Any], *names: str) -> float | None:
    for name in names:
        with suppress(KeyError, TypeError, ValueError):
            if 0 < (number := float(values[name])) < np.inf:
                return number
    return None


def product_of(element: Any) -> dict[str, Any]:
    kind = type_of(element)
    name = attribute(element, "Name")
    given = attribute(kind, "Name") or attribute(element, "ObjectType")
    # Revit names an element Family:Type:number, and its type only Type.
    family = name.partition(":")[0] if given and f":{given}" in name else ""
    own = f"{family}: {given}" if family and not given.startswith(family) else given or name or "Unnamed type"
    values = standard_properties(element)
    details = [attribute(kind or element, "Description")]
    details += [as_text(values.get(key)) for key in ("ModelLabel", "ModelReference", "ArticleNumber")]
    return {
        "type": own,
        "family": own,
        "type_guid": attribute(kind, "GlobalId"),
        "details": list(dict.fromkeys(detail for detail in details if detail not in own)),
        "traits": _traits(element, kind, own),
        "is_named_alone": not given,
    }


def _traits(element: Any, kind: Any, name: str) -> dict[str, str]:
    given = list(_any_properties(element))
    traits = {trait: _trait(given, *how) for trait, how in _TRAITS.items()}
    tag, element_type = attribute(kind, "Tag"), attribute(kind, "ElementType")
    return traits | {
        "mark": traits["mark"] or (tag if _TYPE_MARK.fullmatch(tag) else ""),
        "element type": "" if element_type in name else element_type,
        # An element's own reference may be its serial number, and its own description may give its circuit.
        "reference": as_text(standard_properties(kind).get("Reference")),
        "rating": " ".join(
            one.replace(" ", "") for one in _FIGURE.findall(attribute(element, "Description"))
        ),
    }


def _any_properties(element: Any) -> Iterator[tuple[str, str, object]]:
    """The name, the value's type and the value of each that is a number or a text."""
    with suppress(Exception):
        for values in relations.get_psets(element, verbose=True).values():
            for name, found in values.items():
                if name != "id" and found["value"] and type(found["value"]) in (str, int, float):
                    letters = re.sub("[^a-z]", "", name.casefold())
                    yield letters, str(found.get("value_type")).casefold(), found["value"]


def _trait(given: Sequence[tuple[str, str, object]], pattern: str, unit: str) -> str:
    values = (value for *names, value in given if any(re.fullmatch(pattern, name) for name in names))
    texts = {
        f"{value:g}{unit}" if unit and not isinstance(value, str) else as_text(value) for value in values
    }
    return " ".join(sorted(texts))


def requirement(space: Any) -> dict[str, Any]:
    """The `lux` that the model asks for, or else what it gives that cannot be used, as `odd_lux`."""
    odd = ""
    with suppress(Exception):
        for value, lux in _illuminances(space):
            if lux and _LEAST_LUX <= lux <= _MOST_LUX:
                return {"lux": lux, "odd_lux": ""}
            odd = as_text(value)
    return {"lux": None, "odd_lux": odd}


def _illuminances(space: Any) -> Iterator[tuple[object, float | None]]:
    """Each as it is given, and in lux. Of a range, the least is what must be kept."""
    for name, values in sorted(relations.get_psets(space, verbose=True).items()):
        if not (_STANDARD.match(name) and (found := values.get("Illuminance"))):
            continue
        given = space.file.by_id(found["id"])
        forms = ("NominalValue", "SetPointValue", "LowerBoundValue", "UpperBoundValue")
        typed = next(filter(None, (getattr(given, form, None) for form in forms)), None)
        value = found["value"] if typed is None else typed.wrappedValue
        if not value:
            continue
        unit = get_property_unit(given, space.file) or get_project_unit(space.file, "ILLUMINANCEUNIT")
        scale = get_unit_scale(unit) if unit else 1
        number = parse_number(str(value))
        if number is None or number.unit not in LUX_IN:
            yield value, None
        else:  # of 1.000 and 1,000 the larger is meant
            size = value if isinstance(value, float) else max(number.point or 0, number.comma or 0)
            yield value, size * (LUX_IN[number.unit] if number.unit else scale)
