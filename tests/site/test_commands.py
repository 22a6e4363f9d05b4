"""The commands, and the pages that they write."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from optled import site
from optled.cli.site import app
from optled.files import write_json
from optled.tables.reader import read_table
from tests.site.sites import START, month, plan_of, readings, saved, started

PLAN = plan_of()


def run(*words):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in words else result.stdout


def test_every_command_in_turn(tmp_path):
    folder, quiet = tmp_path / "site", ("--json", "--no-pages")
    write_json(tmp_path / "plan.json", PLAN.to_json())
    PLAN.room.model.save(tmp_path / "model.npz")
    assert run("init", folder, "--plan", tmp_path, "--installed", month(1), *quiet)["visits"] == 0
    assert run("redate", folder, "--installed", START, *quiet)["next_visit"] == str(month(48))
    new = saved(tmp_path / "new.csv", readings(PLAN, 0, gain=0.9 / 10.76391))
    assert "90% of the model" in run("commission", folder, new, "--date", START, "--unit", "fc", "--no-pages")

    lux = saved(tmp_path / "lux.csv", readings(PLAN, np.where(np.arange(6) == 1, 0.45, 0.06), gain=0.9))
    seen = run("visit", folder, lux, "--date", month(48), *quiet)
    assert [one["id"] for one in seen["luminaires"]] == list(PLAN.floor.ids)
    assert seen["luminaires"][1]["loss"] == pytest.approx(0.45, abs=0.01)
    assert seen["luminaires"][1]["risk"] > 0.99 > 0.01 > seen["luminaires"][0]["loss_sd"]
    assert (seen["replace"], seen["next_visit"], len(seen["next_points"])) == (["L02"], str(month(54)), 3)
    assert "Replace: L02\n" in run("status", folder, "--no-pages")
    assert run("replace", folder, "L02", "--date", month(49), *quiet)["replace"] == []
    assert run("withdraw", folder, 5, *quiet)["replace"] == ["L02"]
    assert "L02 (withdrawn)" in run("log", folder)
    form = run("sheet", folder, "--every", "--json")["files"][1]
    assert sorted(read_table(form).column("point").text()) == sorted(PLAN.labels)


def test_the_form_can_be_filled_in_and_is_then_never_overwritten(tmp_path):
    status = site.init(tmp_path, plan=PLAN, installed=START)
    sheet, form = status.files[2:4]
    assert tuple(read_table(form).column("point").text()) == status.next_points
    assert all(text in sheet.read_text() for text in (*status.next_points, "1.20 m from left", form.name))
    filled = form.read_text()
    for label, lux in readings(PLAN, 0.06).items():
        filled = filled.replace(f"{label},,", f"{label},{lux + 100:.0f},100")
    form.write_text(filled)
    assert site.status(tmp_path).files[3] != form
    assert form.read_text() == filled
    assert site.visit(tmp_path, form, date=month(48), pages=False).luminaires[0].loss == pytest.approx(
        0.06, abs=0.003
    )


def test_pages_keep_names_as_text(tmp_path):
    plan = plan_of(name="R&D <b>", ids=("=1+1", "<i>$\\x$", "C", "D", "E", "F"))
    lux = readings(plan, [0.5, 0.5, 0.06, 0.06, 0.06, 0.06]) | {"P06": 20}
    status = site.visit(started(tmp_path, plan), lux, date=month(48))
    pages = [path.read_text() for path in status.files if path.suffix == ".html"]
    assert len(pages) == 3
    assert all("R&amp;D &lt;b&gt;" in text and "<i>" not in text for text in pages)
    assert pages[0].count("<svg") == 6
    assert "\n'=1+1," in (tmp_path / "work-order.csv").read_text()
    assert site.status(tmp_path, date=month(10)).files == ()


def test_a_page_that_cannot_be_written_does_not_lose_the_visit(tmp_path):
    (started(tmp_path) / "sheets").write_text("in the way")
    status = site.visit(tmp_path, readings(PLAN, 0.06), date=month(48))
    assert (status.visits, status.files) == (1, ())
    assert "pages" in status.notes[-1]
