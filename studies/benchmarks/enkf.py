"""Time the 1000-member EnKF against the direct one, and its update against DAPPER's and FilterPy's.

Those two are not dependencies. Install them in a folder of their own and put it on PYTHONPATH.
"""

import importlib.metadata
from functools import partial

import numpy as np
from direct_enkf import direct_run, direct_update, finish, is_quick, published_office, seconds

from optled.downtime.filters.enkf import analyse
from optled.downtime.simulation.simulator import RoomSimulator

MEMBERS, TARGET = 1000, 5


def ours(X, H, observed, noise, dtype):
    start, rows, rng = np.ascontiguousarray(X.T, dtype), H.astype(dtype), np.random.default_rng(0)

    def update():
        state = start.copy()
        analyse(state, rows, observed, noise**2 * np.eye(len(H)), rng)
        return state.T

    return update


def dapper(X, H, observed, noise):
    from dapper.da_methods.ensemble import EnKF_analysis
    from dapper.tools.randvars import GaussRV

    errors = GaussRV(C=noise**2, M=len(H))
    return lambda: EnKF_analysis(X, X @ H.T, errors, observed, "PertObs")


def filterpy(X, H, observed, noise):
    from filterpy.kalman import EnsembleKalmanFilter

    mean = X.mean(axis=0)
    rival = EnsembleKalmanFilter(mean, np.cov(X.T), len(H), 1, len(X), hx=H.dot, fx=lambda x, dt: x)

    def update():
        rival.sigmas, rival.x = X.copy(), mean
        rival.update(observed, noise**2)
        return rival.sigmas

    return update


def report_updates(room, readings, quick):
    """Every update gets the same ensemble and readings, and must reach the same mean and spread."""
    rng, ageing, noise = np.random.default_rng(0), room.fleet.ageing[0], room.noise
    loss = rng.gamma(ageing.accumulated_shape(80), 1 / ageing.rate, (MEMBERS + 1, len(room.fleet.ageing)))
    H = room.model.sensitivity[rng.choice(room.points[: room.layout_size], readings, replace=False)]
    given = (loss[1:], H, H @ loss[0] + rng.normal(0, noise, readings), noise)
    updates = {
        "optled": ours(*given, np.float32),
        "optled in double precision": ours(*given, np.float64),
        "direct": partial(direct_update, *given, rng),
    }
    for rival in (dapper, filterpy):
        try:
            update = rival(*given)
            updates[f"{rival.__name__} {importlib.metadata.version(rival.__name__)}"] = update
        except ImportError as problem:
            print(f"{rival.__name__} is not measured: {problem}.")
    reference = updates["direct"]()
    for update in updates.values():
        for summary in (np.mean, np.std):
            difference = summary(update(), axis=0) - summary(reference, axis=0)
            np.testing.assert_array_less(np.abs(difference), 0.2 * reference.std(axis=0))
    taken = seconds(updates, 5 if quick else 41)
    print(f"One update with {readings} readings:")
    for name, each in taken.items():
        print(f"  {name:28}{each * 1e3:7.2f} ms {each / taken['optled']:6.1f} times ours")
        if name.startswith(("dapper", "filterpy")) and each < TARGET * taken["optled"]:
            yield f"{TARGET} times {name} with {readings} readings"


def main():
    quick = is_quick(__doc__)
    room, policy = published_office()
    run = partial(RoomSimulator(room, filter="enkf").run, [policy], 0, 1)
    run()
    jobs = {"ours": run, "direct": partial(direct_run, room, policy, np.random.default_rng(0))}
    fast, direct = seconds(jobs, 1 if quick else 5).values()
    print(f"One run: {fast:.3f} s against {direct:.2f} s direct, {direct / fast:.1f} times as fast.")
    finish([miss for count in (20, 76) for miss in report_updates(room, count, quick)], quick)


if __name__ == "__main__":
    main()
