"""An Optuna journal that survives a kill or a full disk. Stock Optuna reads and writes the same file."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from optled.errors import InputError
from optled.files import check_locks

_BLOCK = 4096


def _trim_torn_line(file: BinaryIO) -> None:
    end = size = file.seek(0, os.SEEK_END)
    while end > 0:
        start = file.seek(max(0, end - _BLOCK))
        newline = file.read(end - start).rfind(b"\n")
        end = start + newline + 1
        if newline >= 0:
            break
    if end < size:
        file.truncate(end)


@contextmanager
def _appending(path: Path) -> Iterator[BinaryIO]:
    """The file, with other writers shut out. FileLock takes longer than the write, so it is the fallback."""
    if sys.platform == "win32":
        with FileLock(path.with_name(f".{path.name}.mutex")), path.open("ab+") as file:
            yield file
    else:
        import fcntl

        with path.open("ab+") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield file


class _Backend(JournalFileBackend):
    """The system frees its lock when the process dies, which the stock lock file outlives."""

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self._path = path

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        lines = "".join(json.dumps(log, separators=(",", ":")) + "\n" for log in logs)
        with _appending(self._path) as file:
            _trim_torn_line(file)
            file.write(lines.encode())


def open_journal(path: str | Path) -> JournalStorage:
    """Open an Optuna journal that survives a kill or a full disk.

    A torn last line is dropped. Stock Optuna reads the same file, but must not append to it at the same time.

    Args:
        path: The journal's file, which is made if need be.
    """
    path = Path(path).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    check_locks(path.parent)
    with path.open("ab+") as file:
        file.seek(0)
        start = file.read(len(b'{"op_code"'))
    try:
        if not b'{"op_code"'.startswith(start):
            raise ValueError("it does not start like one")
        backend = _Backend(path)
        storage = JournalStorage(backend)
    except (ValueError, KeyError, TypeError, AssertionError) as error:
        raise InputError(
            f"{path} is not a sound Optuna journal ({error}). Move it away and run again."
        ) from error
    return storage
