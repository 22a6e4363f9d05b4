"""A table that an import wrote and the user then edited, brought up to date with the edits kept."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from optled.files import read_bytes, write_atomically
from optled.tables.flags import flags
from optled.tables.headers import split_header
from optled.tables.retyped import is_retyped
from optled.tables.roles import Roles
from optled.tables.table import Cell, Column, Table, cell_text
from optled.tables.text import read_text
from optled.tables.writer import rewrite_table, write_table

Row = dict[str, Cell]


@dataclass
class Baseline:
    """What an import knows of a table, by each row's key."""

    rows: dict[str, Row] = field(default_factory=dict)  # as they would be with no edits
    # An edit stays the user's even while the model happens to agree with it.
    edits: dict[str, dict[str, str]] = field(default_factory=dict)
    unfinished: list[dict[str, Row]] = field(default_factory=list)  # the rows of imports that were stopped

    def on_the_way_to(self, new: "Baseline") -> "Baseline":
        """For the time in which the table may hold either's rows."""
        return Baseline(self.rows, self.edits | new.edits, [*self.unfinished, new.rows])

    def written(self, key: str) -> list[Row]:
        """Each row that an import may have left under this key."""
        return [rows[key] for rows in (self.rows, *self.unfinished) if key in rows]


@dataclass(frozen=True)
class Form:
    key: str  # the column by which a row is known
    facts: Collection[str]  # the columns that only the model decides
    headers: Mapping[str, Sequence[str]]  # those that the table's reader takes for a column
    columns_for: Callable[[Roles, str], list[Column]] = Roles.candidates  # as that reader finds them


class EditedTable:
    """`key_of` gives the key that a cell of the key column stands for."""

    def __init__(self, path: Path, form: Form, before: Baseline, key_of: Callable[[str], str | None]) -> None:
        self._path = path
        self._form = form
        self._before = before
        self._table = None
        self._row_of: dict[str, int] = {}
        self._name_of: dict[Column, str] = {}
        if not path.exists():
            return
        headers = {name: (name,) for name in (*form.facts, "note")} | dict(form.headers)
        roles = Roles(path, headers, None, is_summary=lambda row: False, can_name=False)
        self._table = roles.table
        keys = roles.need(form.key, form.columns_for(roles, form.key))
        self._name_of[keys] = form.key
        for number, cell in enumerate(keys.text(blanks=True)):
            self._row_of.setdefault(key_of(cell) or cell, number)
        for name in (name for name in headers if name != form.key):
            found = form.columns_for(roles, name) if name in form.headers else roles.candidates(name)
            # Of rivals, the case's reader complains.
            if column := roles.take(name, found, first=True):
                self._name_of[column] = name

    def unit_of(self, name: str) -> str:
        """The one in that column's header."""
        return next((split_header(one.header)[1] for one, own in self._name_of.items() if own == name), "")

    def is_deleted(self, key: str) -> bool:
        return self._table is not None and key in self._before.rows and key not in self._row_of

    def edits(self, key: str) -> dict[str, str]:
        """The user's cells in a row, by column."""
        if self._table is None or key not in self._row_of:
            return {}
        written = self._before.written(key)
        earlier = self._before.edits.get(key, {})
        found = {}
        for column in self._table.columns:
            name = self._name_of.get(column, column.header)
            cell = cell_text(column.cells[self._row_of[key]])
            is_ours = any(is_retyped(cell_text(row.get(name, "")), cell) for row in written)
            is_changed = bool(written) and not is_ours
            was_theirs = name in earlier and is_retyped(earlier[name], cell)
            if name not in self._form.facts and (is_changed or was_theirs):
                found[name] = cell
        return found

    def flags(self, name: str) -> dict[str, bool]:
        """The rows whose yes or no is the user's."""
        given = next((flags(column) for column, own in self._name_of.items() if own == name), None)
        return {
            key: flag
            for key, number in self._row_of.items()
            if given and (flag := given[number]) is not None and name in self.edits(key)
        }

    def baseline(self, rows: dict[str, Row]) -> Baseline:
        return Baseline(rows, {key: edits for key in rows if (edits := self.edits(key))})

    def write(self, rows: Mapping[str, Row], forced: Mapping[str, Row]) -> str:
        """`forced` has the cells that no edit decides. Returns a note, or "".

        The user's own rows and columns stay, as do their order and the way that they write numbers.
        """
        rows = {key: row | forced.get(key, {}) for key, row in rows.items()}
        if (table := self._table) is None:
            write_table(
                self._path, {name: [row[name] for row in rows.values()] for name in next(iter(rows.values()))}
            )
            return ""
        key_of = {number: key for key, number in self._row_of.items()}
        body = []
        for number, cells in enumerate(table.rows):
            if (key := key_of.get(number, "")) in rows:
                edited = self.edits(key).keys() - forced.get(key, {}).keys()
                body.append(
                    self._updated(table, cells, rows[key], edited if self._before.written(key) else None)
                )
            elif not self._before.written(key):
                body.append(list(cells))
        for key in (key for key in rows if key not in self._row_of):
            body.append([rows[key].get(self._name_of.get(column, ""), "") for column in table.columns])
        if [list(map(cell_text, row)) for row in body] == [list(map(cell_text, row)) for row in table.rows]:
            return ""
        note = _keep_other_lines(table)
        rewrite_table(table, body)
        return note

    def _updated(
        self, table: Table, cells: Sequence[Cell], row: Row, edited: Collection[str] | None
    ) -> list[Cell]:
        """For a row that no import wrote, `edited` is None, and whatever is filled in stays."""
        updated = []
        for column, cell in zip(table.columns, cells, strict=True):
            name = self._name_of.get(column, "")
            new = row.get(name, cell)
            is_users = (cell != "" and name not in self._form.facts) if edited is None else name in edited
            is_same_number = not isinstance(new, str) and is_retyped(cell_text(new), cell_text(cell))
            updated.append(cell if is_users or is_same_number else new)
        return updated


def _keep_other_lines(table: Table) -> str:
    """A title or a comment is no part of the table that is read, and would be lost."""
    lines = [] if table.sheet else [line for line in read_text(table.path).split("\n") if line.strip(",;\t ")]
    if len(lines) == len(table) + 1:
        return ""
    copy = table.path.with_suffix(".old.csv")
    write_atomically(copy, read_bytes(table.path))
    return (
        f"{table.path.name} now has only its table. {copy.name} is as it was, with its titles and comments."
    )
