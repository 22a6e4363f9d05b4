"""A table that has been read: columns found by name, as text or as numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from pathlib import Path

import numpy as np

from optled.arrays import Floats
from optled.errors import InputError
from optled.tables.headers import key, known_unit, split_header
from optled.tables.numbers import Number, parse_number

# Only a workbook has cells that are numbers already.
Cell = str | float

_NO_VALUE = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "#n/a", "null", "none"}
# Labels such as 1.2 look like numbers and say nothing of the decimal mark.
_LABELS = {"id", "point", "unit", "type", "name", "label", "tag", "no", "room", "sample", "luminaire", "date"}
_SHOWN = 12


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


@dataclass(frozen=True, eq=False)
class Column:
    """One column. Rows count from 0, below the header and without empty rows."""

    table: "Table" = field(repr=False)
    header: str
    cells: tuple[Cell, ...] = field(repr=False)

    @cached_property
    def name(self) -> str:
        """The header without its unit."""
        return split_header(self.header)[0]

    @cached_property
    def unit(self) -> str:
        """The unit in the header or else in the cells, in lower case, or "".

        Usual spellings become m, cm, mm, ft, in, deg, rad, lx, fc, lm, klm, w, kw, %, h, kh, days, c, f or k.
        """
        return split_header(self.header)[1] or next((n.unit for n in self._parsed if n and n.unit), "")

    def place(self, row: int) -> str:
        """The file, line and column of a cell, to start a message with."""
        return f"{self.table.place(row)}, column {self.header!r}"

    def text(self, *, blanks: bool = False) -> list[str]:
        """The cells as typed, without the spaces around them. An empty one is an error unless `blanks`."""
        texts = [cell_text(cell) for cell in self.cells]
        if not blanks and "" in texts:
            raise self._empty(texts.index(""))
        return texts

    def names(self) -> list[str]:
        """As `text`, with "" for an empty cell, a dash or n/a."""
        return ["" if text.casefold() in _NO_VALUE else text for text in self.text(blanks=True)]

    def numbers(self, *, blanks: bool = False) -> Floats:
        """The cells as finite numbers in `unit`. With `blanks`, an empty cell, a dash or n/a gives NaN."""
        return self._numbers(self._parsed, blanks, None)

    def _numbers(self, parsed: Sequence[Number | None], blanks: bool, marks: set[str] | None) -> Floats:
        values = np.full(len(self.cells), np.nan)
        for row, (cell, number) in enumerate(zip(self.cells, parsed, strict=True)):
            if number is not None:
                values[row] = self._value(row, number, marks if marks and len(marks) == 1 else None)
            elif cell == "" and not blanks:
                raise self._empty(row)
            elif not (blanks and cell_text(cell).casefold() in _NO_VALUE):
                broken = cell_text(cell).startswith("#")
                raise self.bad(
                    row,
                    "is a formula with no value. Mend it, or open and save the file."
                    if broken
                    else "is not a number. Correct it.",
                )
        return values

    def measure(
        self,
        units: Mapping[str, float],
        default: str | Sequence[str],
        *,
        blanks: bool = False,
        within: tuple[float, float] | None = None,
    ) -> Floats:
        """The cells times the factor of their unit: a cell's own, or else the header's, or else `default`'s
        for that row.

        Where the decimal mark is in doubt, `within` settles it if only one reading puts every value in that
        range.
        """
        header = split_header(self.header)[1]
        header = header if header in units or known_unit(header) else ""
        fallback = [default] * len(self.cells) if isinstance(default, str) else default
        stated = {number.unit for number in self._parsed if number and number.unit}
        common = header or (stated.pop() if len(stated) == 1 and isinstance(default, str) else "")
        factors = np.ones(len(self.cells))
        for row, number in enumerate(self._parsed):
            if number and (unit := number.unit or common or fallback[row]) not in units:
                raise self.bad(row, f"is in {unit}. Use {', '.join(filter(None, units))}.")
            if number and stated and not (number.unit or common or not isinstance(default, str)):
                raise self.bad(row, "has no unit, in a column that mixes them. Add its unit.")
            factors[row] = units[unit] if number else 1
        bare = [number and replace(number, unit="") for number in self._parsed]
        marks = None
        if within and not (self._marks or self.table._marks):
            numbers = [
                (one, factor)
                for one, factor in zip(bare, factors, strict=True)
                if one and one.point != one.comma
            ]
            marks = {
                mark
                for mark, side in ((".", "point"), (",", "comma"))
                if all(within[0] <= getattr(one, side) * factor <= within[1] for one, factor in numbers)
            }
        return self._numbers(bare, blanks, marks) * factors

    @cached_property
    def is_filled(self) -> bool:
        return any(cell != "" for cell in self.cells)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of its filled cells are numbers."""
        filled = [
            number
            for cell, number in zip(self.cells, self._parsed, strict=True)
            if str(cell).casefold() not in _NO_VALUE
        ]
        return 2 * sum(map(bool, filled)) > len(filled)

    @cached_property
    def roughly(self) -> Floats:
        """Its numbers, read leniently, to judge what a column that is not used might be."""
        return np.array(
            [min((one for one in (n.point, n.comma) if one is not None), key=abs) for n in self._parsed if n]
        )

    @cached_property
    def _parsed(self) -> list[Number | None]:
        return [parse_number(cell) if isinstance(cell, str) else Number(cell, cell) for cell in self.cells]

    @cached_property
    def _marks(self) -> set[str]:
        return {mark for number in self._parsed if number and (mark := number.mark)}

    @cached_property
    def _holds_quantities(self) -> bool:
        pairs = zip(self.cells, self._parsed, strict=True)
        return key(self.name) not in _LABELS and all(n or str(c).casefold() in _NO_VALUE for c, n in pairs)

    def _value(self, row: int, number: Number, marks: set[str] | None) -> float:
        if number.unit not in ("", self.unit) and (number.unit, self.unit) != ("deg", "c"):
            raise self.bad(row, f"is not in the column's unit, {self.unit}. Use one unit throughout.")
        value = number.comma if number.point is None else number.point
        if number.mark is None and number.point != number.comma:
            marks = marks or self._marks or self.table._marks
            # Commas between cells imply decimal points, but not that a comma in a cell groups thousands.
            if not marks and self.table.delimiter == "," and "," not in str(self.cells[row]):
                marks = {"."}
            if len(marks) != 1:
                low, high = sorted((number.point or 0, number.comma or 0), key=abs)
                raise self.bad(
                    row,
                    f"could mean {low:g} or {high:g}, and the rest of the file does not settle which. "
                    f"Write it as {low:.4f} or as {high:g}.",
                )
            value = number.point if "." in marks else number.comma
        if value is None or not math.isfinite(value):
            raise self.bad(row, "is too large to be a real value. Correct it.")
        return value

    def bad(self, row: int, complaint: str) -> InputError:
        """An error that quotes a cell."""
        return InputError(f"{self.place(row)}: {cell_text(self.cells[row])[:40]!r} {complaint}")

    def _empty(self, row: int) -> InputError:
        return InputError(f"{self.place(row)}: the cell is empty. Fill it in or remove the row.")


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of equal length under their headers. `lines` holds each row's line in the file."""

    path: Path
    headers: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...] = field(repr=False)
    lines: tuple[int, ...] = field(repr=False)
    delimiter: str = ""
    sheet: str = ""
    beyond: tuple[int, ...] = ()  # the rows of a sheet that have cells to the right of the last header

    def only(self, kept: Sequence[bool]) -> "Table":
        if not any(kept):
            raise InputError(f"{self.path} has no rows of data. Add them below its header.")
        return replace(self, rows=tuple(compress(self.rows, kept)), lines=tuple(compress(self.lines, kept)))

    def matching(self, *names: str) -> list[Column]:
        """Every column that has one of `names`, in their order."""
        return list(dict.fromkeys(column for name in names for column in self._by_key.get(key(name), [])))

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        columns = zip(self.headers, zip(*self.rows, strict=True), strict=True)
        return tuple(Column(self, header, cells) for header, cells in columns)

    def place(self, row: int) -> str:
        """The file and line of a row, to start a message with."""
        where = f"sheet {self.sheet!r}, row" if self.sheet else "line"
        return f"{self.path}, {where} {self.lines[row]}"

    def find(self, *names: str) -> Column | None:
        """The column with the first of `names` that any has, ignoring case, spacing and units."""
        for name in names:
            found = self._by_key.get(key(name), [])
            exact = [column for column in found if column.header == name]
            if len(exact) == 1 or len(found) == 1:
                return (exact or found)[0]
            if found:
                raise InputError(
                    f"{self.path}: the columns {found[0].header!r} and {found[1].header!r} could both be "
                    f"{name!r}. Rename or remove one."
                )
        return None

    def column(self, *names: str) -> Column:
        """As `find`, for a column that must be there."""
        if (found := self.find(*names)) is None:
            raise InputError(
                f"{self.path} has no column {' or '.join(map(repr, names[:4]))}. Its columns are "
                f"{self.listing}. Add it, or rename the column that holds it."
            )
        return found

    @property
    def listing(self) -> str:
        """The headers, for a message."""
        shown = ", ".join(repr(header[:40]) for header in self.headers[:_SHOWN])
        return shown + (f" and {len(self.headers) - _SHOWN} more" if len(self.headers) > _SHOWN else "")

    @cached_property
    def _by_key(self) -> dict[str, list[Column]]:
        index: dict[str, list[Column]] = {}
        for column in self.columns:
            for spelling in {key(column.header), key(column.name)}:
                index.setdefault(spelling, []).append(column)
        return index

    @cached_property
    def _marks(self) -> set[str]:
        return {mark for column in self.columns if column._holds_quantities for mark in column._marks}
