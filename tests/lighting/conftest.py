import pytest

from optled.lighting.photometry_files import read_photometry


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("OPTLED_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("OPTLED_ALLOW_SCENE_COMMANDS", raising=False)


@pytest.fixture
def read(tmp_path):
    """Read a photometric file with the given content."""

    def read_content(content, name="luminaire.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_photometry(path)

    return read_content
