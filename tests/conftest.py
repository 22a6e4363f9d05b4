import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

PACKAGE = Path(__file__).parents[1] / "optled"


def pytest_configure(config):
    """Numba does not notice when a kernel's callee changes in another file, so drop what may be stale."""
    if hasattr(config, "workerinput"):
        return
    sources = [path for path in PACKAGE.rglob("*.py") if "optled.compiled" in path.read_text()]
    newest = max(path.stat().st_mtime for path in [*sources, PACKAGE / "lanes.py", PACKAGE / "compiled.py"])
    for compiled in PACKAGE.rglob("*.nbi"):
        if compiled.stat().st_mtime < newest:
            compiled.unlink(missing_ok=True)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["OPTLED_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["OPTLED_PROGRESS"] = "0"


@pytest.fixture
def case_file(tmp_path):
    from tests.cases import write_case

    return write_case(tmp_path)
