import json
import signal
import subprocess
import sys
import time

import pytest

import optled
from optled import InputError
from optled.downtime.system import SingleRoom
from optled.planning.workspace import open_workspace
from tests.cases import OPTLED, run, run_here, stored_trials, write_case
from tests.rooms import small_model, small_room

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
LONG = [
    "--set",
    "search.stages=[64, 3000]",
    "--set",
    "search.alpha=1e-12",
    "--set",
    "search.bounds=false",
    "--json",
]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    case = write_case(folder)
    done = run_here("search", case, "--out", folder / "out", *LONG)
    assert done.returncode == 0, done.stderr
    return case, json.loads(done.stdout), stored_trials(folder / "out")


def assert_resumes(unbroken, out):
    case, answer, trials = unbroken
    done = run_here("search", case, "--out", out, "--workers", 3, *LONG)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == answer
    assert stored_trials(out) == trials


@pytest.mark.slow
@posix
@pytest.mark.parametrize("sign", ["SIGKILL", "SIGINT"])
def test_a_killed_search_resumes_to_the_same_answer_and_trials(unbroken, tmp_path, sign):
    journal = tmp_path / "trials.log"
    command = [*OPTLED, "search", unbroken[0], "--out", tmp_path, "--workers", "1", *LONG]
    # A test run in the background would otherwise hand down an ignored SIGINT.
    restore = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=restore
    )
    while process.poll() is None and not (journal.exists() and journal.read_bytes().count(b"\n") > 6):
        time.sleep(0.002)
    process.send_signal(getattr(signal, sign))
    output, errors = process.communicate()
    assert not output and "Traceback" not in errors
    assert process.returncode == (-9 if sign == "SIGKILL" else 130)
    journal.write_bytes(journal.read_bytes()[:-40])
    assert_resumes(unbroken, tmp_path)


@pytest.mark.slow
@posix
@pytest.mark.parametrize("room", [9_000, 60_000])
def test_a_full_disk_stops_cleanly_and_resumes(unbroken, tmp_path, room):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    full = run("search", unbroken[0], "--out", tmp_path, *LONG, preexec_fn=limit)
    assert full.returncode == 1 and "disk has room" in full.stderr and "Traceback" not in full.stderr
    assert_resumes(unbroken, tmp_path)


def test_a_second_process_is_turned_away(case_file, tmp_path):
    system = SingleRoom(small_room())
    with open_workspace(optled.load_case(case_file), system, job="search", seed=0, out=tmp_path / "out"):
        second = run("search", case_file, "--out", tmp_path / "out")
    assert second.returncode == 2 and "Another optled is running" in second.stderr


def test_a_changed_case_or_seed_is_refused_with_the_reason(case_file, tmp_path):
    out = tmp_path / "out"
    optled.search_policy(case_file, out=out)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    with pytest.raises(InputError, match="seed was 0 and is now 1"):
        optled.search_policy(case_file, out=out, seed=1)
    with pytest.raises(InputError, match=r"costs.budget was 2200.0 and is now 3000.0"):
        optled.search_policy(optled.load_case(case_file, {"costs.budget": 3000}), out=out)
    small_model(residual=1).save(tmp_path / "room.npz")
    with pytest.raises(InputError, match="a file that the case reads has changed"):
        optled.search_policy(case_file, out=out)
    assert before == {path.name: path.read_bytes() for path in out.iterdir()}


def test_without_out_each_run_finds_its_own_folder(case_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [optled.search_policy(case_file, seed=seed).folder.name for seed in (0, 1, 0)]
    assert folders == ["small-search", "small-search-2", "small-search"]


def test_a_users_own_file_is_never_overwritten(case_file, tmp_path):
    (tmp_path / "points.csv").write_text("mine")
    with pytest.raises(InputError, match=r"points\.csv that would be overwritten"):
        optled.plan(case_file, out=tmp_path)


@pytest.mark.parametrize("sampler", ["sgs-ps", "tpe"])
def test_sqlite_holds_the_same_trials_as_the_journal_and_resumes(case_file, tmp_path, sampler):
    url, options = f"sqlite:///{tmp_path}/runs.db", {"sampler": sampler, "trials": 14}
    optled.search_policy(case_file, out=tmp_path / "journal", **options)
    optled.search_policy(case_file, out=tmp_path / "a", storage=url, sampler=sampler, trials=5)
    optled.search_policy(case_file, out=tmp_path / "b", storage=url, **options)
    assert stored_trials(url) == stored_trials(tmp_path / "journal")
    with pytest.raises(InputError, match="different seed"):
        optled.search_policy(case_file, out=tmp_path / "c", storage=url, seed=1, **options)
