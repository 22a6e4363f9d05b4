"""How accurate the simulated light is, and how long Radiance takes.

python studies/benchmarks/light_accuracy.py [CHECK ...] [--reference FILE.npz] [--photometry FOLDER]
"""

import argparse
import csv
import os
import time
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np

from optled.case.installation import resolve_installation
from optled.case.room_sections import LuminaireSection, PlaneSection, RoomSection
from optled.lighting.enclosure import Enclosure, Luminaire
from optled.lighting.lit_room import LitRoom
from optled.lighting.observation import ObservationModel
from optled.lighting.photometry import from_planes
from optled.lighting.photometry_files import read_photometry
from optled.lighting.plane import make_plane
from optled.lighting.polygons import rectangle
from optled.lighting.radiance import open_tracer
from optled.tables.writer import write_table

PROBLEMS = Path(__file__).parents[2] / "problems"
POLARS = np.arange(181.0)
COSINES = np.cos(np.radians(POLARS))


def tables(name):
    return tomllib.loads((PROBLEMS / f"{name}.toml").read_text())


def lit_room(case):
    room, plane = RoomSection(**case["room"]), PlaneSection(**case.get("plane", {}))
    luminaires = [LuminaireSection(**table) for table in case["luminaires"]]
    return resolve_installation(room, plane, luminaires, None, folder=PROBLEMS).source


def axial(candela, opening=(0, 0)):
    return from_planes(np.zeros(1), POLARS, candela[None], opening=opening)


def box(side, height, reflectance=0.0):
    return Enclosure(rectangle(0, 0, side, side), height, reflectance, reflectance, reflectance)


def facing_up(points, height):
    return np.array([[x, y, height, 0, 0, 1] for x, y in points], dtype=float)


def traced(room, luminaires, sensors, rays=0):
    """Total lux from one plain run: no tiles and no interpolation."""
    with open_tracer(room, luminaires) as tracer:
        return np.sum(tracer.contributions(sensors, np.arange(len(luminaires)), rays=rays), axis=(0, 2))


def worst(values, expected):
    return 100 * np.abs(np.divide(values, expected) - 1).max()


def timed(name, room, **options):
    """Yield the times, and return the model. Radiance's processes count towards the CPU time."""
    cpu, wall = sum(os.times()[:4]), time.perf_counter()
    model = room.model(reuse=False, **options)
    yield f"{name}, CPU time", sum(os.times()[:4]) - cpu, "s"
    yield f"{name}, wall time", time.perf_counter() - wall, "s"
    return model


def direct(_):
    """CIE 171:2006 cases 5.2 and 5.3 on the floor, against the inverse-square law."""
    lambertian = 1000 * np.maximum(COSINES, 0)
    points = np.array([(x, y) for x in np.arange(0.25, 4, 0.25) for y in (0.5, 1, 1.5, 2)])
    for case, side in ("5.2", 0), ("5.3", 1):
        lamp = Luminaire(axial(lambertian, (side, side)), 2, 2, 3.5)
        cells = 2 + side * (np.mgrid[:100, :100].reshape(2, -1).T - 49.5) / 100
        exact = (1000 * 9 / (9 + ((points[:, None] - cells) ** 2).sum(axis=2)) ** 2).mean(axis=1)
        yield f"CIE {case}", worst(traced(box(4, 4), [lamp], facing_up(points, 0.5)), exact), "%"


def bounced(_):
    """CIE 171:2006 case 5.8, against the conservation of flux. The floor's mean is every surface's."""
    candela = 10_000 / (4 * np.pi)
    lamp = Luminaire(axial(np.full(181, candela)), 2, 2, 2)
    for share in 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95:
        room = box(4, 4, share)
        plane = make_plane(room, np.full(2, 0.1), np.full(2, 3.9), (20, 20), height=0.001)
        straight = candela * 1.999 / (((plane.points - 2) ** 2).sum(axis=1) + 1.999**2) ** 1.5
        indirect = (LitRoom(room, (lamp,), plane).model(reuse=False).lux_new - straight).mean()
        yield f"CIE 5.8 at {share}", 100 * (indirect / (10_000 / 96 * share / (1 - share)) - 1), "%"


def shortcuts(_):
    """Tiles and interpolation, against 16384 paths from each of about 20 points."""
    panels = [{"photometry": "office-b7.ies", "grid": [3, 2]}]
    outline = [[0, 0], [8, 0], [8, 4], [4, 4], [4, 8], [0, 8]]
    screen = {"start": [6, 0], "end": [6, 3], "height": 1.8}
    l_room = lit_room(
        {"room": {"outline": outline, "height": 3, "partitions": [screen]}, "luminaires": panels}
    )
    small, pendant = lit_room(tables("meeting-room")), axial(500 * np.abs(COSINES), (1.2, 0.1))
    hung = tuple(replace(each, photometry=pendant, height=2.3) for each in small.luminaires)
    for name, lit in ("L shape with a screen", l_room), ("half uplight", replace(small, luminaires=hung)):
        model = lit.model(reuse=False)
        some = slice(None, None, len(model.points) // 20)
        plain = traced(lit.room, lit.luminaires, facing_up(model.points[some], lit.plane.height), 16384)
        yield name, worst(model.lux_new[some], plain), "%"


def office(options):
    """Against 4096 paths from each of 15 points, and against any `--reference` at every point."""
    lit = lit_room(tables("office"))
    model = yield from timed("office", lit)
    some = slice(None, None, 97)
    plain = traced(lit.room, lit.luminaires, facing_up(model.points[some], lit.plane.height), 4096)
    yield "office against a plain run", worst(model.lux_new[some], plain), "%"
    if options.reference:
        reference = ObservationModel.load(options.reference)
        yield "office against the reference", worst(model.lux_new, reference.lux_new), "%"


def long_office(options):
    """The office, ten times as long. Its model goes to `--out`, for layout_solvers.py."""
    case = tables("office")
    added = 9 * (case["plane"]["area"][2] - case["plane"]["area"][0])
    case["room"]["size"][0] += added
    for table in case["plane"], *case["luminaires"]:
        table["area"][2] += added
        table["grid" if "grid" in table else "shape"][0] *= 10
    model = yield from timed("long office", lit_room(case))
    if options.out:
        model.save(options.out / "long_office.npz")


def sobol(options):
    lit = lit_room(tables(options.case))
    summed = yield from timed(options.case, lit)
    fitted = yield from timed(f"{options.case} by sobol", lit, method="sobol")
    yield "sobol against contribution", worst(fitted.lux_new, summed.lux_new), "%"
    yield "sobol's C against contribution's", np.abs(fitted.sensitivity - summed.sensitivity).max(), "lx"
    yield "sobol's held-out error", fitted.held_out_error, "lx"


def photometry(options):
    """Each file in the folder's expected.tsv (file, flux_lm, nadir_cd), read, then lit inside a sphere."""
    if not options.photometry:
        return
    rows = list(
        csv.DictReader((options.photometry / "expected.tsv").read_text().splitlines(), delimiter="\t")
    )
    lights = [read_photometry(options.photometry / row["file"]) for row in rows]
    flux, nadir = ([float(row[key]) for row in rows] for key in ("flux_lm", "nadir_cd"))
    polar, azimuth = np.meshgrid(np.radians(np.arange(0.5, 180)), np.radians(np.arange(3, 360, 10)))
    out = np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), -np.cos(polar)], -1)
    sphere = np.concatenate([45 + 40 * out, -out], axis=-1).reshape(-1, 6)
    areas = 40**2 * np.sin(polar).ravel() * np.radians(1) * np.radians(10)
    # Uplight that meets a ceiling is moved onto it, and would miss the sphere. That stops where the ceiling
    # lies within 3 degrees of straight up, as it does here.
    emitted = [traced(box(90, 1000), [Luminaire(light, 45, 45, 45)], sphere) @ areas for light in lights]
    yield f"flux of {len(rows)} files", worst([light.flux for light in lights], flux), "%"
    yield "nadir intensity", worst([light.nadir for light in lights], nadir), "%"
    yield "flux emitted in Radiance", worst(emitted, flux), "%"


USUAL = (direct, bounced, shortcuts, office, sobol, photometry)
CHECKS = {check.__name__: check for check in (*USUAL, long_office)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "checks", nargs="*", metavar="CHECK", help=f"{', '.join(CHECKS)}; by default, all but the last"
    )
    parser.add_argument("--quick", action="store_true", help="direct light only, to check that it runs")
    parser.add_argument("--out", type=Path, help="folder for light_accuracy.csv")
    parser.add_argument(
        "--case", choices=["meeting-room", "office"], default="meeting-room", help="for sobol"
    )
    parser.add_argument("--reference", type=Path, help="a model of the office from a slow Radiance run")
    parser.add_argument("--photometry", type=Path, help="a folder of photometric files with expected.tsv")
    options = parser.parse_args()
    if unknown := set(options.checks) - set(CHECKS):
        parser.error(f"there is no check {min(unknown)!r}")
    rows = []
    for check in [CHECKS[name] for name in options.checks] or ([direct] if options.quick else USUAL):
        for row in check(options):
            print("{}: {:.2f} {}".format(*row), flush=True)
            rows.append(row)
    if options.out:
        columns = {key: [row[n] for row in rows] for n, key in enumerate(("check", "value", "unit"))}
        write_table(options.out / "light_accuracy.csv", columns)


if __name__ == "__main__":
    main()
