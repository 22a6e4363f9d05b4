"""From a case file to the objects that the rest of optled works on."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from optled import limits
from optled.ageing.model import AgeingModel
from optled.arrays import Floats
from optled.case.built_in import find_case
from optled.case.complaints import describe
from optled.case.defaults import has_key, supply_defaults
from optled.case.installation import Installation, resolve_installation
from optled.case.listed_rooms import listed_rooms, open_for
from optled.case.luminaire_types import ageing_sections, resolve_fleet, watts_of
from optled.case.overrides import apply_settings, plain
from optled.case.sections import FORMAT, CaseFile
from optled.case.toml_file import read_toml, room_file
from optled.case.types_table import fill_types
from optled.core.room import Budget, Fleet, room_names
from optled.errors import InputError
from optled.files import check_format
from optled.layout.own_points import OwnPoints
from optled.lighting.observation import ObservationModel, rescaled
from optled.objective import DEFAULT_OBJECTIVE, Objective, objective_named

_IN_MEMORY = "(in memory)"
# A building's own tables of these names replace those of its rooms.
_SHARED = ("objective", "plane", "ageing", "operation", "meter", "requirement", "layout")
_CREWS = ("costs", "dirt", "doubt", "search")
# Rooms have one crew and one meter, so a value that any of them gives for these is the building's.
_AGREED = ("operation.lead_time", "operation.brighter", "meter.bias")


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A case that has been read and checked. Make one with `load_case`.

    Only `name` and `ageing` are public.

    Attributes:
        name: What reports call the room or the building.
    """

    name: str
    path: Path
    content: dict[str, Any]  # as it was given
    tables: CaseFile
    installation: Installation
    fleet: Fleet
    watts: Floats  # by luminaire, and NaN where unknown
    budget: Budget
    learned: bool
    assumptions: tuple[str, ...]
    rooms: tuple[tuple["Case", int], ...] = ()
    own_points: OwnPoints | None = None

    def __repr__(self) -> str:
        luminaires = sum(len(room.fleet.luminaires) * count for room, count in self.groups)
        rooms = f"{sum(count for _, count in self.rooms)} rooms, " if self.rooms else ""
        return (
            f"Case({self.name!r}, {self.tables.objective}, {rooms}{luminaires} luminaires, "
            f"{self.fleet.horizon} months)"
        )

    @property
    def ageing(self) -> list[AgeingModel]:
        """The distinct ageing models, in the order of their first luminaires.

        Each has `shape`, `growth` (per month), `rate`, `spread` and `failure`. Its `life` is the mean and the
        standard deviation of life, in months.
        """
        return list(dict.fromkeys(model for room, _ in self.groups for model in room.fleet.ageing))

    @property
    def remarks(self) -> list[str]:
        """How its files were read, and the warnings among its assumptions."""
        notes = {note for room, _ in self.groups for note in room.installation.notes}
        return [
            note
            for note in self.assumptions
            if note in notes or note.startswith("Warning") or ": took " in note
        ]

    @property
    def objective(self) -> Objective:
        return objective_named(self.tables.objective)

    @property
    def groups(self) -> tuple[tuple["Case", int], ...]:
        return self.rooms or ((self, 1),)

    def one_room(self) -> "Case":
        if self.rooms:
            raise InputError(
                f"{self.path} is a building, and this is for one room. Give that room's own case."
            )
        return self

    def to_json(self) -> dict[str, Any]:
        """The tables, with their defaults filled in."""
        return self.tables.model_dump(mode="json", exclude_none=True)

    def as_given(self) -> dict[str, Any]:
        """For `load_given`, as JSON."""
        text = json.dumps(self.content, default=lambda _: _IN_MEMORY)
        return {"file": str(self.path.absolute()), "content": json.loads(text, parse_constant=str)}


CaseLike = Case | str | Path | Mapping[str, Any]


def as_case(case: CaseLike) -> Case:
    return case if isinstance(case, Case) else load_case(case)


def load_case(case: CaseLike, settings: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case, or change one.

    Args:
        case: A `Case`, a case file, a built-in name or a dict of the same tables. In a dict, arrays stand for
            lists, `observation.model` may be an `ObservationModel`, and paths are relative to the current
            folder.
        settings: Keys to override, as in `{"costs.budget": 6300}`, each in its unit in a case file. None
            removes a key.
    """
    if isinstance(case, Case):
        path = case.path
        content = plain(case.content)
    elif isinstance(case, Mapping):
        path = Path("case").absolute()
        content = plain(case)
    else:
        content = read_toml(path := find_case(case), case)
    return _load(content, path, case if isinstance(case, str | Path) else path.name, settings)


def load_given(
    given: Mapping[str, Any], model: ObservationModel, settings: Mapping[str, Any] | None = None
) -> Case:
    """A case that a plan has kept. If it is one room with a ready model, `model` stands in for that file."""
    path = Path(given["file"])
    content = plain(given["content"])
    if has_key(content, "observation.model"):
        content["observation"]["model"] = rescaled(model, 1 / content.get("operation", {}).get("flux", 1))
    return _load(content, path, path.name, settings)


def _load(content: dict[str, Any], path: Path, source: object, settings: Mapping[str, Any] | None) -> Case:
    notes = open_for(settings or {}, content, path.parent)
    apply_settings(content, settings or {})
    if "rooms" in content:
        return _load_building(content, path, source, notes)
    return _load_room(content, path, source, {})


def _validated(
    given: dict[str, Any], source: object, folder: Path
) -> tuple[CaseFile, list[str], ObservationModel | None]:
    content = plain(given)
    model = None
    check_format(content.get("format", FORMAT), FORMAT, source)
    if isinstance(table := content.get("observation"), dict) and isinstance(
        table.get("model"), ObservationModel
    ):
        model = table["model"]
        table["model"] = _IN_MEMORY
    objective = objective_named(content.get("objective", DEFAULT_OBJECTIVE), source)
    notes = fill_types(content, folder) + supply_defaults(content, objective)
    try:
        tables = CaseFile.model_validate(content)
    except ValidationError as problem:
        raise InputError(describe(CaseFile, problem, source)) from None
    objective.check_case(given, source)
    return tables, notes, model


def _load_room(content: dict[str, Any], path: Path, source: object, known: dict[Any, Installation]) -> Case:
    tables, notes, model = _validated(content, source, path.parent)
    objective = objective_named(tables.objective)
    costs = tables.costs
    try:
        parts = tables.room, tables.plane, tables.luminaires, tables.observation
        if (key := (path.parent, *parts)) not in known:
            known[key] = resolve_installation(*parts, folder=path.parent, model=model)
        installation = replace(known[key], flux=tables.operation.flux or 1.0)
        fleet, said = resolve_fleet(tables, installation, path.parent)
        watts = watts_of(tables, installation)
        said += objective.check_room(tables, installation, watts)
        own_points = _own_points(tables, installation)
    except InputError as problem:
        raise InputError(f"{source}: {problem}") from problem
    return Case(
        name=tables.name or path.stem,
        path=path,
        content=content,
        tables=tables,
        installation=installation,
        fleet=fleet,
        watts=watts,
        budget=Budget(costs.visit, costs.reading, costs.budget or 0.0),
        learned=_rates(tables, source) == "learned",
        assumptions=tuple(dict.fromkeys([*said, *notes, *installation.notes])),
        own_points=own_points,
    )


def _own_points(tables: CaseFile, installation: Installation) -> OwnPoints | None:
    if not isinstance(tables.layout.points, tuple):
        return None
    try:
        return installation.place(tables.layout.points)
    except InputError as problem:
        raise InputError(f"layout.points: {problem}") from problem


def _listed_points(content: dict[str, Any]) -> dict[str, Any]:
    """The key of [layout] that gives a room's own points, if there is one."""
    table = content.get("layout")
    is_listed = isinstance(table, dict) and isinstance(table.get("points"), list)
    return {"points": content["layout"]["points"]} if is_listed else {}


def _load_building(content: dict[str, Any], path: Path, source: object, notes: list[str]) -> Case:
    listed, said = listed_rooms(content, path.parent)
    whole = plain(content | {"rooms": listed})
    entries = _validated(whole, source, path.parent)[0].rooms or ()
    if own := [name for name in ("room", "luminaires", "observation") if name in content]:
        raise InputError(f"{source} has both [[rooms]] and {own[0]}. Move {own[0]} to a room's own case.")
    files = [room_file(entry.case, path.parent) for entry in entries]
    contents = [
        _room_content(file, given, content, path.parent, source)
        for file, given in zip(files, listed, strict=True)
    ]
    agreed = _agreed([whole, *contents], source)
    apply_settings(whole, agreed)
    tables = _validated(whole, source, path.parent)[0]
    known: dict[Any, Installation] = {}
    rooms = []
    for entry, file, room in zip(entries, files, contents, strict=True):
        apply_settings(room, agreed | {"operation.horizon": tables.operation.horizon})
        rooms.append(
            (_load_room(room, file, f"{source}, room {entry.name or entry.case}", known), entry.count)
        )
    _check_size_and_names(rooms, source)
    notes = [*notes, *said, *(note for room, _ in rooms for note in room.assumptions)]
    name = tables.name or path.stem
    return replace(
        rooms[0][0],
        name=name,
        path=path,
        content=content,
        tables=tables,
        assumptions=tuple(dict.fromkeys(notes)),
        rooms=tuple(rooms),
        own_points=None,
    )


def _room_content(
    file: Path, given: dict[str, Any], building: dict[str, Any], folder: Path, source: object
) -> dict[str, Any]:
    """A room's own file, with the building's tables and then those of its [[rooms]] entry laid over it."""
    room = {key: value for key, value in read_toml(file, file).items() if key not in _CREWS}
    if "rooms" in room:
        raise InputError(f"{source}: {given['case']} is itself a building. List its rooms here instead.")
    listed = _listed_points(room)
    room |= {key: plain(building[key]) for key in (*_SHARED, *_CREWS) if key in building}
    # Own points belong to their room, so the building's [layout] does not replace them.
    if laid_over := listed | given.get("layout", {}):
        room["layout"] = room.get("layout", {}) | laid_over
    for key in ("requirement", "operation"):
        room[key] = room.get(key, {}) | given.get(key, {})
    if "reflectance" in given:
        if not isinstance(room.get("room"), dict):
            raise InputError(
                f"{source}: {given['case']} has no [room], so it can have no reflectances. Remove them."
            )
        apply_settings(
            room, {f"room.reflectance.{key}": value for key, value in given["reflectance"].items()}
        )
    room |= {key: given[key] for key in ("name", "ageing") if key in given}
    if "data" in (table := given.get("ageing", building.get("ageing", {}))):
        room["ageing"] = table | {"data": str((folder / table["data"]).absolute())}
    return room


def _agreed(contents: list[dict[str, Any]], source: object) -> dict[str, Any]:
    agreed: dict[str, Any] = {}
    for key in _AGREED:
        table, name = key.split(".")
        for value in (one[table][name] for one in contents if has_key(one, key)):
            if agreed.setdefault(key, value) != value:
                raise InputError(
                    f"{source}: {key} is {agreed[key]} in one place and {value} in another, but the rooms "
                    f"share it. Give it once, in the building's [{table}]."
                )
    return agreed


def _check_size_and_names(rooms: list[tuple[Case, int]], source: object) -> None:
    remedy = "Plan each wing by itself."
    seen = set()
    limits.check_limit("rooms", sum(count for _, count in rooms), limits.ROOMS, remedy)
    luminaires = sum(count * len(room.fleet.luminaires) for room, count in rooms)
    limits.check_limit("luminaires", luminaires, limits.BUILDING_LUMINAIRES, remedy)
    for room, count in rooms:
        for name in room_names(room.name, count):
            if name.casefold() in seen:
                raise InputError(
                    f"{source}: two rooms are called {name!r}. Give each [[rooms]] its own name."
                )
            seen.add(name.casefold())


def _rates(tables: CaseFile, source: object) -> str:
    rates = {section.rates for section in ageing_sections(tables)}
    if len(rates) > 1:
        raise InputError(f"{source}: rates must be the same for every type. Set it once, under [ageing].")
    return rates.pop()
