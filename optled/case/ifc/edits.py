"""A table that an import wrote and the user then edited, brought up to date with the edits kept."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from optled.tables.flags import flags
from optled.tables.reader import read_table
from optled.tables.retyped import is_retyped
from optled.tables.table import Column, cell_text
from optled.tables.writer import rewrite_table, write_table

Row = dict[str, str | float]
Rows = Mapping[str, Row]  # by their keys


class EditedTable:
    """`before` is what the last import would have written, had there been no edits.

    `key_of` gives the key that a cell of the column `key` stands for.
    """

    def __init__(self, path: Path, key: str, before: Rows, key_of: Callable[[str], str | None]) -> None:
        self._path = path
        self._before = before
        self._table = None
        self._row_of: dict[str, int] = {}
        if path.exists():
            self._table = read_table(path, expect={key, *(name for row in before.values() for name in row)})
            for number, cell in enumerate(self._table.column(key).text(blanks=True)):
                self._row_of.setdefault(key_of(cell) or cell, number)

    def is_deleted(self, key: str) -> bool:
        return self._table is not None and key in self._before and key not in self._row_of

    def is_edited(self, key: str, *, but_for: Collection[str]) -> bool:
        """Whether its row holds anything of the user's, in any column."""
        if self._table is None or key not in self._row_of:
            return False
        names = {column: name for name in self._before.get(key, {}) if (column := self._column(name))}
        return any(
            names.get(column) not in but_for and self._edit(key, column, names.get(column)) is not None
            for column in self._table.columns
        )

    def flags(self, name: str) -> dict[str, bool]:
        """The rows whose yes or no the user has changed."""
        if (column := self._column(name)) is None:
            return {}
        given = flags(column)
        return {
            key: flag
            for key, number in self._row_of.items()
            if (flag := given[number]) is not None
            and flag != {"yes": True, "no": False}.get(str(self._before.get(key, {}).get(name)))
        }

    def write(self, now: Rows, *, facts: Collection[str], forced: Rows) -> None:
        """`facts` are the columns that only the model decides, and `forced` the cells that no edit does.

        The user's own rows and columns stay, as do their order and the way that they write numbers.
        """
        names = list(dict.fromkeys(name for row in (*now.values(), *self._before.values()) for name in row))
        rows = {key: row | forced.get(key, {}) for key, row in now.items()}
        if (table := self._table) is None:
            write_table(self._path, {name: [row[name] for row in rows.values()] for name in names})
            return
        name_of = {column: name for name in names if (column := self._column(name))}
        key_of = {number: key for key, number in self._row_of.items()}
        body = []
        for number, cells in enumerate(table.rows):
            if (key := key_of.get(number, "")) in rows:
                fixed = {*facts, *forced.get(key, ())}
                body.append(
                    [self._cell(key, one, name_of.get(one), rows[key], fixed) for one in table.columns]
                )
            elif key not in self._before:
                body.append(list(cells))
        for key in (key for key in rows if key not in self._row_of):
            body.append([rows[key].get(name_of.get(column, ""), "") for column in table.columns])
        if [list(map(cell_text, row)) for row in body] != [list(map(cell_text, row)) for row in table.rows]:
            rewrite_table(table, body)

    def _cell(
        self, key: str, column: Column, name: str | None, row: Row, fixed: Collection[str]
    ) -> str | float:
        cell = column.cells[self._row_of[key]]
        if name is None or (name not in fixed and self._edit(key, column, name) is not None):
            return cell
        is_number = not isinstance(row[name], str)
        return cell if is_number and is_retyped(cell_text(row[name]), cell_text(cell)) else row[name]

    def _edit(self, key: str, column: Column, name: str | None) -> str | None:
        """The cell, unless it is what was written."""
        cell = cell_text(column.cells[self._row_of[key]])
        written = cell_text(self._before.get(key, {}).get(name or "", ""))
        is_unwritten = key not in self._before and not cell
        return None if is_unwritten or is_retyped(written, cell) else cell

    def _column(self, name: str) -> Column | None:
        return None if self._table is None else self._table.find(name)
