"""Names and paths in cells, as people type or paste them."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from urllib.parse import unquote

from optled.errors import InputError
from optled.tables.retyped import folded, is_retyped

_QUOTES = "\"'\u2018\u2019\u201c\u201d\u201e\u00ab\u00bb \u202a\u202c"  # Windows copies the last two unseen


def file_path(cell: str, folder: Path) -> Path:
    """The file that a cell names. It may be in quotes, have backslashes or be a file:// link."""
    bare = cell.strip(_QUOTES)
    if link := re.fullmatch(r"file://(?:localhost)?(?:/(?=[A-Za-z]:))?(.*)", bare):
        bare = unquote(link[1])
    spellings = [folder / text for text in (cell, bare, bare.replace("\\", "/"))]
    return next(filter(os.path.isfile, spellings), spellings[-1])


def find_name(name: str, names: Collection[str], place: object) -> str | None:
    """The one of `names` that is `name`: exactly, but for case and spacing, or as a spreadsheet saves it.

    Two that fit equally well are an error, which starts with `place`.
    """
    if name in names:
        return name
    found = [other for other in names if folded(other) == folded(name)]
    found = found or [other for other in names if is_retyped(name, other) or is_retyped(other, name)]
    if len(found) > 1:
        raise InputError(
            f"{place}: both {found[0]!r} and {found[1]!r} could be {name!r}. Spell the right one so."
        )
    return found[0] if found else None
