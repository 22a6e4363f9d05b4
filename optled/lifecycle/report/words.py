"""A life-cycle plan in plain words, for the report and the terminal."""

from collections.abc import Mapping
from typing import Any

from optled.lifecycle.building import Building
from optled.lifecycle.plan import LifeCyclePlan
from optled.lifecycle.policy.policies import Calendar, LifeCyclePolicy, Survey, Upkeep

# Keeping more than this share of the new light for good is dear.
_THIN_MARGIN = 0.85
_MOST_NAMED = 6
# A mean count from which something is said to happen at all.
_ONCE = 0.5
# A saving under this share is none.
_SLIGHT = 0.005


def span(months: float) -> str:
    if months < 24 and months != 12:
        return "month" if round(months) == 1 else f"{months:.0f} months"
    return "year" if months == 12 else f"{months / 12:.1f}".removesuffix(".0") + " years"


def _a_span(months: float) -> str:
    """`span` is for after "every". Elsewhere one month or year needs its article."""
    text = span(months)
    return f"a {text}" if text in ("month", "year") else text


def money(value: float, currency: str = "") -> str:
    return f"{value:,.{0 if abs(value) >= 20 or not value else 2}f} {currency}".strip()


def _times(count: float) -> str:
    return "once" if round(count) == 1 else f"about {count:,.0f} times"


def describe(policy: LifeCyclePolicy, cost: Mapping[str, Any], building: Building) -> list[str]:
    """What to do, in steps."""
    if isinstance(policy, Calendar):
        measures = False
        steps = _calendar_steps(policy, building)
    elif isinstance(policy, Survey):
        measures = True
        steps = _survey_steps(policy)
    else:
        measures = bool(policy.points) and cost["visits"] >= _ONCE
        steps = _upkeep_steps(cost, building)
        if measures:
            steps.insert(0, _visits_step(policy, cost, building))
    if any(one.sudden for one in building.luminaires):
        steps.append("Replace any luminaire that goes dark, straight away.")
    if not measures and policy.family != "perfect_knowledge":
        steps.append("Measuring does not pay here.")
    return steps


def _calendar_steps(policy: Calendar, building: Building) -> list[str]:
    steps = []
    if policy.renew and policy.renew < building.horizon:
        steps.append(f"Replace every luminaire every {span(policy.renew)}.")
    if policy.clean:
        steps.append(f"Clean every {span(policy.clean)}{' in between' if steps else ''}.")
    return steps or ["Plan no work: the light lasts until the next refit."]


def _survey_steps(policy: Survey) -> list[str]:
    return [
        f"Every {span(policy.interval)}, measure at up to {policy.points} points in each room.",
        f"Replace all of a room's luminaires if its mean is under {policy.trigger:.0%} of what is required, "
        "and otherwise clean them.",
    ]


def _upkeep_steps(cost: Mapping[str, Any], building: Building) -> list[str]:
    rooms = len(building.rooms)
    steps = [
        f"Replace only the luminaires that `optled site` names: about {cost['replacements']:,.0f} in "
        f"{_a_span(building.horizon)}, where {len(building.luminaires):,} are installed."
    ]
    cleanings = cost["cleanings"] / rooms
    if cleanings >= _ONCE:
        steps.append(f"Clean{' each room' if rooms > 1 else ''} when it says so: {_times(cleanings)}.")
    return steps


def _visits_step(policy: Upkeep, cost: Mapping[str, Any], building: Building) -> str:
    where = " in the rooms named" if len(building.rooms) > 1 else ""
    first = min(policy.first, policy.longest_gap)
    return (
        f"Measure the light at {policy.points} points{where} {_times(cost['visits'])} in "
        f"{_a_span(building.horizon)}: first within {_a_span(first)} of installation, "
        f"and then at most {_a_span(policy.longest_gap)} apart."
    )


def warnings(plan: LifeCyclePlan) -> list[str]:
    """What must be said before anything else."""
    found = plan.findings
    groups = plan.building.groups
    lines = []
    by_name = {group.name: group for group in groups}
    for notice in found["out_of_reach"]:
        group = by_name[notice["room"]]
        aim = notice["held_to"]
        remedy = (
            f"{notice['extra_flux']:.0%} more flux would let this plan hold it."
            if notice["extra_flux"] > 0
            else "It needs a more even layout."
        )
        lines.append(
            f"{group.name} cannot be kept at {group.asked.illuminance:g} lx and a uniformity of "
            f"{group.requirement.uniformity:.2g}: it gives {group.when_new[0]:.0f} lx when new, and "
            f"even with the most upkeep {notice['least_risk']:.0%} of months fall short. This plan holds "
            f"it to {aim['illuminance']:.0f} lx and {aim['uniformity']:.2f} instead. {remedy}"
        )
    for group in groups:
        if group.requirement != group.asked:
            lines.append(
                f"{group.name} has a uniformity of {group.when_new[1]:.2f} when new, under the "
                f"{group.asked.uniformity:g} required, so it is held to {group.requirement.uniformity:.2f}."
            )
    for group in groups:
        if not group.aim and (share := group.asked.illuminance / group.when_new[0]) > _THIN_MARGIN:
            lines.append(
                f"{group.name} must keep {share:.0%} of its new light, which takes much upkeep. Brighter "
                f"luminaires would probably cost less."
            )
    if len(lines) > _MOST_NAMED:
        lines[_MOST_NAMED:] = [
            f"There are {len(lines) - _MOST_NAMED} more such remarks. The table of rooms shows which."
        ]
    if not found["keeps_to_risk"]:
        cause = "No policy that was tried keeps to the risk. This is the safest"
        if found.get("search", {}).get("confirmed"):
            cause = "This policy kept to the risk on the runs that chose it, but not on fresh ones"
        lines.insert(
            0,
            f"{cause}: "
            f"{found['cost']['shortfall']['worst_year']:.1%} of months fall short in its worst year.",
        )
    return lines


def verdict(plan: LifeCyclePlan) -> list[str]:
    found = plan.findings
    currency = plan.building.prices.currency
    cost = found["cost"]
    calendar = found["alternatives"]["calendar"]
    lines = [
        f"It costs {money(cost['yearly'], currency)} a year, or {money(cost['mean'], currency)} over "
        f"{_a_span(plan.building.horizon)} in today's money. "
        f"In 1 case of 20 that total is above {money(cost['percentile_95'], currency)}."
    ]
    saving = calendar["yearly"] - cost["yearly"]
    if isinstance(plan.policy, Calendar) or abs(saving) < _SLIGHT * calendar["yearly"]:
        lines.append(
            "Nothing that was tried is cheaper than the best fixed calendar."
            if cost["mean"]
            else "Nothing could be cheaper."
        )
    else:
        change = (
            f"saves {money(saving, currency)} a year, or {saving / calendar['yearly']:.0%},"
            if saving > 0
            else f"costs {money(-saving, currency)} a year more"
        )
        unsafe = "" if calendar["keeps_to_risk"] else " and does not keep to the risk"
        lines.append(
            f"That {change} against the best fixed calendar, which costs "
            f"{money(calendar['yearly'], currency)} a year{unsafe}."
        )
    groups = plan.building.groups
    allowed = min(group.asked.risk for group in groups)
    lines.append(
        f"In the worst year, {cost['shortfall']['worst_year']:.1%} of months are expected to fall short. "
        f"You allowed {allowed:.1%}."
    )
    is_plain = len({group.asked.risk for group in groups}) == 1 and not any(group.aim for group in groups)
    if is_plain and found["keeps_to_risk"] and round(cost["shortfall"]["worst_year"] - allowed, 3) > 0:
        lines[-1] += " The difference is within the luck of these runs, and other runs kept under it."
    return lines
