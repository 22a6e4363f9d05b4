"""The spaces and light fixtures of IFC files, in one system of coordinates.

IfcOpenShell can crash or hang on a damaged element. So it runs in a process of its own, which is started
again after that element.
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from optled.arrays import Floats
from optled.case.ifc.elements import Contents, Fixture, Space, left_out
from optled.case.ifc.products import with_types
from optled.case.ifc.source import check_counts, declared, models_in
from optled.case.ifc.spaces import as_rooms
from optled.errors import InputError
from optled.progress import progress

_WORKER = [sys.executable, "-P", "-m", "optled.case.ifc.worker"]
_CRASHES_A_TYPE = 3
_SAME_SITE = 1000  # metres between the middles of two files


@dataclass(frozen=True)
class _File:
    name: str
    contents: Contents
    to_map: Floats | None

    @property
    def middle(self) -> Floats:
        """As a point that a 4 by 4 matrix can move."""
        places = [(*space.shape.centroid.coords[0], space.floor) for space in self.contents.spaces]
        places += [(one.x, one.y, one.z) for one in self.contents.fixtures]
        return np.append(np.median(places or [(0, 0, 0)], axis=0), 1)


def read_building(paths: Sequence[Path]) -> Contents:
    """Its spaces as rooms, and its fixtures with their types."""
    found = _joined(paths)
    found.spaces = as_rooms(found)
    found.fixtures = with_types(found.fixtures)
    for kind, what, present in (
        ("space", "spaces", found.spaces),
        ("luminaire", "light fixtures", found.fixtures),
    ):
        if not present:
            lost = [one for one in found.skipped if one["kind"] in (kind, "file")]
            why = f" {lost[0]['name']} was skipped, since {lost[0]['reason']}." if lost else ""
            raise InputError(
                f"There are no usable {what} in {', '.join(path.name for path in paths)}.{why} Give the "
                "architect's model and the electrical one together, exported with spaces."
            )
    return found


def _joined(paths: Sequence[Path]) -> Contents:
    """In the coordinates of the file with the most spaces."""
    # Read twice, so that only one is ever in memory.
    lines = [(name, declared(text)) for name, text in _models(paths)]
    together = ", ".join(name for name, _ in lines)
    check_counts(together, [kind for _, kinds in lines for kind in kinds.values()])
    files = [_read(*model, kinds) for model, (_, kinds) in zip(_models(paths), lines, strict=True)]
    files.sort(key=lambda file: (-len(file.contents.spaces), file.name))
    whole = Contents()
    for file in files:
        own = file.contents
        move = _move(file, files[0], whole.notes)
        electrical = len(own.fixtures) / max(len(own.fixtures) + len(own.spaces), 1)
        whole.spaces += [replace(space.moved(move), electrical=electrical) for space in own.spaces]
        whole.fixtures += [replace(one.moved(move), electrical=electrical) for one in own.fixtures]
        whole.merged += own.merged
        whole.skipped += own.skipped
    check_counts(together, ["space"] * len(whole.spaces) + ["luminaire"] * len(whole.fixtures))
    return whole


def _models(paths: Sequence[Path]) -> Iterator[tuple[str, bytes]]:
    for path in dict.fromkeys(paths):
        yield from models_in(path)


def _move(file: _File, first: _File, notes: list[str]) -> Floats:
    """By their map conversions if both have one, and else as they stand; unless only the other way fits."""
    ours, theirs = (np.eye(4) if one.to_map is None else one.to_map for one in (file, first))
    ways = {"by the map conversions": np.linalg.solve(theirs, ours), "as it stands": np.eye(4)}
    usual, other = reversed(ways) if file.to_map is None or first.to_map is None else ways
    apart = {way: np.linalg.norm(move @ file.middle - first.middle) for way, move in ways.items()}
    if apart[other] < _SAME_SITE < apart[usual]:
        notes.append(
            f"{file.name} is taken {other}, since {usual} it lies {apart[usual] / 1000:,.0f} km from "
            f"{first.name}. Check the plans."
        )
        return ways[other]
    return ways[usual]


def _read(name: str, content: bytes, lines: dict[int, str]) -> _File:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "model.ifc")
        path.write_bytes(content)
        model, found = _described(name, path)
    contents = Contents()
    for element, description in zip(model["elements"], found, strict=True):
        lines.pop(element["line"], None)
        _add(contents, element, description)
    contents.skipped += [
        left_out(kind, f"#{line} of {name}", "its line in the file is damaged")
        for line, kind in lines.items()
    ]
    if model["damage"]:
        contents.skipped.append(
            left_out("file", name, f"parts of it are damaged, such as: {model['damage']}")
        )
    return _File(name, contents, None if model["to_map"] is None else np.array(model["to_map"]))


def _described(name: str, path: Path) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The model, and each of its elements."""
    found: list[dict[str, Any]] = []
    hopeless: list[int] = []
    while True:
        with closing(_answers(path, len(found), hopeless)) as answers:
            model = next(answers)
            if "elements" not in model:
                cause = model.get("error") or "the reader crashed"
                raise InputError(f"{name} cannot be read as IFC2X3 or IFC4 ({cause}). Export it again.")
            check_counts(name, [element["kind"] for element in model["elements"]])
            with progress(f"Reading {name}", len(model["elements"]) - len(found)) as advance:
                for answer in answers:
                    found.append(answer)
                    advance(1)
        if len(found) >= len(model["elements"]):
            return model, found[: len(model["elements"])]
        hopeless = _hopeless(model["elements"], found)


def _hopeless(elements: Sequence[dict[str, Any]], found: Sequence[dict[str, Any]]) -> list[int]:
    """The types whose elements have crashed the reader often, and have never been read."""
    tried = [(element["type_line"], answer) for element, answer in zip(elements, found, strict=False)]
    crashes = Counter(kind for kind, answer in tried if kind and "error" in answer)
    read = {kind for kind, answer in tried if "reason" not in answer}
    return [kind for kind, count in crashes.items() if count >= _CRASHES_A_TYPE and kind not in read]


def _answers(path: Path, first: int, hopeless: Sequence[int]) -> Generator[dict[str, Any], None, None]:
    """If the worker crashes, the last answer stands for the element that it was reading."""
    command = [*_WORKER, *map(str, [path, first, *hopeless])]
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as worker,
    ):
        try:
            for line in worker.stdout or ():
                if line.startswith(b'{"') and line.endswith(b"\n"):
                    yield json.loads(line)
            worker.wait()
        finally:
            worker.kill()
        errors.seek(0)
        said = errors.read().decode(errors="replace").strip().rpartition("\n")[2][:200]
        yield {"reason": "it crashes or stalls the reader", "error": said}


def _add(contents: Contents, element: dict[str, Any], found: dict[str, Any]) -> None:
    kind, name, tag = element["kind"], element["name"], element["id"]
    if "reason" in found:
        contents.skipped.append(left_out(kind, name, found["reason"], tag))
    elif "part_of" in found:
        contents.merged.append(left_out(kind, name, f"it is a part of {found['part_of']}", tag))
    elif kind == "luminaire":
        contents.fixtures.append(Fixture(element["guid"], tag, name, **found))
    elif (shape := shapely.from_wkb(found.pop("shape"))).is_empty:
        contents.skipped.append(left_out(kind, name, "its shape has no floor"))
    else:
        contents.spaces.append(Space(element["guid"], name, name, shape=shape, **found))
