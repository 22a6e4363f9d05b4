"""The two offices' plans in baseline runs, and a life-cycle run against its plain twin."""

import resource
import time
from tempfile import TemporaryDirectory

from direct_enkf import baseline_seconds, finish, is_quick, peak_gigabytes, seconds

import optled
from optled.core import loop
from optled.lifecycle.simulation.simulator import BuildingSimulator

PLANS = {"office": 25, "office-life-cycle": 40}  # baseline runs

quick, taken = is_quick(__doc__), {}
for name in PLANS:
    for settings in ({"search.stages": [2], "search.replications": 2}, {})[: 2 - quick]:  # the first compiles
        with TemporaryDirectory() as out:
            start = time.perf_counter()
            plan = optled.plan(optled.load_case(name, settings), out=out)
            taken[name] = time.perf_counter() - start, plan.to_json()["cost"]["mean"]
baseline = baseline_seconds(quick)
for name, (each, cost) in taken.items():
    print(f"plan {name}: cost {cost:,.1f} in {each:.1f} s, the time of {each / baseline:.0f} baseline runs.")
gigabytes = peak_gigabytes(resource.getrusage(resource.RUSAGE_SELF))
print(f"{gigabytes:.2f} GB at most.")

simulator, runs = BuildingSimulator(plan.building), 200
jobs = {
    "compiled": lambda: simulator.run([plan.policy], 0, runs),
    "plain": lambda: loop.run(*simulator.plain_parts(plan.policy, 0), 360),
}
fast, plain = seconds(jobs, 1 if quick else 5).values()
print(
    f"A life-cycle run: {fast / runs * 1e3:.2f} ms, {plain * runs / fast:.0f} times as fast as its "
    "plain twin."
)
missed = [f"plan {name} in {most} runs" for name, most in PLANS.items() if taken[name][0] > most * baseline]
if gigabytes > 1:
    missed.append("1 GB")
finish(missed, quick)
