"""A site's record: one SQLite file with the plan and a list of entries that only ever grows."""

import errno
import hashlib
import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cached_property, lru_cache
from pathlib import Path

from optled import files
from optled.errors import InputError
from optled.planning.plan import Plan
from optled.site.record.diary import Diary, Entry, withdrawn_numbers

FORMAT = 3
FILE_NAME = "site.sqlite"

_APPLICATION = int.from_bytes(b"oLED")
_PATIENCE_SECONDS = 120
# A command reads the record several times, and each plan is parsed once.
_PLANS_KEPT = 32
# Format 2 adds cleanings and the models after the first. Format 3 adds meters, later plans, and the flux and
# the product of replacements. An older record is raised only by an entry that needs it, so until then the
# release that made it can read it.
_MODELS = "CREATE TABLE IF NOT EXISTS models (name TEXT PRIMARY KEY, content BLOB NOT NULL)"
_LATER_PLANS = (
    "CREATE TABLE IF NOT EXISTS later_plans (entry INTEGER PRIMARY KEY, content TEXT NOT NULL)",
    "CREATE TABLE IF NOT EXISTS later_models (digest TEXT PRIMARY KEY, content BLOB NOT NULL)",
)
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
    _MODELS,
    "CREATE TABLE plan (content TEXT NOT NULL, model BLOB NOT NULL)",
    "CREATE TABLE entries (number INTEGER PRIMARY KEY, entered TEXT NOT NULL, kind TEXT NOT NULL, "
    "date TEXT NOT NULL, content TEXT NOT NULL)",
)


class Record:
    """The record in `folder`. Each method is one transaction, so a kill leaves all of it or none."""

    def __init__(self, folder: str | Path) -> None:
        given = Path(folder)
        self.path = given if given.name == FILE_NAME else given / FILE_NAME
        self.folder = self.path.parent

    def create(self, plan: Plan, installation: Entry) -> bool:
        """Start the record, and return False if this very record was there already."""
        stored = (_text(plan), plan.files["model.npz"])
        others = tuple(pair for pair in plan.files.items() if pair[0] != "model.npz")
        _plan(
            stored[0], (("model.npz", stored[1]), *others), self.path
        )  # nothing is stored that cannot be read back
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            if error.errno in files.NO_ROOM:
                raise
            raise InputError(
                f"Cannot make the folder {self.folder}: {error.strerror}. Choose another."
            ) from error
        with self._transaction("IMMEDIATE", create=True) as database:
            if _is_empty(database):
                for statement in _SCHEMA:
                    database.execute(statement)
                database.execute("INSERT INTO plan VALUES (?, ?)", stored)
                database.executemany("INSERT INTO models VALUES (?, ?)", others)
                _insert(database, installation)
                return True
            self._check(database)
            diary, asked = Diary.of(self._entries(database)), Diary.of([installation])
            same_dates = diary.installed == asked.installed or (diary.is_guessed and asked.is_guessed)
            if same_dates and database.execute("SELECT content, model FROM plan").fetchone() == stored:
                return False
        raise InputError(
            f"{self.path} already holds a record, which is kept. Choose another folder, or correct its "
            "dates with `optled site redate`."
        )

    @cached_property
    def plan(self) -> Plan:
        with self._transaction("DEFERRED") as database:
            return self._first_plan(database)

    def _first_plan(self, database: sqlite3.Connection) -> Plan:
        rows = database.execute("SELECT content, model FROM plan").fetchall()
        is_first = database.execute("PRAGMA user_version").fetchone()[0] == 1
        others = () if is_first else tuple(database.execute("SELECT name, content FROM models"))
        try:
            return _plan(rows[0][0], (("model.npz", rows[0][1]), *others), self.path)
        except (IndexError, KeyError, TypeError, json.JSONDecodeError) as error:
            raise self._damaged(error) from error

    def entries(self) -> list[Entry]:
        with self._transaction("DEFERRED") as database:
            return self._entries(database)

    def append(self, make: Callable[[list[Entry]], Entry]) -> tuple[Diary, Entry | None]:
        """Add the entry that `make` gives for those so far, while other writers wait.

        Returns the diary as it was, and the entry, or None if it would change nothing and so was left out.
        """
        with self._transaction("IMMEDIATE") as database:
            entries = self._entries(database)
            entry = numbered(make(entries), entries)
            before = Diary.of(entries)
            after = Diary.of([*entries, entry])
            after.check()
            if after == before and entry.kind != "withdrawal":
                return before, None
            if (needed := _format_of(entry)) > database.execute("PRAGMA user_version").fetchone()[0]:
                database.execute(_MODELS)
                database.execute(f"PRAGMA user_version = {needed}")
            stored = _insert(database, entry)
            if entry.kind == "plan" and entry.plan:
                _insert_plan(database, stored.number, entry.plan)
                self._later_plan(database, stored.number)  # nothing is stored that cannot be read back
            return before, stored

    @contextmanager
    def held(self) -> Iterator[None]:
        """Other writers wait meanwhile."""
        with self._transaction("IMMEDIATE"):
            yield

    def _later_plan(self, database: sqlite3.Connection, entry: int) -> Plan:
        ((content,),) = database.execute("SELECT content FROM later_plans WHERE entry = ?", (entry,))
        models = tuple(
            (name, model)
            for name, digest in json.loads(content)["models"].items()
            for (model,) in database.execute("SELECT content FROM later_models WHERE digest = ?", (digest,))
        )
        return _plan(content, models, self.path)

    @contextmanager
    def _transaction(self, mode: str, *, create: bool = False) -> Iterator[sqlite3.Connection]:
        if not create and not self.path.is_file():
            raise self._missing()
        try:
            # The default rollback journal keeps the record one file, and works on a shared drive.
            with closing(sqlite3.connect(self.path, _PATIENCE_SECONDS, isolation_level=None)) as database:
                database.execute("PRAGMA synchronous = EXTRA")
                database.execute(f"BEGIN {mode}")
                if not create:
                    self._check(database)
                yield database
                database.execute("COMMIT")
        except sqlite3.OperationalError as error:
            files.check_locks(self.folder)
            if error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                raise OSError(errno.ENOSPC, f"Nothing was recorded: {error}", str(self.path)) from error
            raise InputError(
                f"Cannot use {self.path}: {error}. Nothing was changed. Check that no other program holds "
                "it, and that you may write to its folder."
            ) from error
        except sqlite3.DatabaseError as error:
            raise self._damaged(error) from error

    def _check(self, database: sqlite3.Connection) -> None:
        if _is_empty(database):
            raise self._missing()
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            raise InputError(f"{self.path} is another program's database. Choose another folder.")
        files.check_format(database.execute("PRAGMA user_version").fetchone()[0], FORMAT, self.path)

    def _entries(self, database: sqlite3.Connection) -> list[Entry]:
        rows = database.execute("SELECT kind, date, content, number, entered FROM entries ORDER BY number")
        try:
            entries = [
                Entry(kind, date.fromisoformat(day), json.loads(content), number, entered)
                for kind, day, content, number, entered in rows
            ]
            entries = [
                replace(one, plan=self._later_plan(database, one.number)) if one.kind == "plan" else one
                for one in entries
            ]
            if entries[0].content.get("guessed"):
                entries[0] = replace(entries[0], plan=self._first_plan(database))
            Diary.of(entries).check()
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise self._damaged(error) from error
        withdrawn = withdrawn_numbers(entries)
        return [replace(entry, withdrawn=True) if entry.number in withdrawn else entry for entry in entries]

    def _missing(self) -> InputError:
        return InputError(f"{self.folder} holds no site record. Check the path, or run `optled site init`.")

    def _damaged(self, error: Exception) -> InputError:
        return InputError(f"{self.path} is not an intact site record ({error}). Restore it from a backup.")


def numbered(draft: Entry, entries: list[Entry]) -> Entry:
    """With the number that it will get after these."""
    return replace(draft, number=entries[-1].number + 1)


@lru_cache(maxsize=_PLANS_KEPT)
def _plan(content: str, models: tuple[tuple[str, bytes], ...], source: Path) -> Plan:
    return Plan.from_json(json.loads(content), dict(models).__getitem__, source)


def _text(plan: Plan) -> str:
    return json.dumps(plan.to_json(), allow_nan=False)


def _insert_plan(database: sqlite3.Connection, entry: int, plan: Plan) -> None:
    for statement in _LATER_PLANS:
        database.execute(statement)
    database.execute("INSERT INTO later_plans VALUES (?, ?)", (entry, _text(plan)))
    models = ((hashlib.sha256(model).hexdigest(), model) for model in plan.files.values())
    database.executemany("INSERT OR IGNORE INTO later_models VALUES (?, ?)", models)


def _format_of(entry: Entry) -> int:
    """The first that can hold it."""
    if entry.kind in ("meter", "plan") or entry.content.keys() & {"flux", "meter", "rated"}:
        return 3
    return 2 if entry.kind == "cleaning" else 1


def _is_empty(database: sqlite3.Connection) -> bool:
    """Whether the file is new, or all that a killed `create` left."""
    return not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]


def _insert(database: sqlite3.Connection, entry: Entry) -> Entry:
    entered = datetime.now(UTC).isoformat(timespec="seconds")
    cursor = database.execute(
        "INSERT INTO entries (entered, kind, date, content) VALUES (?, ?, ?, ?)",
        (entered, entry.kind, entry.date.isoformat(), json.dumps(entry.content, allow_nan=False)),
    )
    return replace(entry, number=cursor.lastrowid or 0, entered=entered)
