"""What a sheet's points should read, so that it can warn of a slip while the engineer is still there."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from optled.core.controller import Work
from optled.site.diagnosis.replay import Replay
from optled.site.diagnosis.tracker import Tracker
from optled.site.state import NextTask

# A reading is far off if it is beyond both. The share allows for a visit on another day than the sheet's.
_FAR_SDS = 3
_FAR_SHARE = 0.1


class Expected(NamedTuple):
    """In lux as the meter shows it, without daylight."""

    lux: float
    low: float
    high: float


def expected_readings(
    replay: Replay, labels: Sequence[str], day: date, coming: Sequence[NextTask] = ()
) -> dict[str, Expected]:
    """By label. Work that is due by `day` may or may not have been done, so the range allows for both."""
    month = max(replay.month(day), replay.tracker.now)
    expected = _forecast(replay, replay.tracker.ahead(month, Work()), labels, day)
    if not (due := [task for task in coming if not task.read and task.date <= day]):
        return expected
    worked = replay.tracker
    for task in due:
        worked = worked.ahead(replay.month(task.date), Work()).ahead(0, replay.work_of([task]))
    return {
        label: Expected(one.lux, min(one.low, expected[label].low), max(one.high, expected[label].high))
        for label, one in _forecast(replay, worked.ahead(month, Work()), labels, day).items()
    }


def _forecast(replay: Replay, tracker: Tracker, labels: Sequence[str], day: date) -> dict[str, Expected]:
    expected = {}
    # What 1 lx on the meter is corrected to is its certificate's factor.
    for room, points, factors in replay.by_room(*replay.arrays(day, {label: [1.0] for label in labels})):
        forecast = tracker.forecast(room, points)
        means = np.maximum(forecast.lux, 0) / factors
        sds = np.sqrt(np.diag(forecast.covariance) + forecast.noise**2) / factors
        margins = np.maximum(_FAR_SDS * sds, _FAR_SHARE * means)
        for point, lux, margin in zip(points.tolist(), means.tolist(), margins.tolist(), strict=True):
            expected[replay.plan.labels[point]] = Expected(lux, max(lux - margin, 0), lux + margin)
    return expected
