"""What a site's own plan adds, in plain words: keep or renew, the budget, and the worth of a survey."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from optled.lifecycle.plan import LifeCyclePlan
from optled.lifecycle.report.words import a_span, money
from optled.site.pages.summary import chance_in_words
from optled.site.record.names import counted, listing

_MOST_ROWS = 12
# From this chance, a room is said to be short now.
_LIKELY = 0.5


def choices(plan: LifeCyclePlan) -> list[dict[str, Any]]:
    """A row for each group, with those to renew first."""
    by_name = {room["name"]: room for room in plan.findings["rooms"]}
    rows = [by_name[group.names[0]] | {"group": group} for group in plan.building.groups]
    return sorted(rows, key=lambda row: (not row["at_once"], not row["renew"]))


def choice(room: Mapping[str, Any]) -> str:
    return "renew now" if room["at_once"] else "renew in stages" if room["renew"] else "keep"


def headline(plan: LifeCyclePlan) -> str:
    rows = choices(plan)
    if len(plan.rooms) == 1:
        verb, _, when = choice(rows[0]).partition(" ")
        return f"{verb.capitalize()} the luminaires {when}".strip() + "."
    counts = Counter[str]()
    for row in rows:
        counts[choice(row)] += row["group"].count
    return (
        "The luminaires: "
        + "; ".join(f"{name} in {counted(count, 'room')}" for name, count in counts.items())
        + "."
    )


def reason(row: Mapping[str, Any]) -> str:
    """Whatever the two costs do not say."""
    count = len(row["group"].room.fleet.luminaires)
    if row["other_is_unsafe"]:
        return f"{_other(row).capitalize()} would not hold the light."
    if replaced := row["replaced_if_kept"]:
        return f"About {replaced} of the {count} must be replaced within a year either way."
    return ""


def _other(row: Mapping[str, Any]) -> str:
    return "replacing as needed" if row["at_once"] else "renewing all now"


def decision(plan: LifeCyclePlan) -> list[str]:
    """For the terminal."""
    currency = plan.building.prices.currency
    rows = choices(plan)
    lines = [headline(plan), basis(plan)]
    for row in rows[:_MOST_ROWS]:
        name = f"{row['group'].name}: {choice(row)}. " if len(plan.rooms) > 1 else ""
        each = " a room" if row["group"].count > 1 else ""
        keep, renew = (money(row[key], currency, figures=3) for key in ("keep_cost", "renew_cost"))
        chance = chance_in_words(row["chance_other_better"])
        lines.append(
            f"{name}Replacing as needed costs {keep}{each}, and renewing all now {renew}. The chance that "
            f"{_other(row)} is cheaper is {chance}. {reason(row)}".strip()
        )
    if len(rows) > _MOST_ROWS:
        lines.append("The report has the other rooms.")
    return lines + [f"Warning: {line}" for line in plan.findings["site"]["warnings"]]


def basis(plan: LifeCyclePlan) -> str:
    site = plan.findings["site"]
    parts = (
        "luminaires, upkeep and electricity" if "total" in plan.findings["cost"] else "luminaires and upkeep"
    )
    return f"Costs are for {parts} from {site['date']} to the refit on {site['refit']}, in today's money."


def short_now(plan: LifeCyclePlan) -> list[str]:
    rows = [row for row in choices(plan) if row["chance_short"] >= _LIKELY]
    if not rows:
        return []
    who = listing([row["group"].name for row in rows]) if len(plan.rooms) > 1 else "The room"
    wait = f"after {a_span(plan.lead_time)}" if plan.lead_time else "at once"
    return [
        f"{who} probably {'fall' if sum(row['group'].count for row in rows) > 1 else 'falls'} short today, "
        f"and work that is ordered now is done {wait}."
        + " Until then, short months count in the figures but not against the risk."
        * bool(plan.lead_time)
    ]


def survey(plan: LifeCyclePlan) -> str:
    found = plan.findings["site"]["survey"]
    currency = plan.building.prices.currency
    where = f" of {listing(found['rooms'])}" * (len(plan.rooms) > 1)
    price = money(found["price"], currency)
    if found["worth"] > found["price"]:
        return (
            f"One more survey{where} is worth about {money(found['worth'], currency)} and costs {price}, "
            "since it could change the choice. Enter it and plan again before you order."
        )
    worth = f"about {money(found['worth'], currency)}" if found["worth"] >= 1 else "nothing"
    return f"One more survey before the choice is worth {worth}, and would cost {price}."


def ahead(plan: LifeCyclePlan) -> list[str]:
    """For the terminal."""
    currency = plan.building.prices.currency
    lines = ["The budget, at today's prices:"]
    for year in plan.findings["site"]["budget"]:
        power = (
            f", and {money(year['electricity'], currency)} for electricity" if "electricity" in year else ""
        )
        lines.append(
            f"  Year from {year['from']}: {money(year['upkeep'], currency)} for luminaires and upkeep "
            f"({money(year['low'])} to {money(year['high'])}){power}"
        )
    return [*lines, *short_now(plan), survey(plan)]
