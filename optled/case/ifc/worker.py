"""The process that reads a model: `python -m optled.case.ifc.worker FILE FIRST`.

It prints a line of JSON for the model, and then one for each element from number FIRST on.
"""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import ifcopenshell
import numpy as np
from ifcopenshell.util import element as relations
from ifcopenshell.util import geolocation
from ifcopenshell.util.unit import calculate_unit_scale, get_unit_scale

from optled.case.ifc.bodies import Bodies, Unreadable, measure
from optled.case.ifc.products import is_called_a_luminaire

_LONGEST_TEXT = 120
# An assembly longer than this is a track or a row, whose parts are the luminaires.
_LONGEST_LUMINAIRE = 3.0
_USUAL_HEIGHT = 2.8
_LEAST_LUX, _MOST_LUX = 20, 20_000  # beyond these, a requirement is a placeholder or for escape lighting
_ERROR = re.compile(r"\[error\].*(?:not found|unexpected|invalid|expected).*", re.IGNORECASE)


def _text(value: object) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", str(value or "")).split())[:_LONGEST_TEXT]


def _attribute(element: Any, name: str) -> str:
    """Blank if the element, or its schema, lacks it."""
    with suppress(Exception):
        return _text(getattr(element, name))
    return ""


def _type_of(element: Any) -> Any:
    with suppress(Exception):
        return relations.get_type(element)
    return None


def _is_light(element: Any) -> bool:
    kind = _type_of(element)
    return bool(element.is_a("IfcLightFixture") or (kind and kind.is_a("IfcLightFixtureType")))


def _may_be_light(element: Any) -> bool:
    """Exporters put what they cannot class in a proxy, or in a terminal with no type."""
    kind = _type_of(element)
    if _is_light(element) or element.is_a("IfcLamp") or (kind and kind.is_a("IfcLampType")):
        return True
    is_unclassed = element.is_a("IfcBuildingElementProxy") or (
        element.is_a() == "IfcFlowTerminal" and not kind
    )
    names = (_attribute(one, name) for one in (element, kind) for name in ("Name", "ObjectType"))
    return is_unclassed and any(map(is_called_a_luminaire, names))


def _identity(element: Any) -> dict[str, Any]:
    is_space = element.is_a("IfcSpace")
    names = [_attribute(element, name) for name in ("Name", "LongName", "Tag", "ObjectType")]
    fallback = f"{_attribute(_type_of(element), 'Name') or element.is_a()} #{element.id()}"
    return {
        "line": element.id(),
        "kind": "space" if is_space else "luminaire",
        "guid": _attribute(element, "GlobalId"),
        "id": _attribute(element, "Tag"),
        "name": next(filter(None, names), fallback),
    }


def _to_map(model: Any) -> list[list[float]] | None:
    """From the model's metres to the map's. It is taken as rigid, since exporters misstate its scale."""
    conversion = geolocation.get_helmert_transformation_parameters(model)
    if conversion is None:
        return None
    metres = calculate_unit_scale(model)
    systems = [] if model.schema == "IFC2X3" else model.by_type("IfcProjectedCRS")
    units = [get_unit_scale(system.MapUnit) for system in systems if system.MapUnit]
    map_metres = units[0] if units else metres / conversion.scale
    world = geolocation.get_wcs(model)
    world = np.eye(4) if world is None else world
    world[:3, 3] *= metres
    east, north, up = (map_metres * float(one) for one in (conversion.e, conversion.n, conversion.h))
    to_map = geolocation.local2global(np.eye(4), east, north, up, conversion.xaa, conversion.xao)
    return list((to_map @ np.linalg.inv(world)).tolist())


class _Reader:
    def __init__(self, model: Any) -> None:
        self._bodies = Bodies(model)
        self._metres = calculate_unit_scale(model)
        self._lux = calculate_unit_scale(model, "ILLUMINANCEUNIT")

    def space(self, element: Any) -> dict[str, Any]:
        shape, floor, height = self._bodies.floor(element)
        values = _properties(element)
        if stated := _positive(values, "Height", "FinishCeilingHeight"):
            height = height or self._metres * stated
        lux = self._lux * (_positive(values, "Illuminance") or 0)
        kind = _type_of(element)
        classes = {_attribute(one, "PredefinedType") for one in (element, kind)}
        classes.add(_attribute(element, "InteriorOrExteriorSpace"))
        if values.get("IsExternal") is True:
            classes.add("EXTERNAL")
        kinds = [_attribute(element, "ObjectType"), _attribute(kind, "Name"), _attribute(kind, "LongName")]
        kinds += [_text(values.get(name)) for name in ("OccupancyType", "Category")]
        return {
            "long_name": _attribute(element, "LongName"),
            "storey": _storey(element),
            "kinds": list(filter(None, kinds)),
            "lux": lux if _LEAST_LUX <= lux <= _MOST_LUX else None,
            "predefined": next((one for one in ("GFA", "PARKING", "EXTERNAL") if one in classes), ""),
            "shape": shape.wkb_hex,
            "floor": floor,
            "height": height or _USUAL_HEIGHT,
            "has_height": bool(height),
        }

    def luminaire(self, element: Any) -> dict[str, Any]:
        for whole in reversed(list(_wholes(element))):
            if _is_light(whole) and self._assembled(whole):
                return {"part_of": _identity(whole)["name"]}
        if (found := self._assembled(element) if _parts(element) else None) is None:
            if any(map(_is_light, _parts(element))):
                raise Unreadable("it is an assembly, whose parts are counted one by one")
            found = measure(*self._bodies.body(element))
        return found | _product(element) | {"doubt": _doubt(element), "storey_floor": self._floor(element)}

    def _floor(self, element: Any) -> float | None:
        with suppress(Exception):
            storey = relations.get_container(element, ifc_class="IfcBuildingStorey")
            return float(self._bodies.place(storey)[2, 3])
        return None

    def _assembled(self, whole: Any) -> dict[str, Any] | None:
        """The body of a fixture together with its parts, if that can be one luminaire."""
        found = []
        for element in (whole, *_parts(whole)):
            with suppress(Exception):
                found.append(self._bodies.body(element))
        if not found:
            return None
        bodies = [(corners, axes) for corners, axes in found if corners is not None]
        if not bodies:
            return measure(*found[0])
        measured = measure(np.vstack([corners for corners, _ in bodies]), bodies[0][1])
        is_one = max(measured["size"]) <= _LONGEST_LUMINAIRE or sum(map(_is_light, _parts(whole))) < 2
        return measured if is_one else None


def _whole(element: Any) -> Any:
    return relations.get_aggregate(element) or relations.get_nest(element)


def _wholes(element: Any) -> Iterator[Any]:
    """From the nearest outwards. A damaged file may have a ring of them."""
    seen = {element}
    while (element := _whole(element)) and element not in seen:
        seen.add(element)
        yield element


def _parts(element: Any) -> list[Any]:
    direct = [*relations.get_parts(element), *relations.get_components(element)]
    return [one for part in direct if part.is_a("IfcElement") for one in (part, *_parts(part))]


def _storey(space: Any) -> str:
    holders = [*_wholes(space), relations.get_container(space)]
    return next((_attribute(one, "Name") for one in holders if one and one.is_a("IfcBuildingStorey")), "")


def _properties(element: Any) -> dict[str, Any]:
    """Those of the standard's own sets, by name. Exporters write 0 for what nobody has filled in."""
    with suppress(Exception):
        sets = relations.get_psets(element)
        standard = [sets[name] for name in sorted(sets) if re.match(r"Pset_|Qto_|BaseQuantities", name, re.I)]
        return {name: value for values in standard for name, value in values.items() if value}
    return {}


def _positive(values: dict[str, Any], *names: str) -> float | None:
    for name in names:
        with suppress(KeyError, TypeError, ValueError):
            if 0 < (number := float(values[name])) < np.inf:
                return number
    return None


def _product(element: Any) -> dict[str, Any]:
    kind = _type_of(element)
    name = _attribute(element, "Name")
    given = _attribute(kind, "Name") or _attribute(element, "ObjectType")
    # Revit names an element Family:Type:number, and its type only Type.
    family = name.partition(":")[0] if given and f":{given}" in name else ""
    own = f"{family}: {given}" if family and not given.startswith(family) else given or name or "Unnamed type"
    values = _properties(element)
    details = [_attribute(kind or element, "Description")]
    details += [_text(values.get(key)) for key in ("ModelLabel", "ModelReference", "ArticleNumber")]
    traits = {
        "maker": _text(values.get("Manufacturer")),
        "power": f"{watts:g} W" if (watts := _positive(values, "TotalWattage")) else "",
        # An element's own reference may be its serial number.
        "reference": _text(_properties(kind).get("Reference")),
    }
    return {
        "type": own,
        "family": own,
        "details": list(dict.fromkeys(detail for detail in details if detail not in own)),
        "traits": traits,
        "is_named_alone": not given,
    }


def _doubt(element: Any) -> str:
    if not _is_light(element):
        return f"it is an {element.is_a()} that is not typed as a light fixture"
    if "SECURITYLIGHTING" in (_attribute(one, "PredefinedType") for one in (element, _type_of(element))):
        return "it is typed as emergency lighting"
    return ""


def describe(path: str, first: int) -> Iterator[dict[str, Any]]:
    model: Any = ifcopenshell.open(path, format=".ifc")
    errors = _ERROR.findall(ifcopenshell.get_log())
    elements: list[Any] = [*model.by_type("IfcSpace"), *filter(_may_be_light, model.by_type("IfcElement"))]
    try:
        to_map = _to_map(model)
    except Exception:
        to_map = None
        errors.append("its map conversion")
    reader = _Reader(model)
    yield {"elements": list(map(_identity, elements)), "to_map": to_map, "damage": _text("".join(errors[:1]))}
    for element in elements[first:]:
        try:
            yield reader.space(element) if element.is_a("IfcSpace") else reader.luminaire(element)
        except Unreadable as error:
            yield {"reason": str(error)}
        except Exception as error:  # a damaged element can raise anything, and must not cost the others
            yield {"reason": f"it cannot be read ({_text(error)})"}


def main(path: str, first: str) -> None:
    for answer in describe(path, int(first)):
        # The library may have left a line of its own unfinished.
        print(f"\n{json.dumps(answer)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
