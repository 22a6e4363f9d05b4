"""A hidden room, kept for its whole life by what `optled.site` says, against what its plan said.

The shared unknowns are several scrambled Sobol samples, and the errors come from the spread between them.
"""

import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from common import options, save
from hidden_room import Design, HiddenRoom
from scipy import special
from scipy.stats import qmc

import optled
from optled import site

SAMPLES = 8
# What the meter reads of the true light, by the plan's name for that world. None is as the plan assumes.
WORLDS = {"as assumed": None, "meter reads high": 1.05}
# A short life, so that five years have some work in them.
QUICK = {
    "ageing.rated": "L80B10 20000 h",
    "requirement.illuminance": 435,
    "operation.horizon": 60,
    "search.stages": [4],
    "search.replications": 8,
}


def add_options(parser):
    parser.add_argument("case", nargs="?", default="office-life-cycle", help="a file or a built-in name")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change the case")
    parser.add_argument("--plan", type=Path, help="a ready plan's folder, in place of the case")
    parser.add_argument("--lives", type=int, default=256, help="in each world: 8 times a power of 2")
    parser.add_argument("--world", action="append", choices=WORLDS, help="by default, both")
    parser.add_argument("--seed", type=int, default=0)


def setting(text):
    key, _, value = text.partition("=")
    try:
        return key, json.loads(value)
    except ValueError:
        return key, value


def day_of(month):
    return date(2000 + month // 12, month % 12 + 1, 1)


@cache
def opened(folder):
    return optled.Plan.load(folder), Design(folder)


def keep(room, status, folder):
    """Do as the site says. Yields whether each month fell short, and its statuses with the true light."""
    for month in range(max(room.start, 1), room.end + 1):
        today = {"date": day_of(month), "pages": False}
        answers = []
        if month > room.month and (dark := room.pass_a_month()):
            status = site.replace(folder, dark, **today)
            answers.append((status, room.light().mean()))
        is_short = room.falls_short()
        has_read = False
        while month < room.end:
            task = status.next_task
            if task and task.read and task.date <= day_of(month) and not has_read:
                status = site.visit(folder, room.read(task.read), **today)
                has_read = True
            else:
                if (work := status.next_work) and status.order_by <= day_of(month):
                    room.order(work.replace, work.clean)
                replaced, cleaned = room.do_work()
                if replaced:
                    status = site.replace(folder, replaced, **today)
                if cleaned:
                    status = site.clean(folder, **today)
                if not (replaced or cleaned):
                    break
            answers.append((status, room.light().mean()))
        if month > room.start:
            yield is_short, answers


def live(folder, meter, normals, seed):
    plan, design = opened(folder)
    room = HiddenRoom(design, normals, seed, meter)
    with tempfile.TemporaryDirectory() as scratch:
        status = site.init(scratch, plan=plan, installed=day_of(0), pages=False)
        months = list(keep(room, status, scratch))
    short = np.array([is_short for is_short, _ in months])
    answers = [answer for _, some in months for answer in some]
    lights = [(status.plane.now, true) for status, true in answers]
    needed = design.required["illuminance"]
    return {
        "cost": room.present_cost(),
        "short": short.mean(),
        "by_year": [short[start : start + 12].mean() for start in range(0, len(short), 12)],
        "answers": len(lights),
        "covered": sum(now.mean_low <= true <= now.mean_high for now, true in lights),
        "wrongly_passed": sum(now.meets_illuminance is True and true < needed for now, true in lights),
        "visits": max((status.visits for status, _ in answers), default=0),
        "findings": len({status.last_visit for status, _ in answers if status.findings}),
    }


def summarise(lives, plan, world):
    """A worst year is the largest of many noisy shares, so it comes out too high.

    `worst_by_chance` is how high it comes out on average with these errors, if the plan's years are true.
    """
    by_sample = {
        key: np.array([life[key] for life in lives]).reshape(SAMPLES, len(lives) // SAMPLES, -1).mean(axis=1)
        for key in lives[0]
    }
    for key in ("covered", "wrongly_passed"):
        by_sample[key] = by_sample[key] / max(by_sample["answers"].mean(), 1e-9)
    by_sample["covered"] -= by_sample["covered"].mean() * (
        by_sample["answers"] / max(by_sample["answers"].mean(), 1e-9) - 1
    )
    years = by_sample["by_year"]
    by_sample["worst_year"] = years[:, years.mean(axis=0).argmax()]
    stressed = next((one for one in plan["stress"] if one["world"] == world), None)
    said = stressed if WORLDS[world] else plan["cost"]
    row = {"world": world, "lives": len(lives)}
    if said:
        row["plan_cost"] = said["total"] - plan["cost"]["purchase"] if "total" in said else said["mean"]
        row["plan_short"] = said["shortfall"]["overall"]
        row["plan_worst_year"] = said["shortfall"]["worst_year"]
    for key in ("cost", "short", "worst_year", "covered", "wrongly_passed"):
        row[key] = float(by_sample[key].mean())
        row[f"{key}_se"] = float(by_sample[key].std(ddof=1) / np.sqrt(SAMPLES))
    if not WORLDS[world]:
        weights = np.random.default_rng(0).standard_normal((4096, SAMPLES))
        errors = weights @ (years - years.mean(axis=0)) / np.sqrt(SAMPLES * (SAMPLES - 1))
        row["worst_by_chance"] = float((plan["by_year"]["shortfall"] + errors).max(axis=1).mean())
    return row | {key: float(by_sample[key].mean()) for key in ("visits", "findings")}


def main():
    arguments = options(__file__, __doc__, add_options)
    count = SAMPLES if arguments.quick else arguments.lives
    if count < SAMPLES or count & (count - 1):
        raise SystemExit(f"--lives must be {SAMPLES} times a power of 2, such as 256.")
    folder = arguments.plan
    if folder is None:
        settings = (QUICK if arguments.quick else {}) | dict(map(setting, arguments.set))
        case = optled.load_case(arguments.case, settings)
        folder = optled.plan(case, out=arguments.out / "plan", workers=arguments.workers).folder
    design = Design(folder)
    rng = np.random.default_rng(arguments.seed)
    uniform = [qmc.Sobol(design.unknowns, rng=rng).random(count // SAMPLES) for _ in range(SAMPLES)]
    normals = special.ndtri(np.vstack(uniform).clip(1e-12))
    seeds = [(arguments.seed, life) for life in range(count)]
    rows = []
    # Forking a process that has run threads can hang it.
    with ProcessPoolExecutor(arguments.workers, get_context("spawn")) as pool:
        spread = map if arguments.quick or arguments.workers == 1 else pool.map
        for world in arguments.world or WORLDS:
            lives = list(spread(partial(live, folder, WORLDS[world]), normals, seeds))
            rows.append(summarise(lives, design.plan, world))
    save(arguments, "closed_loop", rows)


if __name__ == "__main__":
    main()
