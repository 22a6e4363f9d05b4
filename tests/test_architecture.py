import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

import optled

PACKAGE = Path(optled.__file__).parent
PROBLEMS = ["downtime", "lifecycle"]
# A package imports only from rows above its own, and from the modules at the top of optled.
SHARED = [
    *("kernels", "tables", "lighting", "ageing", "calibration", "layout", "screening"),
    *("core", "search", "case", "planning", "report", "site"),
]
ROWS = [*SHARED, *PROBLEMS, "jobs", "cli"]
# The table of public names, and the table of objectives.
DIRECTORIES = [PACKAGE / "__init__.py", PACKAGE / "objective.py"]


def sources(*packages):
    return {
        path.relative_to(PACKAGE).as_posix(): path.read_text()
        for package in packages
        for path in sorted((PACKAGE / package).rglob("*.py"))
    }


def imported_packages(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom | ast.Import):
            for alias in node.names:
                name = f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
                if name.startswith("optled.") and name.split(".")[1] in ROWS:
                    yield name.split(".")[1]


def may_import(importer, package):
    if importer == "screening" or {importer, package} <= set(PROBLEMS):
        return package == importer
    return ROWS.index(package) <= ROWS.index(importer)


def problems_classes():
    return {
        node.name
        for source in sources(*PROBLEMS).values()
        for node in ast.parse(source).body
        if isinstance(node, ast.ClassDef)
    }


def questions(source, classes):
    """Where the code asks which problem it has: by a name, by a type, or by probing for an attribute."""
    for node in ast.walk(ast.parse(source)):
        text = ast.unparse(node) if isinstance(node, ast.Compare | ast.Call | ast.MatchValue) else ""
        if isinstance(node, ast.Compare | ast.MatchValue) and re.search("'(downtime|life-cycle)'", text):
            yield text
        asked = re.fullmatch(r"(isinstance|hasattr|getattr)\(.*?, (.*)\)", text)
        if asked and set(re.findall(r"\w+", asked[2])) & {*classes, "Room", "building", "within_budget"}:
            yield text


def test_imports_flow_one_way_and_neither_problem_imports_the_other():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ROWS)
    against = {
        (path, package)
        for importer in ROWS
        for path, source in sources(importer).items()
        for package in imported_packages(source)
        if not may_import(importer, package)
    }
    assert not against
    for path in set(PACKAGE.glob("*.py")) - {*DIRECTORIES, PACKAGE / "__main__.py"}:
        assert not set(imported_packages(path.read_text())), path


def test_no_code_outside_a_problem_asks_which_it_serves():
    classes = problems_classes()
    asked = {
        (path, question)
        for path, source in sources(*SHARED, "jobs", "cli").items()
        for question in questions(source, classes)
    }
    assert not asked


@pytest.mark.parametrize(
    "line",
    [
        "isinstance(system, Building)",
        "isinstance(policy, Calendar | Survey)",
        'case.tables.objective == "life-cycle"',
        'name in ("downtime",)',
        'hasattr(plan, "building")',
    ],
)
def test_each_way_of_asking_is_noticed(line):
    assert list(questions(line, problems_classes()))


def test_shared_code_names_neither_problem():
    """Downtime is also a price, which the case file and plan.json hold for a room under any objective."""
    priced = {"core/room.py", "case/luminaire_types.py", "case/sections.py", "planning/room_json.py"}
    for path, source in sources(*SHARED).items():
        code = re.sub(r'""".*?"""', "", source, flags=re.DOTALL).replace("office-life-cycle", "")
        assert not re.search(r"(?i)life.?cycle" if path in priced else r"(?i)life.?cycle|downtime", code), (
            path
        )


def test_nothing_at_the_seam_is_untyped():
    """`Any` is allowed only inside JSON, parameters and tables, which are keyed by text."""
    seam = ["objective", "core/system", "core/loop", "core/controller", "planning/problem", "search/limit"]
    for name in [*seam, "search/context", "search/evaluator", "site/followed", "site/diagnosis/tracker"]:
        source = (PACKAGE / f"{name}.py").read_text()
        assert not re.search(r"\bAny\b", re.sub(r"from typing import .*|\[str, Any\]", "", source)), name


def test_every_public_name_resolves_and_is_documented():
    assert all(getattr(optled, name).__doc__ for name in optled.__all__)


def test_studies_use_public_names_only():
    for path in (PACKAGE.parent / "studies").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("optled"):
                assert node.module in ("optled", "optled.layout", "optled.screening", "optled.site"), path
                assert {alias.name for alias in node.names} <= set(import_module(node.module).__all__), path
