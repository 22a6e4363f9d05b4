"""Machines that lack what is usual: file locks, or a home folder."""

import errno
import os
import sqlite3

import pytest

from optled import files, site
from optled.errors import InputError
from optled.screening import open_journal
from tests.cases import run_here
from tests.site.sites import started

fcntl = pytest.importorskip("fcntl")


def refuse_locks(monkeypatch, call="flock", code=errno.ENOSYS):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, call, refuse)


@pytest.mark.parametrize(("call", "code"), [("flock", errno.ENOSYS), ("lockf", errno.ENOLCK)])
def test_a_plan_on_a_drive_without_locks_names_the_cause(case_file, monkeypatch, call, code):
    refuse_locks(monkeypatch, call, code)
    done = run_here("plan", case_file, "--out", case_file.parent / "out")
    assert done.returncode == 2
    assert "out is on a drive without file locks" in done.stderr and "local drive" in done.stderr


def test_so_does_a_journal(tmp_path, monkeypatch):
    refuse_locks(monkeypatch)
    with pytest.raises(InputError, match="without file locks"):
        open_journal(tmp_path / "trials.log")
    assert not list(tmp_path.iterdir())


def test_so_does_a_site_where_sqlite_blames_the_disk(tmp_path, monkeypatch):
    def connect(*_, **__):
        error = sqlite3.OperationalError("disk I/O error")
        error.sqlite_errorcode = sqlite3.SQLITE_IOERR_LOCK
        raise error

    started(tmp_path)
    refuse_locks(monkeypatch, "lockf")
    monkeypatch.setattr(sqlite3, "connect", connect)
    with pytest.raises(InputError, match="without file locks"):
        site.status(tmp_path, pages=False)


def test_a_locked_folder_keeps_a_second_run_out_until_the_first_ends(tmp_path):
    with files.locked(tmp_path), pytest.raises(InputError, match="Another optled"), files.locked(tmp_path):
        pass
    with files.locked(tmp_path):
        pass


def test_a_user_with_no_home_gets_a_private_cache(monkeypatch):
    def unknown(uid):
        raise KeyError(uid)

    for name in ("HOME", "XDG_CACHE_HOME", "OPTLED_CACHE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pwd.getpwuid", unknown)
    folder = files.cache_folder()
    assert folder.is_absolute() and folder == files.cache_folder()
    assert folder.stat().st_mode & 0o777 == 0o700
