"""The spaces and light fixtures of an IFC file, in metres and the model's own coordinates.

IfcOpenShell can crash on a damaged file, so each is read in a process of its own.
"""

import importlib.util
import json
import math
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from optled import limits
from optled.arrays import Floats
from optled.errors import InputError

Element = dict[str, Any]

_BYTES_IN_MEMORY = 15  # for each in the file
_NO_LUMINAIRE = re.compile(
    r"\b(switch(es)?|dimmers?|sensors?|detectors?|interrupteurs?)\b|schalter\b|melder\b", re.IGNORECASE
)
_EMERGENCY = re.compile(r"\bexit\b|rettungszeichen|sicherheitsleuchte|\bbaes\b", re.IGNORECASE)
_LUMINAIRE = re.compile(r"\b(light|lighting|luminaire|lamp|downlight|troffer)\b|leuchte", re.IGNORECASE)


def read_ifc(path: Path) -> dict[str, list[Element]]:
    """`spaces`, `fixtures`, and what was `skipped`."""
    if not all(map(importlib.util.find_spec, ("ifcopenshell", "shapely"))):
        raise InputError('Reading IFC needs the extra ifc. In optled\'s folder, run: pip install ".[ifc]"')
    try:
        size = path.stat().st_size
        limits.check_limit(
            f"bytes in {path}", size, limits.IFC_BYTES, "Export only its spaces and light fixtures."
        )
        with path.open("rb") as file:
            head = file.read(4096)
            file.seek(max(size - 4096, 0))
            tail = file.read()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if b"ISO-10303-21" not in head:
        raise InputError(
            f"{path} is not an IFC file in text form. Unpack an ifcZIP first, or export it as .ifc."
        )
    if b"END-ISO-10303-21" not in tail:
        raise InputError(f"{path} is cut short. Copy or export it again.")
    limits.check_memory(str(path), _BYTES_IN_MEMORY * size, "Export only its spaces and light fixtures.")
    done = subprocess.run([sys.executable, "-P", "-m", __name__, str(path.absolute())], capture_output=True)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200] or "the reader crashed"
        raise InputError(f"{path} cannot be read as IFC2X3 or IFC4 ({said}). Export it again.")
    return dict(json.loads(done.stdout.splitlines()[-1]))


def _text(value: object) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", str(value or "")).split())[:120]


def _triangles(element: Any) -> Floats | None:
    import ifcopenshell.geom

    settings = ifcopenshell.geom.settings()
    settings.set("use-world-coords", True)
    try:
        shape: Any = ifcopenshell.geom.create_shape(settings, element)
    except RuntimeError:
        return None
    corners = np.reshape(shape.geometry.verts, (-1, 3))[np.reshape(shape.geometry.faces, (-1, 3)).astype(int)]
    return corners if len(corners) and np.isfinite(corners).all() else None


def _space(element: Any) -> Element:
    import shapely
    from ifcopenshell.util.element import get_aggregate, get_container

    storey = get_aggregate(element) or get_container(element)
    space = {
        "name": _text(element.Name or element.LongName or element.GlobalId),
        "long_name": _text(element.LongName),
    }
    space["storey"] = _text(getattr(storey, "Name", ""))
    if (corners := _triangles(element)) is None:
        return space | {"reason": "it has no shape"}
    flat = shapely.polygons(corners[..., :2])
    # Closing hairline cracks joins the faces of a surface model.
    floor = (
        shapely.union_all(flat[shapely.area(flat) > 1e-8])
        .buffer(1e-3, join_style="mitre")
        .buffer(-1e-3, join_style="mitre")
    )
    if floor.area < 0.1:
        return space | {"reason": "its shape has no floor"}
    largest = max(getattr(floor, "geoms", [floor]), key=lambda part: part.area)
    low, high = float(corners[..., 2].min()), float(corners[..., 2].max())
    outline = list(largest.exterior.simplify(0.005).coords)[:-1]
    whole = bool(abs(shapely.Polygon(outline).area - floor.area) < 0.02 * floor.area)
    return space | {
        "area": floor.area,
        "outline": outline,
        "floor": low,
        "height": high - low,
        "whole": whole,
    }


def _fixtures(model: Any) -> Iterator[Element]:
    from ifcopenshell.util.element import get_predefined_type, get_type
    from ifcopenshell.util.placement import get_local_placement
    from ifcopenshell.util.unit import calculate_unit_scale

    for element in (*model.by_type("IfcFlowTerminal"), *model.by_type("IfcBuildingElementProxy")):
        kind = get_type(element)
        name = _text(element.Name)
        own = _text(kind and kind.Name) or _text(element.ObjectType) or name or "Unnamed type"
        # Revit names an element Family:Type:number, and its type only Type.
        family = name.partition(":")[0] if f":{own}" in name else ""
        fixture = {
            "id": _text(element.Tag),
            "guid": element.GlobalId,
            "name": name,
            "type": f"{family}: {own}" if family else own,
        }
        label = fixture["type"].replace("_", " ")
        if not (element.is_a("IfcLightFixture") or (kind and kind.is_a("IfcLightFixtureType"))):
            if _LUMINAIRE.search(label):
                yield fixture | {"reason": f"it is an {element.is_a()} that is not typed as a light fixture"}
        elif _NO_LUMINAIRE.search(label) and not re.search(r"\b(with|mit|avec)\b", label, re.IGNORECASE):
            yield fixture | {"reason": "it is typed as a light fixture, but named as a switch or sensor"}
        elif _EMERGENCY.search(label) or get_predefined_type(element) == "SECURITYLIGHTING":
            yield fixture | {"reason": "it is emergency lighting"}
        elif element.ObjectPlacement is None:
            yield fixture | {"reason": "it has no position"}
        else:
            place = get_local_placement(element.ObjectPlacement)
            corners = _triangles(element)
            body = (
                calculate_unit_scale(model) * place[None, :3, 3]
                if corners is None
                else corners.reshape(-1, 3)
            )
            x, y = ((body.min(axis=0) + body.max(axis=0))[:2] / 2).tolist()
            fixture |= {"x": x, "y": y, "z": float(body[:, 2].min()), "has_shape": corners is not None}
            yield fixture | {
                "rotation": math.degrees(math.atan2(place[1, 0], place[0, 0])),
                "level": bool(abs(place[2, 2]) > 0.98),
            }


def _read(path: str) -> dict[str, list[Element]]:
    import ifcopenshell

    model = ifcopenshell.open(path, format=".ifc")
    spaces = [_space(one) for one in model.by_type("IfcSpace")]
    fixtures = list(_fixtures(model))
    skipped = [
        {"name": one["name"], "reason": one["reason"]} for one in (*spaces, *fixtures) if "reason" in one
    ]
    if errors := re.findall(
        r"\[error\].*(?:not found|[Uu]nexpected|[Ii]nvalid|[Ee]xpected).*",
        ifcopenshell.get_log(),
        re.IGNORECASE,
    ):
        skipped.append(
            {"name": Path(path).name, "reason": f"parts of the file are damaged, such as: {_text(errors[0])}"}
        )
    kept = {
        name: [one for one in found if "reason" not in one]
        for name, found in (("spaces", spaces), ("fixtures", fixtures))
    }
    return kept | {"skipped": skipped}


if __name__ == "__main__":
    print(json.dumps(_read(sys.argv[1])))
