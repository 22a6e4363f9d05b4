"""Each luminaire's light at each point of the plane.

Direct light is traced at every point. Bounced light is traced on a coarse grid, tile by tile, and the
effort spent on a luminaire falls with its distance from the tile. The jobs depend on the room alone,
and each is a Radiance process with a fixed seed, so the number of workers cannot change the result.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from optled.arrays import Floats, Ints
from optled.cores import worker_count
from optled.lighting.enclosure import Enclosure, Luminaire
from optled.lighting.interpolation import interpolation
from optled.lighting.plane import Plane
from optled.lighting.radiance import Tracer
from optled.progress import progress

Job = TypeVar("Job")
Result = TypeVar("Result")

# Paths from each traced point, and those points' spacing as a share of the ceiling's height above the plane.
_DOWNLIGHT_EFFORT = (512, 1 / 2)
_UPLIGHT_EFFORT = (2048, 1 / 3)  # it makes bright bands on walls and ceiling, which few rays find
_UPLIGHT_SHARE = 0.05
_CELLS_ACROSS = 5  # at least, since bounced light falls off towards the walls
_TILE = 2  # in room heights
# Out to this many room heights from a tile, divide the rays by this. No bounced light comes from further.
# With fewer rays in the last band, one that finds a distant bright wall adds a spike of several percent.
_BANDS = ((1, 1), (2.5, 2), (5, 8), (12, 16))
_FEWEST_RAYS = 8
_DIRECT_PAIRS = 100_000  # of a point and a luminaire, in one job


@dataclass(frozen=True, eq=False)
class _Job:
    rows: Ints  # among all points for direct light, among the traced ones for bounced light
    lit: Ints
    rays: int  # 0 for direct light

    @property
    def effort(self) -> int:
        return len(self.rows) * len(self.lit) * max(self.rays, 1)


class Simulation:
    """The Radiance jobs for one room and plane. `thrift` divides the rays."""

    def __init__(
        self,
        tracer: Tracer,
        room: Enclosure,
        luminaires: Sequence[Luminaire],
        plane: Plane,
        *,
        thrift: int = 1,
    ) -> None:
        points = plane.points
        self._tracer, self._count = tracer, len(luminaires)
        self._sensors = np.hstack([points, np.tile([plane.height, 0, 0, 1], (len(points), 1))])
        rays, share = _UPLIGHT_EFFORT if _has_uplight(luminaires) else _DOWNLIGHT_EFFORT
        width = np.ptp(plane.frame.to_local(room.outline), axis=0).min()
        spacing = min(share * (room.height - plane.height), width / _CELLS_ACROSS)
        self._traced, self._weights = interpolation(plane, spacing, tracer.sees)
        positions = plane.frame.to_local(np.array([[each.x, each.y] for each in luminaires]))
        parts = min(-(-len(points) * self._count // _DIRECT_PAIRS), len(points))
        self._jobs = [
            *_bounce_jobs(plane.local_points[self._traced], positions, room.height, rays // thrift),
            *(
                _Job(rows, np.arange(self._count), 0)
                for rows in np.array_split(np.arange(len(points)), parts)
            ),
        ]

    def contributions(self, *, workers: int | None = None) -> Floats:
        """Lux at each point from each new luminaire, (points, luminaires)."""
        direct = np.zeros((len(self._sensors), self._count))
        bounced = np.zeros((len(self._traced), self._count))
        with progress("Tracing light", sum(job.effort for job in self._jobs)) as advance:
            for job, lux in zip(self._jobs, in_threads(self._trace, self._jobs, workers), strict=True):
                (bounced if job.rays else direct)[np.ix_(job.rows, job.lit)] = lux
                advance(job.effort)
        return np.asarray(direct + self._weights @ bounced)

    def illuminance(self, loss: Floats, rng: np.random.Generator) -> Floats:
        """Lux at each point from one whole run with dimmed luminaires, whose sampling noise is its own."""
        direct, bounced = np.zeros(len(self._sensors)), np.zeros(len(self._traced))
        for job in self._jobs:
            # Radiance takes no seed, but in another order each point meets other random numbers.
            shuffled = _Job(rng.permutation(job.rows), rng.permutation(job.lit), job.rays)
            (bounced if job.rays else direct)[shuffled.rows] += self._trace(shuffled, 1 - loss).sum(axis=1)
        return np.asarray(direct + self._weights @ bounced)

    def _trace(self, job: _Job, output: Floats | None = None) -> Floats:
        sensors = self._sensors[self._traced[job.rows] if job.rays else job.rows]
        direct, bounced = self._tracer.contributions(sensors, job.lit, rays=job.rays, output=output)
        return bounced if job.rays else direct


def _has_uplight(luminaires: Sequence[Luminaire]) -> bool:
    kinds = {each.photometry for each in luminaires}
    return any(kind.flux_between(90, 180) > _UPLIGHT_SHARE * kind.flux for kind in kinds)


def in_threads(work: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None) -> Iterator[Result]:
    """Results in the order of `jobs`. An error or Ctrl-C drops the jobs that have not started."""
    pool = ThreadPoolExecutor(worker_count(workers))
    try:
        yield from pool.map(work, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _bounce_jobs(points: Floats, positions: Floats, height: float, rays: int) -> Iterator[_Job]:
    extent = np.maximum(np.ptp(points, axis=0), 1e-9)
    counts = np.ceil(extent / (_TILE * height))
    cells = np.minimum(np.floor((points - points.min(axis=0)) / extent * counts), counts - 1)
    tiles = cells[:, 0] * counts[1] + cells[:, 1]
    for tile in np.unique(tiles):
        rows = np.flatnonzero(tiles == tile)
        nearest = np.clip(positions, points[rows].min(axis=0), points[rows].max(axis=0))
        bands = np.searchsorted([reach for reach, _ in _BANDS], np.hypot(*(positions - nearest).T) / height)
        for band, (_, divisor) in enumerate(_BANDS):
            if len(lit := np.flatnonzero(bands == band)):
                yield _Job(rows, lit, max(rays // divisor, _FEWEST_RAYS))
