"""`optled design` of a case and five options, in the time of one plan of that case."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from direct_enkf import finish, is_quick

import optled

PLANS = 3
MORE = [
    {"name": "Cheap", "set": {"ageing.rated": "L70B50 40000 h", "costs.replacement": 130}},
    {"name": "Slow to dim", "set": {"ageing.rated": "L80B10 80000 h", "costs.replacement": 230}},
    {"name": "Poor driver", "set": {"ageing.driver_hours": 50000, "costs.replacement": 160}},
]
BRIEF = {"search.stages": [2], "search.replications": 2, "operation.horizon": 24}

quick = is_quick(__doc__)
case = optled.load_case("office-whole-cost")
case = optled.load_case(case, {"options": [*case.content["options"], *MORE]})
with TemporaryDirectory() as out:
    optled.simulate(case, optled.Upkeep(), replications=1)  # compiles
    if quick:
        case = optled.load_case(case, BRIEF | {"options": MORE[:1]})
    start = time.process_time()
    plan = optled.plan(case, out=Path(out, "plan"))
    planned = time.process_time()
    design = optled.design(case, flux=1 if quick else None, out=Path(out, "design"))
    ratio = (time.process_time() - planned) / (planned - start)
for name, one in plan.to_json()["alternatives"].items():
    print(f"plan, {name}: {one['total']:,.0f}, of which upkeep {one['mean']:,.0f}")
for one in design.options:
    print(f"{one['name']} at {one['flux']:.0%}: {one['total']:,.0f}, of which upkeep {one['upkeep']:,.0f}")
print(*design.in_words(), sep="\n")
print(f"{len(design.options)} appraisals took {ratio:.1f} times a plan's {planned - start:.0f} CPU-seconds.")
finish([f"{PLANS} plans"] * (ratio > PLANS), quick)
