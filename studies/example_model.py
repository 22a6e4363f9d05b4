"""Write architecture.ifc and electrical.ifc: a small school with the blemishes of a real export."""

import argparse
from itertools import product
from pathlib import Path

from ifc_writer import Model, rectangle, typed

HEIGHT = 3.0
# The name, the long name, the corners, and the luminaires' type and grid.
ROOMS = [
    ("1.01", "Classroom", (0, 2.2, 8, 9), "Panel", (4, 3)),
    ("1.02", "Classroom", (8.2, 2.2, 16.2, 9), "Panel", (4, 3)),
    ("1.10", "Büro", (16.4, 2.2, 20.4, 6.2), "Panel", (2, 2)),
    ("1.11", "Kiln", (16.4, 6.4, 20.4, 9), "Batten", (2, 1)),
    ("007", "Corridor", (0, 0, 20.4, 2), "Batten", (5, 1)),
    ("T1", "Terrace", (20.6, 0, 24, 9), "Batten", (1, 2)),
]
SIZES = {"Panel": (0.6, 0.6, 0.05), "Batten": (1.2, 0.1, 0.05)}


def architecture():
    model = Model(unit="mm")
    for name, long_name, corners, *_ in ROOMS:
        space = model.space(name, rectangle(*corners), height=HEIGHT, long_name=long_name)
        if long_name == "Classroom":
            lux = typed("IfcIlluminanceMeasure", 400.0)
            model.properties(space, "Pset_SpaceLightingRequirements", Illuminance=lux)
    model.space("Ground floor", rectangle(-0.2, -0.2, 20.6, 9.2), height=HEIGHT)
    return model


def electrical():
    model = Model(first_id=1000)
    kinds = {name: model.fixture_type(name) for name in SIZES}
    for _, _, (x0, y0, x1, y1), kind, (along, across) in ROOMS:
        for column, row in product(range(along), range(across)):
            x = x0 + (column + 0.5) * (x1 - x0) / along
            y = y0 + (row + 0.5) * (y1 - y0) / across
            model.fixture(kinds[kind], (x, y, HEIGHT - 0.05), size=SIZES[kind], name=kind)
    model.fixture(model.fixture_type("Exit sign"), (0.2, 1, 2.3), size=(0.3, 0.05, 0.2), name="Exit sign")
    return model


def write(folder):
    return [make().write(folder / f"{make.__name__}.ifc") for make in (architecture, electrical)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="changes nothing, since it is quick")
    parser.parse_args()
    print("Wrote", *write(Path()))
