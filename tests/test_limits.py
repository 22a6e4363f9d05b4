"""Inside the limits, a job runs or is refused at once, under a cap on memory and time."""

import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from optled import InputError, load_case
from tests.cases import OPTLED, write_building

PANEL = (Path(__file__).parents[1] / "problems" / "office-b7.ies").as_posix()
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")


def capped(*command, gigabytes=4):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (gigabytes * 2**30,) * 2)

    return subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=90, preexec_fn=cap)


def test_a_room_too_large_for_the_memory_is_refused_before_any_light_is_traced(tmp_path):
    (tmp_path / "hall.toml").write_text(
        f'room.size = [100, 62, 4]\nplane.shape = [360, 225]\nageing.rated = "L80 50000 h"\n'
        f'[[luminaires]]\nphotometry = "{PANEL}"\ngrid = [40, 25]\n'
    )
    done = capped(*OPTLED, "plan", tmp_path / "hall.toml", "--out", tmp_path / "plan")
    assert done.returncode == 2 and "GB of memory" in done.stderr


def test_a_race_too_large_for_the_memory_is_refused(case_file, tmp_path):
    grids = (
        "first={from=1,to=110}",
        "interval={from=40,to=139}",
        "threshold={from=0.01,to=0.45,step=0.01}",
        "bounds=false",
    )
    done = capped(
        *OPTLED, "search", case_file, "--out", tmp_path / "out", *(f"--set=search.{one}" for one in grids)
    )
    assert done.returncode == 2 and "990,000 policies would take" in done.stderr


def test_ranges_count_together(case_file):
    with pytest.raises(InputError, match="past the limit"):
        load_case(case_file, {"search.interval": [{"from": 1, "to": 9000}, {"from": 9001, "to": 18000}]})


def test_stray_cells_far_away_cost_nothing(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["point", "lux"])
    book.active.append(["P01", 500])
    for sheet in (book.active, *(book.create_sheet() for _ in range(24))):
        sheet["S1048576"] = "x"
    book.save(tmp_path / "stray.xlsx")
    script = "import sys, optled.tables.reader as r; print(r.read_table(sys.argv[1], expect=['lux']).rows)"
    assert (
        capped(sys.executable, "-c", script, tmp_path / "stray.xlsx", gigabytes=1).stdout
        == "(('P01', 500.0),)\n"
    )


def test_a_million_runs_of_ten_thousand_rooms_are_refused_with_the_remedy(tmp_path):
    building = write_building(tmp_path, classrooms=1)
    settings = "--set=rooms.2.count=9999", "--renew=60", "--replications=1000000"
    done = capped(*OPTLED, "evaluate", building, *settings)
    assert done.returncode == 2
    assert "1,000,000 runs" in done.stderr and "Use fewer replications" in done.stderr
