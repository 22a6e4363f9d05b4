"""Time one run of the paper's best policy with the moment filter, against the direct NumPy EnKF."""

import re
from dataclasses import replace
from functools import partial

import numba
import numpy as np
from direct_enkf import direct_run, finish, is_quick, published_office, seconds

from optled.downtime.filters import moment
from optled.downtime.filters.state import make_belief
from optled.downtime.policy.parts import RiskRule
from optled.downtime.simulation.simulator import RoomSimulator
from optled.kernels.lanes import WIDTH

TARGETS = {"known": 1500, "learned": 800}
PAPER_THRESHOLDS = np.r_[1:11, 20:301:10, 350:951:50] / 1000
# x86's fused and plain multiplies of packed singles, then ARM's.
VECTOR_MULTIPLY = re.compile(r"\b(?:vfn?m(?:add|sub)\d+ps|v?mulps)\b|\bfm(?:l[as]|ul)\b.*\.4s")


class Unshared(RoomSimulator):
    """Simulates every threshold from the start, on the same stored paths."""

    def _jobs(self, policies):
        ((compiled, members, levels),) = super()._jobs(policies)
        return [(compiled, [member], levels[[index]]) for index, member in enumerate(members)]


def multiply_adds(simulator, policy):
    """Those of the filter's updates in one run: P @ h and the rank-one change of P, for each reading."""
    points = simulator.trace(policy, 0).points[: -policy.readings[-1]]
    states = np.diff(simulator.optics.first_tile)[points] * WIDTH * (1 + simulator.inputs.wear.learned)
    return 2 * int(np.square(states).sum())


def vector_loops(simulator):
    """The number of vector multiplies in each innermost loop of the update, compiled afresh for this core."""
    wear, update = simulator.inputs.wear, numba.njit(error_model="numpy")(moment.assimilate.py_func)
    update(wear, simulator.optics, make_belief(wear), np.zeros(1, np.int64), np.zeros(1), 0)
    pieces = re.split(r"^(\.?LBB\w+):", update.inspect_asm(update.signatures[0]), flags=re.MULTILINE)
    blocks = zip(pieces[1::2], pieces[2::2], strict=True)
    loops = [code for label, code in blocks if re.search(rf"{label}\b", code)]
    return [len(VECTOR_MULTIPLY.findall(code)) for code in loops]


def report_runs(simulators, policy, quick):
    runs, size, products = 64 if quick else 256, 1024, 8
    matrix = np.ones((size, size), np.float32)
    jobs = {name: partial(simulator.run, [policy], 0, runs) for name, simulator in simulators.items()}
    costs = {name: job()[0, :, 0].mean() for name, job in jobs.items()}
    jobs["direct"] = partial(direct_run, simulators["known"].room, policy, np.random.default_rng(0))
    jobs["peak"] = lambda: [matrix @ matrix for _ in range(products)]
    taken = seconds(jobs, 1 if quick else 5)
    peak = products * size**3 / taken["peak"]
    print(
        f"Direct EnKF: {taken['direct']:.2f} s a run. Peak: {peak / 1e9:.0f} billion multiply-adds a second."
    )
    print("rates     cost  ms a run  times as fast  target  million multiply-adds  share of peak")
    for name, target in TARGETS.items():
        each, work = taken[name] / runs, multiply_adds(simulators[name], policy)
        print(
            f"{name:7} {costs[name]:6.1f} {each * 1e3:9.2f} {taken['direct'] / each:14.0f} {target:7}"
            f" {work / 1e6:22.1f} {work / each / peak:14.1%}"
        )
        if taken["direct"] / each < target:
            yield f"{name} rates, {target} times as fast"


def report_sharing(room, policy, quick):
    policies, runs = [replace(policy, rule=RiskRule(one)) for one in PAPER_THRESHOLDS], 2 if quick else 8
    jobs = {kind: partial(kind(room).run, policies, 0, runs) for kind in (Unshared, RoomSimulator)}
    np.testing.assert_array_equal(*(job() for job in jobs.values()))
    apart, shared = (taken / runs / len(policies) for taken in seconds(jobs, 1 if quick else 5).values())
    print(
        f"The paper's {len(policies)} thresholds on common paths: {apart * 1e3:.2f} ms a run apart,"
        f" {shared * 1e3:.2f} ms shared until they part ({1 - shared / apart:.0%} saved)."
    )


def main():
    quick = is_quick(__doc__)
    room, policy = published_office()
    simulators = {name: RoomSimulator(replace(room, learned=name == "learned")) for name in TARGETS}
    missed = list(report_runs(simulators, policy, quick))
    report_sharing(room, policy, quick)
    # P @ h and the change of P each have a loop with a multiply for every row of a tile.
    whole_tiles = sum(count >= WIDTH for count in vector_loops(simulators["known"]))
    print(f"Innermost loops of the update with {WIDTH} or more vector multiplies: {whole_tiles}.")
    finish(missed + ["vector instructions"] * (whole_tiles < 2), quick)


if __name__ == "__main__":
    main()
