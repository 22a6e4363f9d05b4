"""Simulated costs on disk. A search is deterministic, so it resumes by running again with these at hand."""

import errno
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from optled.arrays import Floats
from optled.files import check_format

FORMAT = 1


class Checkpoint:
    def __init__(self, path: Path, prefix: bytes = b"") -> None:
        self._path = path
        self._prefix = prefix

    def within(self, prefix: bytes) -> "Checkpoint":
        """For one of several systems in a run, whose keys would otherwise be the same."""
        return Checkpoint(self._path, self._prefix + prefix)

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._path)) as database, database:
                yield database
        except sqlite3.OperationalError as error:
            raise OSError(errno.EIO, str(error), str(self._path)) from error

    def load(self) -> dict[bytes, Floats]:
        """The costs from replication 0 on, by key."""
        try:
            rows = self._rows()
        except sqlite3.DatabaseError:
            # All that it held can be simulated again.
            self._path.unlink()
            rows = self._rows()
        costs: dict[bytes, bytes] = {}
        for key, first, values in rows:
            held = costs.get(key, b"")
            if 8 * first == len(held):
                costs[key] = held + values
        return {key: np.frombuffer(values, "<f8") for key, values in costs.items()}

    def _rows(self) -> list[tuple[bytes, int, bytes]]:
        with self._open() as database:
            found = database.execute("PRAGMA user_version").fetchone()[0]
            check_format(found or FORMAT, FORMAT, self._path)
            if not found:
                database.execute("CREATE TABLE IF NOT EXISTS costs (key BLOB, first INTEGER, costs BLOB)")
                database.execute(f"PRAGMA user_version = {FORMAT}")
            return database.execute(
                "SELECT substr(key, :size + 1), first, costs FROM costs "
                "WHERE substr(key, 1, :size) = :prefix ORDER BY rowid",
                {"size": len(self._prefix), "prefix": self._prefix},
            ).fetchall()

    def add(self, rows: Iterable[tuple[bytes, int, Floats]]) -> None:
        with self._open() as database:
            database.executemany(
                "INSERT INTO costs VALUES (?, ?, ?)",
                ((self._prefix + key, first, costs.astype("<f8").tobytes()) for key, first, costs in rows),
            )
