"""The design stage of a case: its observation model and its layout."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from optuna.storages import BaseStorage

from optled import __version__, limits
from optled.arrays import Ints
from optled.case.installation import same_places
from optled.case.loading import Case
from optled.case.luminaire_types import ageing_sections
from optled.core.points import readable_points
from optled.core.requirement import Requirement
from optled.core.room import Room
from optled.core.system import System
from optled.core.workers import Workers
from optled.errors import InputError
from optled.files import cache_folder, write_json
from optled.layout import Layout, LayoutProblem, solve_layout
from optled.layout.criterion import D_OPTIMAL, OwnCriterion
from optled.layout.own_points import check_identifying, scored_against
from optled.layout.result import layout_from_json
from optled.lighting.observation import ObservationModel
from optled.planning.problem import Problem
from optled.planning.room_json import Floor
from optled.progress import progress

_BYTES_AN_ENTRY = 90


@dataclass(frozen=True, eq=False)
class Design:
    room: Room
    layout: Layout


def check_room(case: Case) -> None:
    """Before any light is traced: the layout's solvers keep several copies of the model."""
    points, luminaires = len(case.installation.points), len(case.installation.ids)
    limits.check_memory(
        f"A layout for {luminaires:,} luminaires on {points:,} points",
        _BYTES_AN_ENTRY * points * luminaires,
        "Use a coarser [plane], or plan parts of the room apart.",
    )


def layout_problem(
    case: Case, model: ObservationModel, count: int | None = None, criterion: str | OwnCriterion | None = None
) -> LayoutProblem:
    """`count` and `criterion` replace the case's."""
    table = case.tables.layout
    if count is None:
        count = len(table.points) if isinstance(table.points, tuple) else table.points
    return LayoutProblem(
        model.sensitivity,
        noise=case.tables.meter.noise,
        residual=model.residual,
        count=count,
        excluded=case.installation.excluded,
        required=case.installation.required,
        points=model.points,
        luminaires=model.luminaires,
        ids=case.installation.ids,
        criterion=(table.criterion or D_OPTIMAL.name) if criterion is None else criterion,
    )


def make_room(
    case: Case,
    model: ObservationModel,
    readable: tuple[Ints, int, Ints],
    cells: ObservationModel | None = None,
) -> Room:
    """`readable` is the room's `points`, `layout_size` and `choices`."""
    meter = case.tables.meter
    return Room(model, case.fleet, case.budget, *readable, meter.noise, meter.gain_error, case.learned, cells)


def requirement_of(case: Case) -> Requirement:
    return Requirement(**case.tables.requirement.model_dump(exclude_none=True))


def floor_of(case: Case) -> Floor:
    given, tables = case.installation, case.tables
    names = [table.name or Path(table.photometry).stem for table in tables.luminaires]
    types = tuple(names[kind] for kind in given.kinds) if names else ()
    ratings = [section.rated or "" for section in ageing_sections(tables)]
    return Floor(
        given.ids,
        given.outline,
        given.walls_known,
        given.obstacles,
        types,
        tables.plane.height if names else None,
        () if given.lumens is None else tuple(given.lumens.round(1).tolist()),
        () if np.isnan(case.watts).any() else tuple(case.watts.round(1).tolist()),
        tuple(ratings[kind] for kind in given.kinds) if any(ratings) else (),
    )


def design(
    case: Case, *, workers: int | None = None, storage: BaseStorage | None = None, cells: bool = False
) -> Design:
    """No seed enters here, so that every run of a case meets the same room and the same layout."""
    check_room(case)
    model = case.installation.model(workers=workers)
    layout = _layout(case, model, workers, storage)
    # Whoever names the points may be unable to read any others, so there are then no spare ones.
    barred = np.arange(len(model.points)) if case.own_points else case.installation.excluded
    points, choices = readable_points(model, layout.points, noise=case.tables.meter.noise, excluded=barred)
    judged = case.installation.cells(workers=workers) if cells else None
    room = make_room(case, model, (points, len(layout.points), choices), judged)
    return Design(replace(room, own_layout=layout) if case.own_points else room, layout)


def design_rooms(
    case: Case, pool: Workers, storage: BaseStorage | None = None, *, cells: bool = True
) -> list[Design]:
    """One for each group. Rooms that are alike share one model and layout."""
    if not case.rooms:
        return [design(case, workers=pool.local, storage=storage, cells=cells)]
    keys = [
        (own.installation.likeness, own.tables.plane, own.tables.meter.noise, own.tables.layout)
        for own, _ in case.rooms
    ]
    distinct = dict(zip(keys, (own for own, _ in case.rooms), strict=True))
    made = {}
    with progress("Modelling rooms", len(distinct)) as advance:
        for key, one in zip(
            distinct,
            pool.map(partial(design, workers=pool.local, cells=cells), list(distinct.values())),
            strict=True,
        ):
            made[key] = one
            advance(1)
    designs = []
    for key, (own, _) in zip(keys, case.rooms, strict=True):
        room = made[key].room
        alike = make_room(own, room.model, (room.points, room.layout_size, room.choices), room.cells)
        designs.append(Design(replace(alike, own_layout=room.own_layout), made[key].layout))
    return designs


def design_problem(case: Case, pool: Workers) -> Problem:
    """The case under its objective, with its rooms modelled and their layouts chosen."""
    designs = design_rooms(case, pool, cells=case.objective.judges_light)
    return case.objective.problem(case, [one.room for one in designs])


def has_same_rooms(case: Case, system: System) -> bool:
    if len(system.counted_rooms) != len(case.groups):
        return False
    return all(
        count == other
        and same_places(old.model.luminaires, new.installation.positions)
        and new.installation.on_grid(old.model.points) is not None
        for (old, count), (new, other) in zip(system.counted_rooms, case.groups, strict=True)
    )


def problem_like(case: Case, like: System, workers: int | None) -> Problem:
    """The case, read at the points of `like`, which has the same rooms."""
    rooms = []
    for (old, _), (new, _) in zip(like.counted_rooms, case.groups, strict=True):
        installation = new.installation.on_grid(old.model.points)
        assert installation is not None
        model = installation.model(workers=workers)
        cells = installation.cells(workers=workers) if case.objective.judges_light else None
        rooms.append(make_room(new, model, (old.points, old.layout_size, old.choices), cells))
    return case.objective.problem(case, rooms, like)


def _layout(case: Case, model: ObservationModel, workers: int | None, storage: BaseStorage | None) -> Layout:
    """From the cache, unless the run is to be recorded."""
    installation, tables = case.installation, case.tables
    inputs = (
        __version__,
        tables.layout,
        tables.meter.noise,
        installation.excluded.tolist(),
        installation.required.tolist(),
    )
    path = (
        cache_folder()
        / "layouts"
        / f"{hashlib.sha256(model.to_bytes() + repr(inputs).encode()).hexdigest()}.json"
    )
    if storage is None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return layout_from_json(json.loads(path.read_bytes()))
    problem = layout_problem(case, model)
    if case.own_points:
        try:
            check_identifying(problem, case.own_points)
        except InputError as error:
            raise InputError(f"{case.name}: layout.points: {error}") from error
    layout = solve_layout(problem, solver=tables.layout.solver, workers=workers, storage=storage)
    if case.own_points:
        layout = scored_against(problem, case.own_points, layout)
    with suppress(OSError):
        write_json(path, layout.to_json())
    return layout
