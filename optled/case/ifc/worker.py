"""The process that reads a model: `python -m optled.case.ifc.worker FILE FIRST [TYPE ...]`.

It prints a line of JSON for the model, and then one for each element from number FIRST on. It skips the
elements of each TYPE, which is a line's number.
"""

import faulthandler
import json
import re
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import ifcopenshell
import numpy as np
from ifcopenshell.util import element as relations
from ifcopenshell.util import geolocation
from ifcopenshell.util.unit import calculate_unit_scale, get_unit_scale

from optled.case.ifc.bodies import Bodies, Unreadable, measure
from optled.case.ifc.products import is_called_a_luminaire
from optled.case.ifc.properties import (
    as_text,
    attribute,
    positive,
    product_of,
    requirement,
    standard_properties,
    type_of,
)

# An assembly longer than this is a track or a row, whose parts are the luminaires.
_LONGEST_LUMINAIRE = 3.0
_USUAL_HEIGHT = 2.8
_SECONDS_AN_ELEMENT = 120
_ERROR = re.compile(r"\[error\].*(?:not found|unexpected|invalid|expected).*", re.IGNORECASE)


def _is_light(element: Any) -> bool:
    kind = type_of(element)
    return bool(element.is_a("IfcLightFixture") or (kind and kind.is_a("IfcLightFixtureType")))


def _may_be_light(element: Any) -> bool:
    """Exporters put what they cannot class in a proxy, or in a terminal with no type."""
    kind = type_of(element)
    if _is_light(element) or element.is_a("IfcLamp") or (kind and kind.is_a("IfcLampType")):
        return True
    is_unclassed = element.is_a("IfcBuildingElementProxy") or (
        element.is_a() == "IfcFlowTerminal" and not kind
    )
    names = (attribute(one, name) for one in (element, kind) for name in ("Name", "ObjectType"))
    return is_unclassed and any(map(is_called_a_luminaire, names))


def _identity(element: Any) -> dict[str, Any]:
    is_space = element.is_a("IfcSpace")
    names = [attribute(element, name) for name in ("Name", "LongName", "Tag", "ObjectType")]
    kind = type_of(element)
    fallback = f"{attribute(kind, 'Name') or element.is_a()} #{element.id()}"
    return {
        "line": element.id(),
        "type_line": kind.id() if kind and not is_space else 0,
        "kind": "space" if is_space else "luminaire",
        "guid": attribute(element, "GlobalId"),
        "id": attribute(element, "Tag"),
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
        self._assembled = cache(self._assemble)  # each part asks for its whole

    def space(self, element: Any) -> dict[str, Any]:
        extent = self._bodies.extent(element)
        values = standard_properties(element)
        height = extent.height or self._metres * (positive(values, "Height", "FinishCeilingHeight") or 0)
        kind = type_of(element)
        classes = {attribute(one, "PredefinedType") for one in (element, kind)}
        classes.add(attribute(element, "InteriorOrExteriorSpace"))
        if values.get("IsExternal") is True:
            classes.add("EXTERNAL")
        kinds = [attribute(element, "ObjectType"), attribute(kind, "Name"), attribute(kind, "LongName")]
        kinds += [as_text(values.get(name)) for name in ("OccupancyType", "Category")]
        return {
            "long_name": attribute(element, "LongName"),
            "storey": _storey(element),
            "kinds": list(filter(None, kinds)),
            **requirement(element),
            "predefined": next((one for one in ("GFA", "PARKING", "EXTERNAL") if one in classes), ""),
            "shape": extent.shape.wkb_hex,
            "floor": extent.floor,
            "height": height or _USUAL_HEIGHT,
            "peak": extent.peak,
            "unevenness": extent.unevenness,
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
        return found | product_of(element) | {"doubt": _doubt(element), "storey_floor": self._floor(element)}

    def _floor(self, element: Any) -> float | None:
        with suppress(Exception):
            storey = relations.get_container(element, ifc_class="IfcBuildingStorey")
            return float(self._bodies.place(storey)[2, 3])
        return None

    def _assemble(self, whole: Any) -> dict[str, Any] | None:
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
    return next((attribute(one, "Name") for one in holders if one and one.is_a("IfcBuildingStorey")), "")


def _doubt(element: Any) -> str:
    if not _is_light(element):
        return f"it is an {element.is_a()} that is not typed as a light fixture"
    if "SECURITYLIGHTING" in (attribute(one, "PredefinedType") for one in (element, type_of(element))):
        return "it is typed as emergency lighting"
    return ""


def describe(path: str, first: int, hopeless: Collection[int]) -> Iterator[dict[str, Any]]:
    model: Any = ifcopenshell.open(path, format=".ifc")
    errors = _ERROR.findall(ifcopenshell.get_log())
    elements: list[Any] = [*model.by_type("IfcSpace"), *filter(_may_be_light, model.by_type("IfcElement"))]
    try:
        to_map = _to_map(model)
    except Exception:
        to_map = None
        errors.append("its map conversion")
    reader = _Reader(model)
    identities = list(map(_identity, elements))
    yield {"elements": identities, "to_map": to_map, "damage": as_text("".join(errors[:1]))}
    for element, identity in zip(elements[first:], identities[first:], strict=True):
        try:
            if identity["type_line"] in hopeless:
                raise Unreadable("others of its type crash or stall the reader")
            yield reader.space(element) if element.is_a("IfcSpace") else reader.luminaire(element)
        except Unreadable as error:
            yield {"reason": str(error)}
        except Exception as error:  # a damaged element can raise anything, and must not cost the others
            yield {"reason": f"it cannot be read ({as_text(error)})"}


def main(path: str, first: str, *hopeless: str) -> None:
    for answer in describe(path, int(first), set(map(int, hopeless))):
        # The library may have left a line of its own unfinished.
        print(f"\n{json.dumps(answer)}", flush=True)
        # Unlike a timer of Python's, this one can end a call into the library.
        faulthandler.dump_traceback_later(_SECONDS_AN_ELEMENT, exit=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
