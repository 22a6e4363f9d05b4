"""Two workers against one, on the same search stage. Run it on an idle machine."""

import time

import numpy as np
from direct_enkf import finish, is_quick

import optled

TARGET = 1.8

quick = is_quick(__doc__)
case = optled.load_case(
    "office-published", {"search.first": 66, "search.interval": [3, 6], "search.zones": [12, 20]}
)
optled.evaluate(case, first=66, interval=3, zones=20, threshold=0.12, replications=2)
seconds, costs = {1: [], 2: []}, {}
for workers in [1, 2] * (1 if quick else 3):
    problem = optled.policy_problem(case, workers=workers)
    start = time.perf_counter()
    costs[workers] = problem.simulate(problem.candidates(), 0, 4 if quick else 96)
    seconds[workers].append(time.perf_counter() - start)
one, two = min(seconds[1]), min(seconds[2])
print(
    f"{costs[1].size:,} runs: {one:.2f} s on one worker, {two:.2f} s on two, {one / two:.2f} times as fast."
)
if not np.array_equal(costs[1], costs[2]):
    raise SystemExit("The results differ.")
print("The results are identical.")
finish([f"two workers are under {TARGET} times as fast"] * (one / two < TARGET), quick)
