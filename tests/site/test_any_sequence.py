"""Whatever is entered or withdrawn, and when: no figure is absurd, nothing is lost, no short room passes."""

import json
import re
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from optled import Calendar, InputError, RuleOfThumb, Survey, Upkeep, site
from optled.site import publishing
from optled.site.pages.summary import summary
from optled.site.record.diary import Entry
from optled.site.record.store import Record
from tests.cases import life_cycle_case
from tests.site.sites import life_cycle_plan, month, plan_of, readings, started, with_requirement

MONTHS = st.integers(0, 260)
STEPS = st.one_of(
    st.tuples(st.just("visit"), MONTHS, st.floats(0.3, 1.15), st.integers(0, 99)),
    st.tuples(st.just("replace"), MONTHS, st.sets(st.integers(0, 5), min_size=1), st.sampled_from([1, 1.3])),
    st.tuples(st.just("clean"), MONTHS),
    st.tuples(st.just("rated"), MONTHS, st.integers(0, 5), st.sampled_from(["L70 15000 h", "L100 50000 h"])),
    st.tuples(st.just("plan"), MONTHS, st.integers(0, 2), st.booleans()),
    st.tuples(st.just("meter"), MONTHS, st.sampled_from("AB"), st.sampled_from([None, 0.01])),
    st.tuples(st.just("withdraw"), st.integers(1, 8)),
)
SURPLUS_BEFORE_WORK = [
    ("visit", 16, 0.375, 0),
    ("plan", 16, 0, True),
    ("visit", 0, 0.75, 0),
    ("visit", 74, 1.0, 0),
]
NEARLY_SPENT = [("clean", 235), ("rated", 110, 3, "L70 15000 h"), ("visit", 29, 0.9, 42)]
CONTRADICTION = [
    ("plan", 122, 0, True),
    ("visit", 0, 0.3, 0),
    ("visit", 33, 0.3, 0),
    ("visit", 110, 0.9, 34),
    ("replace", 136, {0, 2, 3}, 1),
]


@cache
def plan_for(name):
    if name == "paper":
        return with_requirement(plan_of(), 340)
    policy = Upkeep(points=4, first=1) if name == "monitored" else RuleOfThumb(points=4)
    return life_cycle_plan(policy, life_cycle_case({"operation.brighter": 1.3}))


@cache
def later_plan(number):
    """As `site.plan` might find it, without the search."""
    policy, changes = [
        (Upkeep(points=4), {"operation.hours_per_day": 3, "operation.lead_time": 3}),
        (
            Calendar(90, 24),
            {"operation.flux": 1.2, "ageing.rated": "L90B10 50000 h", "operation.horizon": 30},
        ),
        (Survey(12, 1.05), {"operation.hours_per_day": 24, "operation.lead_time": 0, "dirt.rate": 0.1}),
    ][number]
    return life_cycle_plan(policy, life_cycle_case(changes | {"requirement.illuminance": 340}))


def take(folder, plan, kind, number, *rest):
    day = {"date": month(number), "pages": False}
    if kind == "rated":
        return site.replace(folder, [plan.ids[rest[0]]], rated=rest[1], **day)
    if kind == "plan":
        content = {"family": "any", "months": 1, "at_once": [""] * rest[1]}
        adoption = Entry("plan", month(number), content, plan=later_plan(rest[0]))
        return publishing.enter(Record(folder), lambda _: adoption, pages=False)
    if kind == "visit":
        return site.visit(folder, readings(plan, 1 - rest[0], seed=rest[1]), **day)
    if kind == "replace":
        return site.replace(folder, [plan.ids[one] for one in rest[0]], flux=rest[1], **day)
    if kind == "meter":
        return site.meter(folder, rest[0], bias=rest[1], **day)
    return site.clean(folder, **day) if kind == "clean" else site.withdraw(folder, [number], pages=False)


def assert_sensible(status, new):
    json.dumps(status.to_json(), allow_nan=False)
    for light in (status.plane.now, status.plane.next_visit, status.plane.after_work):
        assert (
            0 <= light.mean_low <= light.mean + 1e-6 <= light.mean_high + 2e-6 < 3.2 * new
        )  # the most flux, in a room twice as bright
        assert 0 <= light.uniformity <= 1 and 0 <= light.chance_short <= 1
        assert light.chance_short < 0.51 or not (light.meets_illuminance and light.meets_uniformity)
    assert all(0 <= one.loss_low <= one.loss <= one.loss_high <= 1 for one in status.luminaires)
    is_doubted = any("trust no forecast" in line for line in status.learned)
    assert status.plane.now.mean < 2.35 * new or is_doubted
    assert status.next_task is None or status.next_task.date >= status.date
    assert max(map(float, re.findall(r"(\d+)%", summary(status))), default=0) < 2000


@pytest.mark.parametrize("name", ["monitored", "rule of thumb", "paper", "takeover"])
@settings(max_examples=25, phases=[Phase.explicit, Phase.generate])  # shrinking takes many minutes
@example(SURPLUS_BEFORE_WORK)
@example(NEARLY_SPENT)
@example(CONTRADICTION)
@given(st.lists(STEPS, min_size=2, max_size=7))
def test_any_sequence_of_commands(name, steps):
    plan = plan_for(name)
    planned = plan.rooms[0]
    new = planned.room.judged.lux_new.mean()
    with TemporaryDirectory() as folder:
        if name == "takeover":
            site.init(folder, case=life_cycle_case(), date=month(120), pages=False)
        else:
            started(Path(folder), plan)
        for step in steps:
            before = site.log(folder)
            try:
                status = take(folder, plan, *step)
            except InputError:
                assert site.log(folder) == before
                continue
            kept = [entry | {"withdrawn": None} for entry in site.log(folder)[: len(before)]]
            assert kept == [entry | {"withdrawn": None} for entry in before]
            assert_sensible(status, new)
            is_alone = sum(entry["date"] == str(status.date) for entry in site.log(folder)[1:]) == 1
            is_latest = step[0] == "visit" and status.date == month(step[1]) and is_alone
            if is_latest and step[2] * new < 0.97 * status.plane.required_illuminance:
                assert not status.plane.now.meets_illuminance
        assert np.isfinite(site.status(folder, pages=False).plane.now.mean)
