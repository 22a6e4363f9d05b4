"""A whole run in plain NumPy."""

import numpy as np

from optled.arrays import Floats
from optled.core import loop
from optled.lifecycle.building import Building
from optled.lifecycle.policy.policies import Calendar, LifeCyclePolicy, RuleOfThumb, Staggered, Survey
from optled.lifecycle.reference import rules
from optled.lifecycle.reference.controller import ReferenceController
from optled.lifecycle.reference.drawn import drawn_world
from optled.lifecycle.reference.upkeep import ReferenceUpkeep


def reference_controller(building: Building, policy: LifeCyclePolicy) -> ReferenceController:
    match policy:
        case Calendar():
            return rules.CalendarController(building, policy)
        case Staggered():
            return rules.StaggeredController(building, policy)
        case Survey():
            return rules.SurveyController(building, policy)
        case RuleOfThumb():
            return rules.RuleOfThumbController(building, policy)
    return ReferenceUpkeep(building, policy)


def reference_run(
    building: Building, policy: LifeCyclePolicy, rng: np.random.Generator, *, actual: Building | None = None
) -> Floats:
    """One run's ledger. The policy assumes `building`, and the world is `actual`, if given."""
    world = drawn_world(actual or building, rng, policy.flux)
    return loop.run(world, reference_controller(building, policy), building.horizon)
