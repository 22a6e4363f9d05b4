"""From a room with its luminaires and plane to an observation model, cached by content."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from optled import files, limits
from optled.arrays import Floats
from optled.errors import InputError
from optled.lighting import surrogate
from optled.lighting.enclosure import Enclosure, Luminaire
from optled.lighting.frame import WORLD
from optled.lighting.observation import ObservationModel
from optled.lighting.plane import Plane
from optled.progress import progress

METHODS = ("contribution", "sobol")
MOST_SAMPLES = 16384

# Raise this whenever a change to the simulation alters its results, and make problems/office.npz again.
_RECIPE = 5
_RECIPE_OFF_ORIGIN_OR_UP = 1  # likewise, for what touches only rooms off the origin or with uplight
_FARTHEST_SCENE = 5000
_SOBOL_THRIFT = 8  # times fewer rays, since the fit averages the noise of many runs


@dataclass(frozen=True, eq=False)
class LitRoom:
    room: Enclosure
    luminaires: tuple[Luminaire, ...]
    plane: Plane

    @property
    def positions(self) -> Floats:
        return np.array([[each.x, each.y] for each in self.luminaires])

    def model(
        self,
        *,
        method: str = "contribution",
        samples: int | None = None,
        seed: int = 0,
        workers: int | None = None,
        prebuilt: Path | None = None,
        reuse: bool = True,
    ) -> ObservationModel:
        """The model from `prebuilt` or the cache if the same inputs made it, and else from Radiance."""
        if method not in METHODS:
            raise InputError(f"There is no method {method!r}. Choose {' or '.join(METHODS)}.")
        samples = samples or surrogate.default_samples(len(self.luminaires))
        digest = self.digest(f"sobol {samples} {seed}" if method == "sobol" else method)
        cached = files.cache_folder() / "models" / f"{digest}.npz"
        if reuse and digest is not None:
            for path in filter(None, (prebuilt, cached)):
                with suppress(InputError):  # a missing or damaged copy is made again
                    if (model := ObservationModel.load(path)).digest == digest:
                        return model
        points = self.plane.points
        limits.check_memory(
            f"A model of {len(self.luminaires):,} luminaires at {len(points):,} points",
            40 * len(self.luminaires) * len(points),
            "Use a coarser [plane], or plan parts of the room apart.",
        )
        near = self._at_origin()
        model = near._sampled(samples, seed, workers) if method == "sobol" else near._summed(workers)
        model = replace(model, points=points, luminaires=self.positions, digest=digest)
        if digest is not None:
            with suppress(OSError):  # a cache that cannot be written only costs time
                model.save(cached)
        return model

    def _at_origin(self) -> "LitRoom":
        """Radiance's tolerances are absolute, so it loses light far from the origin, as in a map's
        coordinates.
        """
        room, plane, corner = self.room, self.plane, self.room.outline.min(axis=0)
        if room.scene is not None and np.abs(corner).max() > _FARTHEST_SCENE:
            raise InputError(
                f"{room.scene.path} lies over {_FARTHEST_SCENE} m from its origin, where Radiance loses "
                "light. Move it there with xform."
            )
        if room.scene is not None or not corner.any():
            return self

        def moved(places: Floats) -> Floats:
            return np.round(places - corner, 6)

        obstacles = tuple(replace(one, footprint=moved(one.footprint)) for one in room.obstacles)
        return LitRoom(
            replace(room, outline=moved(room.outline), obstacles=obstacles),
            tuple(
                replace(one, x=x, y=y)
                for one, (x, y) in zip(self.luminaires, moved(self.positions).tolist(), strict=True)
            ),
            plane.measured_from(corner),
        )

    def _summed(self, workers: int | None) -> ObservationModel:
        from optled.lighting.radiance import open_tracer
        from optled.lighting.simulation import Simulation

        with open_tracer(self.room, self.luminaires) as tracer:
            simulation = Simulation(tracer, self.room, self.luminaires, self.plane)
            lux = simulation.contributions(workers=workers).astype(np.float32)
        self._check_lit(lux)
        return ObservationModel(-lux, lux.sum(axis=1, dtype=float), self.plane.points, self.positions)

    def _sampled(self, samples: int, seed: int, workers: int | None) -> ObservationModel:
        from optled.lighting.radiance import open_tracer
        from optled.lighting.simulation import Simulation, in_threads

        points = self.plane.points
        surrogate.check_samples(samples, len(self.luminaires))
        limits.check_limit(
            "sampled readings", samples * len(points), limits.MODEL_ENTRIES, "Use fewer samples."
        )
        rng = np.random.default_rng(seed)
        losses = surrogate.sobol_losses(samples, len(self.luminaires), rng)
        runs = list(zip(losses, rng.spawn(samples), strict=True))
        lux = np.empty((samples, len(points)))
        with (
            open_tracer(self.room, self.luminaires) as tracer,
            progress("Tracing states", samples) as advance,
        ):
            simulation = Simulation(tracer, self.room, self.luminaires, self.plane, thrift=_SOBOL_THRIFT)
            for row, field in enumerate(in_threads(lambda run: simulation.illuminance(*run), runs, workers)):
                lux[row] = field
                advance(1)
        self._check_lit(lux)
        return surrogate.fit_model(losses, lux, points, self.positions)

    def _check_lit(self, lux: Floats) -> None:
        if not lux.any():
            raise InputError(
                "No light reaches the working plane. Check the heights of the luminaires and the plane, "
                "and that a scene is in metres with z upwards."
            )

    def digest(self, method: str) -> str | None:
        """A hash of all that the model depends on, rounded so that platforms agree on it."""
        room, plane = self.room, self.plane
        if room.scene is not None and room.scene.digest is None:
            return None
        kinds = {each: index for index, each in enumerate({one.photometry: 0 for one in self.luminaires})}
        parts: list[ArrayLike] = [
            [_RECIPE, len(room.obstacles), len(kinds)],
            [room.height, room.ceiling, room.walls, room.floor, plane.height],
            room.outline,
            plane.xs,
            plane.ys,
            plane.kept,
            [
                [kinds[each.photometry], each.x, each.y, each.height, each.rotation]
                for each in self.luminaires
            ],
        ]
        if room.outline.min(axis=0).any() or any(
            kind.flux_between(90, 180) > 1e-4 * kind.flux for kind in kinds
        ):
            parts.append([_RECIPE_OFF_ORIGIN_OR_UP])
        if plane.frame is not WORLD or len(plane.extra):
            parts += [plane.frame.origin, plane.frame.axes, plane.extra]
        for obstacle in room.obstacles:
            parts += [obstacle.footprint, [obstacle.height, obstacle.reflectance]]
        for kind in kinds:
            parts += [kind.azimuths, kind.polars, kind.candela, kind.opening]
        digest = hashlib.sha256(f"{method} {room.scene.digest if room.scene else ''}".encode())
        for part in parts:
            values = np.round(np.asarray(part, dtype=float) * 2**20).astype("<i8")
            digest.update(f"{values.shape}".encode() + values.tobytes())
        return digest.hexdigest()
