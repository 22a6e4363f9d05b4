"""Which column is taken for what. Every reader goes through here, so that none misreads in silence."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import compress
from pathlib import Path

from optled.errors import InputError
from optled.tables import summary_rows
from optled.tables.headers import key, words
from optled.tables.money import is_currency
from optled.tables.reader import SECTION, read_table
from optled.tables.table import Column, cell_text

# By role, a header; or texts such as "lux=E2". `ignore` lists columns, and `only` is "HEADER=VALUE".
Columns = Mapping[str, str | Sequence[str]] | Sequence[str] | None

# Columns of these names split the rows into groups that must not be pooled.
_GROUPS = {
    "room",
    "raum",
    "salle",
    "local",
    "space",
    "level",
    "floor",
    "storey",
    "geschoss",
    "etage",
    "building",
}


def named_columns(columns: Columns, roles: Collection[str]) -> dict[str, list[str]]:
    if isinstance(columns, Mapping):
        pairs = [
            (role, one)
            for role, given in columns.items()
            for one in ([given] if isinstance(given, str) else given)
        ]
    else:
        pairs = [
            (role.strip(), name)
            for role, _, name in (
                text.partition("=") for text in ([columns] if isinstance(columns, str) else columns or ())
            )
        ]
    named: dict[str, list[str]] = {}
    for role, name in pairs:
        if role not in (*roles, "ignore", "only") or not name.strip():
            raise InputError(
                f"Cannot use {role!r} to name a column. Write ROLE=HEADER, where the role is "
                f"{', '.join(roles)}, ignore or only."
            )
        named.setdefault(role, []).append(name.strip())
    return named


def _is_called(column: Column, says: set[str], may_say: set[str], is_money: bool) -> bool:
    others = words(column.name) - says - may_say
    if is_money:
        others -= {word.casefold() for word in re.findall(r"[^\W\d_]+", column.header) if is_currency(word)}
    return bool(words(column.header) & says) and not others


def best_headed(role: str, columns: list[Column]) -> list[Column]:
    """Beside one that is headed by the very role, the others are the user's own."""
    return [column for column in columns if column.header == role] or columns


class Roles:
    """A table without its summary rows. `usual` gives each role's headers, and `notes` says what was done.

    Without `can_name`, the table has no `columns` option, so a doubt is settled by renaming a column.
    """

    def __init__(
        self,
        path: Path,
        usual: Mapping[str, Sequence[str]],
        columns: Columns,
        *,
        is_summary: Callable[[Sequence[str]], bool] = lambda row: True,
        can_name: bool = True,
    ) -> None:
        self._can_name = can_name
        self._known = set[Column]()
        self.path, self._usual, self.named = path, usual, named_columns(columns, usual)
        given = [name for names in self.named.values() for name in names]
        table = read_table(path, expect=[*given, *(name for names in usual.values() for name in names)])
        rows = [[cell_text(cell) for cell in row] for row in table.rows]
        firsts = [next((cell for cell in row if cell), "") for row in rows]
        summary = [
            named and is_summary(row) for named, row in zip(summary_rows.by_words(firsts), rows, strict=True)
        ]
        skipped = list(compress(firsts, summary))
        self._said = [summary_rows.note_on(skipped)] if skipped else []
        if table.beyond:
            self.say(f"The cells to the right of the last header, as in row {table.beyond[0]}, are not used.")
        table, chosen = table.only([not one for one in summary]), list[str]()
        for choice in self.named.get("only", ()):
            header, _, value = choice.rpartition("=")
            cells = table.column(header or choice).text(blanks=True)
            if not any(kept := [key(cell) == key(value) for cell in cells]):
                raise InputError(
                    f"{path}: no row has {choice}. The values are "
                    f"{', '.join(list(dict.fromkeys(cells))[:8])}."
                )
            table, chosen = table.only(kept), [*chosen, header]
            self._said.append(f"Only the rows with {choice} are read.")
        self.table, self._taken = table, dict[Column, str]()
        self._ignored = {table.column(name) for name in (*self.named.get("ignore", ()), *chosen)}
        self.pass_over(*chosen)
        self._given = {
            role: [table.column(name) for name in names]
            for role, names in self.named.items()
            if role in usual
        }

    @property
    def free(self) -> list[Column]:
        """The columns with something in them that have no role yet."""
        spoken = {
            *self._taken,
            *self._ignored,
            *(column for given in self._given.values() for column in given),
        }
        return [column for column in self.table.columns if column not in spoken and column.is_filled]

    def given(self, role: str) -> list[Column]:
        return self._given.get(role, [])

    def called(
        self, role: str, *, says: Collection[str], may_say: Collection[str] = (), is_money: bool = False
    ) -> list[Column]:
        """The filled candidates, or else the free columns whose header has any word of `says` and otherwise
        only words of `may_say`. A unit is no word, and nor is a currency if the role `is_money`."""
        usual = [column for column in self.candidates(role) if column.is_filled]
        if own := [column for column in usual if key(column.name) == key(role)]:
            return own
        return usual or [
            column for column in self.free if _is_called(column, set(says), set(may_say), is_money)
        ]

    def candidates(self, role: str) -> list[Column]:
        spoken = {
            *self._taken,
            *self._ignored,
            *(column for given in self._given.values() for column in given),
        }
        return self.given(role) or [
            column for column in self.table.matching(*self._usual[role]) if column not in spoken
        ]

    def take(self, role: str, among: Sequence[Column] | None = None, *, first: bool = False) -> Column | None:
        """The one column that serves. Several that differ are an error, unless the `first` will do."""
        found = list(self.given(role) or (self.candidates(role) if among is None else among))
        found = [column for column in found if column.is_filled] or found
        if not self._can_name:
            found = best_headed(role, found)
        if not first and (rivals := [column for column in found[1:] if column.cells != found[0].cells]):
            raise self.ask(
                f"the columns {found[0].header!r} and {rivals[0].header!r} could both be {role}", role
            )
        if found:
            self.use(found[0], role)
        return found[0] if found else None

    def need(self, role: str, among: Sequence[Column] | None = None, *, first: bool = False) -> Column:
        if (column := self.take(role, among, first=first)) is None:
            raise self.lack_of(role)
        return column

    def lack_of(self, role: str) -> InputError:
        return self.ask(f"it has no column {role!r}. Its columns are {self.table.listing}", role)

    def use(self, column: Column, meaning: str) -> None:
        self._taken[column] = meaning

    def leave(self, columns: Collection[Column]) -> None:
        """They have no role after all."""
        self._taken = {column: role for column, role in self._taken.items() if column not in columns}

    def say(self, sentence: str) -> None:
        """Add to the note on how the table was read."""
        self._said.append(sentence)

    def pass_over(self, *names: str) -> None:
        """Columns that optled itself wrote for the reader's eye, and which so need no note."""
        self._known.update(self.table.matching(*names))

    def ask(self, problem: str, role: str, header: str = "HEADER") -> InputError:
        if not self._can_name:
            return InputError(f"{self.path}: {problem}. Head one column, and only one, {role!r}.")
        return InputError(
            f'{self.path}: {problem}. Say which with --column "{role}={header}", or in a case file with '
            f'columns = {{ {role} = "{header}" }}.'
        )

    def doubt(self, column: Column, problem: str, role: str) -> InputError:
        name = column.header
        return InputError(
            f'{self.path}: the column {name!r} {problem}. If so, add --column "{role}={name}", and if not, '
            f'--column "ignore={name}". In a case file, write columns = {{ ignore = "{name}" }} or the like.'
        )

    def keep_apart(self, splits: Callable[[Column], bool]) -> None:
        """Refuse to pool rows that an unused column puts in different groups."""
        for column in self.free:
            values = list(dict.fromkeys(filter(None, column.text(blanks=True))))
            named = (
                column.header == SECTION
                or (words(column.name) - {"name", "number", "no", "nr", "id"} or {""}) <= _GROUPS
            )
            if len(values) > 1 and (named or splits(column)):
                name = column.header
                raise InputError(
                    f"{self.path}: the column {name!r} splits the rows into groups, such as "
                    f"{values[0][:40]!r} and "
                    f'{values[1][:40]!r}. Choose one with --column "only={name}={values[0][:40]}", or '
                    "pool them with "
                    f'--column "ignore={name}". In a case file, write columns = '
                    f'{{ only = "{name}={values[0][:40]}" }}.'
                )

    @property
    def notes(self) -> list[str]:
        meanings: dict[str, list[str]] = {}
        for column, meaning in self._taken.items():
            meanings.setdefault(meaning, []).append(repr(column.header[:40]))
        taken = [
            f"{', '.join(names) if len(names) < 5 else f'{names[0]} to {names[-1]}'} as {meaning}"
            for meaning, names in meanings.items()
        ]
        return [" ".join([f"{self.path.name}: took {'; '.join(taken)}.", *self._left_out(), *self._said])]

    @property
    def notes_if_unusual(self) -> list[str]:
        """None for a table that is read whole and whose columns are headed by their roles."""
        is_plain = all(column.header == meaning for column, meaning in self._taken.items())
        return [] if is_plain and not self._left_out() and not self._said else self.notes

    def _left_out(self) -> list[str]:
        """Every filled column that has no role is named, however many there are."""
        unused = [
            column
            for column in self.table.columns
            if column.is_filled and column not in self._taken and column not in self._known
        ]
        numbers = [_mention(column) for column in unused if column.is_numeric]
        texts = [_mention(column) for column in unused if not column.is_numeric]
        sentences = []
        if numbers:
            sentences.append(f"The numbers in {', '.join(numbers)} are not used.")
        if texts:
            sentences.append(f"The text in {', '.join(texts)} is not used.")
        return sentences


def _mention(column: Column) -> str:
    if column.header:
        return repr(column.header[:40])
    return f"the unnamed column {column.table.columns.index(column) + 1}"
