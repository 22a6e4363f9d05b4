"""Plans for small rooms, and readings of them worked out from the linear model."""

from dataclasses import replace
from datetime import date

import numpy as np

from optled import site
from optled.core.requirement import Requirement
from optled.core.workers import Threads
from optled.downtime.plan import DowntimePlan
from optled.downtime.policy.parts import ChosenPoints, ValueRule
from optled.downtime.policy.policy import Policy
from optled.lifecycle.plan import LifeCyclePlan
from optled.lighting.polygons import rectangle
from optled.planning.design import design_problem, floor_of
from optled.planning.room_json import Floor
from optled.site.record.dates import add_months
from optled.tables.writer import write_table
from tests.cases import life_cycle_case
from tests.lifecycle import by_hand
from tests.rooms import small_room

START = date(2010, 1, 31)


def month(count):
    return add_months(START, count)


def periodic(first=48, interval=6, zones=3, horizon=240):
    return Policy.periodic(first=first, interval=interval, zones=zones, threshold=0.12, horizon=horizon)


def chosen(months=(40, 60, *range(70, 240, 5), 240), *, skewed=False):
    return Policy(tuple(months), ChosenPoints(4, 3.0, 3), ValueRule(1.0, 0.01), skewed)


def plan_of(room=None, policy=None, *, name="Room", ids=None):
    room = room or small_room()
    luminaires = room.model.luminaires
    ids = ids or tuple(f"L{number + 1:02}" for number in range(len(luminaires)))
    floor = Floor(ids, rectangle(0, 0, *(luminaires.max(axis=0) + 1.2)))
    return DowntimePlan(name=name, room=room, policy=policy or periodic(), floor=floor)


def started(folder, plan=None, **options):
    site.init(folder, plan=plan or plan_of(), installed=START, pages=False, **options)
    return folder


def readings(plan, loss, *, labels=None, gain=1.0, seed=None):
    """Of the first room, exact unless a `seed` is given. `loss` is one for all, or one for each luminaire."""
    room = plan.rooms[0].room
    model, points = room.model, room.points
    lux = gain * (model.lux_new + model.sensitivity @ np.broadcast_to(loss, len(model.luminaires)))[points]
    if seed is not None:
        lux = np.random.default_rng(seed).normal(lux, room.noise)
    every = dict(zip(plan.rooms[0].labels, lux.tolist(), strict=True))
    return {label: every[label] for label in labels or every}


def expected_loss(plan, age):
    ageing = plan.room.fleet.ageing[0]
    return float(ageing.accumulated_shape(age) / ageing.rate)


def enter(folder, lux, at, **options):
    """`at` is a month of the plan or a date."""
    return site.visit(folder, lux, date=month(at) if isinstance(at, int) else at, pages=False, **options)


def saved(path, lux):
    write_table(path, {"point": lux.keys(), "lux": lux.values()})
    return path


def losses(status):
    return np.array([one.loss for one in status.luminaires])


def kinds(status):
    return [finding.kind for finding in status.findings]


def state(folder):
    """All that the record leads to."""
    return site.status(folder, pages=False).to_json()


def with_requirement(plan, lux):
    return replace(plan, requirement=Requirement(lux, 0.3))


def life_cycle_plan(policy, case=None, **options):
    case = case or life_cycle_case(**options)
    floors = tuple(floor_of(room) for room, _ in case.groups)
    return LifeCyclePlan(
        name=case.name, policy=policy, building=design_problem(case, Threads(1)).building, floors=floors
    )


def status_at(folder, at):
    return site.status(folder, date=month(at), pages=False)


def office_site(folder, policy, settings=None):
    plan = life_cycle_plan(policy, by_hand.office(settings))
    started(folder, plan)
    return plan


def school_site(folder, policy, settings=None):
    plan = life_cycle_plan(policy, by_hand.school(folder, settings))
    started(folder, plan)
    return plan


def read_at(folder, plan, at, share):
    """Every point reads this share of its new light."""
    return enter(folder, readings(plan, 1 - share), at)
