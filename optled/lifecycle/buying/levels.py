"""Which levels of flux are tried, and in what order."""

import math
from collections.abc import Sequence

import numpy as np

from optled import limits
from optled.lifecycle.buying.appraisal import Appraised, Appraiser
from optled.lifecycle.buying.options import Fluxes, Option

# A walk starts with each room sized so that it must keep this share of its new light.
_USUAL_SIZING = 0.72
# It goes downhill by this factor, for at most so many steps from its start.
_STEP, _MOST_STEPS = 1.1, 7
# Nobody can order a flux more exactly than this share of the case's.
_GRAIN = 0.05


def worth(one: Appraised) -> float:
    """Less is better."""
    return one.total if one.keeps_to_risk else math.inf


def _rounded(flux: float) -> float:
    grain = _GRAIN if flux >= 10 * _GRAIN else _GRAIN / 5
    return round(float(np.clip(grain * round(flux / grain), limits.LEAST_FLUX, limits.MOST_FLUX)), 2)


def _sized(option: Option, sizing: Sequence[float]) -> Fluxes:
    """A room that needs no light keeps its flux."""
    needed = (group.asked.illuminance / group.when_new[0] for group in option.building.groups)
    return tuple(_rounded(share / to) if share else 1.0 for share, to in zip(needed, sizing, strict=True))


def _times(one: Appraised, factor: float) -> Fluxes:
    pairs = zip(one.fluxes, one.sized_to, strict=True)
    return tuple(_rounded(flux * factor) if sizing else flux for flux, sizing in pairs)


def _walk(appraiser: Appraiser, option: Option, neighbour: Appraised | None) -> Appraised:
    """Step either way until the cost rises. It starts as `neighbour` is sized, if that has the same rooms."""
    count = len(option.building.groups)
    is_alike = neighbour is not None and len(neighbour.fluxes) == count and all(neighbour.sized_to)
    start = _sized(option, neighbour.sized_to if neighbour and is_alike else [_USUAL_SIZING] * count)
    best = first = appraiser.appraise(option, start if option.allows(start) else option.as_it_is, neighbour)
    for step in (1 / _STEP, _STEP) if first.keeps_to_risk else (_STEP,):
        for steps in range(1, _MOST_STEPS + 1):
            fluxes = _times(first, step**steps)
            if not option.allows(fluxes):
                break
            tried = appraiser.appraise(option, fluxes, best)
            if worth(tried) > worth(best) or not (tried.keeps_to_risk or _is_too_dim(tried)):
                break
            best = tried
        if best is not first:
            break
    return best


def _is_too_dim(one: Appraised) -> bool:
    """Whether more flux could mend it."""
    return any(notice["extra_flux"] > 0 for notice in one.out_of_reach)


def _each_rooms_own(appraiser: Appraiser, option: Option, best: Appraised) -> Appraised:
    """Try every kind of room at the flux at which it cost least, since rooms share little but the crew."""
    tried = [one for (owner, _), one in appraiser.done.items() if owner is option]
    fluxes = []
    for index, group in enumerate(option.building.groups):
        name = group.names[0]
        held = [one for one in tried if one.upkeep.feasible and not one.building.groups[index].aim] or [best]
        cheapest = min(held, key=lambda one: next(r["total"] for r in one.cost.rooms if r["name"] == name))
        fluxes.append(cheapest.fluxes[index])
    return min(best, appraiser.appraise(option, tuple(fluxes), best), key=worth)


def find_levels(appraiser: Appraiser, options: Sequence[Option]) -> None:
    """Appraise each option about its own best flux, and the best of all more finely."""
    bests: list[Appraised] = []
    for option in options:
        leader = min(bests, key=worth, default=None)
        bests.append(_each_rooms_own(appraiser, option, _walk(appraiser, option, leader)))
    appraiser.share_upkeep()
    best = min(appraiser.done.values(), key=worth)
    for factor in (_STEP**-0.5, _STEP**0.5):
        if best.option.allows(fluxes := _times(best, factor)):
            appraiser.appraise(best.option, fluxes, best)
    # The saving is measured against this one, so it has a whole search unless the walk passed through it.
    appraiser.appraise(options[0], options[0].as_it_is)
    appraiser.share_upkeep()


def try_levels(appraiser: Appraiser, options: Sequence[Option], levels: Sequence[float]) -> None:
    """Appraise each option at each of these factors on its flux."""
    as_given = appraiser.appraise(options[0], options[0].as_it_is)
    for option in options:
        tried: list[Appraised] = []
        for level in sorted(levels, key=lambda level: abs(math.log(level))):
            neighbour = min(tried, key=lambda one: abs(one.flux - level), default=as_given)
            tried.append(appraiser.appraise(option, tuple(level * one for one in option.as_it_is), neighbour))
        _each_rooms_own(appraiser, option, min(tried, key=worth))
    appraiser.share_upkeep()
