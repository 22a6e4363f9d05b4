import ast
from importlib import import_module
from pathlib import Path

import optled

PACKAGE = Path(optled.__file__).parent
# A package imports only from rows above its own, and from the modules at the top of optled.
ROWS = """kernels tables lighting ageing calibration layout system tracking renewal policy simulation
screening search case planning report site jobs cli""".split()  # noqa: SIM905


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
    assert not against


def test_every_public_name_resolves_and_is_documented():
    assert all(getattr(optled, name).__doc__ for name in optled.__all__)


def test_studies_use_public_names_only():
    for path in (PACKAGE.parent / "studies").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("optled"):
                assert node.module in ("optled", "optled.layout", "optled.screening", "optled.site"), path
                assert {alias.name for alias in node.names} <= set(import_module(node.module).__all__), path
