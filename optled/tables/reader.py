"""The one reader of tables: it finds the delimiter or the sheet, then the header among any title rows."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, pairwise, zip_longest
from pathlib import Path

from optled import limits
from optled.errors import InputError
from optled.tables.headers import key, known_unit, split_header, split_temperature
from optled.tables.numbers import parse_number
from optled.tables.sources import Row, Source, sources
from optled.tables.table import Cell, Table, cell_text
from optled.tables.workbook import CELLS

# The column that holds the title above each block of rows, if there are several.
SECTION = "(title)"
_ROWS_SEARCHED = 100
_CONDITION = re.compile(r"\d ?(° ?[CF]|mA)\b|^(room|raum|salle|local|pièce)\b\W+\w", re.IGNORECASE)
# What a row of units may hold above a column that has none: a remark in brackets, or the form of a date.
_NO_UNIT = re.compile(
    r"[(\[].*[)\]]|[-\u2013\u2014#]*|(?:([dmyjtahs])\1++[-./: ]*){2,}|n[or]\.?|units?|einheit|unité", re.I
)
_PAGE = re.compile(r"\b(page|seite|continued|suite)\b", re.IGNORECASE)


@dataclass(frozen=True)
class _Header:
    source: Source
    index: int
    matches: int
    fit: float  # the share of the rows below that are as wide as the header, or 0 for a single column
    punctuated: bool  # whether a name ends in another delimiter


def read_table(path: str | Path, *, expect: Iterable[str] = ()) -> Table:
    """Read delimited text of any dialect, or a workbook.

    `expect` lists names that columns may have, synonyms included; none is required. The header is the row
    with the most of them. With none, it is the first row that is as wide as the table.
    """
    path = Path(path)
    expected = {key(name) for name in expect}
    found = [header for source in sources(path) if (header := _find_header(source, expected))]
    if not found:
        raise InputError(f"{path} is empty. It needs a row of column names, then the data.")
    best = max(found, key=_merit)
    rivals = [header.source.sheet for header in found if header.matches == best.matches]
    if best.source.sheet and len(rivals) > 1 and (best.matches or not expected):
        raise InputError(
            f"{path}: the sheets {rivals[0]!r} and {rivals[1]!r} could both be the table. "
            "Put all its rows on one sheet, and hide or remove the other."
        )
    return _table(path, best)


def _merit(header: _Header) -> tuple[int, float, bool]:
    delimiter = header.source.delimiter
    # Spaces part the words of any header, so they count only when they line up with every row.
    if delimiter == " ":
        return (header.matches if header.fit > 0.9 and not header.punctuated else -1), header.fit / 2, False
    return header.matches, header.fit, header.fit == 0 and delimiter == ","


def _find_header(source: Source, expected: set[str]) -> _Header | None:
    rows: list[list[Cell]] = []
    # Under the wrong delimiter quotes need not pair up. Under the right one `_table` reports it.
    with suppress(InputError):
        for _, cells in islice(source.rows(), _ROWS_SEARCHED):
            rows.append(cells)
    if not rows:
        return None
    matches = [_matches(cells, expected) for cells in rows]
    usual = max(Counter(map(len, rows)).items(), key=lambda item: item[::-1])[0]
    wide = [sum(cell != "" for cell in cells) > 1 and len(cells) >= usual for cells in rows]
    # Among equals the first wins. A title's lone word does not outrank a full row of names.
    index = max(range(len(rows)), key=lambda i: (matches[i] * (wide[i] or matches[i] > 1), wide[i]))
    if not any(wide):
        index = matches.index(max(matches))
    texts = [cell_text(cell) for cell in rows[index] if cell != ""]
    if (
        index and wide[index - 1] and all(map(known_unit, texts))
    ):  # h and % are names too, but not below names
        matches[index - 1] = matches[index]
        index -= 1
    width, below = len(rows[index]), rows[index + 1 :]
    fit = sum(1 if len(cells) == width else 0.5 * (1 < len(cells) < width) for cells in below)
    punctuated = any(str(cell).endswith((",", ";", "|")) for cell in rows[index])
    return _Header(
        source, index, matches[index], (fit + 0.01) / (len(below) + 0.01) if width > 1 else 0, punctuated
    )


def _matches(cells: list[Cell], expected: set[str]) -> int:
    if not expected:
        return 0
    texts = [cell_text(cell) for cell in cells]
    return len(expected & {key(name) for text in texts for name in (text, split_header(text)[0])})


def _table(path: Path, header: _Header) -> Table:
    source = header.source
    rows = source.rows()
    top = list(islice(rows, header.index + 3))
    first, last, names = _heading([cells for _, cells in top], header.index)
    header_line, heading = top[header.index][0], [cells for _, cells in top[first : last + 1]]
    title = next(
        (
            str(cells[0])
            for _, cells in reversed(top[:first])
            if len(cells) == 1 and _CONDITION.search(str(cells[0]))
        ),
        "",
    )
    body: list[Row] = []
    titles: list[str] = []
    beyond: list[int] = []
    for (line, cells), (_, following) in pairwise(chain(top[last + 1 :], rows, [(0, [])])):
        if source.sheet and len(cells) > len(names) and cells not in heading:
            beyond.append(line)
        if cells in heading or (not any(cell != "" for cell in cells[: len(names)]) and source.sheet):
            continue  # repeated on each page, or where two files were joined
        alone = str(cells[0]) if len(cells) == 1 < len(names) and isinstance(cells[0], str) else ""
        if (_CONDITION.search(alone) and len(following) > 1) or (following == heading[0] and " " in alone):
            title = title if _PAGE.search(alone) else alone
            continue
        titles.append(title)
        if len(cells) > len(names) and not source.sheet:
            raise InputError(
                f"{path}, line {line}: the row has {len(cells)} cells but the header on line {header_line} "
                f"has {len(names)}. Name every column, and put quotes round a cell that holds "
                f"{source.delimiter!r}."
            )
        body.append((line, cells[: len(names)] + [""] * (len(names) - len(cells))))
        if len(body) * len(names) > CELLS:
            limits.check_limit(f"cells in {path}", len(body) * len(names), CELLS, "Is it the right file?")
    headers = [cell_text(name) for name in names]
    if units := _units([cells for _, cells in body[:_ROWS_SEARCHED]]):
        del body[0], titles[0]
        headers = [
            f"{name} ({unit})" if unit and split_header(name)[1] != known_unit(unit) else name
            for name, unit in zip(headers, units, strict=True)
        ]
    if not body:
        raise InputError(f"{path} has no rows below its header on line {header_line}. Add the data.")
    if len(set(titles)) > 1:
        headers, body = (
            [*headers, SECTION],
            [(line, [*cells, title]) for (line, cells), title in zip(body, titles, strict=True)],
        )
    cells_by_row = tuple(tuple(cells) for _, cells in body)
    lines = tuple(line for line, _ in body)
    return Table(path, tuple(headers), cells_by_row, lines, source.delimiter, source.sheet, tuple(beyond))


def _heading(rows: list[list[Cell]], index: int) -> tuple[int, int, list[Cell]]:
    """The first and last row of the header, and its names. An upper name spans the blanks after it."""
    for first in range(max(index - 1, 0), min(index + 1, len(rows) - 2)):
        upper, lower = ([cell_text(cell) for cell in row] for row in rows[first : first + 2])
        pairs = list(zip_longest(upper, lower, fillvalue=""))
        spans = any(low and not up for up, low in pairs[1:]) or len(set(upper)) < len(upper)
        repeats = len(set(filter(None, lower))) < sum(map(bool, lower))
        if first < index:
            joined = (
                sum(map(bool, upper[1:])) and spans and (repeats or any(up and not low for up, low in pairs))
            )
        else:
            named = [low for low in lower if low]
            joined = (
                spans
                and len(named) > 1
                and (not any(map(parse_number, named)) or _are_conditions(pairs))
                and any(parse_number(cell_text(cell)) for cell in rows[first + 2])
            )
        if joined:
            names: list[Cell] = []
            group = ""
            for up, low in pairs:
                group = up or (group if low else "")
                name, unit = split_header(group)
                both = f"{name} {low}" + (f" ({unit})" if unit and not split_header(low)[1] else "")
                if low and split_temperature(group)[1] is not None:
                    names.append(f"{group} {low}")
                else:
                    names.append(low if parse_number(low) else both.strip() if low else group)
            return first, first + 1, names
    return index, index, rows[index]


def _are_conditions(pairs: list[tuple[str, str]]) -> bool:
    """Whether the numbers in a header's lower row are times or temperatures, or units at a temperature."""
    numbers = [number for _, low in pairs if (number := parse_number(low))]
    return not pairs[0][1] and (
        all(number.unit in ("h", "kh", "c", "f", "k") for number in numbers)
        or (split_temperature(pairs[1][0])[1] is not None and any(low and not up for up, low in pairs))
    )


def _units(rows: list[list[Cell]]) -> list[str]:
    """Each column's unit or "", if the first row is one of units: each known, and above a number."""
    units = []
    for top, *below in zip(*rows, strict=True):
        text = cell_text(top)
        is_numeric = any(parse_number(cell_text(cell)) for cell in below)
        if is_numeric and known_unit(text):
            units.append(text.strip("()[]"))
        elif _NO_UNIT.fullmatch(text):
            units.append(text.strip("()[]-") if is_numeric and text.startswith(("(", "[")) else "")
        else:
            return []
    return units if any(map(known_unit, units)) else []
