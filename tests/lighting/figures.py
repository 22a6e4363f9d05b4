"""Print the measured figures of docs/rooms.md: python -m tests.lighting.figures [NAME ...]"""

import csv
import os
import resource
import sys

import numpy as np

from optled.lighting.observation import ObservationModel
from optled.lighting.photometry_files import read_photometry
from optled.lighting.radiance import open_tracer
from tests.case.test_installation import GRID, L_ROOM, built_in, resolve
from tests.lighting import test_radiance as checks
from tests.lighting.writers import facing_up
from tests.shared_data import shared


def timed(tables, **options):
    start = sum(os.times()[:4])
    model = resolve(**tables).model(reuse=False, **options)
    seconds, memory = sum(os.times()[:4]) - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"{model.sensitivity.shape}: {seconds:.0f} s of CPU, {memory / 1e6:.2f} GB")
    return model


def worst(name, values, expected):
    print(f"{name}: {np.abs(np.divide(values, expected) - 1).max():.2%} at worst")


def office():
    worst("office", timed(built_in()).lux_new, ObservationModel.load(shared("office_reference.npz")).lux_new)


def ten_offices():
    tables = built_in()
    tables["room"]["size"][0] += 9 * 57.73
    tables["plane"]["shape"][0] *= 10
    for table in (tables["plane"], *tables["luminaires"]):
        table["area"][2] += 9 * 57.73
    for table in tables["luminaires"]:
        table["grid"][0] *= 10
    timed(tables)


def cie():
    worst("5.2", *checks.point_source())
    worst("5.3", *checks.area_source())
    for reflectance, expected in list(zip(*checks.cie("tc5_8_interreflection.csv").values(), strict=True))[
        1:
    ]:
        worst(f"5.8 at {reflectance}", checks.mean_indirect_in_a_cube(reflectance), expected)


def makers():
    folder = shared("photometry")
    rows = list(csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"))
    read = [read_photometry(folder / row["file"]) for row in rows]
    worst("flux", [each.flux for each in read], [float(row["flux_lm"]) for row in rows])
    worst("nadir", [each.nadir for each in read], [float(row["nadir_cd"]) for row in rows])
    worst("emitted", [checks.emitted_flux(each) for each in read], [float(row["flux_lm"]) for row in rows])


def plain_runs():
    """Against 16384 rays from each of about 20 points, with no tiles and no interpolation."""
    screened = L_ROOM | {"partitions": [{"start": [6, 0], "end": [6, 3], "height": 1.8}]}
    pendants = {"photometry": str(shared("photometry") / "regent_neo.ldt"), "grid": [2, 2], "height": 2.3}
    for name, room, table in (("L", screened, GRID), ("uplight", {"size": [6, 4.2, 2.8]}, pendants)):
        source = resolve(room=room, luminaires=[table]).source
        model = source.model(reuse=False)
        some = slice(None, None, len(model.points) // 20)
        with open_tracer(source.room, source.luminaires) as tracer:
            lit = np.arange(len(source.luminaires))
            plain = sum(tracer.contributions(facing_up(model.points[some], 0.8), lit, rays=16384))
        worst(name, model.lux_new[some], plain.sum(axis=1))


def sobol():
    exact, fitted = (timed(built_in("meeting-room"), method=method) for method in ("contribution", "sobol"))
    worst("b", fitted.lux_new, exact.lux_new)
    print(f"held out: {fitted.held_out_error:.2f} lx")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["office", "cie", "makers", "plain_runs", "sobol"]:
        globals()[name]()
