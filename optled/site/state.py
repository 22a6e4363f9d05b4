"""What is known of a site, as plain values."""

import datetime
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from optled.arrays import Floats

FORMAT = 1
Z_95 = 1.959964

FindingKind = Literal["failed", "dimmer", "brighter", "reading", "unclear", "level", "scatter", "scale"]


@dataclass(frozen=True)
class LuminaireState:
    """What is known of one luminaire.

    Attributes:
        id: Its id in the case.
        loss: The estimated share of its new light that it has lost.
        loss_sd: The standard deviation of that estimate.
        loss_low: The lower end of its 95% interval.
        loss_high: The upper end of its 95% interval.
        risk: Its probability of being past the failure level by the next visit.
        installed: The day when it was fitted.
        flux: Its flux when new, as a factor on that in the case of the plan in force.
    """

    id: str
    loss: float
    loss_sd: float
    loss_low: float
    loss_high: float
    risk: float
    installed: datetime.date
    flux: float = 1.0


@dataclass(frozen=True)
class Light:
    """The light on the working plane at one moment.

    Attributes:
        mean: The mean illuminance, in lux.
        mean_low: The lower end of its 95% interval, in lux.
        mean_high: The upper end of its 95% interval, in lux.
        uniformity: The least illuminance over the mean.
        meets_illuminance: Whether the mean meets the requirement, or None if the readings cannot settle it.
            It is never True while the interval reaches under the requirement.
        meets_uniformity: Whether the uniformity does, or None if the readings cannot settle it.
        chance_short: The chance that the room falls short, by its mean or by its uniformity.
    """

    mean: float
    mean_low: float
    mean_high: float
    uniformity: float
    meets_illuminance: bool | None
    meets_uniformity: bool | None
    chance_short: float = 0.0


@dataclass(frozen=True)
class PlaneLight:
    """A room's light beside what is required of it.

    Attributes:
        required_illuminance: The least mean, in lux.
        required_uniformity: The least uniformity, from 0 to 1.
        now: The `Light` on the day of the status.
        next_visit: The `Light` forecast for the next visit.
        after_work: The same with the work done that is planned before then.
        last_read: The day when the room was last read, or None if all this is a forecast.
    """

    required_illuminance: float
    required_uniformity: float
    now: Light
    next_visit: Light
    after_work: Light
    last_read: datetime.date | None = None


@dataclass(frozen=True)
class Finding:
    """Something unexpected in a visit's readings.

    Attributes:
        kind: "failed", "dimmer", "brighter", "reading", "unclear", "level", "scatter" or "scale".
        message: What was found and what to do, in plain sentences.
        luminaires: The ids of the luminaires concerned.
        points: The labels of the points to read again.
    """

    kind: FindingKind
    message: str
    luminaires: tuple[str, ...] = ()
    points: tuple[str, ...] = ()


class Snapshot(NamedTuple):
    """Every luminaire's estimate just after an event. `ids` were recommended at a visit, or else renewed."""

    date: datetime.date
    event: str
    loss: Floats
    loss_sd: Floats
    ids: tuple[str, ...]
    findings: tuple[Finding, ...] = ()
    light: float = 0.0


@dataclass(frozen=True)
class NextTask:
    """Points to read, or else work to do.

    Attributes:
        date: The day when it is to be done. Work is ordered the lead time before that.
        read: The labels of the points to read.
        replace: The ids of the luminaires to replace.
        clean: Whether to clean.
        clean_rooms: In a building, the names of the rooms to clean.
        flux: For each of `replace`, the flux to fit, as a factor on the case's. It is empty if all are
            like for like.
        cost: What it is expected to cost at today's prices, in the case's currency.
    """

    date: datetime.date
    read: tuple[str, ...] = ()
    replace: tuple[str, ...] = ()
    clean: bool = False
    clean_rooms: tuple[str, ...] = ()
    flux: tuple[float, ...] = ()
    cost: float = field(default=0.0, compare=False)

    @property
    def flux_by_id(self) -> dict[str, float]:
        """The flux to fit for each of `replace`."""
        return dict(zip(self.replace, self.flux or [1.0] * len(self.replace), strict=True))


class Order(NamedTuple):
    """Work, and the last day to order it."""

    work: NextTask
    by: datetime.date


@dataclass(frozen=True)
class RoomState:
    """One room of a building.

    Attributes:
        name: Its name in the case.
        plane: Its `PlaneLight`.
        last_read: The day when it was last read, or None.
    """

    name: str
    plane: PlaneLight
    last_read: datetime.date | None = None


@dataclass(frozen=True, repr=False)
class Status:
    """What is known of a site on one day.

    Attributes:
        name: The plan's name.
        date: The day that all this holds for.
        visits: The number of visits so far.
        last_visit: The day of the last visit, or None.
        luminaires: A `LuminaireState` for each, in the case's order.
        replace: The ids that should be on order by now, less those that have been replaced since.
        next_visit: The day of the next readings, or None if the plan has no more.
        next_points: The labels of the points to read then, in walking order.
        plane: The room's `PlaneLight`. In a building it is the dimmest room's.
        findings: A `Finding` for each surprise at the last visit.
        read_again: The labels of all the points that those ask for.
        gain: The last visit's readings over the true light, or None if the case has no gain error.
        notes: Sentences on how the input was read, and warnings.
        files: The paths of the files that were written.
        history: Internal: the estimates after each event, for the pages.
        next_task: The `NextTask`, or None if nothing is left before the horizon.
        rooms: In a building, a `RoomState` for each room.
        learned: For a life-cycle plan, sentences on what the readings have shown.
        spending: For a life-cycle plan, the expected spending in each of the next five years, in the case's
            currency.
        coming: Internal: the tasks that would follow readings as forecast, for the pages.
        outlook: Internal: the light with those tasks, for the pages.
        next_work: The next work that no reading can change, as a `NextTask`, or None. With a lead time it may
            have to be ordered before a `next_task` that is a reading.
        order_by: The last day to order `next_work` for it to be done on its date, or None if there is none.
        orders: Internal: the work order, which is `next_work` and any later work that must be ordered before
            that is done.
        has_plan: False from a takeover until `plan` has been run.
    """

    name: str
    date: datetime.date
    visits: int
    last_visit: datetime.date | None
    luminaires: tuple[LuminaireState, ...]
    replace: tuple[str, ...]
    next_visit: datetime.date | None
    next_points: tuple[str, ...]
    plane: PlaneLight
    findings: tuple[Finding, ...]
    read_again: tuple[str, ...]
    gain: float | None
    notes: tuple[str, ...]
    files: tuple[Path, ...] = ()
    history: tuple[Snapshot, ...] = field(default=(), repr=False, compare=False)
    next_task: NextTask | None = None
    rooms: tuple[RoomState, ...] = ()
    learned: tuple[str, ...] = ()
    spending: tuple[float, ...] = ()
    # For the pages: the tasks that would follow readings as forecast, and the light with them.
    coming: tuple[NextTask, ...] = field(default=(), repr=False, compare=False)
    outlook: tuple[tuple[datetime.date, float, float], ...] = field(default=(), repr=False, compare=False)
    next_work: NextTask | None = None
    order_by: datetime.date | None = None
    orders: tuple[Order, ...] = field(default=(), repr=False, compare=False)
    has_plan: bool = True

    def __repr__(self) -> str:
        return (
            f"Status({self.name!r} on {self.date}, {self.plane.now.mean:.0f} lx, next task on "
            f"{self.next_task and self.next_task.date})"
        )

    def to_json(self) -> dict[str, Any]:
        """Plain values, as `--json` prints them."""
        content = {
            name: _plain(value)
            for name, value in vars(self).items()
            if name not in ("history", "coming", "outlook", "orders")
        }
        return {"format": FORMAT} | content


def interval(loss: Floats, loss_sd: Floats) -> tuple[Floats, Floats]:
    loss = np.clip(loss, 0, 1)
    return np.clip(loss - Z_95 * loss_sd, 0, 1), np.clip(loss + Z_95 * loss_sd, 0, 1)


def _plain(value: Any) -> Any:
    if isinstance(value, LuminaireState | PlaneLight | Finding | NextTask | RoomState):
        value = asdict(value)
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, datetime.date | Path) else value
