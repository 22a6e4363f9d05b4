"""The baseline of every benchmark: the paper's simulation, written straight from its equations in NumPy.

The scripts that time the simulation also share the helpers at the end.
"""

import argparse
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from optled.case.loading import load_case
from optled.downtime.policy.policy import Policy
from optled.downtime.policy.zones import zone_cycle
from optled.planning.design import design


def direct_update(X, H, observed, noise, rng):
    """One stochastic EnKF update of X, of shape (members, luminaires)."""
    members = len(X)
    Y = X @ H.T
    A, B = X - X.mean(axis=0), Y - Y.mean(axis=0)
    Pxy = A.T @ B / (members - 1)
    Pyy = B.T @ B / (members - 1) + noise**2 * np.eye(len(H))
    K = Pxy @ np.linalg.inv(Pyy)
    return X + (observed + rng.normal(0, noise, Y.shape) - Y) @ K.T


def direct_run(room, policy, rng, members=1000):
    """The cost of one run of a periodic policy with known rates.

    It has our own ensemble's short cut: one draw to a visit serves both the forecast and the step.
    """
    fleet, noise = room.fleet, room.noise
    kind, count = fleet.luminaires[0], len(fleet.luminaires)
    ageing, layout = kind.ageing, room.points[: room.layout_size]
    cycle = zone_cycle(room.model.points[layout], policy.points.zones, len(policy.months))
    visits = {month: index for index, month in enumerate(policy.months)}

    def steps(months, who=slice(None), size=()):
        shapes = ageing.shape * (np.exp(g[who] * (age[who] + months)) - np.exp(g[who] * age[who]))
        return rng.gamma(shapes, 1 / ageing.rate, (*size, len(shapes)))

    g = ageing.growth * np.exp(ageing.spread * rng.standard_normal(count))
    age, x, cost = np.zeros(count), np.zeros(count), 0.0
    X = steps(policy.months[0], size=(members,))
    for month in range(1, fleet.horizon + 1):
        step = steps(1)
        x, age = x + step, age + 1
        cost += fleet.downtime * np.clip((x - ageing.failure) / np.maximum(step, 1e-300), 0, 1).sum()
        if month not in visits or month == policy.months[-1]:
            continue
        H = room.model.sensitivity[layout[cycle[visits[month]]]]
        X = direct_update(X, H, H @ x + rng.normal(0, noise, len(H)), noise, rng)
        gap = policy.months[visits[month] + 1] - month
        X += steps(gap, size=(members,))
        due = (ageing.failure < X).mean(axis=0) > policy.rule.threshold
        x[due] = age[due] = 0
        g[due] = ageing.growth * np.exp(ageing.spread * rng.standard_normal(due.sum()))
        X[:, due] = steps(gap, due, (members,))
        cost += kind.replacement * due.sum()
    return cost


def published_office():
    """The office with known rates, and the paper's best policy."""
    room = design(load_case("office-published")).room
    return room, Policy.periodic(first=66, interval=3, zones=20, threshold=0.12, horizon=600)


def seconds(jobs, rounds):
    """The median CPU time of each job on one core. They take turns, so a busy machine slows them alike."""
    times = {name: [] for name in jobs}
    with threadpool_limits(1):
        for _ in range(rounds):
            for name, job in jobs.items():
                start = time.process_time()
                job()
                times[name].append(time.process_time() - start)
    return {name: float(np.median(taken)) for name, taken in times.items()}


def peak_gigabytes(usage):
    """The most memory held, from what `getrusage` or `wait4` gives. macOS counts bytes, and Linux kB."""
    return usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def is_quick(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="time fewer runs")
    return parser.parse_args().quick


def finish(missed, quick):
    """A quick run is too short to be held to a speed."""
    print("Missed: " + "; ".join(missed) if missed else "Every target that was measured is met.")
    raise SystemExit(1 if missed and not quick else 0)


def baseline_seconds(quick):
    room, policy = published_office()
    return seconds({"run": lambda: direct_run(room, policy, np.random.default_rng(0))}, 1 if quick else 7)[
        "run"
    ]
