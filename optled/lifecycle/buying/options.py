"""The case and its [[options]], each at any flux."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from optled import limits
from optled.case.ageing_section import INHERITED
from optled.case.loading import Case, load_case
from optled.core.room import Room
from optled.core.workers import Workers
from optled.errors import InputError
from optled.lifecycle.building import Building
from optled.lifecycle.objective import OBJECTIVE
from optled.lifecycle.problem import make_building
from optled.lighting.observation import rescaled
from optled.planning.design import design_rooms, make_room, requirement_of

# A factor on an option's flux, for each of its kinds of room.
Fluxes = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Option:
    name: str
    case: Case
    building: Building

    @classmethod
    def of(cls, name: str, case: Case, workers: Workers) -> "Option":
        if case.objective is not OBJECTIVE:
            raise InputError(
                f'design needs a case with objective = "life-cycle", which {case.name!r} is not.'
            )
        if case.tables.costs.electricity is None:
            raise InputError(
                "design needs the price of a kWh, since upkeep alone always asks for more flux. Add "
                "electricity = 0.25, or your own price, to [costs]. If it is free, give 0."
            )
        return cls(name, case, make_building(case, [one.room for one in design_rooms(case, workers)]))

    @property
    def as_it_is(self) -> Fluxes:
        return (1.0,) * len(self.building.groups)

    @property
    def _own_fluxes(self) -> list[float]:
        return [room.installation.flux for room, _ in self.case.groups]

    @property
    def hours(self) -> list[set[float]]:
        """For each kind of room, those that its luminaires are lit in a month."""
        return [{kind.hours for kind in group.room.fleet.kinds} for group in self.building.groups]

    def allows(self, fluxes: Fluxes) -> bool:
        pairs = zip(self._own_fluxes, fluxes, strict=True)
        return all(limits.LEAST_FLUX <= own * flux <= limits.MOST_FLUX for own, flux in pairs)

    def at(self, fluxes: Fluxes) -> tuple[Case, Building]:
        """Its models are rescaled, and its points stay where they are."""
        case = self.case
        keys = [f"rooms.{number + 1}.operation.flux" for number in range(len(case.rooms))]
        changes = zip(keys or ["operation.flux"], self._own_fluxes, fluxes, strict=True)
        case = load_case(case, {key: round(own * flux, 6) for key, own, flux in changes if flux != 1})
        rooms = zip(case.groups, self.building.groups, fluxes, strict=True)
        return case, make_building(case, [_rescaled(own, old.room, flux) for (own, _), old, flux in rooms])


def _rescaled(case: Case, room: Room, flux: float) -> Room:
    readable = room.points, room.layout_size, room.choices
    made = make_room(case, rescaled(room.model, flux), readable, room.cells and rescaled(room.cells, flux))
    return replace(made, own_layout=room.own_layout)


def options_of(case: Case, workers: Workers) -> tuple[list[Option], list[dict[str, str]]]:
    """The case itself and each option that can be run; and the name of each other, with the cause."""
    options = [Option.of(case.name, case, workers)]
    refused = []
    for given in case.tables.options or ():
        try:
            if any(given.name == other.name for other in options):
                raise InputError("The case or another option has that name. Give it one of its own.")
            if given.model_extra:
                raise InputError(f"It has the key {next(iter(given.model_extra))}. Give only name and set.")
            settings = dict(_dotted(given.set))
            changed = load_case(case, {"options": None} | _of_the_old_file(settings) | settings)
            _check_comparable(changed, case)
            _check_effect(changed, settings)
            options.append(Option.of(given.name, changed, workers))
        except InputError as problem:
            refused.append({"name": given.name, "cause": str(problem)})
    return options, refused


def _dotted(table: Mapping[str, Any], path: Sequence[str] = ()) -> Iterator[tuple[str, Any]]:
    """TOML makes tables of a dotted key without quotation marks, which must not replace the case's."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, [*path, key])
        else:
            yield ".".join([*path, key]), value


def _of_the_old_file(settings: Mapping[str, Any]) -> dict[str, None]:
    """The case's flux and watts are its own product's, so another photometric file inherits neither."""
    tables = [key.removesuffix("photometry") for key in settings if key.endswith(".photometry")]
    return dict.fromkeys(table + name for table in tables for name in ("flux", "watts"))


def _check_comparable(option: Case, case: Case) -> None:
    """Otherwise an option could win by asking for less."""
    for key in ("operation.horizon", "costs.discount", "costs.electricity", "requirement.risk"):
        table, name = key.split(".")
        ours, theirs = (getattr(getattr(one.tables, table), name) for one in (option, case))
        if ours != theirs:
            raise InputError(
                f"It changes {key}, so its cost cannot be compared with the others'. Change that for the "
                "whole case."
            )
    ours, theirs = ([(requirement_of(room), count) for room, count in one.groups] for one in (option, case))
    if ours != theirs:
        raise InputError(
            "It changes the rooms or what they require, so its cost cannot be compared with the others'. "
            "Change that for the whole case."
        )


def _check_effect(option: Case, settings: Mapping[str, Any]) -> None:
    """Refuse a setting that does nothing, or that gives more light for nothing."""
    types = [table for room, _ in option.groups for table in room.tables.luminaires or [None]]
    for key in settings:
        table, _, name = key.rpartition(".")
        own = "ageing" if table == "ageing" and name not in INHERITED else None
        own = "replacement" if key == "costs.replacement" else own
        if own and all(one and getattr(one, own) is not None for one in types):
            raise InputError(
                f"{key} has no effect, since each type of luminaire has its own {own}. Set that, as in "
                f"luminaires.1.{own}{f'.{name}' * (own == 'ageing')}."
            )
        if re.fullmatch(r"luminaires(\.\d+)?", table) and name == "flux" and f"{table}.watts" not in settings:
            number = int(table.partition(".")[2] or 1)
            if option.tables.luminaires[number - 1].watts is not None:
                raise InputError(f"It changes {key} but would keep the case's watts. Set {table}.watts too.")
