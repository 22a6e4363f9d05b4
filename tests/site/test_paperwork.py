import sys

import pytest

from optled import InputError, Upkeep, site
from optled.downtime.policy.policy import Policy
from tests.cases import run
from tests.site.sites import START, life_cycle_plan, month, plan_of, readings, saved, started


def test_the_calendar_has_the_coming_tasks_and_keeps_names_as_text(tmp_path):
    plan = life_cycle_plan(Upkeep(), settings={"name": "Büro; 1, " * 12 + "\nEND:VEVENT"})
    status = site.init(tmp_path, plan=plan, installed=START)
    content = (tmp_path / "tasks.ics").read_bytes()
    assert max(map(len, content.split(b"\r\n"))) <= 75
    lines = content.decode().replace("\r\n ", "").split("\r\n")
    assert [line[-8:] for line in lines if line.startswith("DTSTART")] == [
        f"{task.date:%Y%m%d}" for task in status.coming
    ]
    assert lines.count("END:VEVENT") == len(status.coming) > 1 and any(
        r"Büro\; 1\, " in line for line in lines
    )


@pytest.mark.parametrize("name", ["status.html", "work-order.csv", "tasks.ics"])
def test_someone_elses_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        site.init(tmp_path, plan=plan_of(), installed=START)
    assert any(name in note for note in site.status(started(tmp_path)).notes)
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
def test_a_full_disk_exits_1_and_loses_nothing(tmp_path):
    import resource

    file = saved(tmp_path / "lux.csv", readings(plan_of(), 0.06))
    done = run(
        "site",
        "visit",
        started(tmp_path),
        file,
        "--date",
        month(48),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    assert done.returncode == 1 and "disk has room" in done.stderr and len(site.log(tmp_path)) == 1


def test_a_plan_that_never_reads_still_says_what_to_do(tmp_path):
    plan = plan_of(policy=Policy.unmonitored([[80, 80, 80]], 240))
    status = site.init(tmp_path, plan=plan, installed=START)
    assert (status.next_visit, status.next_task.date, status.next_task.replace) == (None, month(80), plan.ids)
    assert site.replace(tmp_path, date=month(79), ordered=True).next_task.date == month(160)
