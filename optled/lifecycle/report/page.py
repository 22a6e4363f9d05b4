"""report.html of a life-cycle plan."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optled.arrays import Floats
from optled.lifecycle.building import Building, RoomGroup
from optled.lifecycle.findings import whole_cost
from optled.lifecycle.plan import LifeCyclePlan
from optled.lifecycle.policy.policies import policy_from_json
from optled.lifecycle.report import amounts, site_words, steps, words
from optled.lifecycle.report.rooms import shown_rooms
from optled.report.figures import chart, points_figure
from optled.report.lettering import in_currency
from optled.report.page import BLUE, GREEN, GREY, ORANGE, RED, SKY, picture, render

_MOST_PERIODS = 6
_PART_STYLES = {
    "replacement": ("Luminaires", BLUE),
    "cleaning": ("Cleaning", GREEN),
    "call_outs": ("Call-outs", ORANGE),
    "monitoring": ("Measuring", SKY),
}
WHOLE_STYLES = {
    "purchase": ("Purchase", GREY),
    "electricity": ("Electricity", ORANGE),
    "upkeep": ("Upkeep", BLUE),
}
TITLES = {
    "monitored": "Measure, and replace what is needed",
    "rule_of_thumb": "Measure, with a rule of thumb",
    "survey": "Survey, and renew whole rooms",
    "unmonitored": "Replace by forecast, never measuring",
    "staggered": "Replace the oldest on fixed dates",
    "calendar": "Fixed calendar",
    "perfect_knowledge": "For scale: knowing the true state for nothing",
    "do_nothing": "For scale: replacing only what goes dark",
}


def life_cycle_report(plan: LifeCyclePlan) -> str:
    building, found = plan.building, plan.findings
    rooms = shown_rooms(plan)
    worst = min(rooms.every, key=lambda room: (-room["shortfall"]["worst_year"], room["index"]))["index"]
    pictures = {
        "light": _light_figure(plan, building.groups[worst], worst),
        "spending": _spending_figure(plan, building),
    }
    if "total" in found["cost"]:
        pictures["whole"] = _whole_cost_figure(plan)
    if len(building.rooms) == 1:
        pictures["floor"] = points_figure(plan)
    alternatives = [
        one
        | {
            "name": name,
            "title": title,
            "steps": steps.describe(policy_from_json(one["policy"]), one, building),
        }
        for name, title in TITLES.items()
        if (one := found["alternatives"].get(name))
    ]
    return render(
        "optled.lifecycle.report",
        "report.html",
        plan=plan,
        found=found,
        building=building,
        warnings=words.warnings(plan),
        steps=steps.describe(plan.policy, found["cost"], building),
        verdict=words.verdict(plan),
        doubts=words.doubts(plan),
        site_words=site_words,
        titles=TITLES,
        alternatives=alternatives,
        rooms=rooms,
        worst=building.groups[worst].name,
        worst_index=worst,
        parts=_PART_STYLES,
        money=amounts.money,
        price=amounts.price,
        span=amounts.span,
        schedule_in_words=steps.schedule_in_words,
        whole_cost=whole_cost,
        periods=_periods(plan) if "total" in found["cost"] else [],
        pictures={name: picture(figure) for name, figure in pictures.items()},
    )


def _light_figure(plan: LifeCyclePlan, group: RoomGroup, index: int) -> Figure:
    figure, axes = chart(3.0)
    light = plan.findings["light"]
    years = np.array(light["months"]) / 12
    axes.fill_between(
        years,
        light["low"][index],
        light["high"][index],
        color=SKY,
        alpha=0.35,
        linewidth=0,
        label="9 cases in 10",
    )
    axes.plot(years, light["median"][index], color=BLUE, label="This plan, typically")
    if plan.policy.family != "calendar":
        axes.plot(
            years, light["calendar"][index], color=GREY, linewidth=0.8, label="Fixed calendar, typically"
        )
    axes.axhline(group.asked.illuminance, color=RED, linestyle="--", label="Required")
    axes.set(
        xlabel=f"Years from {steps.start_in_words(plan.building)}",
        ylabel="Mean illuminance (lx)",
        xlim=(0, years[-1]),
    )
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return figure


def _whole_by_year(plan: LifeCyclePlan) -> dict[str, Floats]:
    """The keys of `WHOLE_STYLES`, and `kwh`."""
    by_year = plan.findings["by_year"]
    upkeep = np.sum([by_year[part] for part in _PART_STYLES], axis=0)
    return {key: np.array(by_year[key]) for key in ("purchase", "electricity", "kwh")} | {"upkeep": upkeep}


def _periods(plan: LifeCyclePlan) -> list[dict[str, Any]]:
    """The sums over a few runs of years, for a table."""
    years = plan.building.years
    length = math.ceil(years / _MOST_PERIODS)
    columns = _whole_by_year(plan)
    return [
        {"first": start + 1, "last": min(start + length, years)}
        | {key: values[start : start + length].sum() for key, values in columns.items()}
        for start in range(0, years, length)
    ]


def _whole_cost_figure(plan: LifeCyclePlan) -> Figure:
    figure, axes = chart(3.0)
    columns = _whole_by_year(plan)
    styles = {
        key: style for key, style in WHOLE_STYLES.items() if key != "purchase" or plan.building.purchase
    }
    _stack_by_year(axes, plan.building, columns, styles)
    energy = axes.twinx()
    energy.plot(
        np.arange(1, plan.building.years + 1), columns["kwh"], color="black", label="kWh, on the right"
    )
    energy.set(ylabel="kWh a year", ylim=(0, 1.15 * columns["kwh"].max()))
    energy.spines["top"].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return figure


def _stack_by_year(
    axes: Axes, building: Building, columns: Mapping[str, Any], styles: Mapping[str, tuple[str, str]]
) -> None:
    bottom = np.zeros(building.years)
    for key, (label, colour) in styles.items():
        axes.bar(np.arange(1, building.years + 1), columns[key], bottom=bottom, color=colour, label=label)
        bottom += columns[key]
    axes.set(xlabel="Year", xlim=(0.3, building.years + 0.7))
    axes.set_ylabel(in_currency("Spending", building.prices.currency), parse_math=False)


def _spending_figure(plan: LifeCyclePlan, building: Building) -> Figure:
    figure, axes = chart(3.0)
    by_year = plan.findings["by_year"]
    years = np.arange(1, building.years + 1)
    _stack_by_year(axes, building, by_year, _PART_STYLES)
    axes.vlines(years, by_year["low"], by_year["high"], color="#333333", linewidth=0.8, label="9 cases in 10")
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside upper center", ncols=5, frameon=False, fontsize="small")
    return figure
