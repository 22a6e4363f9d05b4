"""Simulated buildings run through `optled.site`: its decisions, its intervals, meter errors and faults.

python studies/benchmarks/site_coverage.py --out results/site
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np

from optled import site
from optled.case.loading import load_case
from optled.downtime.plan import DowntimePlan
from optled.downtime.policy.parts import ChosenPoints, ValueRule
from optled.downtime.policy.policy import Policy
from optled.downtime.simulation.simulator import RoomSimulator
from optled.planning.design import design
from optled.planning.plan import Plan
from optled.planning.room_json import Floor
from optled.site.record.dates import add_months
from optled.tables.writer import write_table

START = date(2000, 1, 31)
Row = dict[str, object]


@cache
def make_plan(case: str, family: str, *, jumpy: bool = False, gain_error: float = 0.0) -> Plan:
    """A policy of the usual shape for its family, not a searched one."""
    loaded = load_case(case, {"ageing.variance_factor": 150 if jumpy else 1, "operation.horizon": 600})
    room = replace(design(loaded).room, gain_error=gain_error)
    count, first = len(room.fleet.luminaires), 12 if jumpy else 60
    policy = Policy.periodic(first=first, interval=4, zones=count // 2, threshold=0.12, horizon=600)
    if family == "best":
        months = tuple(np.cumsum([first, *[3, 3, 4, 6] * 33]).tolist())
        policy = Policy(
            months, ChosenPoints(count // 2, 3.0, 5), ValueRule(1.0, 0.04 if jumpy else 0.01), jumpy
        )
    floor = Floor(tuple(loaded.installation.ids), room.model.points, walls_known=False)
    return DowntimePlan(name=case, room=room, policy=policy, floor=floor)


def fresh_site(plan: Plan, scratch: str) -> Path:
    folder = Path(tempfile.mkdtemp(dir=scratch))
    site.init(folder, plan=plan, installed=START, pages=False)
    return folder


def agreement(plan: Plan, runs: int, years: int, seed: int, scratch: str) -> Row:
    """Feed the simulator's readings to a site, and do what the site orders."""
    simulator, ids, tally, shares = (
        RoomSimulator(plan.room, seed=seed),
        np.array(plan.floor.ids),
        Counter(),
        [],
    )
    starts = np.cumsum([0, *plan.policy.readings])
    for run in range(runs):
        folder, trace, covered = fresh_site(plan, scratch), simulator.trace(plan.policy, run), []
        status = site.status(folder, pages=False)
        for visit, month in enumerate(month for month in plan.policy.months if month <= 12 * years):
            day, span = add_months(START, month), slice(starts[visit], starts[visit + 1])
            readings = dict(
                zip(np.array(plan.labels)[trace.points[span]], trace.lux[span].clip(0), strict=True)
            )
            asked = (status.next_visit, set(status.next_points)) == (day, set(readings))
            status = site.visit(folder, readings, date=day, pages=False)
            same = asked and status.replace == tuple(ids[trace.replaced[visit]])
            tally.update(
                visits=1, same_as_simulator=same, replaced=len(status.replace), alarms=len(status.findings)
            )
            low, high = np.transpose([(one.loss_low, one.loss_high) for one in status.luminaires])
            covered.append((low <= trace.loss[month - 1]) & (trace.loss[month - 1] <= high))
            if status.replace:
                status = site.replace(folder, status.replace, date=day, pages=False)
        shares.append(np.mean(covered))
    return {"buildings": runs, **tally, "covered": np.mean(shares), "se": np.std(shares) / np.sqrt(runs)}


def closed_loop(plan: Plan, runs: int, years: int, seed: int, scratch: str, hidden: str) -> Row:
    """Buildings that age by plain NumPy, read by a meter or in a room that differs from the plan's."""
    room, ids, tally = plan.room, np.array(plan.floor.ids), Counter()
    ageing, count = room.fleet.ageing[0], len(ids)
    for run in range(runs):
        rng, meter = (np.random.default_rng([seed, run, stream]) for stream in range(2))
        light = -room.model.sensitivity[room.points] * (0.9 if "low" in hidden else 1)
        if "differs" in hidden:
            light = 0.85 * light * meter.normal(1, 0.03, count) * meter.normal(1, 0.03, (len(light), 1))
        folder = fresh_site(plan, scratch)
        if "commissioned" in hidden:
            new = dict(zip(plan.labels, meter.normal(light.sum(axis=1), room.noise), strict=True))
            site.commission(folder, new, date=START, pages=False)
        status, loss, age = site.status(folder, pages=False), np.zeros(count), np.zeros(count)
        deviation = rng.standard_normal(count)
        for month in range(1, 12 * years + 1):
            shapes = ageing.accumulated_shape(age + 1, deviation) - ageing.accumulated_shape(age, deviation)
            loss, age = np.minimum(loss + rng.gamma(shapes, 1 / ageing.rate), 1), age + 1
            tally.update(failed_months=int((loss > ageing.failure).sum()))
            if (day := add_months(START, month)) != status.next_visit:
                continue
            gain = (
                meter.normal(1, 0.1) if "random" in hidden else 0.9 if "once" in hidden and month == 72 else 1
            )
            lux = dict(zip(plan.labels, meter.normal(gain * light @ (1 - loss), room.noise), strict=True))
            status = site.visit(
                folder, {p: max(lux[p], 0) for p in status.next_points}, date=day, pages=False
            )
            low, high = np.transpose([(one.loss_low, one.loss_high) for one in status.luminaires])
            due = np.isin(ids, status.replace)
            tally.update(replaced=due.sum(), by_month_76=due.sum() * (month <= 76), estimates=count)
            tally.update(covered=((low <= loss) & (loss <= high)).sum())
            if due.any():
                status = site.replace(folder, status.replace, date=day, pages=False)
                loss[due], age[due], deviation[due] = 0, 0, rng.standard_normal(due.sum())
    means = {key: tally[key] / runs for key in ("by_month_76", "replaced", "failed_months")}
    return {"buildings": runs, **means, "covered": tally["covered"] / tally["estimates"]}


def faults(plan: Plan, runs: int, seed: int, scratch: str, fault: str, points: str) -> Row:
    """One visit at month 48 with every loss at 6%, but for one luminaire at 45% or one wrong reading."""
    room, tally, rng = plan.room, Counter(), np.random.default_rng(seed)
    light, folder = -room.model.sensitivity[room.points], fresh_site(plan, scratch)
    read = {"all": plan.labels, "layout": plan.labels[: room.layout_size]}.get(points)
    read = read or site.status(folder, pages=False).next_points
    for _ in range(runs):
        folder, loss, point = fresh_site(plan, scratch), np.full(light.shape[1], 0.06), str(rng.choice(read))
        victim = int(light[plan.labels.index(point)].argmax())
        loss[victim] = 0.45 if fault == "failure" else 0.06
        lux = dict(zip(plan.labels, rng.normal(light @ (1 - loss), room.noise), strict=True))
        given = {label: lux[label] for label in read}
        given[point] *= {"failure": 1, "shade": 0.75, "slipped digit": 0.1}[fault]
        truth = (plan.floor.ids[victim],) * (fault == "failure")
        status = site.visit(folder, given, date=add_months(START, 48), pages=False)
        kinds = [finding.kind for finding in status.findings]
        told = status.replace == truth and bool(kinds) and "unclear" not in kinds
        tally.update(told=told, asked="unclear" in kinds, wrong_order=bool(set(status.replace) - set(truth)))
        if status.read_again:
            again = {
                label: rng.normal(light[plan.labels.index(label)] @ (1 - loss), room.noise)
                for label in status.read_again
            }
            status = site.visit(folder, again, date=add_months(START, 48), pages=False)
        tally.update(right_in_the_end=status.replace == truth)
    return {"trials": runs, **tally}


def measure(parts: list[str], quick: bool, seed: int, scratch: str) -> Iterator[tuple[str, str, Row]]:
    case, years = ("meeting-room", 7) if quick else ("office", 20)
    for family in ("periodic", "best") * ("agreement" in parts):
        for name, jumpy, runs in [(case, False, 12), ("meeting-room", False, 30), (case, True, 4)]:
            row = agreement(make_plan(name, family, jumpy=jumpy), 1 if quick else runs, years, seed, scratch)
            yield "agreement", f"{name}, {family}{', jumpy' * jumpy}", row
    rooms = ("true meter", "once 10% under", "random 10%", "always low", "always low, commissioned")
    for hidden in (*rooms, "room differs", "room differs, commissioned") * ("meter" in parts):
        for gain_error in (0.0, 0.1):
            plan = make_plan(case, "periodic", gain_error=gain_error)
            row = closed_loop(plan, 1 if quick else 4, years, seed, scratch, hidden)
            yield "meter", f"{hidden}, gain_error {gain_error:g}", row
    for fault in ("failure", "shade", "slipped digit") * ("faults" in parts):
        for points in ("all", "layout", "half"):
            row = faults(make_plan(case, "periodic"), 1 if quick else 100, seed, scratch, fault, points)
            yield "faults", f"{fault}, {points} read", row


def main() -> None:
    parts = ["agreement", "meter", "faults"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="one small building, to check that the study runs"
    )
    parser.add_argument("--out", type=Path, help="folder for a table of each part")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--part", action="append", choices=parts, help="by default, all")
    options = parser.parse_args()
    tables: dict[str, list[Row]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for part, name, row in measure(options.part or parts, options.quick, options.seed, scratch):
            print(f"{name}:", ", ".join(f"{key} {value:.4g}" for key, value in row.items()), flush=True)
            tables.setdefault(part, []).append({"scenario": name, **row})
    for part, rows in tables.items() if options.out else ():
        write_table(options.out / f"site_{part}.csv", {key: [row[key] for row in rows] for key in rows[0]})


if __name__ == "__main__":
    main()
