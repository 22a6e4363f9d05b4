"""A plan in plain words, for the report and the terminal."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from optled.downtime.plan import DowntimePlan
from optled.downtime.policy.parts import ChosenPoints, FixedRule, RiskRule
from optled.downtime.policy.policy import Policy
from optled.downtime.pricing import Z_95, cost_in_words
from optled.report.page import amount

_SLIGHT = 0.005


def _every(months: int) -> str:
    return "every month" if months == 1 else f"every {months} months"


def policy_in_words(policy: Policy) -> list[str]:
    if isinstance(policy.rule, FixedRule):
        types = [
            f"type {number}" if len(policy.rule.months) > 1 else "every luminaire"
            for number in range(1, len(policy.rule.months) + 1)
        ]
        due = [
            f"Replace {name} in month {', '.join(map(str, months))}."
            for name, months in zip(types, policy.rule.months, strict=True)
            if months
        ]
        return [
            "Make no visits: none that the budget buys would save anything.",
            *(due or ["Replace nothing."]),
        ]
    months = policy.months[: None if policy.reads_last else -1]
    readings = max(policy.readings)
    if not months:
        return ["Make no visits, and replace nothing."]
    gaps = sorted({later - earlier for earlier, later in pairwise(months)})
    if not gaps and policy.reads_last:
        return [f"Visit once, in month {months[0]}, and replace nothing."]
    if not gaps:
        when = f"Visit once, in month {months[0]}."
    elif len(gaps) == 1:
        when = f"Visit {_every(gaps[0])} from month {months[0]}: {len(months)} visits in all."
    else:
        when = f"Make {len(months)} visits from month {months[0]}, {gaps[0]} to {gaps[-1]} months apart."
    count = "one point" if readings == 1 else f"{readings} points"
    if isinstance(policy.points, ChosenPoints):
        where = f"At each, read {count}, chosen for what they tell about the luminaires nearest to failing."
    else:
        where = f"At each, read {count}: one in each zone, taking a zone's points in turn."
    if isinstance(policy.rule, RiskRule):
        rule = f"its risk of failing before the next visit is above {100 * policy.rule.threshold:.3g}%"
    else:
        rule = "waiting for a later visit would cost more in downtime than it saves in replacements"
    return [when, where, f"Replace a luminaire when {rule}."]


def block_in_words(block: Mapping[str, Any]) -> str:
    return (
        f"replacing every luminaire {_every(block['interval'])}"
        if block["replacements"]
        else "never replacing"
    )


def verdict(plan: DowntimePlan) -> list[str]:
    """The cost, the monitoring spent, the saving, and whether the saving is worth the monitoring."""
    found, room = plan.findings, plan.room
    cost, block, saving = found["cost"], found["block"], found["saving"]
    spent = amount(cost["monitoring_cost"])
    lines = [
        f"{cost_in_words(cost)} over {room.fleet.horizon} months.",
        f"Monitoring takes {spent} of the budget of {amount(room.budget.total)}.",
    ]
    against = f"block replacement ({block_in_words(block)}, which costs {amount(block['cost'])})"
    if saving < -Z_95 * cost["se"] - _SLIGHT * block["cost"] - 1e-9:
        lines.append(f"The plan costs {amount(-saving)} more than {against}. Use that, or the family best.")
    elif saving <= Z_95 * cost["se"] + 1e-9:
        lines.append(f"There is no saving over {against}.")
    elif saving < _SLIGHT * block["cost"]:
        lines.append(f"There is almost no saving over {against}: {saving:.2g}.")
    else:
        lines.append(f"The plan saves {amount(saving)}, or {saving / block['cost']:.1%}, over {against}.")
    if not any(plan.policy.readings):
        return [
            *lines,
            "Within this budget, monitoring would not lower the cost of downtime and replacement.",
        ]
    total = amount(found["total"])
    without = amount(min(block["cost"], found["by_age"]["cost"]))
    pays = "pays" if found["monitoring_pays"] else "does not pay"
    lines.append(
        f"If all these costs are money, monitoring {pays}: it makes the total {total}, against {without}."
    )
    return lines
