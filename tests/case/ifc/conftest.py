import pytest


@pytest.fixture(autouse=True)
def quick_import(monkeypatch, request):
    """These tests are about what is read, so they trace no light."""
    from optled.planning import first_light
    from tests.models import read_here

    monkeypatch.setattr(first_light, "first_light", lambda *_: first_light.FirstLight())
    if "own_process" not in request.fixturenames:
        read_here(monkeypatch)


@pytest.fixture
def own_process():
    """For a test of the reader's process itself."""
