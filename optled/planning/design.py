"""The design stage of a case: its observation model and its layout."""

import hashlib
import json
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from optuna.storages import BaseStorage

from optled import __version__, limits
from optled.arrays import Ints
from optled.case.installation import Installation, same_places
from optled.case.loading import Case
from optled.case.luminaire_types import ageing_sections
from optled.core.points import readable_points
from optled.core.requirement import Requirement
from optled.core.room import Room
from optled.core.system import System
from optled.core.workers import Threads, Workers
from optled.errors import InputError
from optled.files import cache_folder, write_json
from optled.layout import Layout, LayoutProblem, solve_layout
from optled.layout.criterion import D_OPTIMAL, OwnCriterion
from optled.layout.own_points import check_identifying, scored_against
from optled.layout.result import layout_from_json
from optled.lighting.observation import ObservationModel
from optled.planning.problem import Problem
from optled.planning.room_json import Floor
from optled.planning.room_models import cell_models, for_each, readable_models
from optled.planning.sharing import Share, on_grids, share_light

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
    judged = case.installation.cells(workers=workers) if cells else None
    return _designed(case, model, layout, judged)


def design_rooms(
    case: Case, pool: Workers, storage: BaseStorage | None = None, *, cells: bool = True
) -> list[Design]:
    """One for each group. Rooms that are alike share one Radiance run and one layout."""
    if not case.rooms:
        return [design(case, workers=pool.local, storage=storage, cells=cells)]
    for own, _ in case.rooms:
        check_room(own)
    shares = _shares(case)
    rooms = [
        replace(own, installation=_with_grid(own.installation, share.installation))
        for (own, _), share in zip(case.rooms, shares, strict=True)
    ]
    models = readable_models(case, shares, pool)
    judged = cell_models(case, shares, pool) if cells else [None] * len(rooms)
    layouts = _layouts(rooms, shares, models, pool)
    return [_designed(*parts) for parts in zip(rooms, models, layouts, judged, strict=True)]


def judged_models(case: Case, pool: Workers) -> list[ObservationModel]:
    """Each group's `Room.judged`, with no layout solved. A later plan finds these runs in the cache."""
    shares = _shares(case)
    cells = cell_models(case, shares, pool)
    if all(cells):
        return list(filter(None, cells))
    models = readable_models(case, shares, pool)
    return [judged or model for judged, model in zip(cells, models, strict=True)]


def design_problem(case: Case, pool: Workers) -> Problem:
    """The case under its objective, with its rooms modelled and their layouts chosen."""
    designs = design_rooms(case, pool, cells=case.objective.judges_light)
    return case.objective.problem(case, [one.room for one in designs])


def has_same_rooms(case: Case, system: System) -> bool:
    if len(system.counted_rooms) != len(case.groups):
        return False
    same_luminaires = all(
        count == other and same_places(old.model.luminaires, new.installation.positions)
        for (old, count), (new, other) in zip(system.counted_rooms, case.groups, strict=True)
    )
    return same_luminaires and _on_grids_of(case, system) is not None


def problem_like(case: Case, like: System, workers: int | None) -> Problem:
    """The case, read at the points of `like`, which has the same rooms."""
    installations = _on_grids_of(case, like)
    assert installations is not None
    shares = share_light(installations, fixed=[True] * len(installations))
    pool = Threads(workers)
    models = readable_models(case, shares, pool)
    judged = cell_models(case, shares, pool) if case.objective.judges_light else [None] * len(models)
    rooms = [
        make_room(new, model, (old.points, old.layout_size, old.choices), cells)
        for (old, _), (new, _), model, cells in zip(
            like.counted_rooms, case.groups, models, judged, strict=True
        )
    ]
    return case.objective.problem(case, rooms, like)


def _on_grids_of(case: Case, system: System) -> list[Installation] | None:
    grids = [room.model.points for room, _ in system.counted_rooms]
    return on_grids([own.installation for own, _ in case.groups], grids)


def _shares(case: Case) -> list[Share]:
    rooms = [own for own, _ in case.groups]
    return share_light([own.installation for own in rooms], fixed=[bool(own.own_points) for own in rooms])


def _with_grid(own: Installation, placed: Installation) -> Installation:
    return replace(own, source=placed.source, points=placed.points)


def _layouts(
    rooms: Sequence[Case], shares: Sequence[Share], models: Sequence[ObservationModel], pool: Workers
) -> list[Layout]:
    """Of the rooms that have the same light and the same choice of points, only the first is solved."""
    firsts: dict[Hashable, int] = {}
    solved_in = [
        firsts.setdefault(_layout_key(room, share), number)
        for number, (room, share) in enumerate(zip(rooms, shares, strict=True))
    ]
    solved = for_each(
        _solved, {at: (rooms[at], models[at]) for at in firsts.values()}, pool, "Choosing points"
    )
    layouts = []
    for share, first in zip(shares, solved_in, strict=True):
        layout = solved[first]
        if share is not shares[first]:
            own_number = np.argsort(share.points)
            layout = replace(
                layout, points=np.sort(own_number[shares[first].points[layout.points]]), front=()
            )
        layouts.append(layout)
    return layouts


def _layout_key(room: Case, share: Share) -> Hashable:
    given = room.installation
    return (
        share if room.own_points else share.original,
        given.flux,
        room.tables.meter.noise,
        room.tables.layout,
        frozenset(share.points[given.excluded].tolist()),
        frozenset(share.points[given.required].tolist()),
    )


def _solved(room: tuple[Case, ObservationModel], workers: int) -> Layout:
    return _layout(*room, workers, None)


def _designed(case: Case, model: ObservationModel, layout: Layout, cells: ObservationModel | None) -> Design:
    # Whoever names the points may be unable to read any others, so there are then no spare ones.
    barred = np.arange(len(model.points)) if case.own_points else case.installation.excluded
    points, choices = readable_points(model, layout.points, noise=case.tables.meter.noise, excluded=barred)
    room = make_room(case, model, (points, len(layout.points), choices), cells)
    return Design(replace(room, own_layout=layout) if case.own_points else room, layout)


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
