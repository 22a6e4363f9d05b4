import ast
from pathlib import Path

import optled

PACKAGE = Path(optled.__file__).parent
# A package imports only from rows above its own, and from the modules at the top of optled.
ROWS = [
    "tables",
    "lighting",
    "ageing",
    "layout",
    "tracking",
    "policy",
    "screening",
    "search",
    "case",
    "planning",
    "site",
    "report",
    "jobs",
    "cli",
]
# The site's public functions write its pages.
EXCEPTIONS = {("site/publishing.py", "report")}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom | ast.Import):
            for alias in node.names:
                name = f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
                if name.startswith("optled.") and name.split(".")[1] in ROWS:
                    yield name.split(".")[1]


def test_imports_flow_one_way():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ROWS)
    against = {
        (path.relative_to(PACKAGE).as_posix(), package)
        for row, name in enumerate(ROWS)
        for path in (PACKAGE / name).rglob("*.py")
        for package in imports(path)
        if ROWS.index(package) > row or (name == "screening" != package)
    }
    assert against == EXCEPTIONS


def test_every_public_name_resolves_and_is_documented():
    assert all(getattr(optled, name).__doc__ for name in optled.__all__)
