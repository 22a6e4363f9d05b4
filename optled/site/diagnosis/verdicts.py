"""Whether a room meets its requirement, and the chance that it does not."""

from collections.abc import Sequence

from scipy.special import ndtr

from optled.core.requirement import Requirement, is_dim, is_uneven
from optled.site.diagnosis.caveats import Caveats
from optled.site.diagnosis.replay import Replay
from optled.site.diagnosis.tracker import Believed, Tracker
from optled.site.state import Z_95, Light, PlaneLight


def plane_light(replay: Replay, room: int, trackers: Sequence[Tracker]) -> PlaneLight:
    """`trackers` are for now, for the next visit, and for that with the work done."""
    required = replay.plan.rooms[room].requirement
    now, later, worked = (judged(tracker.light(room), replay.caveats[room], required) for tracker in trackers)
    return PlaneLight(
        float(required.illuminance),
        float(required.uniformity),
        now,
        later,
        worked,
        replay.last_read.get(room),
    )


def judged(believed: Believed, caveats: Caveats, required: Requirement) -> Light:
    """A verdict is withheld where some explanation of the last readings would give the other one.

    Nor is a room passed while its interval reaches under the requirement.
    """
    base = believed.mean
    mean = caveats.scaled(base, caveats.factor)
    low = max(mean - Z_95 * believed.sd, 0.0)
    high = min(mean + Z_95 * believed.sd, max(believed.ceiling, mean))
    bright: bool | None = not is_dim(mean, required.illuminance)
    if caveats.light:
        least, most = (caveats.scaled(base, end) for end in caveats.light)
        low = max(min(low, least), 0.0)
        high = max(high, most)
        if bright == is_dim(least if bright else most, required.illuminance):
            bright = None
    as_read = caveats.scaled(base, caveats.as_read)
    if bright is not False and is_dim(as_read, required.illuminance):
        low = min(low, as_read)
    if caveats.is_unproven:
        low = min(low, caveats.found_short or low)
    if bright and is_dim(low, required.illuminance):
        bright = None
    even: bool | None = not is_uneven(believed.uniformity, 1.0, required.uniformity)
    if even and caveats.unsettled:
        even = None
    # The interval may be longer on one side, and the side towards the requirement counts.
    reach = mean - low if mean > required.illuminance else high - mean
    dim = _chance_under(required.illuminance, mean, reach / Z_95)
    uneven = _chance_under(required.uniformity, believed.uniformity, believed.uniformity_sd)
    return Light(mean, low, high, believed.uniformity, bright, even, 1 - (1 - dim) * (1 - uneven))


def _chance_under(limit: float, mean: float, sd: float) -> float:
    return float(ndtr((limit - mean) / sd)) if sd > 0 and limit > 0 else float(mean < limit)
