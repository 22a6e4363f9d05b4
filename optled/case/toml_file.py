"""A case file's tables, as it gives them."""

import tomllib
from pathlib import Path
from typing import Any

from optled.case.built_in import NAMES, find_case
from optled.errors import InputError
from optled.tables.text import read_text


def read_toml(path: Path, source: object) -> dict[str, Any]:
    try:
        # Text pasted from a web page or a word processor has no-break spaces.
        return tomllib.loads(read_text(path).replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Text needs straight quotation marks, numbers a decimal "
            "point, and paths forward slashes."
        ) from error


def room_file(case: str, folder: Path) -> Path:
    """The file of a building's room, which may be a built-in case."""
    return find_case(case if case in NAMES and not (folder / case).is_file() else folder / case)


def revised_beside(file: Path) -> Path:
    """Where an import puts a changed room whose file the user has edited."""
    return file.with_suffix(".new.toml")
