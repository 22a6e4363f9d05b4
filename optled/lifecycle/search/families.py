"""The life-cycle families: the values of their parameters, and where a search of each begins."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from optled.lifecycle.building import Building
from optled.lifecycle.policy.policies import Calendar, LifeCyclePolicy, Survey, Upkeep
from optled.search.family import GridFamily

# From the simplest to the most involved.
FAMILIES = ("calendar", "unmonitored", "survey", "monitored")

_Grids = dict[str, Sequence[Any]]


def families(building: Building, longest_gap: int) -> dict[str, GridFamily[LifeCyclePolicy]]:
    return {
        "calendar": _calendars(building),
        "unmonitored": _unmonitored(building),
        "survey": _surveys(building),
        "monitored": _monitored(building, longest_gap),
    }


def _steps(low: float, high: float, step: float) -> list[float]:
    return np.arange(low, high + step / 2, step).round(3).tolist()


def _ratios(low: float, high: float, count: int) -> list[float]:
    return np.geomspace(low, high, count).round(2).tolist()


def _around(centre: float, width: float, low: float, high: float) -> list[float]:
    """From `low` to `high`, most densely near `centre`, where a search then spends its effort."""
    first, last = np.arcsinh((np.array([low, high]) - centre) / width)
    return np.unique((centre + width * np.sinh(np.linspace(first, last, 400))).round(3)).tolist()


def _normal_quantile(building: Building) -> float:
    """So many standard deviations leave the allowed risk in a normal tail."""
    risk = min(group.asked.risk for group in building.groups)
    return round(float(ndtri(1 - np.clip(risk, 1e-4, 0.4))), 2)


def _months(low: int, high: int, count: int = 40) -> list[int]:
    """Every whole number at first, and then steps that grow in proportion."""
    return sorted({round(one) for one in np.geomspace(low, high, count)})


def _most_points(building: Building) -> int:
    return max(group.room.layout_size for group in building.groups)


def _calendar(renew: int, cleanings: float) -> Calendar:
    """`cleanings` are spread evenly between renewals. With a fraction, the last gap is that much shorter."""
    clean = math.ceil(renew / (cleanings + 1))
    return Calendar(renew, clean if clean < renew else None)


def _calendars(building: Building) -> GridFamily[LifeCyclePolicy]:
    horizon = building.horizon
    # A renewal just before the horizon is wasted, so cycles that fill it are the likeliest to win.
    filling = [math.ceil(horizon / cycles) for cycles in range(1, 13)]
    listed = {*range(3, 121, 3), *range(120, 241, 6), *range(240, horizon, 12), 1, 2, *filling[:8]}
    grids: _Grids = {
        "renew": sorted((one for one in listed if one <= horizon), reverse=True),
        "cleanings": [3, 5, 2, 1, 0, 8, 11, 17] if building.dirt.rate else [0],
    }
    fractions = {round(one - 1, 2) for one in _ratios(1, 24, 80)}
    fine: _Grids = {
        "renew": sorted({*_months(1, horizon, 500), *filling}),
        "cleanings": sorted({*range(12), *fractions}) if building.dirt.rate else [0],
    }
    starts = [{"renew": renew, "cleanings": 3} for renew in (*filling, 12, 3)]
    return GridFamily(grids, _calendar, fine, starts)


def _unmonitored(building: Building) -> GridFamily[LifeCyclePolicy]:
    z = _normal_quantile(building)
    grids: _Grids = {"caution": _steps(-0.5, 4, 0.1), "cover": [12, 6, 24], "thrift": [1.5, 2.5]}
    fine: _Grids = {
        "caution": _around(z, 0.15, -0.5, 4),
        "cover": _months(3, 72),
        "thrift": _ratios(1, 6, 60),
        "ahead": list(range(7)),
    }
    starts = [
        {"caution": z + more, "cover": cover, "thrift": 3.5, "ahead": 0}
        for more, cover in ((-0.2, 48), (-0.2, 24), (-0.1, 18), (0.2, 12), (1.5, 6))
    ]
    return GridFamily(grids, partial(Upkeep, points=0), fine, starts)


def _surveys(building: Building) -> GridFamily[LifeCyclePolicy]:
    most = _most_points(building)
    grids: _Grids = {
        "trigger": _steps(0.85, 1.5, 0.01),
        "interval": [18, 12, 24, 36, 60],
        "points": sorted({min(8, most), min(20, most)}),
    }
    fine: _Grids = {
        "trigger": _around(1.02, 0.03, 0.8, 1.5),
        "interval": _months(2, 120, 120),
        "points": _months(1, most),
    }
    starts = [{"trigger": trigger, "interval": 18, "points": 8} for trigger in (1.0, 1.02, 1.05, 1.15)]
    return GridFamily(grids, Survey, fine, starts)


def _monitored(building: Building, longest_gap: int) -> GridFamily[LifeCyclePolicy]:
    most = _most_points(building)
    # Forgoing the light of rooms that are this many standard deviations too dim spends all the risk.
    all_risk = _normal_quantile(building)
    grids: _Grids = {
        "caution": _steps(-0.5, 4, 0.1),
        "cover": [9, 12, 15, 18, 24, 36],
        "thrift": [1.0, 1.5, 2.0, 2.6],
        "ahead": [0, 3, 6, 12],
        "points": sorted({min(count, most) for count in (2, 4, 8, 16)}),
        "worth": [2.0, 5.0, 12.0],
        "rest": [6, 12, 24],
        "first": [6, 18, 30],
        "forgo": [round(all_risk + step, 1) for step in (-0.4, -0.2, 0, 0.3, 0.8)],
    }
    fine: _Grids = {
        "caution": _around(all_risk - 0.6, 0.3, -0.5, 4),
        "cover": _months(4, 48),
        "thrift": _ratios(0.8, 5, 50),
        "ahead": list(range(13)),
        "points": _months(1, min(most, 32)),
        "worth": _ratios(0.5, 20, 50),
        "rest": _months(3, 48),
        "first": _months(3, 48),
        "forgo": _steps(max(0, all_risk - 0.3), all_risk + 1.5, 0.01),
    }
    usual = {"cover": 15, "thrift": 2.2, "ahead": 3, "points": 16, "worth": 6.0, "rest": 18, "first": 24}
    wary = usual | {"cover": 9, "worth": 12.0, "rest": 6, "first": 6}
    starts = [
        usual | {"caution": all_risk - 0.6, "forgo": all_risk},
        *(usual | {"caution": all_risk - less, "forgo": all_risk + 0.7} for less in (0.8, 0.5, 0)),
        wary | {"caution": 2.5, "forgo": all_risk + 1.5},
    ]
    return GridFamily(grids, partial(Upkeep, longest_gap=longest_gap), fine, starts)
