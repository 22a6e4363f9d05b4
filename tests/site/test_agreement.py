"""A site against the simulator, and against the truth that the simulator knows."""

import numpy as np
import pytest

from optled import site
from optled.downtime.policy.parts import ListedPoints, RiskRule
from optled.downtime.policy.policy import Policy
from optled.downtime.simulation.simulator import RoomSimulator
from optled.site.diagnosis.outlook import status_of
from optled.site.record.diary import Diary
from optled.site.state import interval
from tests.marks import slow
from tests.rooms import JUMPY, small_room
from tests.site.sites import START, chosen, enter, month, periodic, plan_of, started

LISTED = Policy(tuple(range(60, 253, 12)), ListedPoints(((5, 0, 2), (1, 4, 3)) * 8 + ((0,),)), RiskRule(0.2))


def visits(plan, trace):
    """The month, readings and replacements of each visit in 20 years."""
    ends = np.cumsum(plan.policy.readings)[:-1]
    parts = zip(np.split(trace.points, ends), np.split(trace.lux, ends), trace.replaced, strict=True)
    for at, (points, lux, replaced) in zip(plan.policy.months, parts, strict=True):
        if at <= 240:
            read = {plan.labels[point]: max(value, 0) for point, value in zip(points, lux, strict=True)}
            yield at, read, tuple(np.array(plan.floor.ids)[replaced])


@pytest.mark.parametrize(
    ("options", "policy"),
    [
        slow({}, periodic(zones=5, horizon=260)),
        ({}, LISTED),
        ({}, chosen(range(50, 260, 7))),
        slow({"ageing": JUMPY}, periodic(12, 8, 12, 260)),
        slow({"ageing": JUMPY}, chosen(range(12, 260, 8), skewed=True)),
        slow({"gain_error": 0.1, "residual": 4.0}, chosen(range(50, 260, 7))),
    ],
)
def test_twenty_years_give_the_simulators_dates_points_and_decisions(tmp_path, options, policy):
    plan = plan_of(small_room(4, 3, horizon=260, **options), policy)
    status, replaced = site.init(tmp_path, plan=plan, installed=START, pages=False), 0
    for at, read, due in visits(plan, RoomSimulator(plan.room).trace(policy, 0)):
        assert (status.next_visit, set(status.next_points)) == (month(at), set(read))
        status = enter(tmp_path, dict(reversed(read.items())), at)
        assert (status.replace, status.findings) == (due, ())
        if due:
            status, replaced = site.replace(tmp_path, due, date=month(at), pages=False), replaced + len(due)
    assert replaced >= 20


@pytest.mark.slow
def test_intervals_cover_the_truth_95_times_in_100():
    plan = plan_of(small_room(4, 3, horizon=260), periodic(zones=6, horizon=260))
    simulator, covered = RoomSimulator(plan.room), []
    for run in range(40):
        trace, diary = simulator.trace(plan.policy, run), Diary(dict.fromkeys(plan.floor.ids, START))
        for at, read, due in visits(plan, trace):
            diary.visits[month(at)] = {label: [lux] for label, lux in read.items()}
            diary.replacements[month(at)] = set(due)
        history = [seen for seen in status_of(plan, diary).history if seen.event == "visit"]
        for at, seen in zip(plan.policy.months, history, strict=False):
            low, high = interval(seen.loss, seen.loss_sd)
            covered.append((low <= trace.loss[at - 1]) & (trace.loss[at - 1] <= high))
            assert not seen.findings
    assert 0.92 < np.mean(covered) < 0.98


def test_known_rates_are_learned_and_the_status_says_so(tmp_path):
    told = site.status(started(tmp_path / "a", plan_of(small_room(learned=False))), pages=False)
    learned = site.status(started(tmp_path / "b"), pages=False)
    assert told.luminaires == learned.luminaires
    assert any("learned" in note for note in told.notes)
    assert not any("learned" in note for note in learned.notes)
