"""`optled site visit` on 300 classrooms with years of entries: its time, its memory and its growth.

The record is a busy one. Every room is read each year and cleaned every other year, a tenth of the luminaires
are replaced each year from the fifth, and those that go dark are entered month by month.
"""

import os
import subprocess
import sys
import time
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from direct_enkf import baseline_seconds, finish, is_quick, peak_gigabytes

import optled
from optled import site
from optled.lifecycle.building import contributions
from optled.site.record.dates import add_months
from optled.site.record.diary import Entry
from optled.site.record.store import Record
from optled.tables.writer import write_table

START = date(2015, 1, 1)
POINTS = 8
DARK_IN_A_MONTH = 0.0005


def history(plan, years):
    """Yields each entry. The last is a visit."""
    rng = np.random.default_rng(0)
    building, room = plan.building, plan.rooms[0].room
    ids = np.array(plan.ids)
    light = contributions(room.model, room.points[:POINTS])
    fitted, cleaned = np.zeros((2, len(ids)), int)
    ageing = room.fleet.ageing[0]
    paces = rng.standard_normal(len(ids))
    lasting = rng.normal(1, 0.04, (len(plan.rooms), 1)) * rng.normal(1, 0.04, (len(plan.rooms), POINTS))
    labels = [one.qualified(label) for one in plan.rooms for label in one.labels[:POINTS]]
    for month in range(1, 12 * years + 1):
        day = add_months(START, month)
        is_new = rng.random(len(ids)) < DARK_IN_A_MONTH
        if month % 12 == 3 and month > 48:
            is_new |= np.arange(len(ids)) % 10 == month // 12 % 10
        if is_new.any():
            fitted[is_new] = cleaned[is_new] = month
            yield Entry("replacement", day, {"ids": ids[is_new].tolist()})
        if month % 24 == 15:
            cleaned[:] = month
            yield Entry("cleaning", day, {"rooms": [one.name for one in plan.rooms]})
        if month % 12 == 0:
            loss = ageing.accumulated_shape(month - fitted, paces) / ageing.rate
            depth = building.dirt.depth(month - cleaned) + building.dirt.walls_depth(month)
            output = ((1 - loss) * np.exp(-depth)).reshape(len(plan.rooms), -1)
            lux = rng.normal(output @ light.T * lasting * rng.normal(1, room.gain_error), room.noise)
            readings = {label: [round(one, 1)] for label, one in zip(labels, lux.ravel(), strict=True)}
            yield Entry("visit", day, {"readings": readings, "source": "", "correct": False})


def time_a_visit(plan, years, folder):
    site.init(folder, plan=plan, installed=START, pages=False)
    *earlier, last = history(plan, years)
    record = Record(folder)
    for entry in earlier:
        record.append(lambda _, entry=entry: entry)
    readings = last.content["readings"]
    write_table(folder / "read.csv", {"point": readings.keys(), "lux": [lux for (lux,) in readings.values()]})
    command = ["site", "visit", folder, folder / "read.csv", "--date", str(last.date)]
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "optled", *command], stdout=subprocess.DEVNULL)
    _, failed, usage = os.wait4(process.pid, 0)
    if failed:
        raise SystemExit("The visit failed.")
    return len(earlier) + 1, time.perf_counter() - start, peak_gigabytes(usage)


def main():
    quick = is_quick(__doc__)
    rooms = 3 if quick else 300
    settings = [f'rooms=[{{case="classroom", count={rooms}}}]', "operation.horizon=360"]
    settings += ["search.stages=[4]", "search.replications=4"]
    with TemporaryDirectory() as scratch:
        # In a process of its own, since a child's peak memory is never under its parent's.
        command = [
            "plan",
            "small-school",
            "--out",
            Path(scratch, "plan"),
            *(f"--set={one}" for one in settings),
        ]
        subprocess.run([sys.executable, "-m", "optled", *command], check=True, capture_output=True)
        # A brief search may settle on a simpler policy, and this one gives the site the most to do.
        plan = replace(optled.Plan.load(Path(scratch, "plan")), policy=optled.Upkeep(same_points=True))
        time_a_visit(plan, 1, Path(scratch, "compiling"))
        baseline = baseline_seconds(quick)
        results = {}
        for years in (2,) if quick else (5, 10, 20):
            entries, taken, gigabytes = results[years] = time_a_visit(plan, years, Path(scratch, str(years)))
            print(
                f"{rooms} rooms, {years} years, {entries} entries: {taken:.1f} s "
                f"({taken / baseline:.1f} baseline runs), {gigabytes:.2f} GB.",
                flush=True,
            )
    if not quick:
        misses = {
            "10 baseline runs": results[10][1] > 10 * baseline,
            "1 GB": results[10][2] > 1,
            "growth no faster than the entries": results[20][1] / results[5][1]
            > results[20][0] / results[5][0],
        }
        finish([target for target, missed in misses.items() if missed], quick)


if __name__ == "__main__":
    main()
