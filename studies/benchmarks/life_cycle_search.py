"""How good and steady the life-cycle search is: five seeds' plans, and a brute-force grid of calendars."""

import argparse
import time
from itertools import product
from tempfile import TemporaryDirectory

import numpy as np

import optled
from optled.core.workers import Threads
from optled.planning.design import design_problem
from optled.search.archive import Archive

FAMILIES = ("monitored", "unmonitored", "rule_of_thumb", "survey", "staggered", "calendar")
# A calendar goes on to more runs unless its worst year is so many times the risk.
SIEVE = ((8, 4.0), (32, 2.0), (256, 1.4))

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("case", nargs="?", default="office-life-cycle")
parser.add_argument("--quick", action="store_true", help="one seed, few runs and few calendars")
parser.add_argument("--workers", type=int)
given = parser.parse_args()
short = {"search.stages": [4], "search.replications": 8, "operation.horizon": 120}
case = optled.load_case(given.case, short if given.quick else {})

costs = {family: [] for family in FAMILIES}
for seed in range(1 if given.quick else 5):
    with TemporaryDirectory() as out:
        start = time.process_time()
        found = optled.plan(case, out=out, seed=seed, workers=given.workers).to_json()["alternatives"]
    for family in FAMILIES:
        costs[family].append(found[family]["mean"])
    each = (
        f"{one} {found[one]['mean']:,.0f} ({found[one]['shortfall']['worst_year']:.1%})" for one in FAMILIES
    )
    print(f"Seed {seed}, in {time.process_time() - start:.0f} CPU-seconds: {', '.join(each)}", flush=True)
for family, each in costs.items():
    print(f"{family}: {min(each):,.0f} to {max(each):,.0f}, which is {max(each) / min(each) - 1:.1%} apart")

pool = Threads(given.workers)
problem = design_problem(case, pool)
evaluator, limit = problem.context(100, pool, Archive(None)).evaluator, problem.limit
step = 12 if given.quick else 1
live = [optled.Calendar(*months) for months in product(range(48, 121, step), range(8, 49, step))]
count = len(live)
for runs, most in SIEVE:
    rows = zip(live, evaluator.outcomes(live, runs), strict=True)
    live = [
        calendar
        for calendar, outcomes in rows
        if limit.measure(outcomes)[0] <= most * limit.value and outcomes[:, 0].mean() < max(costs["calendar"])
    ]
rows = evaluator.outcomes(live, problem.replications // 4)
feasible = [
    (row[:, 0].mean(), one) for one, row in zip(live, rows, strict=True) if limit.measure(row)[1] <= 0
]
if feasible:
    cost, calendar = min(feasible, key=lambda pair: pair[0])
    gaps = np.array(costs["calendar"]) / cost - 1
    print(f"The best of {count:,} calendars is {calendar} at {cost:,.0f}. Ours cost {gaps.round(3)} more.")
else:
    print(f"None of {count:,} calendars keeps to the risk for less than the dearest seed's.")
