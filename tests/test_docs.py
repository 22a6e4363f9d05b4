"""The manual against the program.

Each page's `python` and `sh` blocks run in order, in one folder, and its `toml` blocks are loaded as cases.
A comment on the line above a block changes that:

    <!-- not run: REASON -->    it cannot run here
    <!-- file: NAME -->         it is also a file that the page's other examples read
    <!-- part of a case -->     it is loaded on top of a small case
"""

import dataclasses
import inspect
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import optled
from optled.case.built_in import FOLDER
from optled.cli import app
from tests.lighting.writers import eulumdat_text, lambertian

DOCS = Path(__file__).parents[1] / "docs"
PAGES = sorted(path.relative_to(DOCS).as_posix() for path in DOCS.rglob("*.md"))
REFERENCE = runpy.run_path(str(DOCS / "_ext" / "public_names.py"))

# Docstrings


def section(value, title):
    """The names that a docstring's section describes with at least two words."""
    body = re.search(rf"^{title}:\n((?: .*\n?)*)", inspect.getdoc(value) or "", re.MULTILINE)
    return set(re.findall(r"^    \**(\w+): \S+ \S", body[1] if body else "", re.MULTILINE))


def function_faults(function):
    parameters = set(inspect.signature(function).parameters) - {"self"}
    described = section(function, "Args")
    if not inspect.getdoc(function):
        yield "has no docstring"
    yield from (f"does not describe {name}" for name in sorted(parameters - described))
    yield from (f"has no parameter {name}" for name in sorted(described - parameters))


def result_faults(owner):
    fields = {field.name for field in dataclasses.fields(owner)} if dataclasses.is_dataclass(owner) else set()
    described = section(owner, "Attributes")
    if owner.__name__ not in REFERENCE["PARTLY_PUBLIC"]:
        yield from (f"does not describe {name}" for name in sorted(fields - described) if name[0] != "_")
    if fields:
        yield from (f"has no attribute {name}" for name in sorted(described - fields - set(dir(owner))))


def faults(name, value):
    if not inspect.isclass(value):
        return [f"{name} {fault}" for fault in function_faults(value)]
    is_made = REFERENCE["is_made_by_users"](value)
    found = [f"{name} {fault}" for fault in (function_faults if is_made else result_faults)(value)]
    for member, method in REFERENCE["members"](value).items():
        found += faults(f"{name}.{member}", method)
    return found


@pytest.mark.parametrize("module", REFERENCE["MODULES"])
def test_every_public_parameter_is_described(module):
    values = REFERENCE["exported"](module) | REFERENCE["results"](module)
    assert values
    assert not [fault for name, value in values.items() for fault in faults(name, value)]


def test_missing_and_stale_descriptions_are_caught():
    @dataclasses.dataclass
    class Lamp:
        """A lamp, whose `watts` are named only in passing.

        Args:
            flux: Its output, in lumens.
            colour: Its colour temperature, in kelvins.
        """

        __module__ = "optled.lamp"
        flux: float
        watts: float

        def dim(self, share):
            pass

    assert faults("Lamp", Lamp) == [
        "Lamp does not describe watts",
        "Lamp has no parameter colour",
        "Lamp.dim has no docstring",
        "Lamp.dim does not describe share",
    ]


@pytest.mark.parametrize("module", REFERENCE["MODULES"])
def test_the_reference_shows_every_kind_of_name(module):
    text = "".join(page.read_text() for page in (DOCS / "reference").glob("*.md"))
    kinds = {
        "classes" if inspect.isclass(one) else "functions" for one in REFERENCE["exported"](module).values()
    }
    if REFERENCE["results"](module):
        kinds.add("results")
    assert set(re.findall(rf"^\.\. reference:: {module} (\w+)$", text, re.MULTILINE)) == kinds


# Examples


class Block(NamedTuple):
    mark: str
    language: str
    text: str


_BLOCK = re.compile(r"^(?: *<!-- ([^\n]*) -->\n)? *```([^\n]*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
_MARK = re.compile(r"|not run: .+|file: \S+|part of a case")
_RUN, _NOT_CODE = ("python", "sh", "toml"), ("csv", "text", "{toctree}", "{eval-rst}")
# The examples show the default search, which is long.
_SHORT_SEARCH = {"search.stages": [16, 64], "search.replications": 128}
# These compile kernels, fit or search.
_SLOW = (
    "ageing",
    "choosing",
    "commands",
    "controllers",
    "importing",
    "layout",
    "policies",
    "research",
    "searching",
    "simulation",
    "site",
    "takeover",
    "walkthrough",
)


def blocks(page):
    found = _BLOCK.findall((DOCS / page).read_text())
    return [Block(mark, language, dedent(text)) for mark, language, text in found]


def examples(page):
    return [one for one in blocks(page) if one.language in _RUN and not one.mark.startswith("not run")]


def run_command(line):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "optled", f"Only optled's commands can be run. Mark the block of: {line}"
    if arguments[0] in ("plan", "design") or arguments[:2] == ["site", "plan"]:
        arguments += [f"--set={key}={value}" for key, value in _SHORT_SEARCH.items()]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0 and "Check:" not in result.stdout, (line, result.output)


def load_example(block):
    content = tomllib.loads(block.text)
    if block.mark == "part of a case":
        small = tomllib.loads(_SMALL_CASE)
        content = ({"ageing": small["ageing"]} if "observation" in content else small) | content
    optled.load_case(content)


def run_page(page):
    write_photometry()
    for write in _READERS_FILES.get(page, ()):
        write()
    for block in blocks(page):
        if block.mark.startswith("file: "):
            Path(block.mark.removeprefix("file: ")).write_text(block.text)
    names = {"__name__": "__main__"}
    for block in examples(page):
        if block.language == "python":
            exec(compile(block.text, page, "exec"), names)
        elif block.language == "toml":
            load_example(block)
        else:
            for line in filter(None, block.text.replace("\\\n", " ").splitlines()):
                run_command(line)


# The files that a reader would have of their own.

_SMALL_CASE = """
room.size = [4.0, 3.0, 2.8]
luminaires = [{ photometry = "panel.ies", grid = [2, 1] }]
ageing.rated = "L80B10 50000 h"
"""


def write_photometry():
    shutil.copy(FOLDER / "office-b7.ies", "panel.ies")
    for name in ("panel.ldt", "downlight.ldt"):
        Path(name).write_text(eulumdat_text(lambda c, gamma: lambertian(c, gamma) / np.pi))


def write_test_readings():
    test = optled.SyntheticTest(temperatures=(55, 85), units=10, readings=7)
    pd.DataFrame(test.run(np.random.default_rng(0))).to_csv("lm80.csv", index=False)


def write_states():
    loss = np.random.default_rng(0).uniform(size=(8, 2))
    lux = (1 - loss) @ [[400, 100], [100, 400]]
    pd.DataFrame(np.hstack([loss, lux]), columns=["A", "B", "P1", "P2"]).to_csv("states.csv", index=False)
    Path("luminaires.csv").write_text("id,x,y\nA,1,1\nB,3,1\n")
    Path("points.csv").write_text("id,x,y\nP1,1,1\nP2,3,1\n")


def write_rooms():
    for name in ("classroom.toml", "hall.toml"):
        Path(name).write_text(_SMALL_CASE)


def write_ifc_models():
    subprocess.run([sys.executable, DOCS.parent / "studies" / "example_model.py"], check=True)


def write_site():
    optled.plan(optled.load_case("meeting-room", _SHORT_SEARCH), out="plan", family="periodic")
    optled.site.init("room", plan="plan", installed="2019-12-01", pages=False)
    points = pd.read_csv("plan/points.csv")
    for name, share in (("new.csv", 0.97), ("readings.csv", 0.8)):
        pd.DataFrame({"point": points.point, "lux": (share * points.lux_new).round()}).to_csv(
            name, index=False
        )


_READERS_FILES = {
    "ageing.md": [write_test_readings],
    "buildings.md": [write_rooms],
    "importing.md": [write_ifc_models],
    "rooms.md": [write_states],
    "site.md": [write_site],
}
_WRITTEN = {
    "choosing.md": "plan/report.html",
    "ageing.md": "fit.png",
    "importing.md": "site/status.html",
    "research.md": "run.png",
    "takeover.md": "old-school/work-order.csv",
    "walkthrough.md": "school/tasks.ics",
}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] if Path(page).stem in _SLOW else [])
        for page in PAGES
        if examples(page)
    ],
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page)
    if page in _WRITTEN:
        assert (tmp_path / _WRITTEN[page]).exists()


def test_no_example_escapes_by_its_language_or_its_mark():
    for page in PAGES:
        assert 2 * len(blocks(page)) == (DOCS / page).read_text().count("```"), page
        for block in blocks(page):
            assert block.language in (*_RUN, *_NOT_CODE) and _MARK.fullmatch(block.mark), (page, block)


def test_no_page_has_a_name_that_sphinx_overwrites():
    assert not {"search.md", "genindex.md", "py-modindex.md"} & set(PAGES)


def test_links_lead_somewhere():
    for page in (*DOCS.rglob("*.md"), DOCS.parent / "README.md"):
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / (file or page.name)
            assert target.exists(), (page.name, file)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings], (
                page.name,
                anchor,
            )
