"""Time a run in 1, 2, 5 and 10 offices set end to end, reading the same share of the points."""

from dataclasses import replace
from functools import partial

import numpy as np
from direct_enkf import finish, is_quick, published_office, seconds
from scipy.linalg import block_diag

from optled.lighting.observation import ObservationModel
from optled.policy.parts import ZoneCycle
from optled.policy.points import readable_points
from optled.simulation.simulator import Simulator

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


def main():
    quick = is_quick(__doc__)
    office, policy = published_office()
    missed, runs = [], {copies: (20 if quick else 100) // copies for copies in COPIES}
    print("rates   luminaires  ms a run  times one office  cost per office")
    for rates in ("known", "learned"):
        jobs = {}
        for copies in COPIES:
            simulator = Simulator(tiled(replace(office, learned=rates == "learned"), copies))
            wider = replace(policy, points=ZoneCycle(policy.points.zones * copies))
            jobs[copies] = partial(simulator.run, [wider], 0, runs[copies])
        costs = {copies: job()[0, :, 0].mean() / copies for copies, job in jobs.items()}
        each = {copies: taken / runs[copies] for copies, taken in seconds(jobs, 1 if quick else 7).items()}
        for copies in COPIES:
            print(
                f"{rates:7} {copies * len(office.fleet.luminaires):10} {each[copies] * 1e3:9.2f}"
                f" {each[copies] / each[1]:17.1f} {costs[copies]:16.1f}"
            )
        power = np.polyfit(np.log(COPIES), np.log(list(each.values())), 1)[0]
        print(f"With {rates} rates, time grows as the luminaires to the power {power:.2f}.")
        missed += [f"growth with {rates} rates"] * bool(power > TARGET)
    finish(missed, quick)


if __name__ == "__main__":
    main()
