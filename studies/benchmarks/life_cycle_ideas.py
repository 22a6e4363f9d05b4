"""What each idea of a monitored plan saves, and two ways of reading that do not pay."""

import argparse
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

import optled
from optled.core import loop
from optled.core.true_ageing import Purpose
from optled.core.workers import Threads
from optled.lifecycle.geometry import row_of_point
from optled.lifecycle.policy.controller import UpkeepController
from optled.lifecycle.policy.policies import NEVER_FORGO
from optled.lifecycle.policy.state import LAST_VISIT
from optled.lifecycle.simulation.simulator import BuildingSimulator
from optled.planning.design import design_problem

WITHOUT = {
    "nothing": {},
    "more caution for uniformity": {"even_caution": 0},
    "weighing a cleaning by how long it lasts": {"cleaning_lasts": None, "thrift": 1},
    "the same, with a fixed weight in its place": {"cleaning_lasts": None, "thrift": 2.2},
    "sizing the last rounds to the horizon": {"finish": False},
    "choosing a reading by its worth": {"worth": None},
    "reading the same points again": {"same_points": False},
    "caution that varies with the year": {"easing": 0},
    "reading the room when it is new": {"first": 24},
}
CAUTION_STEP = 0.2


class BothSides(UpkeepController):
    """Reads again in the month after a cleaning that followed a visit."""

    again = 0

    def record(self, work, growth=None):
        if len(work.clean) and self.now - self.state.counts[LAST_VISIT] <= self.model.lead_time:
            self.again = self.now + 1
        super().record(work)

    def points(self):
        points = super().points()
        if len(points):
            self.usual = points
        return self.usual if self.now == self.again < self.model.horizon else points


class NewBesideOld(UpkeepController):
    """Of twice as many points, reads those under the newest luminaires and those under the oldest."""

    def points(self):
        count = len(super().points())
        geometry = self.prior.geometry
        pool = geometry.turn[row_of_point(geometry, 0, np.arange(min(2 * count, geometry.layout[0])))]
        rows = [
            geometry.light[slice(*geometry.start[row : row + 2])] for row in row_of_point(geometry, 0, pool)
        ]
        by_date = pool[np.argsort([row @ self.belief.born / row.sum() for row in rows], kind="stable")]
        return np.r_[by_date[: count // 2], by_date[len(pool) - (count + 1) // 2 :]].astype(np.int64)


def cost_at_the_risk(simulator, policy, runs):
    """The caution is stepped until the worst year crosses the risk, and the cost there is interpolated."""
    allowed = ndtri(simulator.building.groups[0].asked.risk)
    tried = []
    for _ in range(12):
        means = simulator.run([policy], 0, runs)[0].mean(axis=0)
        excess = ndtri(max(simulator.pricing.block(means, "missed").max(), 1e-9)) - allowed
        tried.append((excess, means[0]))
        if excess * tried[0][0] < 0:
            return np.interp(0, *zip(*sorted(tried[-2:]), strict=True))
        policy = replace(policy, caution=policy.caution + np.sign(excess) * CAUTION_STEP)
    return np.nan


def plain_runs(simulator, kind, policy, runs):
    """Each run's cost and share of short months."""
    ledgers = [
        loop.run(simulator.world(run), kind(simulator.model, policy), simulator.horizon)
        for run in range(runs)
    ]
    table = simulator.pricing.table(simulator.pricing.price(np.array(ledgers)))
    return np.array([table["cost"], 100 * table["shortfall"]])


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "plan", nargs="?", help="a plan's folder for one room; by default a typical policy is used"
)
parser.add_argument("--quick", action="store_true", help="few runs")
given = parser.parse_args()
if given.plan:
    plan = optled.Plan.load(given.plan)
    building, policy = plan.building, plan.policy
else:
    case = optled.load_case("office-life-cycle", {"requirement.illuminance": 435})
    building = design_problem(case, Threads(None)).building
    ideas = {
        "same_points": True,
        "even_caution": 2,
        "cleaning_lasts": 0.6,
        "easing": 0.2,
        "forgo": NEVER_FORGO,
    }
    policy = optled.Upkeep(caution=0.9, cover=18, points=20, worth=4, rest=24, first=1, **ideas)

simulator = BuildingSimulator(building, purpose=Purpose.WHAT_IF)
for idea, change in WITHOUT.items():
    cost = cost_at_the_risk(simulator, replace(policy, **change), 4 if given.quick else 2048)
    print(f"Without {idea}: {cost:,.0f}", flush=True)

runs = 2 if given.quick else 768
usual = plain_runs(simulator, UpkeepController, policy, runs)
for kind in (BothSides, NewBesideOld):
    more = plain_runs(simulator, kind, policy, runs) - usual
    (cost, short), (cost_se, short_se) = more.mean(axis=1), more.std(axis=1) / np.sqrt(runs)
    print(f"{kind.__name__}: cost {cost:+.0f} ± {cost_se:.0f}, points short {short:+.2f} ± {short_se:.2f}")
