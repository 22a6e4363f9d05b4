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
    """`loss` is the share of its light lost, in a 95% interval. `risk` is of failure by the next visit."""

    id: str
    loss: float
    loss_sd: float
    loss_low: float
    loss_high: float
    risk: float
    installed: datetime.date


@dataclass(frozen=True)
class Light:
    """The working plane's mean illuminance in lux, its 95% interval, and its least over its mean.

    A verdict is None where the readings cannot settle it.
    """

    mean: float
    mean_low: float
    mean_high: float
    uniformity: float
    meets_illuminance: bool | None
    meets_uniformity: bool | None


@dataclass(frozen=True)
class PlaneLight:
    """The light against what is required. `after_work` is at the next visit, with the work order done."""

    required_illuminance: float
    required_uniformity: float
    now: Light
    next_visit: Light
    after_work: Light


@dataclass(frozen=True)
class Finding:
    """Something unexpected in a visit's readings, with the `luminaires` concerned and `points` to read."""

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
    """Points to `read`, or else what to `replace` and whether to `clean`, in which `clean_rooms`."""

    date: datetime.date
    read: tuple[str, ...] = ()
    replace: tuple[str, ...] = ()
    clean: bool = False
    clean_rooms: tuple[str, ...] = ()


@dataclass(frozen=True)
class RoomState:
    name: str
    plane: PlaneLight


@dataclass(frozen=True, repr=False)
class Status:
    """A site as of `date`. `replace` is what the last visit ordered, less what has been done since."""

    name: str
    date: datetime.date
    visits: int
    last_visit: datetime.date | None
    luminaires: tuple[LuminaireState, ...]
    replace: tuple[str, ...]
    next_visit: datetime.date | None  # None if the plan has no more readings
    next_points: tuple[str, ...]  # in walking order
    plane: PlaneLight
    findings: tuple[Finding, ...]  # of the last visit
    read_again: tuple[str, ...]
    gain: float | None  # the last visit's readings over the true light, if the case allows for a gain error
    notes: tuple[str, ...]
    files: tuple[Path, ...] = ()
    history: tuple[Snapshot, ...] = field(default=(), repr=False, compare=False)
    next_task: NextTask | None = None
    rooms: tuple[RoomState, ...] = ()  # of a building, whose `plane` is that of its dimmest room
    learned: tuple[str, ...] = ()
    spending: tuple[float, ...] = ()  # expected in each of the next five years, if the plan has prices
    # For the pages: the tasks that would follow readings as forecast, and the light with them.
    coming: tuple[NextTask, ...] = field(default=(), repr=False, compare=False)
    outlook: tuple[tuple[datetime.date, float, float], ...] = field(default=(), repr=False, compare=False)

    def __repr__(self) -> str:
        return (
            f"Status({self.name!r} on {self.date}, {self.plane.now.mean:.0f} lx, next task on "
            f"{self.next_task and self.next_task.date})"
        )

    def to_json(self) -> dict[str, Any]:
        content = {
            name: _plain(value)
            for name, value in vars(self).items()
            if name not in ("history", "coming", "outlook")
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
