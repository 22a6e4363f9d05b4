"""A life-cycle plan's warnings, verdict and doubts in plain words, for the report and the terminal."""

from collections.abc import Mapping
from typing import Any

from optled.lifecycle.building import Building
from optled.lifecycle.findings import whole_cost
from optled.lifecycle.kinds import kinds_of, members_of
from optled.lifecycle.plan import LifeCyclePlan
from optled.lifecycle.pricing import LOWERED, depth_in_words
from optled.lifecycle.report.amounts import a_span, money
from optled.lifecycle.stress import AS_ASSUMED
from optled.lifecycle.value_of_light import CALIBRATED

# Keeping more than this share of the new light for good is dear.
_THIN_MARGIN = 0.85
_MOST_NAMED = 6
# A saving under this share is none.
_SLIGHT = 0.005
# A world that adds less than this to the worst year's share of short months does not hurt the light.
_HARMLESS = 0.005
_RIVALS = {
    "calendar": "a fixed calendar",
    "staggered": "replacing the oldest on fixed dates",
    "unmonitored": "replacing by forecast without measuring",
    "survey": "surveying and renewing whole rooms",
    "rule_of_thumb": "measuring with a rule of thumb",
    "monitored": "measuring and replacing what is needed",
}


def out_of_reach_in_words(building: Building, notice: Mapping[str, Any], *, in_a_plan: bool = False) -> str:
    group = next(group for group in building.groups if group.name == notice["room"])
    aim = notice["held_to"]
    instead = f"This plan holds it to {aim['illuminance']:.0f} lx and {aim['uniformity']:.2f} instead. "
    remedy = f"{notice['extra_flux']:.0%} more flux would {'let this plan ' * in_a_plan}hold it."
    return (
        f"{group.name} cannot be kept at {group.asked.illuminance:g} lx and a uniformity of "
        f"{group.requirement.uniformity:.2g}: it gives {group.when_new[0]:.0f} lx when new, and "
        f"even with the most upkeep {notice['least_risk']:.0%} of months fall short. {instead * in_a_plan}"
        + (remedy if notice["extra_flux"] > 0 else "It needs a more even layout.")
    )


def warnings(plan: LifeCyclePlan) -> list[str]:
    """What must be said before anything else."""
    found = plan.findings
    notices = {one["room"]: one for one in found["out_of_reach"]}
    kinds = members_of(kinds_of(plan.building))
    alike = {plan.building.groups[first]: len(others) for first, *others in kinds}
    remarks = [
        (group, out_of_reach_in_words(plan.building, notices[group.name], in_a_plan=True))
        for group in alike
        if group.name in notices
    ]
    remarks += [(group, remark) for group in alike for remark in group.remarks]
    for group in alike:
        share = group.asked.illuminance / group.when_new[0]
        if not group.aim and share / plan.building.sizes[-1] > _THIN_MARGIN:
            remark = (
                f"{group.name} must keep {share:.0%} of its new light, which takes much upkeep. "
                "`optled design` finds the flux that costs least."
            )
            remarks.append((group, remark))
    lines = [
        f"{remark} The same goes for {alike[group]} more like it." if alike[group] else remark
        for group, remark in remarks
    ]
    if len(lines) > _MOST_NAMED + 1:  # one more takes no more room than its count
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
    subject = "Upkeep" if "total" in cost else "It"
    if any(group.renews for group in plan.building.groups):
        subject = f"With the renewal, {subject.lower()}"
    lines = [
        f"{subject} costs {money(cost['yearly'], currency)} a year, or "
        f"{money(cost['mean'], currency)} over {a_span(plan.building.horizon)} in today's money."
    ]
    if cost["percentile_95"]:
        lines[0] += f" In 1 case of 20 that total is above {money(cost['percentile_95'], currency)}."
    if "total" in cost:
        electricity, purchase = (money(cost[key], figures=3) for key in ("electricity", "purchase"))
        first = "" if plan.building.present else f" and {purchase} for the first luminaires"
        lines.append(
            f"With {electricity} for electricity{first}, the whole cost is "
            f"{money(cost['total'], currency, figures=3)}."
        )
    lines.append(_against_the_best_rival(plan))
    groups = plan.building.groups
    allowed = min(group.asked.risk for group in groups)
    lines.append(
        f"In the worst year, {cost['shortfall']['worst_year']:.1%} of months are expected to fall short. "
        f"You allowed {allowed:.1%}."
    )
    held = {name for group in groups if not group.aim for name in group.names}
    if held and any(group.aim for group in groups):
        worst = max(room["shortfall"]["worst_year"] for room in found["rooms"] if room["name"] in held)
        lines[-1] += f" Without the rooms that cannot be held, it is {worst:.1%}."
    is_plain = len({group.asked.risk for group in groups}) == 1 and not any(group.aim for group in groups)
    if is_plain and found["keeps_to_risk"] and round(cost["shortfall"]["worst_year"] - allowed, 3) > 0:
        is_first_year = plan.building.history.start and found["by_year"]["shortfall"][0] > allowed
        lines[-1] += (
            " The first year includes the wait for the first work."
            if is_first_year and plan.lead_time
            else " The difference is within the luck of these runs, and other runs kept under it."
        )
    return [*lines, *depth_in_words(cost["shortfall"]), *[LOWERED] * any(group.remarks for group in groups)]


def _against_the_best_rival(plan: LifeCyclePlan) -> str:
    found = plan.findings
    currency = plan.building.prices.currency
    name = found["best_rival"]["family"]
    rival = found["alternatives"][name]
    theirs, ours = (_running_yearly(one, plan.building) for one in (rival, found["cost"]))
    saving = theirs - ours
    if not found["cost"]["mean"] and saving >= 0:
        return "Nothing could be cheaper."
    if abs(saving) <= _SLIGHT * theirs:
        return f"The best other way, {_RIVALS[name]}, costs the same."
    change = (
        f"saves {money(saving, currency)} a year, or {saving / theirs:.0%},"
        if saving > 0
        else f"costs {money(-saving, currency)} a year more"
    )
    parts = " in upkeep and electricity" if "total" in rival else ""
    unsafe = "" if rival["keeps_to_risk"] else " and does not keep to the risk"
    return (
        f"{'The plan' if parts else 'That'} {change} against the best other way, {_RIVALS[name]}, which "
        f"costs {money(theirs, currency)} a year{parts}{unsafe}."
    )


def _running_yearly(cost: Mapping[str, Any], building: Building) -> float:
    """Upkeep and electricity."""
    return float(cost["yearly"]) + building.prices.yearly(cost.get("electricity", 0), building.horizon)


def doubts(plan: LifeCyclePlan) -> list[str]:
    """What could go wrong, and what more light or a better meter would be worth."""
    return [*_worst_worlds(plan), *_worth_of_light(plan)]


def _worst_worlds(plan: LifeCyclePlan) -> list[str]:
    rows = plan.findings["stress"]
    usual = next(row for row in rows if row["world"] == AS_ASSUMED)
    darkest = max(rows, key=lambda row: (row["shortfall"]["worst_year"], row["shortfall"]["overall"]))
    dearest = max(rows, key=whole_cost)
    share = darkest["shortfall"]["worst_year"]
    lines = []
    if share - usual["shortfall"]["worst_year"] > _HARMLESS:
        lines.append(
            f"It hurts most if {darkest['condition']}: {share:.0%} of months then fall short in the "
            "worst year."
        )
    else:
        lines.append("None of the worse worlds that were tried makes more months fall short.")
    if whole_cost(usual) and (more := whole_cost(dearest) / whole_cost(usual) - 1) > _SLIGHT:
        lines.append(f"It is dearest if {dearest['condition']}, by {more:.0%}.")
    return lines


def _worth_of_light(plan: LifeCyclePlan) -> list[str]:
    worth = plan.findings["value_of_light"]
    building = plan.building
    least = _SLIGHT * plan.findings["cost"]["mean"]

    def in_all(present: float) -> str:
        return f"{money(present, building.prices.currency)} over {a_span(building.horizon)}"

    if worth["one_per_cent"] <= least / 10:
        return []
    parts = "upkeep and electricity" if building.prices.electricity else "upkeep"
    family = worth.get("family", plan.policy.family)
    whose = "" if family == plan.policy.family else f", when {_RIVALS[family]}"
    lines = [f"One per cent of light costs about {in_all(worth['one_per_cent'])} in {parts}{whose}."]
    if worth["calibration"] is not None:
        meter = f"A meter calibrated to {CALIBRATED:.0%}, in place of {building.doubt.meter:.0%},"
        saves = f"about {in_all(worth['calibration'])}" if worth["calibration"] > least else "next to nothing"
        lines.append(f"{meter} would save {saves}, with no more months short.")
    return lines
