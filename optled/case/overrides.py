"""Settings given beside a case file, as by `--set section.key=value`."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from optled.errors import InputError


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Values are TOML, except that a word or a path needs no quotation marks."""
    parsed = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {setting} is incomplete. Write it like --set costs.budget=6300.")
        try:
            parsed[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            parsed[key] = text
    return parsed


def apply_settings(content: dict[str, Any], settings: Mapping[str, Any]) -> None:
    """Change `content` in place. `luminaires.2.flux` is in the second table; None removes a key."""
    for key, value in settings.items():
        *path, last = key.split(".")
        table: Any = content
        for name in path:
            if isinstance(table, list) and name.isdecimal() and 1 <= int(name) <= len(table):
                table = table[int(name) - 1]
            else:
                table = _as_table(table, key).setdefault(name, {})
        if value is None:
            _as_table(table, key).pop(last, None)
        else:
            _as_table(table, key)[last] = plain(value)


def plain(value: Any) -> Any:
    """A copy, with arrays and paths as the lists and text of a case file."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return str(value) if isinstance(value, Path) else value.tolist() if hasattr(value, "tolist") else value


def _as_table(table: Any, key: str) -> dict[str, Any]:
    if isinstance(table, list) and len(table) == 1:
        table = table[0]
    if not isinstance(table, dict):
        raise InputError(
            f"Cannot set {key}: it is not a key of one table. Count tables from 1, as in luminaires.2.flux."
        )
    return table
