"""Time a run in 1, 2, 5 and 10 offices set end to end, reading the same share of the points, and with shared
errors.
"""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from direct_enkf import finish, is_quick, published_office, seconds
from scipy.linalg import block_diag

from optled.core.points import readable_points
from optled.downtime.policy.parts import ZoneCycle
from optled.downtime.simulation.simulator import RoomSimulator
from optled.lighting.observation import ObservationModel

COPIES = (1, 2, 5, 10)
# Time may grow as the number of luminaires to this power. Dense updates would give 3.
TARGET = 1.25


def tiled(room, copies):
    """The copies share no light, but the simulator is not told so. Only the layout's points are kept."""
    model, layout = room.model, room.points[: room.layout_size]
    shifts = np.arange(copies)[:, None, None] * [1.05 * np.ptp(model.points[:, 0]), 0]
    long = ObservationModel(
        block_diag(*[model.sensitivity[layout]] * copies),
        np.tile(model.lux_new[layout], copies),
        np.concatenate(model.points[layout] + shifts),
        np.concatenate(model.luminaires + shifts),
    )
    points, choices = readable_points(long, np.arange(len(long.points)), noise=room.noise)
    fleet = replace(room.fleet, luminaires=room.fleet.luminaires * copies)
    return replace(room, model=long, fleet=fleet, points=points, layout_size=len(points), choices=choices)


def with_error(room, error):
    x, y = room.model.points.T
    waves = 4 * np.column_stack([np.cos(x / 5), np.sin(x / 5), np.cos(y), np.sin(y)])
    return replace(
        room,
        gain_error=0.02 * (error == "gain"),
        model=replace(room.model, residual=waves if error == "residual" else None),
    )


def main():
    quick = is_quick(__doc__)
    office, policy = published_office()
    missed, runs = [], {copies: (10 if quick else 60) // copies for copies in COPIES}
    print("rates   luminaires  ms a run  times one office  cost per office")
    for rates, error in product(("known", "learned"), ("none", "gain", "residual")):
        jobs = {}
        for copies in COPIES:
            simulator = RoomSimulator(
                with_error(tiled(replace(office, learned=rates == "learned"), copies), error)
            )
            wider = replace(policy, points=ZoneCycle(policy.points.zones * copies))
            jobs[copies] = partial(simulator.run, [wider], 0, runs[copies])
        jobs[0] = partial(
            RoomSimulator(tiled(replace(office, learned=rates == "learned"), 1)).run, [policy], 0, runs[1]
        )
        costs = {copies: job()[0, :, 0].mean() / max(copies, 1) for copies, job in jobs.items()}
        each = {
            copies: taken / runs[max(copies, 1)] for copies, taken in seconds(jobs, 1 if quick else 5).items()
        }
        without = each.pop(0)
        for copies in COPIES:
            print(
                f"{rates:7} {copies * len(office.fleet.luminaires):10} {each[copies] * 1e3:9.2f}"
                f" {each[copies] / each[1]:17.1f} {costs[copies]:16.1f}"
            )
        power = np.polyfit(np.log(COPIES), np.log(list(each.values())), 1)[0]
        print(
            f"Rates {rates}, error {error}: time grows to the power {power:.2f}, from "
            f"{each[1] / without:.2f} times that with no error."
        )
        missed += [f"growth with {rates} rates, error {error}"] * bool(
            power > TARGET or each[1] > 2 * without
        )
    finish(missed, quick)


if __name__ == "__main__":
    main()
