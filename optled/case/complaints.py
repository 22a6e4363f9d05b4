"""Pydantic's findings, reworded for the person who wrote the case file."""

import difflib
import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

_MOST_SHOWN = 8
_SHAPES = {"model_type": "must be a table of keys", "tuple_type": "must be a list in square brackets"}


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)


def _suggestion(schema: type[BaseModel], location: tuple[int | str, ...]) -> str:
    *path, key = (part for part in location if isinstance(part, str))
    table = schema
    for name in path:
        table = next(_tables_in(table.model_fields[name].annotation))
    homes = [
        name
        for name, field in schema.model_fields.items()
        if any(key in other.model_fields for other in _tables_in(field.annotation))
    ]
    if near := difflib.get_close_matches(key.lower(), table.model_fields, 1, 0.8 if homes else 0.6):
        return f"Did you mean {near[0]}?"
    if homes:
        return f"It belongs under {' or '.join(f'[{home}]' for home in homes)}."
    return f"The keys here are {', '.join(table.model_fields)}."


def _complaint(schema: type[BaseModel], error: ErrorDetails) -> str:
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"])[1:]
    if error["type"] == "extra_forbidden":
        return f"{place} is an unknown key. {_suggestion(schema, error['loc'])}"
    if error["type"] == "missing":
        return f"{place} is missing. Add it."
    if error["type"] == "value_error":
        return f"{place}: {error['msg'].removeprefix('Value error, ').rstrip('.')}."
    if place == "luminaires":
        return "luminaires must be a list of tables. Start each with [[luminaires]], in double brackets."
    wanted = _SHAPES.get(error["type"]) or re.sub(r"^\w+ should", "must", error["msg"])
    return f"{place} {wanted}, not {repr(error['input'])[:60]}."


def describe(schema: type[BaseModel], problem: ValidationError, source: object) -> str:
    errors = problem.errors()
    # A list whose only item is wrong is also reported as too short.
    errors = [error for error in errors if error["type"] != "too_short"] or errors
    lines = list(dict.fromkeys(f"{source}: {_complaint(schema, error)}" for error in errors))
    more = [f"There are {len(lines) - _MOST_SHOWN} more."] if len(lines) > _MOST_SHOWN else []
    return "\n".join(lines[:_MOST_SHOWN] + more)
