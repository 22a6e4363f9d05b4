"""A hidden room of plain NumPy, kept for its whole life by what `optled.site` says, against what the plan
said.
"""

import tempfile
from datetime import date

import numpy as np
from common import options, save

import optled
from optled import site

arguments = options(__file__, __doc__)
SETTINGS = {
    "objective": "life-cycle",
    "operation": {"horizon": 48 if arguments.quick else 300},
    "costs": {"visit": 150, "reading": 2, "replacement": 180, "call_out": 120, "cleaning": 8},
}
case = optled.load_case(
    "classroom", SETTINGS | ({"search.stages": [4], "search.replications": 8} if arguments.quick else {})
)
plan = optled.plan(case, out=arguments.out / "plan", workers=arguments.workers)
horizon, ageing = SETTINGS["operation"]["horizon"], case.ageing[0]
model, cells = (optled.ObservationModel.load(plan.folder / name) for name in ("model.npz", "cells.npz"))
rows = dict(np.genfromtxt(plan.folder / "points.csv", str, delimiter=",", skip_header=1, usecols=(0, 3)))


def live(rng, folder, life):
    """The present cost, and the share of months that fall short."""
    status = site.init(folder, plan=plan, installed=date(2000, 1, 1), pages=False)
    ids = np.array([one.id for one in status.luminaires])
    shift, dirt, level = rng.normal(0, [0.35, 0.5, 0.05])
    loss, age, soiled, deviation, cost, short = (
        *np.zeros((3, len(ids))),
        rng.standard_normal(len(ids)),
        0.0,
        0,
    )
    for month in range(1, horizon + 1):
        day, paid = date(2000 + month // 12, month % 12 + 1, 1), {}

        def renew(names, day=day, paid=paid, loss=loss, age=age, soiled=soiled):
            new = np.isin(ids, names)
            loss[new], age[new], soiled[new], deviation[new] = 0, 0, 0, rng.standard_normal(new.sum())
            paid.update(call_out=120, luminaires=paid.get("luminaires", 0) + 180 * new.sum())
            return site.replace(folder, names, date=day, pages=False)

        growth = ageing.growth * np.exp(shift + ageing.spread * deviation) / life
        loss += rng.gamma(ageing.shape * np.exp(growth * age) * np.expm1(growth), 1 / ageing.rate)
        age += 1
        soiled += 1
        if (dark := rng.random(len(ids)) < 0.002 * 0.36525).any():
            status = renew(ids[dark].tolist())
        output = np.exp(level - 0.04 * np.exp(dirt) * (soiled / 12) ** 0.6) * (1 - np.minimum(loss, 1))
        lux = -cells.sensitivity @ output
        short += lux.mean() < 500 or lux.min() < 0.6 * lux.mean()
        while (task := status.next_task) and task.date <= day:
            if task.read:
                true = -model.sensitivity[[int(rows[label]) for label in task.read]] @ output
                readings = dict(zip(task.read, rng.normal(rng.normal(1, 0.02) * true, 6.48), strict=True))
                status, paid["visit"] = (
                    site.visit(folder, readings, date=day, pages=False),
                    150 + 2 * len(true),
                )
            if task.replace:
                status = renew(task.replace)
            if task.clean:
                paid.update(call_out=120, cleaning=8 * (age > 0).sum())
                status, soiled[:] = site.clean(folder, date=day, pages=False), 0
        cost += sum(paid.values()) * 1.03 ** (-month / 12)
    return cost, short / horizon


results = []
for world, life in {"as assumed": 1.0, "life 40% shorter": 0.6}.items():
    said = optled.simulate(
        case, plan, truth={"ageing.rated": f"L80B10 {50000 * life:.0f} h"}, replications=4096
    )
    with tempfile.TemporaryDirectory() as scratch:
        lives = np.array(
            [
                live(np.random.default_rng(run), f"{scratch}/{run}", life)
                for run in range(2 if arguments.quick else 100)
            ]
        )
    (cost, short), (cost_se, short_se) = lives.mean(axis=0), lives.std(axis=0) / np.sqrt(len(lives))
    results.append(
        {
            "world": world,
            "simulated": said.mean,
            "at_work": cost,
            "se": cost_se,
            "simulated_short": said.table.shortfall.mean(),
            "short": short,
            "short_se": short_se,
        }
    )
save(arguments, "closed_loop", results)
