"""Writing CSV in which text stays text."""

import csv
import io
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from optled.files import write_atomically
from optled.tables.table import Table

# A spreadsheet set to another delimiter starts a new cell after a semicolon, a tab or a line end.
_CELL_START = r"(^|[;\t\n])"
_FORMULA = r"""(?=(?:[^\S\t\n]|['"]){0,200}[=+\-@])"""
_UNGUARDED = re.compile(_CELL_START + _FORMULA)
_GUARDED = re.compile(_CELL_START + "'" + _FORMULA)
_DECIMAL_COMMA = re.compile(r"\d+,\d\d?")


def write_table(path: str | Path, columns: Mapping[str, Iterable[object]]) -> None:
    """Write columns of equal length. Numbers keep every digit; None and NaN become empty cells."""
    _write(Path(path), [columns, *zip(*columns.values(), strict=True)], ",")


def rewrite_table(table: Table, rows: Iterable[Sequence[object]]) -> None:
    """Give a user's table new rows. Its delimiter and decimal mark stay, since its cells are read by them."""
    delimiter = table.delimiter.strip(" ") or ","
    if any(_DECIMAL_COMMA.fullmatch(str(cell)) for row in table.rows for cell in row):
        rows = [
            [_cell(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row]
            for row in rows
        ]
    _write(table.path, [table.headers, *rows], delimiter)


def _write(path: Path, rows: Iterable[Iterable[object]], delimiter: str) -> None:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    text = buffer.getvalue()
    # Excel needs the byte-order mark to see UTF-8, but it trips up scripts, so plain ASCII goes without.
    write_atomically(path, text if text.isascii() else "\ufeff" + text)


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
