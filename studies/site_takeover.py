"""Hidden classrooms of several ages, each taken over, planned and then kept as `optled.site` says.

Nothing is recorded before the takeover: luminaires that went dark were replaced, and the site is not told.
Each room has its own survey and its own plan, so the errors are those of the differences from these plans.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import options, save
from hidden_room import Design, HiddenRoom
from site_closed_loop import day_of, keep

import optled
from optled import site

CASE = {
    "objective": "life-cycle",
    "operation.horizon": 240,
    "luminaires.watts": 45,
    "requirement.illuminance": 500,
    "costs": {"visit": 60, "reading": 1, "replacement": 180, "call_out": 120, "cleaning": 8},
    "search": {"stages": [16, 64], "replications": 256},
}
PRICED = {"costs.electricity": 0.25}
EFFICIENT = {"ageing.rated": "L90B10 50000 h", "luminaires.watts": 22, "luminaires.flux": 3700}
BRIEF = {"search.stages": [4], "search.replications": 8}


class Takeover(NamedTuple):
    months: int  # since the installation
    old: dict  # settings for the room as it is
    new: dict  # and for what is fitted from now on
    is_dated: bool = True


TAKEOVERS = {
    "young": Takeover(24, {}, {}),
    "worn": Takeover(252, {}, {}),
    "worn, of unknown age": Takeover(252, {}, {}, is_dated=False),
    "middle-aged, with a better product": Takeover(120, PRICED, EFFICIENT),
}


def add_options(parser):
    parser.add_argument("--lives", type=int, default=64, help="for each takeover")
    parser.add_argument("--takeover", action="append", choices=TAKEOVERS, help="by default, all")
    parser.add_argument("--seed", type=int, default=0)


def live(takeover, settings, folders, seed):
    old, new = map(Design, folders)
    room = HiddenRoom(old, np.random.default_rng([*seed, 1]).standard_normal(old.unknowns), seed)
    for _ in range(takeover.months):
        room.pass_a_month()
    today = {"date": day_of(room.month), "pages": False}
    with tempfile.TemporaryDirectory() as folder:
        case = optled.load_case("classroom", settings | takeover.old)
        status = site.init(folder, case=case, installed=day_of(0) if takeover.is_dated else None, **today)
        site.visit(folder, room.read(status.next_task.read), **today)
        said = site.plan(folder, settings=takeover.new, workers=1, seed=seed[1], pages=False).to_json()
        room.carry_on(new)
        short = [is_short for is_short, _ in keep(room, site.status(folder, pages=False), folder)]
    cost = said["cost"]
    return {
        "renewed": said["renew"],
        "at_once": said["rooms"][0]["at_once"],
        "plan_cost": cost.get("total", cost["mean"]),
        "cost": room.present_cost(),
        "plan_short": cost["shortfall"]["overall"],
        "short": np.mean(short),
        "plan_first_year": said["by_year"]["shortfall"][0],
        "first_year": np.mean(short[:12]),
    }


def summarise(name, lives):
    columns = {key: np.array([life[key] for life in lives], float) for key in lives[0]}
    row = {"takeover": name, "lives": len(lives)} | {key: values.mean() for key, values in columns.items()}
    for key in ("cost", "short", "first_year"):
        row[f"{key}_se"] = (columns[key] - columns[f"plan_{key}"]).std(ddof=1) / np.sqrt(len(lives))
    return row


def designed(settings, folder):
    """The hidden room reads its light and prices from a plan's files. That plan's policy is not used."""
    return optled.plan(optled.load_case("classroom", settings | BRIEF), out=folder).folder


def main():
    arguments = options(__file__, __doc__, add_options)
    settings = CASE | (BRIEF if arguments.quick else {})
    names = arguments.takeover or list(TAKEOVERS)[-1 if arguments.quick else 0 :]
    seeds = [(arguments.seed, life) for life in range(2 if arguments.quick else arguments.lives)]
    rows = []
    # Forking a process that has run threads can hang it.
    with (
        ProcessPoolExecutor(arguments.workers, get_context("spawn")) as pool,
        tempfile.TemporaryDirectory() as scratch,
    ):
        spread = map if arguments.quick or arguments.workers == 1 else pool.map
        for name in names:
            takeover = TAKEOVERS[name]
            until_today = {"operation.horizon": takeover.months}
            old = designed(settings | takeover.old | until_today, Path(scratch, name, "old"))
            new = designed(settings | takeover.old | takeover.new, Path(scratch, name, "new"))
            rows.append(summarise(name, list(spread(partial(live, takeover, settings, (old, new)), seeds))))
    save(arguments, "takeover", rows)


if __name__ == "__main__":
    main()
