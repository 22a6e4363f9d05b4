"""The paper's whole grid as one race: its time, its memory, and the share that storage takes."""

import resource
import time
from pathlib import Path
from tempfile import mkdtemp
from unittest.mock import patch

from direct_enkf import baseline_seconds, finish, is_quick, peak_gigabytes

import optled
from optled.downtime.search import periodic
from optled.search.checkpoint import Checkpoint
from optled.search.evaluator import Evaluator

taken = dict.fromkeys(("outcomes", "schedule_bounds", "add"), 0.0)


def timed(owner, name):
    function = getattr(owner, name)

    def wrapper(*arguments, **options):
        start = time.perf_counter()
        result = function(*arguments, **options)
        taken[name] += time.perf_counter() - start
        return result

    return patch.object(owner, name, wrapper)


quick, out = is_quick(__doc__), Path(mkdtemp(prefix="whole-grid-"))
small = {
    "search.first": [54, 66],
    "search.interval": [3, 12],
    "search.zones": 20,
    "search.threshold": [0.12, 0.3],
}
case = optled.load_case("office-published", small | {"search.stages": [8, 32]} if quick else {})
start = time.perf_counter()
with timed(Evaluator, "outcomes"), timed(periodic, "schedule_bounds"), timed(Checkpoint, "add"):
    result = optled.search_policy(case, out=out)
seconds = time.perf_counter() - start
gigabytes = peak_gigabytes(resource.getrusage(resource.RUSAGE_SELF))
# All that is neither simulation nor bounds counts as storage, so this overstates it.
storage = 1 - (taken["outcomes"] - taken["add"] + taken["schedule_bounds"]) / seconds

direct = baseline_seconds(quick)
print(f"Winner {result.races[0]['winner']}, costing {result.cost.mean:.2f} +- {result.cost.se:.2f} afresh.")
skipped = sum(row["candidates"] for row in result.skipped)
print(f"{result.trials:,} trials and {result.replications:,} runs; {skipped:,} policies skipped.")
print(f"Survivors: {[stage['survivors'] for stage in result.races[0]['stages']]}. The trials are in {out}")
print(f"{seconds:.0f} s, the time of {seconds / direct:.0f} direct runs of {direct:.1f} s each.")
print(
    f"{gigabytes:.2f} GB. Storage and Optuna took {storage:.1%}, and bounds {taken['schedule_bounds']:.0f} s."
)
misses = {
    "120 baseline runs": seconds > 120 * direct,
    "1 GB": gigabytes > 1,
    "a quarter in storage": storage > 0.25,
}
misses |= {"a cost of 479": result.cost.mean >= 479, "quarterly visits": result.policy["interval"] > 3}
finish([f"over {target}" for target, missed in misses.items() if missed], quick)
