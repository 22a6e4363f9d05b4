"""Where to read first, in a building of which nothing has been measured."""

from collections.abc import Hashable

import numpy as np

from optled.arrays import Ints
from optled.lifecycle.filter.forecast import mean_light, predict
from optled.lifecycle.geometry import first_points
from optled.lifecycle.policy.reading import SAMPLE_ROOMS
from optled.lifecycle.site.tracker import UpkeepTracker

# In each room: the most that a monitored plan reads, whose visits then read these same points again.
POINTS = 32
# With more kinds of room than this, those with the same luminaires and requirement count as one kind.
_MOST_KINDS = 12
# Luminaires whose ages differ by so many months are of different kinds.
_GENERATION = 60


def survey_points(tracker: UpkeepTracker) -> Ints:
    """In the room of each kind that tells most about the others, and in enough rooms for a sample."""
    rooms = range(len(tracker.building.rooms))
    ranked = sorted(rooms, key=lambda room: -round(_telling(tracker, room), 6))
    kinds = _kinds(tracker)
    chosen = list({kinds[room]: room for room in reversed(ranked)}.values())
    chosen += [room for room in ranked if room not in chosen][: max(SAMPLE_ROOMS - len(chosen), 0)]
    points = first_points(tracker.geometry, POINTS)
    return points[np.isin(tracker.controller.room_of(points), chosen)]


def _telling(tracker: UpkeepTracker, room: int) -> float:
    """The share of the doubt about its light that other rooms have too."""
    controller = tracker.controller
    predict(controller.prior, controller.belief, room, controller.now, controller.now, False, False)
    _, _, own, shared = mean_light(controller.prior, controller.belief, room, 0.0)
    return shared / (own + shared + 1e-300)


def _kinds(tracker: UpkeepTracker) -> list[Hashable]:
    building = tracker.building
    controller = tracker.controller
    ages = controller.now - np.minimum.reduceat(controller.belief.born, tracker.geometry.first[:-1])
    generations = (ages // _GENERATION).tolist()
    uses = [(frozenset(one.room.fleet.kinds), one.asked) for one in building.rooms]
    shapes = [one.room.model for one in building.rooms]
    kinds: list[Hashable] = list(zip(uses, generations, shapes, strict=True))
    return kinds if len(set(kinds)) <= _MOST_KINDS else list(zip(uses, generations, strict=True))
