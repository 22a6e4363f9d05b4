import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optled.errors import InputError
from optled.lighting.observation import ObservationModel, read_sensitivity

ARRAYS = {
    "C": -np.array([[200, 20.1], [90, 90], [20, 200]]),
    "b": np.array([220.1, 180, 220]),
    "points": np.array([[1.0, 1], [2, 1], [3, 1]]),
    "luminaires": np.array([[1.0, 1], [3, 1]]),
    "residual": np.array([[0.5], [0.25], [0.5]]),
}
MODEL = ObservationModel(*ARRAYS.values(), held_out_error=0.75, digest="abc")


def npz(**changes):
    buffer = io.BytesIO()
    np.savez(buffer, **{name: array for name, array in (ARRAYS | changes).items() if array is not None})
    return buffer.getvalue()


def test_a_saved_model_and_the_frozen_sample_load_exactly(tmp_path):
    MODEL.save(tmp_path / "model.npz")
    for path in (tmp_path / "model.npz", Path(__file__).parent / "samples" / "model-1.npz"):
        model = ObservationModel.load(path)
        np.testing.assert_equal(vars(model), vars(MODEL))
        assert model.to_bytes() == MODEL.to_bytes()
        assert {entry.date_time[0] for entry in zipfile.ZipFile(path).infolist()} == {1980}
        np.testing.assert_array_equal(np.load(path)["C"], ARRAYS["C"])


def test_a_users_file_needs_no_format():
    model = ObservationModel.from_bytes(npz(residual=None, notes=np.array([{}])), "mine.npz")
    assert (model.residual, model.digest) == (None, None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"b": None}, "has no array b"),
        ({"b": np.ones(4)}, r"b has shape \(4,\) but needs \(3\)"),
        ({"b": -ARRAYS["b"]}, "must be positive"),
        ({"C": -ARRAYS["C"]}, "column 1 of C is mostly positive"),
        ({"C": ARRAYS["C"].T}, "b has shape"),
        ({"C": ARRAYS["C"] * [1, np.nan]}, r"C\[0, 1\] is nan"),
        ({"C": ARRAYS["C"] * 1j}, "real numbers"),
        ({"C": np.zeros((0, 2))}, "empty"),
        ({"C": np.zeros((1, 3001))}, "past the limit"),
        ({"C": np.array([{}])}, "not an intact .npz file of numbers"),
        ({"residual": np.ones((2, 2))}, "residual has shape"),
        ({"held_out_error": -1}, "0 or more"),
        ({"format": 2}, "Upgrade"),
    ],
)
def test_bad_files_are_refused(changes, message):
    with pytest.raises(InputError, match=rf"mine\.npz.*{message}"):
        ObservationModel.from_bytes(npz(**changes), "mine.npz")


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from([npz(), MODEL.to_bytes()]), st.integers(0, 1800), st.binary(min_size=1, max_size=4))
def test_a_damaged_file_is_refused_or_still_right(data, place, junk):
    try:
        model = ObservationModel.from_bytes(data[:place] + junk + data[place + len(junk) :], "mine.npz")
    except InputError as error:
        assert "mine.npz" in str(error)
    else:
        np.testing.assert_array_equal(model.sensitivity, MODEL.sensitivity)


def test_any_real_matrix_is_a_sensitivity(tmp_path):
    np.savez(tmp_path / "signs.npz", C=np.array([[1, 1], [1, -1]], dtype=np.int8))
    matrix, *others = read_sensitivity(tmp_path / "signs.npz")
    assert (matrix.tolist(), matrix.dtype, others) == ([[1, 1], [1, -1]], np.float64, [None] * 3)
    MODEL.save(tmp_path / "model.npz")
    expected = tuple(ARRAYS[name] for name in ("C", "residual", "points", "luminaires"))
    np.testing.assert_equal(read_sensitivity(tmp_path / "model.npz"), expected)
