"""Filling in what a case leaves to its objective, and noting what that objective has no use for."""

from collections.abc import Mapping
from typing import Any

from optled.objective import Objective, objectives


def has_key(content: Mapping[str, Any], key: str) -> bool:
    table, _, name = key.partition(".")
    return table in content and (not name or (isinstance(content[table], dict) and name in content[table]))


def _supply(content: dict[str, Any], key: str, value: Any) -> bool:
    table, name = key.split(".")
    if has_key(content, key) or not isinstance(content.setdefault(table, {}), dict):
        return False
    content[table][name] = value
    return True


def supply_defaults(content: dict[str, Any], objective: Objective) -> list[str]:
    """Fill in the objective's own defaults, and return what the report should say of them."""
    others = [other for other in objectives().values() if other is not objective]
    unused = [key for other in others for key in other.own_keys if has_key(content, key)]
    notes = [f"This objective does not use {', '.join(unused)}."] if unused else []
    for key, (value, sentence, _) in objective.defaults.items():
        if _supply(content, key, value) and sentence:
            notes.append(f"{sentence.format(value)} ({key} = {value})")
    # A table that goes unused is still checked, so it must be whole.
    for other in others:
        for key, (value, *_) in other.defaults.items():
            if key.partition(".")[0] in unused:
                _supply(content, key, value)
    return notes
