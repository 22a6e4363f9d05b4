"""IFC models written apart from the reader, and the files that an import makes of them."""

import csv
import io
import json
from pathlib import Path

import pytest

import optled
from optled.case.built_in import FOLDER
from studies.ifc_writer import Model, rectangle

pytest.importorskip("ifcopenshell", reason="needs the extra ifc")
PANEL = FOLDER / "office-b7.ies"
CORNERS = [(1.5, 1), (4.5, 1), (1.5, 3), (4.5, 3)]


def read_here(monkeypatch):
    """Without a process for each file, which takes most of a small import's time."""
    from optled.case.ifc import reading, worker

    def answers(path, *arguments):
        return (json.loads(json.dumps(answer)) for answer in worker.describe(str(path), *arguments))

    monkeypatch.setattr(reading, "_answers", answers)


def lit_room(model, name="Office", x=0, *, product=None, height=2.8, size=(0.6, 0.6, 0.05), **space):
    """Of 6 by 4 m, with four luminaires. Returns the space."""
    kind = product or model.fixture_type("Panel")
    for dx, y in CORNERS:
        model.fixture(kind, (x + dx, y, 2.7), size=size, storey=space.get("storey", "Ground"))
    return model.space(name, rectangle(x, 0, x + 6, 4), height=height, **space)


def office(**options):
    model = Model(**options)
    lit_room(model)
    return model


def imported(folder, *models, **options):
    """Into the folder `out`. A model may be a file already."""
    files = [
        model if isinstance(model, Path) else model.write(folder / f"{number}.ifc")
        for number, model in enumerate(models)
    ]
    return optled.import_building(files, out=folder / "out", **options)


def counts(made):
    return {room["name"]: room["luminaires"] for room in made.rooms}


def reasons(entries):
    return {one["name"]: one["reason"] for one in entries}


def table(made, name):
    """Its rows by their first cell."""
    text = (made.folder / name).read_text(encoding="utf-8-sig", errors="replace")
    rows = csv.DictReader(io.StringIO(text), delimiter=";" if ";" in text.partition("\n")[0] else ",")
    return {next(iter(row.values())): row for row in rows}


def save(made, name, rows, *, delimiter=",", encoding="utf-8"):
    with (made.folder / name).open("w", newline="", encoding=encoding, errors="replace") as file:
        writer = csv.DictWriter(file, list({key: 0 for row in rows for key in row}), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)


def edit(made, name, key=None, **cells):
    """One row, or all."""
    save(
        made, name, [row | cells if key in (first, None) else row for first, row in table(made, name).items()]
    )


def rooms_of(made, settings=None):
    """The loaded rooms by name, with a panel for each type that has no photometry."""
    rows = table(made, "types.csv").values()
    if not all(row["photometry"] for row in rows):
        save(made, "types.csv", [row | {"photometry": row["photometry"] or PANEL} for row in rows])
    return {room.name: room for room, _ in optled.load_case(made.folder / "building.toml", settings).rooms}
