"""The life-cycle families: the values of their parameters, and where a search of each begins."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from optled.lifecycle.building import Building
from optled.lifecycle.policy.policies import (
    NEVER_FORGO,
    Calendar,
    LifeCyclePolicy,
    RuleOfThumb,
    Staggered,
    Survey,
    Upkeep,
)
from optled.search.family import GridFamily

# From the simplest to the most involved.
FAMILIES = ("calendar", "staggered", "unmonitored", "survey", "rule_of_thumb", "monitored")

_Grids = dict[str, Sequence[Any]]
# The `Upkeep` of a search, where its grids say nothing. Programs read these from a trial's parameters.
_USUAL_UPKEEP = {"same_points": True, "even_caution": 1.5, "forgo": NEVER_FORGO, "thrift": 1.5}


def families(building: Building, longest_gap: int) -> dict[str, GridFamily[LifeCyclePolicy]]:
    plain = {
        "calendar": _calendars(building),
        "staggered": _staggered(building),
        "unmonitored": _unmonitored(building),
        "survey": _surveys(building),
        "rule_of_thumb": _rules_of_thumb(building),
        "monitored": _monitored(building, longest_gap),
    }
    return {name: _with_sizes(family, building.sizes) for name, family in plain.items()}


def _with_sizes(family: GridFamily[LifeCyclePolicy], sizes: Sequence[float]) -> GridFamily[LifeCyclePolicy]:
    """Every family may choose the flux of its replacements."""
    if len(sizes) == 1:
        return family
    starts = [{**start, "flux": flux} for flux in (sizes[-1], sizes[0]) for start in family.starts]
    return replace(family.narrowed({"flux": sizes}), starts=starts)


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


def _calendar(renew: int, cleanings: float, flux: float = 1.0) -> Calendar:
    """`cleanings` are spread evenly between renewals. With a fraction, the last gap is that much shorter."""
    clean = math.ceil(renew / (cleanings + 1))
    return Calendar(renew, clean if clean < renew else None, flux)


def _calendars(building: Building) -> GridFamily[LifeCyclePolicy]:
    horizon = building.longest_life  # a calendar counts from each room's last renewal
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
    from_now = [math.ceil(building.horizon / cycles) for cycles in range(1, 5)]  # if the first is due at once
    renewals = [*filling, 12, 3, *(one for one in from_now if one not in filling)]
    starts = [{"renew": renew, "cleanings": 3} for renew in renewals]
    return GridFamily(grids, _calendar, fine, starts)


def _rounds(
    horizon: int, cycle: int, start: float, interval: int, clean: int, stop: float, flux: float = 1.0
) -> Staggered:
    """Every luminaire is replaced once in `cycle` months. No round replaces any in the first `start` of a
    cycle, or in the `stop` of one before the horizon. With a `clean` of 0 no round cleans.
    """
    return Staggered(
        first=max(1, round(start * cycle)),
        interval=interval,
        share=min(1.0, round(interval / cycle, 4)),
        clean=clean or None,
        last=max(0, horizon - round(stop * cycle)),
        flux=flux,
    )


def _staggered(building: Building) -> GridFamily[LifeCyclePolicy]:
    horizon = building.horizon
    cleans = [1, 2, 3] if building.dirt.rate else [0]
    grids: _Grids = {
        "cycle": _months(12, 2 * max(horizon, 12), 24),
        "start": [0.3, 0.45, 0.6],
        "interval": [24, 12, 18, 36],
        "clean": cleans,
        "stop": [0.0, 0.2],
    }
    fine: _Grids = {
        "cycle": _months(2, 2 * horizon, 300),
        "start": _steps(0.1, 1, 0.01),
        "interval": _months(2, 96, 80),
        "clean": cleans,
        "stop": _steps(0, 0.6, 0.02),
    }
    starts = [
        {"cycle": cycle, "start": 0.45, "interval": min(24, cycle / 4), "clean": 1, "stop": 0.1}
        for cycle in (*(horizon / cycles for cycles in (0.7, 1, 1.5, 2, 2.5, 3, 4, 5, 7, 10)), 12)
    ]
    return GridFamily(grids, partial(_rounds, horizon), fine, starts)


def _working(building: Building) -> _Grids:
    """The fine grids that both kinds of `Upkeep` have."""
    shares_call_outs = len(building.rooms) > 1 or not building.lead_time
    return {
        "cover": _months(3, 60),
        "cleaning_lasts": _ratios(0.25, 2, 40),
        "ahead": list(range(13)) if shares_call_outs else [0],
        "easing": _around(0, 0.3, -1.5, 1.5),
        "even_caution": _steps(0, 6, 0.1),
    }


def _unmonitored(building: Building) -> GridFamily[LifeCyclePolicy]:
    z = _normal_quantile(building)
    grids: _Grids = {"caution": _steps(-0.5, 4, 0.1), "cover": [12, 6, 24], "thrift": [1.5, 2.5]}
    fine: _Grids = {"caution": _around(z, 0.15, -0.5, 4), **_working(building)}
    usual = {"cleaning_lasts": 0.7, "ahead": 0, "easing": 0, "even_caution": 2}
    starts = [
        usual | {"caution": z + more, "cover": cover}
        for more, cover in ((-0.2, 48), (-0.2, 24), (0, 18), (0.2, 12), (1.5, 6))
    ]
    if len(building.sizes) > 1:  # luminaires then stay until they are very old, and the late years bind
        starts += [usual | {"caution": z + more, "cover": 15, "easing": -1} for more in (0.2, 0.4)]
    return GridFamily(grids, partial(Upkeep, points=0), fine, starts, _USUAL_UPKEEP)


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


def _rules_of_thumb(building: Building) -> GridFamily[LifeCyclePolicy]:
    most = _most_points(building)
    grids: _Grids = {
        "trigger": _steps(0.95, 1.5, 0.01),
        "interval": [12, 6, 24],
        "clean": [36, 12, 24, 60],
        "points": sorted({min(8, most), min(20, most)}),
    }
    fine: _Grids = {
        "trigger": _around(1.08, 0.04, 0.85, 1.6),
        "interval": _months(2, 72, 80),
        "restore": _around(1, 0.03, 1, 1.6),
        "clean": _months(3, 180, 80),
        "points": _months(1, most),
    }
    usual = {"interval": 12, "restore": 1.0, "clean": 36, "points": 24}
    starts = [
        *(usual | {"trigger": trigger} for trigger in (1.03, 1.07, 1.11, 1.2)),
        usual | {"trigger": 1.08, "interval": 24},
        usual | {"trigger": 1.09, "interval": 24, "restore": 1.35},
        usual | {"trigger": 1.06, "interval": 6, "clean": 12},
    ]
    return GridFamily(grids, RuleOfThumb, fine, starts)


def _monitored(building: Building, longest_gap: int) -> GridFamily[LifeCyclePolicy]:
    most = _most_points(building)
    z = _normal_quantile(building)
    grids: _Grids = {
        "caution": _steps(-0.5, 4, 0.1),
        "cover": [9, 12, 15, 18, 24, 36],
        "thrift": [1.0, 1.5, 2.0, 2.6],
        "ahead": [0, 3, 6, 12],
        "points": sorted({min(count, most) for count in (2, 4, 8, 16)}),
        "worth": [2.0, 5.0, 12.0],
        "rest": [6, 12, 24],
        "first": [6, 18, 30],
    }
    fine: _Grids = {
        "caution": _around(z - 0.6, 0.3, -0.5, 4),
        **_working(building),
        "points": _months(1, min(most, 32)),
        "worth": _ratios(0.5, 20, 50),
        "rest": _months(3, 24),
    }
    usual = {"cover": 16, "cleaning_lasts": 0.7, "ahead": 3, "easing": 0, "even_caution": 2}
    usual |= {"points": 16, "worth": 5, "rest": 21}
    starts = [
        *(usual | {"caution": z - less} for less in (0.8, 0.65, 0.4, 0)),
        usual | {"caution": z - 0.5, "cover": 9, "rest": 12},
        usual | {"caution": 2.5, "cover": 9, "worth": 12, "rest": 6},
    ]
    # Against readings of the new room, later losses are free of the meter's and the points' lasting errors.
    # That costs about what it saves where the model holds, and keeps the light where it does not.
    fixed = _USUAL_UPKEEP | {"first": 1}
    return GridFamily(grids, partial(Upkeep, longest_gap=longest_gap), fine, starts, fixed)
