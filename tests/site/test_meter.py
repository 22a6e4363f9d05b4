"""A site allows for its meter's lasting error, and says when a room cannot be held.

The office is that of `tests.lifecycle.by_hand`, with 500 lx when new.
"""

import math
import re
from dataclasses import replace

import pytest
from pytest import approx

from optled import Calendar, Upkeep
from optled.core.requirement import Requirement
from optled.site.pages.summary import summary
from tests.lifecycle import by_hand
from tests.lifecycle.by_hand import output_at
from tests.site.sites import life_cycle_plan, office_site, read_at, started, status_at

WATCHING = Upkeep(points=2, first=12, caution=0)
UNSURE = {"doubt.level": 0.1, "meter.noise": 0.1, "requirement.illuminance": 450}


def read_high(folder, plan, true, visits):
    started(folder, plan)
    for at in range(1, visits + 1):
        status = read_at(folder, plan, at, 1.05 * true / 500 * output_at(at, at) / output_at(visits, visits))
    return status


@pytest.mark.parametrize("visits", [1, 4])
@pytest.mark.parametrize("is_stored", [False, True])
def test_a_meter_that_reads_high_does_not_pass_a_dim_room(tmp_path, is_stored, visits):
    """A plan of format 2 knew of no lasting error. More visits tell nothing more of it."""
    case = by_hand.office(UNSURE | {"meter.bias": 0 if is_stored else 0.03})
    plan = replace(life_cycle_plan(WATCHING, case), is_of_format_2=is_stored)
    status = read_high(tmp_path, plan, 440, visits)
    now, forecast = status.plane.now, 500 * output_at(visits, visits)
    weight = 0.1**2 / (0.1**2 + 0.03**2)
    mean = forecast * (1.05 * 440 / forecast) ** weight
    assert now.mean == approx(mean, rel=1e-3)
    assert now.mean - now.mean_low == approx(1.96 * mean * 0.03 * math.sqrt(weight), rel=1e-2)
    assert now.mean_low < 440 < 450 < now.mean
    assert now.meets_illuminance is None and not re.search("Now.*meets", summary(status))
    assert "a meter that always reads about 3% high or low" in status.learned[-1]


def test_a_calibrated_meter_is_believed(tmp_path):
    status = read_high(tmp_path, life_cycle_plan(WATCHING, by_hand.office(UNSURE)), 440, 1)
    assert status.plane.now.mean == approx(462, abs=0.1) and status.plane.now.meets_illuminance is True


def test_a_room_that_reads_under_its_requirement_is_not_passed_for_doubt_of_the_meter(tmp_path):
    """The room is known and the meter is not, so the belief blames the meter and stays at 491 lx."""
    plan = office_site(tmp_path, WATCHING, {"meter.bias": 0.1, "requirement.illuminance": 450})
    now = read_at(tmp_path, plan, 1, 440 / 500).plane.now
    assert now.meets_illuminance is None and now.mean_low < 450


@pytest.mark.parametrize("policy", [WATCHING, Calendar(24)], ids=lambda policy: policy.family)
def test_a_room_too_dim_to_hold_is_told_the_flux_that_would_do(tmp_path, policy):
    """Upkeep holds 85% of the new light with ease, and 450 / (0.85 * 425) is 1.25."""
    plan = office_site(tmp_path, policy, UNSURE)
    assert read_at(tmp_path, plan, 1, 0.85 * output_at(1, 1)).learned[-1] == (
        "The room cannot be held at 450 lx: new luminaires would be sure of only 425 lx, before any ageing "
        "or dirt. It needs about 25% more flux."
    )


def test_a_room_that_its_plan_holds_to_less_is_told_so_from_the_start(tmp_path):
    plan = life_cycle_plan(WATCHING, by_hand.office({"requirement.illuminance": 460}))
    group = replace(plan.building.groups[0], aim=Requirement(400, 0.5))
    started(tmp_path, replace(plan, building=replace(plan.building, groups=(group,))))
    assert status_at(tmp_path, 0).learned[-1] == (
        "The room is held to 400 lx, since the plan found 460 lx out of reach. It needs about 15% more flux."
    )


@pytest.mark.parametrize(("asked", "is_said"), [(0.85, True), (0.75, False)])
def test_a_room_that_is_held_to_less_uniformity_is_told_so(tmp_path, asked, is_said):
    """It has 0.8 when new, and is held to 90% of that."""
    plan = office_site(tmp_path, WATCHING, {"requirement.uniformity": asked})
    for status in (status_at(tmp_path, 0), read_at(tmp_path, plan, 1, output_at(1, 1))):
        assert any("in the room (0.72 for 0.85)" in one for one in status.learned) == is_said
