"""The choices made at a visit. They see the belief and never the truth.

The simulator and a real site's record both call these kernels.
"""

import math
from typing import NamedTuple

from optled.arrays import Bools, Floats, Ints
from optled.compiled import inlined, kernel
from optled.lanes import WIDTH
from optled.policy.choosing import score_choices, sort_points, take_best
from optled.tracking import moment
from optled.tracking.forecast import look_ahead, noted_risk, surely_below
from optled.tracking.skewed import assimilate_skewed
from optled.tracking.state import Belief, Optics, Wear

# Below a risk of exp(-9), the value rule keeps a luminaire without further thought.
_HARMLESS = 9.0
_UNLIKELY = 1e-6
_GAUSS = 0.5 / math.sqrt(3)


class Routine(NamedTuple):
    """A policy as arrays. Its threshold or caution is passed apart, so that one routine serves many."""

    months: Floats  # (visits + 1,): the visits, then the horizon
    first_reading: Ints  # (visits + 1,): where each visit's run of `listed` starts
    listed: Ints  # empty when points are chosen
    choices: Ints  # (depth, slots): points, or -1
    information: Floats  # (depth, slots): 1 / the variance of a loss measured from that point alone, or -1
    focus: float
    values: Floats  # (kinds, visits): the cost from each visit on of fitting a new luminaire; or empty
    kind: Ints  # (slots,)
    downtime: float
    stride: float  # the longest stretch of months over which two nodes integrate risk well
    skewed: bool


@kernel
def take_in(
    wear: Wear, optics: Optics, belief: Belief, skewed: bool, points: Ints, lux: Floats, count: int
) -> None:
    if skewed:
        assimilate_skewed(wear, optics, belief, points, lux, count)
    else:
        moment.assimilate(wear, optics, belief, points, lux, count)


@kernel
def pick_points(
    wear: Wear, belief: Belief, routine: Routine, visit: int, points: Ints, scores: Floats
) -> int:
    """Fill `points` for a visit that the belief has been advanced to, and return how many there are.

    `scores` is working space, as long as `points`.
    """
    first = routine.first_reading[visit]
    count = routine.first_reading[visit + 1] - first
    if routine.listed.size:
        for index in range(count):
            points[index] = routine.listed[first + index]
        return count
    months = routine.months[visit + 1] - routine.months[visit]
    score_choices(wear, belief, routine.information, routine.focus, months)
    take_best(belief.notes, routine.choices, count, points)
    sort_points(points, scores, count)
    return count


@kernel
def _downtime(wear: Wear, belief: Belief, slot: int, start: float, end: float, stride: float) -> float:
    """The expected months spent failed between `start` and `end` months from now."""
    pieces = max(1, math.ceil((end - start) / stride))
    width = (end - start) / pieces
    months = 0.0
    for node in range(2 * pieces):
        ahead = start + width * (node // 2 + 0.5 + (_GAUSS if node % 2 else -_GAUSS))
        look_ahead(wear, belief, slot - slot % WIDTH, ahead)
        months += noted_risk(wear, belief, slot) * width / 2
    return months


@inlined
def _value_at(routine: Routine, kind: int, now: float, following: int) -> float:
    """`values` at any time before the visit `following`, since real visits are early or late."""
    months, values = routine.months, routine.values[kind]
    # The last visit fits nothing, so it has no value to lean towards.
    if following >= len(values) - 1 and now >= months[max(len(values) - 2, 0)]:
        return values[max(len(values) - 2, 0)]
    while following > 1 and months[following - 1] > now:
        following -= 1
    if following == 0 or now <= months[0]:
        return values[0]
    part = (now - months[following - 1]) / (months[following] - months[following - 1])
    return values[following - 1] + part * (values[following] - values[following - 1])


@inlined
def _worth_waiting(
    wear: Wear, belief: Belief, routine: Routine, slot: int, now: float, following: int, price: float
) -> bool:
    """Whether it is no dearer to keep it until some later visit or for good, or until it is found failed."""
    kind, months, last = routine.kind[slot], routine.months, len(routine.months) - 2
    at_once = _value_at(routine, kind, now, following)
    spent = failed = reached = 0.0
    for visit in range(following, last + 2):
        ahead = months[visit] - now
        down = _downtime(wear, belief, slot, reached, ahead, routine.stride) - failed * (ahead - reached)
        spent += price * max(down, 0.0)
        fitting = routine.values[kind, visit] if visit < last else math.inf
        if spent + (1 - failed) * fitting <= at_once:
            return True
        look_ahead(wear, belief, slot - slot % WIDTH, ahead)
        risk = max(noted_risk(wear, belief, slot), failed)
        spent += (risk - failed) * min(fitting, price * (months[-1] - months[visit]))
        failed, reached = risk, ahead
        if spent > at_once:
            return False
        if failed > 1 - _UNLIKELY:
            break
    return True


@kernel
def decide(
    wear: Wear, belief: Belief, routine: Routine, level: float, now: float, following: int, replace: Bools
) -> None:
    """Mark the slots to replace `now`, with the visit `following` next. `level` is a threshold or caution."""
    gap = routine.months[following] - now
    for tile in range(0, wear.luminaires, WIDTH):
        look_ahead(wear, belief, tile, gap)
    if routine.values.size == 0:
        surprise = -math.log(level)
        for slot in range(wear.luminaires):
            replace[slot] = not surely_below(belief, slot, surprise)
        for slot in range(wear.luminaires):
            if replace[slot]:
                replace[slot] = noted_risk(wear, belief, slot) > level
        return
    price, next_value = level * routine.downtime, min(following, routine.values.shape[1] - 1)
    for slot in range(wear.luminaires):
        replace[slot] = not surely_below(belief, slot, _HARMLESS)
    for slot in range(wear.luminaires):
        if replace[slot]:
            kind = routine.kind[slot]
            saving = _value_at(routine, kind, now, following) - routine.values[kind, next_value]
            replace[slot] = price * gap * noted_risk(wear, belief, slot) > saving
    # A pass of its own, because looking further ahead overwrites the notes.
    for slot in range(wear.luminaires):
        if replace[slot]:
            replace[slot] = not _worth_waiting(wear, belief, routine, slot, now, following, price)
