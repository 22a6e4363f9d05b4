"""What a life-cycle site has learned, in sentences."""

import math
from collections.abc import Iterator
from itertools import compress

import numpy as np

from optled.lifecycle.filter.shared_filter import tabulate
from optled.lifecycle.filter.state import VISITS_MADE, SharedBelief
from optled.lifecycle.geometry import AIM_ILLUMINANCE
from optled.lifecycle.policy.controller import UpkeepController
from optled.lifecycle.policy.due import REACH, surely_when_renewed
from optled.lifecycle.policy.policies import NEVER_FORGO, Upkeep, parameters_of
from optled.lifecycle.site.tracker import UpkeepTracker
from optled.lifecycle.unknowns import CURVE, DIRT, LIFE, METER, WALLS
from optled.planning.plan import Plan
from optled.site.state import Z_95
from optled.words import listing

# Upkeep can hold this share of what a renewed room surely gives, without renewing it every year or two.
_HELD_WITH_EASE = 0.85
_MOST_ROOMS_NAMED = 5
# A target this little under the aim is not worth a sentence.
_SLIGHT = 0.005
_MOST_METERS_DIFFER = 0.25
_ODD_LEVEL = math.log(1.5)


def lessons(
    tracker: UpkeepTracker, plan: Plan, *, ages_are_known: bool = True, jump: float = 0.0
) -> tuple[str, ...]:
    controller = tracker.controller
    out_of_reach = list(_on_rooms_out_of_reach(tracker, plan))[:_MOST_ROOMS_NAMED]
    out_of_reach += _on_uneven_rooms(tracker, plan)
    if not controller.belief.clock[VISITS_MADE]:
        unmeasured = "Nothing has been measured yet, so these figures rest on the rating and on typical dirt."
        return (unmeasured, *out_of_reach)
    said = [
        *_on_products(controller, plan, ages_are_known),
        *_on_dirt(controller),
        *_on_another_meter(controller, jump),
    ]
    levels = [_level(controller, room) for room in range(len(plan.rooms))]
    if odd := [
        one.name or "the room" for one, level in zip(plan.rooms, levels, strict=True) if level > _ODD_LEVEL
    ]:
        said.insert(
            0,
            f"The readings of {listing(odd)} do not fit its model or one another, so trust no forecast for "
            "it. Check "
            "the case, and look in `optled site log` for a wrong visit or for work that is missing.",
        )
    elif len(plan.rooms) == 1:
        level = math.exp(_level(controller, 0))
        said.append(f"New and clean, the room gives about {level:.0%} of the light of its model.")
    return (*said, *_on_the_meter(tracker), *out_of_reach)


def _factors(belief: SharedBelief, entry: int) -> tuple[float, float, float]:
    """The exponential of a shared unknown, and the ends of its 95% interval."""
    mean = belief.shared[entry]
    reach = Z_95 * math.sqrt(max(belief.shared_covariance[entry, entry], 0))
    return math.exp(mean), math.exp(mean - reach), math.exp(mean + reach)


def _level(controller: UpkeepController, room: int) -> float:
    belief = controller.belief
    first, last = controller.prior.geometry.first[room : room + 2]
    return float(belief.local[belief.start[room] + last - first])


def _on_products(controller: UpkeepController, plan: Plan, ages_are_known: bool) -> Iterator[str]:
    """Of those in place that have been read. Without their age, their light says nothing of how they last."""
    prior, belief = controller.prior, controller.belief
    types = [name for one in plan.rooms for name in one.floor.types or [""] * len(one.floor.ids)]
    lives = prior.entry[LIFE, belief.product]
    for first in np.unique(lives, return_index=True)[1]:
        is_its = lives == lives[first]
        is_new = belief.is_replacement[is_its]
        is_unread = is_new.all() and not belief.shared[lives[first]]
        if is_unread or not (ages_are_known or is_new.any()):
            continue
        product = belief.product[first]
        life, high, low = (1 / pace for pace in _factors(belief, prior.entry[LIFE, product]))
        verdict = "less long than" if high < 1 else "longer than" if low > 1 else "about as long as"
        subject = "The luminaires"
        if not is_its.all():
            names = list(dict.fromkeys(filter(None, compress(types, is_its))))
            is_a_type = names and not set(names) & set(compress(types, ~is_its))
            some = (
                f"of type {listing(names, 3)}" if is_a_type else listing(list(compress(plan.ids, is_its)), 3)
            )
            subject += f" {some}"
        yield (
            f"{subject} are lasting {verdict} rated: {life:.0%} of the life that was assumed, and "
            f"very likely between {low:.0%} and {high:.0%}."
        )
        if _factors(belief, prior.entry[CURVE, product])[1] > 1:
            yield "They lose light ever faster as they age."


def _on_dirt(controller: UpkeepController) -> Iterator[str]:
    prior, belief = controller.prior, controller.belief
    if depth := float(prior.depth[12]):
        share, low, high = (-math.expm1(-depth * one) for one in _factors(belief, prior.entry[DIRT, 0]))
        yield (
            f"Dirt takes about {share:.1%} of the light in the first year after a cleaning, and very "
            f"likely between {low:.1%} and {high:.1%}. The plan assumed {-math.expm1(-depth):.1%}."
        )
    if depth := float(prior.walls[min(controller.now, len(prior.walls) - 1)]):
        share, low, high = (-math.expm1(-depth * one) for one in _factors(belief, prior.entry[WALLS, 0]))
        yield (
            f"Soiled walls take about {share:.1%} by now, and very likely between {low:.1%} and {high:.1%}."
        )


def _on_the_meter(tracker: UpkeepTracker) -> Iterator[str]:
    """Each room's model is taken to be wrong by itself, so an error that all share passes for the meter's."""
    if not tracker.meter_sd:
        return
    yield (
        f"The intervals allow for a meter that always reads about {tracker.meter_sd:.0%} high or low. "
        "No reading can show that, only a calibration."
    )
    if abs(error := tracker.meter - 1) > tracker.meter_sd:
        side, light = ("low", "dimmer") if error < 0 else ("high", "brighter")
        yield (
            f"The meter is taken to read {abs(error):.0%} {side}. If it reads true, every room is that "
            f"much {light} than the plan believes, as when the case has a wrong flux or wrong reflectances. "
            "To settle it, record a calibration with `optled site meter`."
        )


def _on_another_meter(controller: UpkeepController, jump: float) -> Iterator[str]:
    """Readings cannot tell a surprise about the whole building from an unrecorded change of meter."""
    if controller.belief.clock[VISITS_MADE] < 2:
        return
    change = jump or _surprise(controller)
    if _SLIGHT < abs(change) < _MOST_METERS_DIFFER:
        yield (
            f"A change to a meter that reads about {abs(change):.0%} {'lower' if change < 0 else 'higher'} "
            "would look much the same. If another meter has been used, record that with `optled site meter`, "
            "from the day of its first visit."
        )


def _surprise(controller: UpkeepController) -> float:
    """The light over what was assumed, less 1, if some pace is clearly not as assumed."""
    prior, belief = controller.prior, controller.belief
    paces = np.flatnonzero(prior.is_pace)
    if not (np.abs(belief.shared[paces]) > Z_95 * np.sqrt(np.diag(belief.shared_covariance)[paces])).any():
        return 0.0
    room = int(controller.state.last_read.argmax())
    as_assumed = controller.copy()
    as_assumed.belief.shared[prior.entry[:METER]] = 0
    start = belief.start[room]
    as_assumed.belief.local[start : start + np.diff(prior.geometry.first)[room]] = 0
    tabulate(prior, as_assumed.belief, len(prior.depth))
    month = int(controller.state.last_read[room])
    if belief.born.max() > month or belief.cleaned.max() > month:
        month = controller.now
    return controller.light(room, month=month) / max(as_assumed.light(room, month=month), 1e-9) - 1


def _on_uneven_rooms(tracker: UpkeepTracker, plan: Plan) -> Iterator[str]:
    """Their verdicts are against less than was asked."""
    uneven = [
        f"{room.name or 'the room'} ({group.requirement.uniformity:.2f} for {group.asked.uniformity:g})"
        for room, group in zip(plan.rooms, tracker.building.rooms, strict=True)
        if group.requirement != group.asked
    ]
    if uneven:
        yield (
            f"The uniformity that was asked is not met even when new, and a lower one is taken as the "
            f"requirement, in {listing(uneven, _MOST_ROOMS_NAMED)}. Only a more even layout can mend that."
        )


def _on_rooms_out_of_reach(tracker: UpkeepTracker, plan: Plan) -> Iterator[str]:
    controller = tracker.controller
    prior = controller.prior
    # A policy without a belief has no caution of its own, and never gives a room up.
    policy = tracker.policy if isinstance(tracker.policy, Upkeep) else Upkeep(forgo=NEVER_FORGO)
    parameters = parameters_of(policy)
    for room, planned in enumerate(plan.rooms):
        name = planned.name or "The room"
        asked = planned.requirement.illuminance
        aim = prior.geometry.limits[prior.geometry.group[room], AIM_ILLUMINANCE]
        surely = surely_when_renewed(controller.model, controller.belief, parameters, room, controller.now)
        forgone = _level(controller, room) + parameters.forgo * math.sqrt(prior.level_variance)
        if REACH * surely < asked * (1 - _SLIGHT):
            more = asked / (_HELD_WITH_EASE * max(surely, 1.0)) - 1
            yield (
                f"{name} cannot be held at {asked:.0f} lx: new luminaires would be sure of only "
                f"{surely:.0f} lx, before any ageing or dirt. It needs about {more:.0%} more flux."
            )
        elif forgone < -_SLIGHT:
            yield (
                f"{name} is so much dimmer than its model that the plan holds it to "
                f"{aim * math.exp(forgone):.0f} lx, not {aim:.0f} lx. It needs about "
                f"{math.expm1(-forgone):.0%} more flux. To hold the full light by upkeep, plan again with "
                "the flux as measured."
            )
        elif aim < asked * (1 - _SLIGHT):
            yield (
                f"{name} is held to {aim:.0f} lx, since the plan found {asked:.0f} lx out of reach. It "
                f"needs about {asked / aim - 1:.0%} more flux."
            )
