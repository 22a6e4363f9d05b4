"""What a life-cycle policy does, in plain steps."""

import math
from collections.abc import Mapping
from typing import Any

from optled.lifecycle.building import Building
from optled.lifecycle.policy.policies import Calendar, LifeCyclePolicy, RuleOfThumb, Staggered, Survey, Upkeep
from optled.lifecycle.report.amounts import a_span, span

# A mean count from which something is said to happen at all.
_ONCE = 0.5
_NO_WORK = "Plan no work: the light lasts until the next refit."


def start_in_words(building: Building) -> str:
    return "now" if building.present else "installation"


def schedule_in_words(schedule: Mapping[str, int]) -> str:
    """Of a maintenance factor."""
    cleaning = (
        f"Clean every {span(schedule['clean'])}" if schedule["clean"] < schedule["renew"] else "No cleaning"
    )
    return f"{cleaning}; renew after {a_span(schedule['renew'])}"


def _points(count: int, *, same: bool = True) -> str:
    if count == 1:
        return "the same point" if same else "one point"
    return f"{'the same ' * same}{count} points"


def _times(count: float) -> str:
    return "once" if round(count) == 1 else f"about {count:,.0f} times"


def describe(policy: LifeCyclePolicy, cost: Mapping[str, Any], building: Building) -> list[str]:
    """What to do, in steps."""
    if isinstance(policy, Calendar):
        measures = False
        steps = _calendar_steps(policy, building)
    elif isinstance(policy, Staggered):
        measures = False
        steps = _staggered_steps(policy, building)
    elif isinstance(policy, RuleOfThumb):
        measures = True
        steps = _rule_of_thumb_steps(policy, building)
    elif isinstance(policy, Survey):
        measures = True
        steps = _survey_steps(policy)
    else:
        measures = bool(policy.points) and cost["visits"] >= _ONCE
        steps = _upkeep_steps(cost, building)
        if measures:
            steps.insert(0, _visits_step(policy, cost, building))
    if any(one.sudden or math.isfinite(one.wear_out) for one in building.luminaires):
        steps.append("Replace any luminaire that goes dark, straight away.")
    steps += _flux_steps(policy, building)
    if not measures and policy.family != "perfect_knowledge":
        prices = building.prices
        is_barred = prices.budget is not None and prices.budget < prices.monitoring(1, 1)
        steps.append("The budget allows no visit." if is_barred else "Measuring does not pay here.")
    return steps


def _flux_steps(policy: LifeCyclePolicy, building: Building) -> list[str]:
    if len(building.sizes) == 1:
        return []
    size = "the same flux" if policy.flux == 1 else f"{policy.flux:.0%} of the first flux"
    if not isinstance(policy, Upkeep):
        return [f"Fit replacements with {size}."]
    sizes = ", ".join(f"{one:.0%}" for one in building.sizes[:-1]) + f" or {building.sizes[-1]:.0%}"
    return [f"Fit {size} in place of a dark one, and otherwise what the work order says: {sizes}."]


def _calendar_steps(policy: Calendar, building: Building) -> list[str]:
    steps = []
    if policy.renew and policy.renew < building.longest_life:
        since = ", counting from when the oldest in its room was fitted" if building.present else ""
        steps.append(f"Replace every luminaire every {span(policy.renew)}{since}.")
    if policy.clean:
        steps.append(f"Clean every {span(policy.clean)}{' in between' if steps else ''}.")
    return steps or [_NO_WORK]


def _staggered_steps(policy: Staggered, building: Building) -> list[str]:
    if policy.first >= building.horizon:
        return [_NO_WORK]
    steps = [f"Have a round of work after {a_span(policy.first)}, and then every {span(policy.interval)}."]
    last = min(building.horizon if policy.last is None else policy.last, building.horizon)
    if policy.share and policy.first <= last:
        ends = policy.first + policy.interval * ((last - policy.first) // policy.interval)
        until = f", up to the round after {a_span(ends)}" if ends + policy.interval < building.horizon else ""
        steps.append(f"In each, replace the oldest {policy.share:.0%} of a room's luminaires{until}.")
    if policy.clean:
        steps.append(
            "Clean in each round." if policy.clean == 1 else f"Clean in one round of {policy.clean}."
        )
    return steps


def _rule_of_thumb_steps(policy: RuleOfThumb, building: Building) -> list[str]:
    cleans = policy.clean and building.dirt.rate
    cleaning = (
        f"clean it if that was last done at least {a_span(policy.clean or 0)} ago, and " if cleans else ""
    )
    return [
        f"Every {span(policy.interval)}, measure at {_points(policy.points)} in each room.",
        f"If a room's mean is under {policy.trigger:.0%} of what is required, {cleaning}replace its oldest "
        f"luminaires until it is back at {policy.trigger * policy.restore:.0%}. `optled site` names them.",
    ]


def _survey_steps(policy: Survey) -> list[str]:
    points = "up to " * (policy.points > 1) + _points(policy.points, same=False)
    return [
        f"Every {span(policy.interval)}, measure at {points} in each room.",
        f"Replace all of a room's luminaires if its mean is under {policy.trigger:.0%} of what is required, "
        "and otherwise clean them.",
    ]


def _upkeep_steps(cost: Mapping[str, Any], building: Building) -> list[str]:
    rooms = len(building.rooms)
    steps = [
        f"Replace only the luminaires that `optled site` names: about {cost['replacements']:,.0f} in "
        f"{a_span(building.horizon)}, where {len(building.luminaires):,} "
        f"{'is' if len(building.luminaires) == 1 else 'are'} installed."
    ]
    cleanings = cost["cleanings"] / rooms
    if cleanings >= _ONCE:
        steps.append(f"Clean{' each room' if rooms > 1 else ''} when it says so: {_times(cleanings)}.")
    return steps


def _visits_step(policy: Upkeep, cost: Mapping[str, Any], building: Building) -> str:
    where = " in the rooms named" if len(building.rooms) > 1 else ""
    first = f"first within {a_span(min(policy.first, policy.longest_gap))} of installation, and then "
    gaps = f"{'' if building.present else first}at most {a_span(policy.longest_gap)} apart"
    return (
        f"Measure the light at {_points(policy.points, same=policy.same_points)}{where} "
        f"{_times(cost['visits'])} in {a_span(building.horizon)}: {gaps}."
    )
