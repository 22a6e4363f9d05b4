"""What is known of a site, as plain values."""

import datetime
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from optled.arrays import Floats

FORMAT = 1
Z_95 = 1.959964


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
    """The working plane's mean illuminance in lux, its 95% interval, and its least over its mean."""

    mean: float
    mean_low: float
    mean_high: float
    uniformity: float
    meets_illuminance: bool
    meets_uniformity: bool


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

    kind: Literal["failed", "dimmer", "brighter", "reading", "unclear", "level", "scatter", "scale"]
    message: str
    luminaires: tuple[str, ...] = ()
    points: tuple[str, ...] = ()


class Snapshot(NamedTuple):
    """Every luminaire's estimate just after an event. `ids` were recommended at a visit, or else renewed."""

    date: datetime.date
    event: Literal["installation", "visit", "replacement"]
    loss: Floats
    loss_sd: Floats
    ids: tuple[str, ...]
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class Status:
    """A site as of `date`. `replace` is what the last visit ordered, less what has been done since."""

    name: str
    date: datetime.date
    visits: int
    last_visit: datetime.date | None
    luminaires: tuple[LuminaireState, ...]
    replace: tuple[str, ...]
    next_visit: datetime.date
    next_points: tuple[str, ...]  # in walking order
    plane: PlaneLight
    findings: tuple[Finding, ...]  # of the last visit
    read_again: tuple[str, ...]
    gain: float | None  # the last visit's readings over the true light, if the case allows for a gain error
    notes: tuple[str, ...]
    files: tuple[Path, ...] = ()
    history: tuple[Snapshot, ...] = field(default=(), repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        content = {name: _plain(value) for name, value in vars(self).items() if name != "history"}
        return {"format": FORMAT} | content


def interval(loss: Floats, loss_sd: Floats) -> tuple[Floats, Floats]:
    return np.clip(loss - Z_95 * loss_sd, 0, 1), np.clip(loss + Z_95 * loss_sd, 0, 1)


def _plain(value: Any) -> Any:
    if isinstance(value, LuminaireState | PlaneLight | Finding):
        value = asdict(value)
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, datetime.date | Path) else value
