import pytest


def slow(*values):
    """One case of a parametrised test, marked slow."""
    return pytest.param(*values, marks=pytest.mark.slow)
