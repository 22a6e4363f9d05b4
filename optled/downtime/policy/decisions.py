"""The choices made at a visit. They see the belief and never the truth.

The simulator and a real site's record both call these kernels.
"""

import math
from typing import NamedTuple

from optled.arrays import Bools, Floats, Ints
from optled.downtime.filters.forecast import look_ahead, noted_risk, surely_below
from optled.downtime.filters.state import Belief, Wear
from optled.downtime.policy.choosing import score_choices, sort_points, take_best
from optled.kernels.compiled import bundle, inlined, kernel
from optled.kernels.lanes import WIDTH

# Below a risk of exp(-9), the value rule keeps a luminaire without further thought.
_HARMLESS = 9.0
_UNLIKELY = 1e-6
_GAUSS = 0.5 / math.sqrt(3)


RISK_RULE, VALUE_RULE, FIXED_RULE = range(3)


@bundle
class CompiledPolicy(NamedTuple):
    """A policy as arrays. Its threshold or caution is passed apart, so that one of these serves many."""

    months: Floats  # (visits + 1,): the visits, then the horizon
    first_reading: Ints  # (visits + 1,): where each visit's run of `listed` starts
    chooses: bool
    listed: Ints  # unless it chooses
    choices: Ints  # (depth, slots): points, or -1
    information: Floats  # (depth, slots): 1 / the variance of a loss measured from that point alone, or -1
    focus: float
    rule: int
    values: Floats  # (kinds, visits): the cost from then on of a new luminaire, or 1 for a fixed replacement
    kind: Ints  # (slots,)
    downtime: float
    stride: float  # the longest stretch of months over which two nodes integrate risk well
    skewed: bool


@kernel
def pick_points(
    wear: Wear, belief: Belief, compiled: CompiledPolicy, visit: int, points: Ints, scores: Floats
) -> int:
    """Fill `points` for a visit that the belief has been advanced to, and return how many there are.

    `scores` is working space, as long as `points`.
    """
    first = compiled.first_reading[visit]
    count = compiled.first_reading[visit + 1] - first
    if not compiled.chooses or count == 0:
        for index in range(count):
            points[index] = compiled.listed[first + index]
        return count
    months = compiled.months[visit + 1] - compiled.months[visit]
    score_choices(wear, belief, compiled.information, compiled.focus, months)
    take_best(belief.notes, compiled.choices, count, points)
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
def _value_at(compiled: CompiledPolicy, kind: int, now: float, following: int) -> float:
    """`values` at any time before the visit `following`, since real visits are early or late."""
    months = compiled.months
    values = compiled.values[kind]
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
    wear: Wear, belief: Belief, compiled: CompiledPolicy, slot: int, now: float, following: int, price: float
) -> bool:
    """Whether it is no dearer to keep it until some later visit or for good, or until it is found failed."""
    kind = compiled.kind[slot]
    months = compiled.months
    last = len(compiled.months) - 2
    at_once = _value_at(compiled, kind, now, following)
    spent = failed = reached = 0.0
    for visit in range(following, last + 2):
        ahead = months[visit] - now
        down = _downtime(wear, belief, slot, reached, ahead, compiled.stride) - failed * (ahead - reached)
        spent += price * max(down, 0.0)
        fitting = compiled.values[kind, visit] if visit < last else math.inf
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
    wear: Wear,
    belief: Belief,
    compiled: CompiledPolicy,
    level: float,
    now: float,
    following: int,
    replace: Bools,
) -> None:
    """Mark the slots to replace `now`, with the visit `following` next. `level` is a threshold or caution."""
    if compiled.rule == FIXED_RULE:
        for slot in range(wear.luminaires):
            replace[slot] = compiled.values[compiled.kind[slot], following - 1] > 0
        return
    gap = compiled.months[following] - now
    for tile in range(0, wear.luminaires, WIDTH):
        look_ahead(wear, belief, tile, gap)
    if compiled.rule == RISK_RULE:
        exponent = -math.log(level)
        for slot in range(wear.luminaires):
            replace[slot] = not surely_below(belief, slot, exponent)
        for slot in range(wear.luminaires):
            if replace[slot]:
                replace[slot] = noted_risk(wear, belief, slot) > level
        return
    price = level * compiled.downtime
    next_value = min(following, compiled.values.shape[1] - 1)
    for slot in range(wear.luminaires):
        replace[slot] = not surely_below(belief, slot, _HARMLESS)
    for slot in range(wear.luminaires):
        if replace[slot]:
            kind = compiled.kind[slot]
            saving = _value_at(compiled, kind, now, following) - compiled.values[kind, next_value]
            replace[slot] = price * gap * noted_risk(wear, belief, slot) > saving
    # A pass of its own, because looking further ahead overwrites the notes.
    for slot in range(wear.luminaires):
        if replace[slot]:
            replace[slot] = not _worth_waiting(wear, belief, compiled, slot, now, following, price)
