"""A room's first readings after a takeover, which show the luminaires that are newer than the record says."""

from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np

from optled.core.controller import Work
from optled.lifecycle.policy.controller import UpkeepController
from optled.lifecycle.site.tracker import UpkeepTracker
from optled.lifecycle.site.unrecorded import UnknownAges, settle
from optled.site.diagnosis.inspection import Inspection
from optled.site.diagnosis.replay import Replay
from optled.site.record.dates import whole_month


def settle_ages(
    replay: Replay, tracker: UpkeepTracker, rooms: Iterable[int], day: date, taken_over: date
) -> set[int]:
    """Before that day's readings of these rooms are judged. Returns the luminaires that seem newer."""
    unknown = {one.room: one for one in _unknown_ages(replay, tracker.controller, rooms, taken_over)}
    if not unknown:
        return set()
    # A slip must not pass for a new luminaire, so the readings are sifted while any age is possible.
    unsure = tracker.ahead(0, Work())
    for one in unknown.values():
        one.assume(unsure.controller)
    trusted = replay.trusted(day)
    sifted = [
        Inspection(replay.plan, unsure, room, points, lux, replay.caveats[room], is_trusted=room in trusted)
        for room, points, lux in replay.by_room(*replay.arrays(day, replay.diary.visits[day]))
        if room in unknown
    ]
    believed = [one.evidence for one in sifted if one.evidence.level is None and one.kept.any()]
    if not believed:
        return set()
    settled = [unknown[one.room] for one in believed]
    points = np.concatenate([one.points for one in believed])
    settle(tracker.controller, settled, points, np.concatenate([one.lux for one in believed]))
    return {luminaire for one in settled for luminaire in one.replaced.tolist()}


def _unknown_ages(
    replay: Replay, controller: UpkeepController, rooms: Iterable[int], taken_over: date
) -> Iterator[UnknownAges]:
    """Of the rooms that the belief has not heard of yet."""
    recorded = max(controller.now - whole_month(replay.month(taken_over)), 0)
    for room in sorted(rooms):
        if controller.state.last_read[room]:
            continue
        own = controller.luminaires_in(np.array([room]))
        is_found = [replay.installed[replay.plan.ids[one]] < taken_over for one in own]
        ages = UnknownAges(controller, room, own[is_found], recorded)
        if len(ages.luminaires):
            yield ages
