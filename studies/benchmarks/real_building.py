"""An IFC model of 1,000 rooms, 200 of them distinct, is imported and planned; and one of a tenth of the size.

Each starts from an empty cache of models and layouts. The kernels are compiled beforehand.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from direct_enkf import baseline_seconds, finish, peak_gigabytes

from optled.case.built_in import find_case

sys.path.append(str(Path(__file__).parents[1]))
from ifc_writer import Model, rectangle

ROOMS_A_DESIGN = 5
ROOMS_A_STOREY = 100
PLOT = 35  # metres between rooms, so that no two overlap however they are turned
PHOTOMETRY = find_case("classroom").with_name("office-b7.ies")
LUMENS = 3800
MOST_SECONDS, MOST_GIGABYTES, MOST_REPORT_BYTES = 15 * 60, 2, 5e6
GRIDS_A_ROOM = 2  # one to read on, and one to judge on
TOKEN_SEARCH = ("search.stages=[4]", "search.replications=4", "search.budget=100", "operation.horizon=60")


@dataclass(frozen=True)
class Measured:
    import_seconds: float
    plan_seconds: float
    gigabytes: float
    report_bytes: int
    simulated: int  # rooms
    plan: dict

    @property
    def seconds(self):
        return self.import_seconds + self.plan_seconds


@dataclass(frozen=True)
class Use:
    share: float  # of the designs
    lengths: tuple[float, float]
    widths: tuple[float, float]
    lux: float


USES = {
    "Office": Use(0.45, (4, 9), (3, 6), 500),
    "Classroom": Use(0.2, (7, 10), (6, 7.5), 500),
    "Corridor": Use(0.15, (10, 30), (1.8, 2.6), 100),
    "Toilet": Use(0.1, (3, 6), (2, 3.5), 200),
    "Store": Use(0.1, (3, 8), (2, 5), 100),
}
# Rooms are lit by the lumen method, as a designer would, to a maintenance factor of 0.75.
MAINTENANCE_FACTOR = 0.75
# One design in so many has half the luminaires that it needs, and one in so many lacks a corner.
DIM_EVERY, NOTCHED_EVERY = 40, 7


def design(number, rng):
    """A room's use, outline, height and the places of its luminaires."""
    name = str(rng.choice(list(USES), p=[use.share for use in USES.values()]))
    is_dim = number % DIM_EVERY == 1
    name = "Office" if is_dim else name
    use = USES[name]
    length = round(rng.uniform(*use.lengths), 2)
    width = round(rng.uniform(*use.widths), 2)
    height = float(rng.choice([2.7, 2.8, 3.0]))
    room_index = length * width / (height - 0.8) / (length + width)
    utilisation = room_index / (room_index + 0.12)  # high, since a band along the walls is not judged
    needed = use.lux * length * width / (LUMENS * utilisation * MAINTENANCE_FACTOR) / (1 + is_dim)
    if name == "Corridor":
        needed = max(needed, length / 3.5)  # for its uniformity
    grids = [(along, across) for along in range(1, 10) for across in range(1, 5) if 2 <= along * across <= 16]
    enough = [grid for grid in grids if math.prod(grid) >= min(needed, 15)]
    along, across = min(
        enough, key=lambda grid: math.prod(grid) * (3 + abs(math.log(length / grid[0] * grid[1] / width)))
    )
    places = [
        ((column + 0.5) * length / along, (row + 0.5) * width / across)
        for column in range(along)
        for row in range(across)
    ]
    outline = rectangle(0, 0, length, width)
    if number % NOTCHED_EVERY == 3:  # a duct
        x = length - min(0.6, 0.2 * length / along)
        y = width - 0.6
        outline[2:3] = [(length, y), (x, y), (x, width)]
    return name, np.array(outline), height, np.array(places)


def write_model(path, rooms):
    """Of each five rooms, one is as designed, and the others are moved, turned, mirrored and a little off."""
    rng = np.random.default_rng(0)
    designs = [design(number, rng) for number in range(math.ceil(rooms / ROOMS_A_DESIGN))]
    model = Model()
    panel = model.fixture_type("Panel")
    for number, at in enumerate(rng.permutation(rooms).tolist()):
        which, variant = divmod(at, ROOMS_A_DESIGN)
        name, outline, height, places = designs[which]
        turn = float(rng.choice([90, 180, rng.uniform(0, 360)])) if variant >= 2 else 0.0
        cos, sin = math.cos(math.radians(turn)), math.sin(math.radians(turn))
        axes = np.diag([1, -1 if variant == 3 else 1]) @ [[cos, sin], [-sin, cos]]
        if variant == 4:
            longer = 1 + rng.uniform(-0.004, 0.004, 2) / outline.max(axis=0)
            outline = outline * longer
            places = places + rng.uniform(-0.002, 0.002, places.shape)
        level, plot = divmod(number, ROOMS_A_STOREY)
        centre = PLOT * np.array(divmod(plot, 10))
        middle = outline.max(axis=0) / 2
        storey = f"Level {level}"
        model.storey(storey, 3.5 * level)
        corners = np.roll((outline - middle) @ axes + centre, rng.integers(4), axis=0)
        model.space(f"{level}.{plot + 1:03}", corners.tolist(), height=height, long_name=name, storey=storey)
        for x, y in rng.permutation((places - middle) @ axes + centre).tolist():
            model.fixture(panel, (x, y, height - 0.05), size=(0.3, 1.2, 0.05), turn=turn, storey=storey)
    return model.write(path)


def run(cache, *arguments):
    """What the command prints as JSON, its seconds and its gigabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "optled", *map(str, arguments), "--json"],
        stdout=subprocess.PIPE,
        env=os.environ | {"OPTLED_CACHE": str(cache)},
    )
    printed = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"optled {arguments[0]} failed.")
    return json.loads(printed), time.perf_counter() - start, peak_gigabytes(usage)


def measure(folder, rooms, settings):
    """The seconds and gigabytes of the import and of the plan, and what the plan came to."""
    folder.mkdir()
    cache, case, out = folder / "cache", folder / "case", folder / "plan"
    model = write_model(folder / "building.ifc", rooms)
    _, import_seconds, import_gigabytes = run(
        cache, "import", model, "--out", case, "--photometry", PHOTOMETRY
    )
    overrides = [f"--set={one}" for one in settings]
    plan, plan_seconds, plan_gigabytes = run(cache, "plan", case / "building.toml", "--out", out, *overrides)
    if len(plan["rooms"]) != rooms:
        raise SystemExit(f"The plan has {len(plan['rooms'])} of the {rooms} rooms.")
    return Measured(
        import_seconds,
        plan_seconds,
        max(import_gigabytes, plan_gigabytes),
        (out / "report.html").stat().st_size,
        len(list(cache.glob("models/*.npz"))) // GRIDS_A_ROOM,
        plan,
    )


def show(rooms, found, baseline):
    plan = found.plan
    print(
        f"{rooms:,} rooms, of which {found.simulated} were simulated: {found.seconds:.0f} s "
        f"({found.seconds / baseline:,.0f} baseline runs), of which the import took "
        f"{found.import_seconds:.0f} s; {found.gigabytes:.2f} GB; "
        f"a report of {found.report_bytes / 1e6:.2f} MB."
        f"\n  The plan is {plan['policy']['family']}, costs {plan['cost']['mean'] / rooms:,.0f} a room and "
        f"{'keeps' if plan['keeps_to_risk'] else 'does not keep'} to the risk. "
        f"{len(plan['out_of_reach'])} rooms cannot be held.",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few rooms and a token search")
    parser.add_argument("--rooms", type=int, nargs="+", default=[100, 1000], help="the sizes to plan")
    arguments = parser.parse_args()
    quick = arguments.quick
    baseline = baseline_seconds(quick)
    missed = []
    with TemporaryDirectory() as name:
        if not quick:
            measure(Path(name, "compiling"), ROOMS_A_DESIGN, TOKEN_SEARCH)
        for rooms in [2 * ROOMS_A_DESIGN] if quick else dict.fromkeys(arguments.rooms):
            found = measure(Path(name, str(rooms)), rooms, TOKEN_SEARCH if quick else ())
            show(rooms, found, baseline)
            targets = {
                "one model for each design": found.simulated <= math.ceil(rooms / ROOMS_A_DESIGN),
                "15 minutes": found.seconds <= MOST_SECONDS,
                "2 GB": found.gigabytes < MOST_GIGABYTES,
                "a report under 5 MB": found.report_bytes < MOST_REPORT_BYTES,
            }
            missed += [f"{target}, with {rooms:,} rooms" for target, is_met in targets.items() if not is_met]
    finish(missed, quick)


if __name__ == "__main__":
    main()
