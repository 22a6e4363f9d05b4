import json
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optled import site
from optled.errors import InputError
from optled.files import write_json
from tests.site.sites import START, enter, expected_loss, losses, month, plan_of, readings, started, state

PLAN = plan_of()
SAMPLES = Path(__file__).parent / "samples"
# Appends visits for ever or up to a count, and prints each day once it is stored.
WRITER = """
import sys, datetime
from optled.site.record.diary import Entry
from optled.site.record.store import Record
record, first, count = Record(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
print("ready", flush=True)
sys.stdin.readline()
for day in range(first, first + count):
    date = datetime.date(2011, 1, 1) + datetime.timedelta(day)
    content = {"readings": {"P01": [500.0]}, "source": "x" * int(sys.argv[4]), "correct": False}
    record.append(lambda entries: Entry("visit", date, content))
    print(date, flush=True)
"""


def usual(at, **options):
    return readings(PLAN, expected_loss(PLAN, at), seed=at, **options)


def writer(folder, first, count, padding=1):
    command = [sys.executable, "-c", WRITER, *map(str, (folder, first, count, padding))]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def start_together(writers):
    for process in writers:
        assert process.stdout.readline() == "ready\n"
    for process in writers:
        print(file=process.stdin, flush=True)


def stored_days(folder):
    return {entry["date"] for entry in site.log(folder) if entry["kind"] == "visit"}


def test_two_writers_lose_nothing_and_a_shared_visit_counts_once(tmp_path):
    writers = [writer(started(tmp_path), 0, 20), writer(tmp_path, 15, 20)]
    start_together(writers)
    told = {day for process in writers for day in process.communicate()[0].split()}
    assert [process.returncode for process in writers] == [0, 0]
    assert stored_days(tmp_path) == told
    assert len(site.log(tmp_path)) == 1 + 35


@pytest.mark.slow
def test_a_kill_in_mid_write_loses_nothing(tmp_path):
    # An entry larger than SQLite's cache reaches the file before its commit, while the journal exists.
    process, journal = writer(started(tmp_path), 0, 40, 8_000_000), tmp_path / "site.sqlite-journal"
    start_together([process])
    told = {process.stdout.readline().strip()}
    size = (tmp_path / "site.sqlite").stat().st_size
    while process.poll() is None and not (
        journal.exists() and (tmp_path / "site.sqlite").stat().st_size > size
    ):
        time.sleep(0.0005)
    process.kill()
    told |= set(process.communicate()[0].split())
    assert process.returncode != 0
    stored = stored_days(tmp_path)
    assert told <= stored
    assert enter(tmp_path, usual(48), 48).visits == len(stored) + 1


def test_a_killed_init_can_be_run_again(tmp_path):
    (tmp_path / "site.sqlite").touch()
    with pytest.raises(InputError, match="site init"):
        site.status(tmp_path)
    assert state(started(tmp_path))["visits"] == 0


def test_init_never_overwrites(tmp_path):
    enter(started(tmp_path), usual(48), 48)
    assert state(started(tmp_path))["visits"] == 1
    for plan, installed in ((PLAN, month(1)), (plan_of(name="Other"), START)):
        with pytest.raises(InputError, match="already holds a record"):
            site.init(tmp_path, plan=plan, installed=installed)
    assert state(tmp_path)["visits"] == 1


def test_the_record_alone_is_enough(tmp_path):
    write_json(tmp_path / "plan" / "plan.json", PLAN.to_json())
    PLAN.room.model.save(tmp_path / "plan" / "model.npz")
    enter(started(tmp_path / "a", tmp_path / "plan"), usual(48), 48)
    shutil.rmtree(tmp_path / "plan")
    (tmp_path / "b").mkdir()
    shutil.copy(tmp_path / "a" / "site.sqlite", tmp_path / "b")
    assert state(tmp_path / "b") == state(tmp_path / "a")
    assert state(tmp_path / "b")["visits"] == 1


@settings(max_examples=8)
@given(st.permutations([0, 1, 2, 3, 4, 0, 3]))
def test_neither_order_nor_repeats_of_entries_matter(tmp_path_factory, order):
    steps = [
        lambda folder: enter(folder, usual(48), 48),
        lambda folder: enter(folder, usual(54), 54),
        lambda folder: enter(folder, usual(60, labels=["P01", "P02"]), 60),
        lambda folder: site.replace(folder, ["L06"], date=month(60), pages=False),
        lambda folder: site.commission(folder, usual(0), date=START, pages=False),
    ]
    folders = [started(tmp_path_factory.mktemp("site")) for _ in range(2)]
    for folder, indices in zip(folders, (order, range(5)), strict=True):
        for index in indices:
            steps[index](folder)
    assert state(folders[0]) == state(folders[1])
    assert len(site.log(folders[0])) == 6


def test_corrections_and_withdrawals(tmp_path):
    right, folder = usual(48), started(tmp_path / "a")
    enter(started(tmp_path / "b"), right, 48)
    empty, wanted = state(folder), state(tmp_path / "b")
    enter(folder, right | {"P01": right["P01"] - 20}, 48)
    wrong = state(folder)
    assert "1 point changed" in enter(folder, {"P01": right["P01"]}, 48).notes[0]
    assert state(folder) == wanted != wrong
    site.withdraw(folder, [3], pages=False)
    assert state(folder) == wrong
    enter(folder, {"P02": right["P02"]}, 48, correct=True)
    assert losses(site.status(folder, pages=False)) == pytest.approx(
        losses(enter(started(tmp_path / "c"), {"P02": right["P02"]}, 48))
    )
    site.withdraw(folder, visit=month(48), pages=False)
    assert state(folder) == empty
    assert [entry["entry"] for entry in site.log(folder) if entry["withdrawn"]] == [2, 3, 5]
    enter(folder, right, 48)
    assert state(folder) == wanted


@pytest.mark.parametrize("options", [{"entries": [1]}, {"entries": [9]}, {"visit": "2014-02-01"}, {}])
def test_withdrawing_what_is_not_there(tmp_path, options):
    enter(started(tmp_path), usual(48), 48)
    with pytest.raises(InputError, match="site log"):
        site.withdraw(tmp_path, **options)


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        ("PRAGMA user_version = 4", "Upgrade optled"),
        ("PRAGMA application_id = 7", "another program"),
        ("UPDATE entries SET content = '{'", "not an intact"),
        ("DELETE FROM plan", "not an intact"),
    ],
)
def test_a_foreign_or_damaged_record_is_refused(tmp_path, statement, complaint):
    with closing(sqlite3.connect(started(tmp_path) / "site.sqlite")) as database, database:
        database.execute(statement)
    with pytest.raises(InputError, match=complaint):
        site.status(tmp_path)


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    (tmp_path / "site.sqlite").write_text("my notes " * 50)
    with pytest.raises(InputError, match="not an intact"):
        started(tmp_path)
    assert (tmp_path / "site.sqlite").read_text() == "my notes " * 50


def test_format_1_still_opens(tmp_path):
    shutil.copy(SAMPLES / "site-1.sqlite", tmp_path / "site.sqlite")
    then, now = json.loads((SAMPLES / "status-1.json").read_text()), state(tmp_path)
    assert then.keys() <= now.keys()
    for key in ("date", "visits", "last_visit", "next_visit"):
        assert now[key] == then[key]
    assert now["luminaires"] == [pytest.approx(one | {"flux": 1}, abs=2e-3) for one in then["luminaires"]]
    assert len({entry["kind"] for entry in site.log(tmp_path)}) == 5
