"""What a site's own plan adds, in plain words: keep or renew, the budget, and the worth of a survey."""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from typing import Any

from optled.lifecycle.plan import LifeCyclePlan
from optled.lifecycle.report.amounts import a_span, money
from optled.site.pages.summary import chance_in_words
from optled.site.record.dates import add_months
from optled.site.record.names import counted
from optled.words import listing

ABOUT_THE_BUDGET = (
    "Each year has its average at today's prices, and its range in 9 cases of 10. Rare failures can lift the "
    "average above that."
)
_MOST_ROWS = 12
# A plan that starts so many months ago is probably not meant to.
_LATE = 2
# From this chance, a room is said to be short now.
_LIKELY = 0.5


def choices(plan: LifeCyclePlan) -> list[dict[str, Any]]:
    """A row for each group, with those to renew first."""
    by_name = {room["name"]: room for room in plan.findings["rooms"]}
    rows = [by_name[group.names[0]] | {"group": group} for group in plan.building.groups]
    return sorted(rows, key=lambda row: (not row["at_once"], not row["renew"]))


def choice(row: Mapping[str, Any]) -> str:
    if row["at_once"]:
        return "renew now"
    if row["replaced_if_kept"] == len(row["group"].room.fleet.luminaires):
        return "renew within a year"
    return "renew in stages" if row["renew"] else "keep"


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
        how_many = "all of them" if replaced == count else f"about {replaced} of the {count}"
        return f"Replacing as needed takes {how_many} in the first year."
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
    return lines + [f"Warning: {line}" for line in warnings(plan)]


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
    short = f"{who} probably {'fall' if sum(row['group'].count for row in rows) > 1 else 'falls'} short today"
    if not plan.lead_time:
        return [f"{short}."]
    return [
        f"{short}, and work that is ordered now is done after {a_span(plan.lead_time)}. Until then, short "
        "months count in the figures but not against the risk."
    ]


def warnings(plan: LifeCyclePlan) -> list[str]:
    site = plan.findings["site"]
    is_late = add_months(date.fromisoformat(site["date"]), _LATE) < date.today()
    late = f"This plan starts on {site['date']}. To plan from today, add --date today."
    return [*([late] if is_late else []), *site["warnings"]]


def first_work(plan: LifeCyclePlan) -> list[str]:
    if not (work := plan.findings["site"]["first_work"]):
        return []
    steps = [f"replace {counted(work['replace'], 'luminaire')}"] if work["replace"] else []
    if work["clean"]:
        steps.append(f"clean {counted(work['clean'], 'room')}" if len(plan.rooms) > 1 else "clean")
    return [f"The first work is expected on {work['date']}: {' and '.join(steps)}."]


def survey(plan: LifeCyclePlan) -> str:
    found = plan.findings["site"]["survey"]
    currency = plan.building.prices.currency
    where = f" of {listing(found['rooms'])}" if len(plan.rooms) > 1 else ""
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
    lines = [f"The budget. {ABOUT_THE_BUDGET}"]
    for year in plan.findings["site"]["budget"]:
        power = (
            f", and {money(year['electricity'], currency)} for electricity" if "electricity" in year else ""
        )
        lines.append(
            f"  Year from {year['from']}: {money(year['upkeep'], currency)} for luminaires and upkeep "
            f"({money(year['low'])} to {money(year['high'])}){power}"
        )
    return [*lines, *first_work(plan), *short_now(plan), survey(plan)]
