"""Plans for 1, 30, 300 and 1,000 classrooms: the cost of each room, the time and the memory."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from direct_enkf import baseline_seconds, finish, is_quick, peak_gigabytes

quick, results = is_quick(__doc__), {}
baseline = baseline_seconds(quick)
for count in (3,) if quick else (1, 30, 300, 1000):
    settings = [f'rooms=[{{case="classroom", count={count}}}]', "operation.horizon=360"]
    settings += ["search.stages=[4]", "search.replications=4"] * quick
    with TemporaryDirectory() as out:
        command = [sys.executable, "-m", "optled", "plan", "small-school", "--json", "--out", out]
        start, process = (
            time.perf_counter(),
            subprocess.Popen(
                [*command, *(f"--set={one}" for one in settings)],
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            ),
        )
        cost = json.load(process.stdout)["cost"]
        gigabytes = peak_gigabytes(os.wait4(process.pid, 0)[2])
        taken, page = time.perf_counter() - start, Path(out, "report.html").stat().st_size
    results[count] = cost["mean"] / count, taken, gigabytes
    print(
        f"{count} rooms: {cost['mean'] / count:,.0f} each, worst year "
        f"{cost['shortfall']['worst_year']:.1%}; {taken:.0f} s "
        f"({taken / baseline:.0f} baseline runs), {gigabytes:.2f} GB, a report of {page / 1e3:.0f} kB.",
        flush=True,
    )
if not quick:
    misses = {
        "20% less for 30": results[30][0] > 0.8 * results[1][0],
        "10 minutes": results[1000][1] > 600,
        "4 GB": results[1000][2] > 4,
    }
    finish([target for target, missed in misses.items() if missed], quick)
