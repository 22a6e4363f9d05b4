from pathlib import Path

from tests.surface import surface


def test_all_that_each_release_offered_is_still_there(case_file):
    offered = surface(case_file)
    for release in ("0.1", "0.2", "0.3"):
        released = (Path(__file__).parent / "samples" / f"surface-{release}.txt").read_text().splitlines()
        assert set(released) - offered == set(), release
