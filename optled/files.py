"""Reading and writing whole files safely."""

import atexit
import errno
import json
import os
import secrets
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from optled import limits
from optled.errors import InputError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def read_bytes(path: Path, *, limit: int = limits.TEXT_BYTES) -> bytes:
    """The content of a user's file, or an error that says why it cannot be had."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file. Give the path of a file.")
        limits.check_limit(f"bytes in {path}", path.stat().st_size, limit, "Is it the right file?")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace `path` in one step, so that a crash leaves the old file or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def check_locks(folder: Path) -> None:
    """Refuse a drive that cannot lock files, such as some network drives."""
    if sys.platform == "win32":
        return
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            for lock in (fcntl.flock, fcntl.lockf):  # filelock takes the first, and SQLite the second
                lock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
                lock(probe, fcntl.LOCK_UN)
    except OSError as error:
        if error.errno in _NO_LOCKS:
            raise InputError(
                f"{folder} is on a drive without file locks, which keep two runs from spoiling each other's "
                "files. Use a folder on a local drive, and copy it afterwards."
            ) from error


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system frees the lock if this one is killed."""
    from filelock import FileLock, Timeout

    check_locks(folder)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another optled is running in {folder}. Wait for it, or give another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def write_json(path: Path, content: Any) -> None:
    write_atomically(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def check_format(found: object, newest: int, source: object) -> None:
    """Refuse a stored format version that this release does not know."""
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{source} has no valid format version, so optled did not write it.")
    if found > newest:
        raise InputError(f"{source} has format {found} and this optled reads up to {newest}. Upgrade optled.")


def unused_folder(name: str, can_reuse: Callable[[Path], bool] = lambda folder: False) -> Path:
    """The first of NAME, NAME-2 and so on that does not exist or can be used again."""
    folders = (Path(name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(folder for folder in folders if not folder.exists() or can_reuse(folder))


def cache_folder() -> Path:
    """Where results that can be made again are kept. OPTLED_CACHE overrides it."""
    try:
        return Path(os.environ.get("OPTLED_CACHE") or user_cache_path("optled"))
    except RuntimeError:  # a user with no home, as in a container
        return Path(_cache_until_exit().name)


@cache
def _cache_until_exit() -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory(prefix="optled-")
    atexit.register(folder.cleanup)
    return folder
