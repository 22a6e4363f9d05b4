"""The ways in which a file can be cut into cells: one for each delimiter, or one for each sheet."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from optled.errors import InputError
from optled.files import read_bytes
from optled.tables.table import Cell
from optled.tables.text import decode
from optled.tables.workbook import is_workbook, read_sheets
from optled.tables.writer import unguard

Row = tuple[int, list[Cell]]

# On a tie the earlier wins: a comma or a space inside a cell is common, a tab is not.
_DELIMITERS = "\t;,| "


@dataclass(frozen=True)
class Source:
    """`rows()` gives each row that is not empty with its line number, and without empty cells at its end."""

    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    sheet: str = ""


def sources(path: Path) -> list[Source]:
    content = read_bytes(path)
    if is_workbook(content):
        sheets = read_sheets(content, path)
        return [Source(partial(_sheet_rows, cells), sheet=name) for name, cells in sheets.items()]
    text = decode(content, path)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text, delimiters = text[declared.end() :], declared[1] if declared[1] != '"' else ","
    else:
        delimiters = "".join(delimiter for delimiter in _DELIMITERS if delimiter in text or delimiter == ",")
    return [Source(partial(_text_rows, text, delimiter, path), delimiter) for delimiter in delimiters]


def _trimmed(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _clean(text: str) -> str:
    return text.replace("\ufeff", "").replace("\u200b", "").strip()


def _sheet_rows(sheet: list[Row]) -> Iterator[Row]:
    for line, row in sheet:
        if cells := _trimmed([_clean(cell) if isinstance(cell, str) else cell for cell in row]):
            yield line, cells


def _text_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    # The last line is a sentinel: a quote that is never closed swallows it.
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    row: list[str] = []
    start = line
    try:
        for row in reader:
            start, line = line, reader.line_num + 1
            cells = _trimmed([unguard(_clean(cell)) for cell in row])
            if cells and not (len(cells) == 1 and str(cells[0]).startswith(("# ", "```"))):
                yield start, cells
    except csv.Error:
        row, start = [""], line
    if row:
        raise InputError(f'{path}, line {start}: a cell never ends. Close or remove its quotation mark (").')
