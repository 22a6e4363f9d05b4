"""Writing CSV in which text stays text."""

import csv
import io
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from optled.files import write_atomically

# A spreadsheet set to another delimiter starts a new cell after a semicolon, a tab or a line end.
_CELL_START = r"(^|[;\t\n])"
_FORMULA = r"""(?=(?:[^\S\t\n]|['"]){0,200}[=+\-@])"""
_UNGUARDED = re.compile(_CELL_START + _FORMULA)
_GUARDED = re.compile(_CELL_START + "'" + _FORMULA)


def write_table(path: str | Path, columns: Mapping[str, Iterable[object]]) -> None:
    """Write columns of equal length. Numbers keep every digit; None and NaN become empty cells."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    text = buffer.getvalue()
    # Excel needs the byte-order mark to see UTF-8, but it trips up scripts, so plain ASCII goes without.
    write_atomically(Path(path), text if text.isascii() else "\ufeff" + text)


def unguard(text: str) -> str:
    """Remove the apostrophes that keep text from being run as a formula."""
    return _GUARDED.sub(r"\1", text) if "'" in text else text


def _cell(value: object) -> str:
    if value is None or (isinstance(value, numbers.Real) and math.isnan(value)):
        return ""
    if isinstance(value, numbers.Real):
        # A fourth decimal keeps 1.234 from ever being read as a thousand and more.
        return re.sub(r"^-?[1-9]\d{0,2}\.\d{3}$", r"\g<0>0", str(value))
    return _UNGUARDED.sub(r"\1'", re.sub(r"\r\n?", "\n", str(value)).strip())
