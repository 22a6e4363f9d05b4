"""From a case file to the objects that the rest of optled works on."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from optled.case.ageing_section import AgeingSection, ResolvedAgeing, resolve_ageing
from optled.case.built_in import find_case
from optled.case.complaints import describe
from optled.case.installation import Installation, resolve_installation
from optled.case.overrides import apply_settings
from optled.case.sections import FORMAT, CaseFile
from optled.errors import InputError
from optled.files import check_format
from optled.policy.building import Budget, Fleet, Kind
from optled.tables.text import read_text


@dataclass(frozen=True, eq=False)
class Case:
    """A case file that has been read and checked. Make one with `load_case`; only `name` is public."""

    name: str
    path: Path
    tables: CaseFile
    installation: Installation
    fleet: Fleet
    budget: Budget
    learned: bool
    assumptions: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """The tables, with their defaults filled in."""
        return self.tables.model_dump(mode="json", exclude_none=True)


CaseLike = Case | str | Path


def as_case(case: CaseLike) -> Case:
    return case if isinstance(case, Case) else load_case(case)


def load_case(case: str | Path, settings: Mapping[str, Any] | None = None) -> Case:
    """Read a case file or a built-in case. `settings` overrides keys, as in `{"costs.budget": 6300}`."""
    path = find_case(case)
    tables = _read_tables(path, settings or {}, case)
    costs = tables.costs
    budget = Budget(costs.visit, costs.reading, costs.budget)
    if not budget.allows(budget.cost(1, 1)):
        raise InputError(
            f"{case}: costs.budget is {budget.total:g}, which buys no visit. "
            f"Raise it to at least {budget.cost(1, 1):g}, the cost of a visit with one reading."
        )
    try:
        installation = resolve_installation(
            tables.room, tables.plane, tables.luminaires, tables.observation, folder=path.parent
        )
        ageing = _ageing_by_type(tables, path.parent)
    except InputError as problem:
        raise InputError(f"{case}: {problem}") from problem
    prices = [table.replacement for table in tables.luminaires] or [None]
    kinds = [
        Kind(one.model, costs.replacement if price is None else price)
        for one, price in zip(ageing, prices, strict=True)
    ]
    return Case(
        name=tables.name or path.stem,
        path=path,
        tables=tables,
        installation=installation,
        fleet=Fleet(
            tuple(kinds[kind] for kind in installation.kinds), tables.operation.horizon, costs.downtime
        ),
        budget=budget,
        learned=_rates(tables, case) == "learned",
        assumptions=tuple(dict.fromkeys(note for one in ageing for note in one.assumptions)),
    )


def _read_tables(path: Path, settings: Mapping[str, Any], source: object) -> CaseFile:
    try:
        # Text pasted from a web page or a word processor has no-break spaces.
        content = tomllib.loads(read_text(path).replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Text needs straight quotation marks, numbers a decimal "
            "point, and paths forward slashes."
        ) from error
    apply_settings(content, settings)
    check_format(content.get("format", FORMAT), FORMAT, source)
    try:
        return CaseFile.model_validate(content)
    except ValidationError as problem:
        raise InputError(describe(CaseFile, problem, source)) from None


def _ageing_sections(tables: CaseFile) -> list[AgeingSection]:
    sections = []
    for own in [table.ageing for table in tables.luminaires] or [None]:
        section = own or tables.ageing
        if section is None:
            raise InputError('[ageing] is missing. Add it, for instance with rated = "L80B10 50000 h".')
        if own and tables.ageing:
            shared = {"failure", "rates"} - own.model_fields_set
            section = own.model_copy(update=tables.ageing.model_dump(include=shared))
        sections.append(section)
    return sections


def _ageing_by_type(tables: CaseFile, folder: Path) -> list[ResolvedAgeing]:
    sections, hours = _ageing_sections(tables), tables.operation.hours_per_day
    resolved = {one: resolve_ageing(one, folder=folder, hours_per_day=hours) for one in set(sections)}
    return [resolved[one] for one in sections]


def _rates(tables: CaseFile, source: object) -> str:
    rates = {section.rates for section in _ageing_sections(tables)}
    if len(rates) > 1:
        raise InputError(f"{source}: rates must be the same for every type. Set it once, under [ageing].")
    return rates.pop()
