"""Reference data that lives beside the repository, not in it."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(name):
    path = SHARED / "data" / name
    if not path.exists():
        pytest.skip(f"the reference data ../shared/data/{name} is not beside this checkout")
    return path
