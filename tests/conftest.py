import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["OPTLED_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["OPTLED_PROGRESS"] = "0"


@pytest.fixture
def case_file(tmp_path):
    from tests.cases import write_case

    return write_case(tmp_path)
