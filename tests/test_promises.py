from pathlib import Path

from tests.surface import surface


def test_all_that_the_first_release_offered_is_still_there(case_file):
    released = (Path(__file__).parent / "samples" / "surface-0.1.txt").read_text().splitlines()
    assert set(released) - surface(case_file) == set()
