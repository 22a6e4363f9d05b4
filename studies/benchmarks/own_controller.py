"""A user's Python controller that acts once a year, against a compiled rule that does much the same."""

from functools import partial

import numpy as np
from direct_enkf import finish, is_quick, seconds

import optled
from optled.core.workers import Threads
from optled.lifecycle.policy.own import OwnPolicy
from optled.lifecycle.simulation.simulator import BuildingSimulator
from optled.planning.design import design_problem

TARGET = 20
POINTS = 12


def yearly(view):
    """If the room reads low, clean it and replace its oldest fifth."""
    if view.readings is None:
        return optled.Action(read=range(POINTS))
    if view.readings.sum() > 0.85 * view.lux_new[view.points].sum():
        return optled.Action(wait=11)
    return optled.Action(replace=np.argsort(-view.age)[: len(view.age) // 5], clean=True, wait=11)


def main():
    quick = is_quick(__doc__)
    simulator = BuildingSimulator(design_problem(optled.load_case("office-life-cycle"), Threads()).building)
    runs = 4 if quick else 100
    policies = {"own": OwnPolicy.of(yearly), "compiled": optled.RuleOfThumb(points=POINTS, trigger=1.09)}
    jobs = {name: partial(simulator.run, [policy], 0, runs) for name, policy in policies.items()}
    for job in jobs.values():
        job()
    own, compiled = (taken / runs for taken in seconds(jobs, 1 if quick else 5).values())
    print(f"A run: {own * 1e3:.1f} ms, {own / compiled:.1f} times a compiled one of {compiled * 1e3:.2f} ms.")
    finish([f"{TARGET} times a compiled run"] * (own > TARGET * compiled), quick)


if __name__ == "__main__":
    main()
