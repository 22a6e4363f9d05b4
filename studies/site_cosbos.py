"""A site in a really measured room: the COSBOS data of Wang, Zhang and Boyer, github.com/wq2012/COSBOS.

Each row of its two tables has twelve fixtures' red, green and blue settings, then twelve sensors' readings. A
model is fitted to half of the empty room's rows, and each other row is the first visit to a new site.
"""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from common import options, save

import optled
from optled import site

arguments = options(
    __file__,
    __doc__,
    lambda parser: parser.add_argument("--data", type=Path, help="folder of the two tables"),
)


def rows_of(name):
    """Losses from 0 to a third, and readings scaled to about an office's lux."""
    if arguments.data:
        table = np.loadtxt(arguments.data / f"cosbos_ceiling_{name}.csv", delimiter=",", skiprows=2)
        return (1 - table[:, :36].reshape(-1, 12, 3) @ [0.6, 0.3, 0.1]) / 3, 1000 * table[:, 36:]
    if not arguments.quick:
        raise SystemExit("Give the data's folder with --data.")
    rng = np.random.default_rng(0)
    loss = rng.uniform(0, 1 / 3, (32, 12))
    return loss, rng.normal((1 - loss) @ (200 * np.eye(12) + 25), 1)


(loss, lux), people, tallies = rows_of("empty"), rows_of("people"), {"empty": Counter(), "people": Counter()}
for half in (0,) if arguments.quick else (0, 1):
    fitted = np.arange(len(loss)) % 2 == half
    design = np.column_stack([np.ones(fitted.sum()), loss[fitted]])
    weights, squares, *_ = np.linalg.lstsq(design, lux[fitted])
    # A new row also meets the error of the fit itself.
    spare = fitted.sum() - 13
    noise = np.sqrt(squares.mean() / spare * (1 + 13 / max(spare - 1, 1)))
    places = np.array([(x, y) for x in range(3) for y in range(4)], float)
    # At month 60, the assumed losses have the mean and the variance of the fixtures' settings.
    rate, growth = loss.mean() / loss.var(), 1e-3
    ageing = {
        "shape": rate * loss.mean() / np.expm1(growth * 21.915),
        "growth_per_kh": growth,
        "rate": rate,
        "failure": 0.4,
    }
    search = {"first": 60, "interval": 60, "zones": 12, "threshold": 0.5, "stages": [2], "replications": 2}
    model = optled.ObservationModel(weights[1:].T, weights[0], places, places)
    case = {
        "observation": {"model": model},
        "ageing": ageing,
        "meter": {"noise": noise},
        "operation": {"horizon": 120},
        "search": search,
    }
    with tempfile.TemporaryDirectory() as scratch:
        plan = optled.plan(case, family="periodic", out=f"{scratch}/plan")
        points = np.genfromtxt(plan.folder / "points.csv", str, delimiter=",", skip_header=1, usecols=(0, 3))
        for name, (losses, readings) in {"empty": (loss, lux), "people": people}.items():
            for row in np.flatnonzero(~fitted):
                site.init(folder := f"{scratch}/{name}-{row}", plan=plan, installed="2020-01-01", pages=False)
                status = site.visit(
                    folder,
                    {label: readings[row, int(at)] for label, at in points},
                    date="2025-01-01",
                    pages=False,
                )
                low, high = np.transpose([(one.loss_low, one.loss_high) for one in status.luminaires])
                kinds = {finding.kind for finding in status.findings}
                tallies[name].update(
                    visits=1,
                    covered=((low <= losses[row]) & (losses[row] <= high)).mean(),
                    width=(high - low).mean(),
                    any_finding=bool(kinds),
                    blames_a_luminaire=bool(kinds & {"failed", "dimmer", "brighter"}),
                )
save(
    arguments,
    "cosbos",
    [
        {"room": name, "visits": (visits := tally.pop("visits"))}
        | {key: float(value / visits) for key, value in tally.items()}
        for name, tally in tallies.items()
    ],
)
