"""A life-cycle plan in plain words, for the report and the terminal."""

from collections.abc import Mapping
from typing import Any

from optled.planning.plan import Plan
from optled.policy.life_cycle import Calendar, LifeCyclePolicy, Survey
from optled.system.building import Building

# Keeping more than this share of the new light for good is dear.
_THIN_MARGIN = 0.85
_MOST_NAMED = 6


def span(months: float) -> str:
    if months < 24 and months != 12:
        return "month" if round(months) == 1 else f"{months:.0f} months"
    return "year" if months == 12 else f"{months / 12:.1f}".removesuffix(".0") + " years"


def money(value: float, currency: str = "") -> str:
    return f"{value:,.{0 if abs(value) >= 20 or not value else 2}f} {currency}".strip()


def _times(count: float) -> str:
    return "once" if round(count) == 1 else f"about {count:,.0f} times"


def describe(policy: LifeCyclePolicy, cost: Mapping[str, Any], building: Building) -> list[str]:
    """What to do, in steps."""
    years, rooms = span(building.horizon), len(building.rooms)
    dead = ["Replace any luminaire that goes dark, straight away."] * any(
        one.sudden for one in building.luminaires
    )
    if isinstance(policy, Calendar):
        renews = policy.renew is not None and policy.renew < building.horizon
        steps = [f"Replace every luminaire every {span(policy.renew or 0)}."] * renews
        steps += [f"Clean every {span(policy.clean or 0)}{' in between' * renews}."] * bool(policy.clean)
        return [
            *(steps or ["Plan no work: the light lasts until the next refit."]),
            *dead,
            "Measuring does not pay here.",
        ]
    if isinstance(policy, Survey):
        return [
            f"Every {span(policy.interval)}, measure at up to {policy.points} points in each room.",
            f"Replace all of a room's luminaires if its mean is under {policy.trigger:.0%} of what is "
            f"required, and otherwise clean them.",
            *dead,
        ]
    each, cleanings = " each room" * (rooms > 1), cost["cleanings"] / rooms
    work = [
        f"Replace only the luminaires that `optled site` names: about {cost['replacements']:,.0f} in "
        f"{years}, where {len(building.luminaires):,} are installed."
    ]
    work += [f"Clean{each} when it says so: {_times(cleanings)}."] * (cleanings >= 0.5)
    if not policy.points or cost["visits"] < 0.5:
        return [*work, *dead, *["Measuring does not pay here."] * (not policy.told)]
    first = min(policy.first, policy.longest_gap)
    read = (
        f"Measure the light at {policy.points} points{' in the rooms named' * (rooms > 1)} "
        f"{_times(cost['visits'])} in {years}: first within "
        f"{span(first).replace('year', 'a year') if first == 12 else span(first)} of installation, and "
        f"then at most {span(policy.longest_gap)} apart."
    )
    return [read, *work, *dead]


def warnings(plan: Plan) -> list[str]:
    """What must be said before anything else."""
    assert plan.building
    found, groups, lines = plan.findings, plan.building.groups, []
    by_name = {group.name: group for group in groups}
    for notice in found["out_of_reach"]:
        group, aim = by_name[notice["room"]], notice["held_to"]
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
        lines.insert(
            0,
            f"No policy that was tried keeps to the risk. This is the safest: "
            f"{found['cost']['shortfall']['worst_year']:.1%} of months fall short in its worst year.",
        )
    return lines


def verdict(plan: Plan) -> list[str]:
    assert plan.building
    found, currency = plan.findings, plan.building.prices.currency
    cost, calendar = found["cost"], found["alternatives"]["calendar"]
    lines = [
        f"It costs {money(cost['yearly'], currency)} a year, or {money(cost['mean'], currency)} over "
        f"{span(plan.building.horizon)} in today's money. "
        f"In 1 case of 20 that total is above {money(cost['percentile_95'], currency)}."
    ]
    saving = calendar["yearly"] - cost["yearly"]
    if isinstance(plan.policy, Calendar) or abs(saving) < 0.005 * calendar["yearly"]:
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
    lines.append(
        f"In the worst year, {cost['shortfall']['worst_year']:.1%} of months are expected to fall short. "
        f"You allowed {min(group.asked.risk for group in plan.building.groups):.1%}."
    )
    return lines
