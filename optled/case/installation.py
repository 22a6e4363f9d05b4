"""The luminaires, the points and the floor plan of a case, and the way to its observation model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats, Ints
from optled.case.installation_table import fit_table
from optled.case.room_grids import build_cells, build_plane, build_plane_along_xy
from optled.case.room_luminaires import check_distinct, hang, list_entries
from optled.case.room_schedule import Entry, unique_ids
from optled.case.room_sections import LuminaireSection, ObservationSection, PlaneSection, RoomSection
from optled.case.room_shape import build_room, given_shape, padded_box
from optled.errors import InputError
from optled.layout.own_points import OwnPoints, place_points
from optled.lighting.frame import Frame
from optled.lighting.lit_room import LitRoom
from optled.lighting.observation import ObservationModel, rescaled
from optled.lighting.plane import Plane
from optled.lighting.polygons import depth_inside
from optled.lighting.surrogate import check_samples

_HEADROOM = 0.1  # metres above the highest luminaire, taken as the ceiling of a scene with no height


@dataclass(frozen=True, eq=False)
class Installation:
    ids: tuple[str, ...]
    kinds: Ints  # (luminaires,): the index of each one's [[luminaires]] table
    positions: Floats  # (luminaires, 2)
    points: Floats  # (points, 2)
    outline: Floats  # (corners, 2)
    walls_known: bool
    obstacles: tuple[Floats, ...]  # floor polygons
    source: LitRoom | ObservationModel
    observation: ObservationSection
    folder: Path
    excluded: Ints  # grid indices
    required: Ints
    plane: PlaneSection
    notes: tuple[str, ...] = ()
    flux: float = 1.0  # a factor on the light of `source`

    def model(
        self, *, method: str | None = None, workers: int | None = None, seed: int = 0, reuse: bool = True
    ) -> ObservationModel:
        """The observation model. Without `reuse`, Radiance runs even if a prebuilt or cached one fits."""
        if isinstance(self.source, ObservationModel):
            if method == "sobol":
                raise InputError("The sobol method simulates a room, and this case has none. Leave it out.")
            return rescaled(self.source, self.flux)
        prebuilt = self.observation.prebuilt
        model = self.source.model(
            method=method or self.observation.method,
            samples=self.observation.samples,
            seed=seed,
            workers=workers,
            prebuilt=None if prebuilt is None else self.folder / prebuilt,
            reuse=reuse,
        )
        return rescaled(model, self.flux)

    @property
    def lumens(self) -> Floats | None:
        """Each luminaire's, which a ready model does not say."""
        if isinstance(self.source, ObservationModel):
            return None
        flux = {kind: kind.flux for kind in {one.photometry for one in self.source.luminaires}}
        return self.flux * np.array([flux[one.photometry] for one in self.source.luminaires])

    def place(self, points: ArrayLike) -> OwnPoints:
        """A user's grid indices or positions, as a layout of this room."""
        shape = len(self.points), len(self.ids)
        return place_points(points, self.points, shape=shape, excluded=self.excluded, required=self.required)

    @property
    def likeness(self) -> object:
        """Equal for rooms that have the same light as they stand, whatever their flux and their ids."""
        digest = self.source.digest(self.observation.method) if isinstance(self.source, LitRoom) else None
        return digest or self.source

    def on_grid(self, points: Floats) -> "Installation | None":
        """This room on the grid that has these points, or None if it has no such grid.

        A stored plan may have the plain grid along x and y, which earlier releases gave to every room.
        """
        if same_places(points, self.points):
            return self
        if isinstance(self.source, ObservationModel):
            return None
        try:
            grid = build_plane_along_xy(self.plane, self.source.room, len(self.ids))
        except InputError:  # no release could have made a plan on it
            return None
        return self._on(grid) if same_places(points, grid.points) else None

    def on_grid_of(self, other: "Installation", move: Frame) -> "Installation":
        """This room on the grid of another, whose outline `move` lays on its own."""
        assert isinstance(self.source, LitRoom) and isinstance(other.source, LitRoom)
        grid = other.source.plane
        frame = Frame(move.to_world(grid.frame.origin), grid.frame.axes @ move.axes)
        return self._on(replace(grid, frame=frame, height=self.source.plane.height))

    def _on(self, grid: Plane) -> "Installation":
        assert isinstance(self.source, LitRoom)
        excluded = _excluded(self.plane, grid.points)
        return replace(
            self,
            source=replace(self.source, plane=grid),
            points=grid.points,
            excluded=excluded,
            required=_required(self.plane, grid.points, self.outline, excluded),
        )

    @cached_property
    def cell_plane(self) -> Plane | None:
        if isinstance(self.source, ObservationModel):
            return None
        return build_cells(self.plane, self.source.room, self.positions)

    def cells(self, *, workers: int | None = None) -> ObservationModel | None:
        """The light at the centres of EN 12464-1's cells, if the room is simulated."""
        if isinstance(self.source, ObservationModel) or self.cell_plane is None:
            return None
        name = self.observation.prebuilt
        prebuilt = None if name is None else self.folder / f"{name.removesuffix('.npz')}-cells.npz"
        model = replace(self.source, plane=self.cell_plane).model(workers=workers, prebuilt=prebuilt)
        return rescaled(model, self.flux)


def same_places(ours: Floats, theirs: Floats) -> bool:
    return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=0, atol=1e-3)


def resolve_installation(
    room: RoomSection | None,
    plane: PlaneSection,
    luminaires: Sequence[LuminaireSection],
    observation: ObservationSection | None,
    *,
    folder: Path,
    model: ObservationModel | None = None,
) -> Installation:
    """Read and check every file that the tables name, relative to `folder`, without running Radiance."""
    observation = observation or ObservationSection()
    source: LitRoom | ObservationModel
    notes: list[str] = []
    if observation.model or observation.table:
        if room is not None or luminaires:
            raise InputError(
                "[observation] gives the light, so [room] and [[luminaires]] would be ignored. Remove them, "
                "or remove model or table from [observation]."
            )
        source, ids = _ready(observation, folder, model, notes)
        kinds = np.zeros(len(ids), dtype=int)
        positions = source.luminaires
        points = source.points
        outline = padded_box(np.vstack([points, positions]))
        walls_known = False
        obstacles = []
    elif room is not None and luminaires:
        source, groups = _lit_room(room, plane, luminaires, folder, notes)
        entries = [entry for group in groups for entry in group]
        ids = unique_ids(entries, "L")
        check_distinct(entries, ids, source.luminaires)
        kinds = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        positions = source.positions
        points = source.plane.points
        outline = source.room.outline
        walls_known = given_shape(room)[0] is not None
        obstacles = [obstacle.footprint for obstacle in source.room.obstacles]
        if observation.samples is not None:
            check_samples(observation.samples, len(ids))
    else:
        raise InputError(
            'A case needs [room] and [[luminaires]], or else [observation] with model = "room.npz".'
        )
    excluded = _excluded(plane, points)
    return Installation(
        ids=ids,
        kinds=kinds,
        positions=positions,
        points=points,
        outline=outline,
        walls_known=walls_known,
        obstacles=tuple(obstacles),
        source=source,
        observation=observation,
        folder=folder,
        excluded=excluded,
        required=_required(plane, points, outline, excluded),
        plane=plane,
        notes=tuple(dict.fromkeys(notes)),
    )


def _ready(
    observation: ObservationSection, folder: Path, model: ObservationModel | None, notes: list[str]
) -> tuple[ObservationModel, tuple[str, ...]]:
    if observation.table and observation.luminaires and observation.points:
        return fit_table(
            folder / observation.table,
            folder / observation.luminaires,
            folder / observation.points,
            observation.columns,
            notes,
        )
    model = model or ObservationModel.load(folder / str(observation.model))
    return model, unique_ids([Entry("", x, y) for x, y in model.luminaires], "L")


def _lit_room(
    section: RoomSection,
    plane: PlaneSection,
    tables: Sequence[LuminaireSection],
    folder: Path,
    notes: list[str],
) -> tuple[LitRoom, list[list[Entry]]]:
    outline, height = given_shape(section)
    groups = list_entries(tables, outline, folder, notes)
    entries = [entry for group in groups for entry in group]
    if outline is None:
        if plane.area is None:
            raise InputError(
                "A scene needs [plane] area = [x0, y0, x1, y1], or the [room]'s size or outline."
            )
        outline = padded_box(np.vstack([np.reshape(plane.area, (2, 2)), [[e.x, e.y] for e in entries]]))
    if height is None:
        if unhung := [entry for entry in entries if entry.height is None]:
            raise InputError(f"{unhung[0].place}: give its height, since the scene's ceiling is not known.")
        height = max(entry.height or 0 for entry in entries) + _HEADROOM
    room = build_room(section, outline, height, folder)
    grid = build_plane(plane, room, np.array([[entry.x, entry.y] for entry in entries]))
    luminaires = [
        luminaire
        for table, group in zip(tables, groups, strict=True)
        for luminaire in hang(table, group, room, plane.height, folder, notes)
    ]
    return LitRoom(room, tuple(luminaires), grid), groups


def _excluded(plane: PlaneSection, points: Floats) -> Ints:
    covered = np.zeros(len(points), dtype=bool)
    for low, high in np.reshape(plane.exclude, (-1, 2, 2)):
        covered |= ((points >= low - 1e-9) & (points <= high + 1e-9)).all(axis=1)
    if covered.all():
        raise InputError("[plane] exclude covers every point. Give smaller rectangles, in metres.")
    return np.flatnonzero(covered)


def _required(plane: PlaneSection, points: Floats, outline: Floats, excluded: Ints) -> Ints:
    nearest = set()
    for position in plane.require:
        if depth_inside(outline, np.array([position]))[0] < -1e-6:
            raise InputError(f"[plane] require: {list(position)} is outside the room. Give [x, y] in metres.")
        index = int(np.hypot(*(points - position).T).argmin())
        if index in excluded:
            raise InputError(
                f"[plane] require: the point nearest {list(position)} is also excluded. Remove either."
            )
        nearest.add(index)
    return np.array(sorted(nearest), dtype=int)
