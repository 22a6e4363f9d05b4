"""Model, layout and plan for the office and for one ten times as long, with ten times the budget."""

import resource
import time
from itertools import pairwise
from tempfile import TemporaryDirectory

from direct_enkf import finish, is_quick, peak_gigabytes

import optled


def office(times):
    """A visit costs more in proportion, so the budget buys as many visits and the same share of readings."""
    end = 3.825 + 57.73 * times
    settings = {
        "room.size": [end + 3.825, 6.8, 3.55],
        "plane.area": [3.825, 1.0, end, 5.8],
        "plane.shape": [119 * times, 12],
        "luminaires.1.grid": [23 * times, 2],
        "luminaires.1.area": [3.825, 0.4, end, 4.4],
        "luminaires.2.grid": [30 * times, 1],
        "luminaires.2.area": [3.825, 5.0, end, 6.0],
        "costs.visit": 50 * times,
        "costs.budget": 12600 * times,
    }
    return optled.load_case("office", settings)


quick, baseline = is_quick(__doc__), None
short = {"search.stages": [4], "search.replications": 4}
for case in [optled.load_case("meeting-room", short)] if quick else [office(1), office(10)]:
    marks = [time.perf_counter()]
    model = optled.build_model(case, reuse=False)
    marks.append(time.perf_counter())
    optled.design_layout(case)
    marks.append(time.perf_counter())
    with TemporaryDirectory() as out:
        found = optled.plan(case, out=out, family="periodic" if quick else "best").to_json()
    marks.append(time.perf_counter())
    seconds = dict(zip(("model", "layout", "plan"), (b - a for a, b in pairwise(marks)), strict=True))
    baseline = baseline or seconds
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    gigabytes = max(map(peak_gigabytes, usages))
    print(f"A model of {model.sensitivity.shape}: cost {found['cost']['mean']:.1f}, {gigabytes:.2f} GB")
    print(
        "  "
        + ", ".join(f"{step} {took:.0f} s ({took / baseline[step]:.1f} x)" for step, took in seconds.items())
    )
finish(["over 8 GB"] * (gigabytes > 8), quick)
