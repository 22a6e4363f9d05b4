"""The manual against the program."""

import inspect
import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

import optled
from optled.cli import app

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def test_the_worked_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks("research.md", "python")), {})
    assert (tmp_path / "run.png").exists()


def test_the_walk_through_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "readings.csv").write_text(*blocks("walkthrough.md", "csv"))
    for line in "".join(blocks("walkthrough.md", "sh")).splitlines():
        short = ["--set=search.stages=[16, 64]", "--set=search.replications=128"] * line.startswith(
            "optled plan"
        )
        result = CliRunner().invoke(app, [*shlex.split(line)[1:], *short], catch_exceptions=False)
        assert result.exit_code == 0 and "Check:" not in result.stdout, line
    assert (tmp_path / "school" / "tasks.ics").exists()


def test_the_api_page_has_every_name_and_parameter():
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", (DOCS / "api.md").read_text()))))
    values = [getattr(module, name) for module in (optled, optled.site) for name in module.__all__]
    callables = [
        *filter(inspect.isfunction, values),
        optled.Policy,
        optled.Upkeep,
        optled.Survey,
        optled.View,
    ]
    assert (
        not {*optled.__all__, *(name for one in callables for name in inspect.signature(one).parameters)}
        - words
    )


def test_links_lead_somewhere():
    for page in (*DOCS.glob("*.md"), DOCS.parent / "README.md"):
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / (file or page.name)
            assert target.exists(), (page.name, file)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings], (
                page.name,
                anchor,
            )
