"""NumPy .npz archives: written repeatably, and read without trusting them."""

import io
import tokenize
import zipfile
import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from optled import limits
from optled.arrays import Floats
from optled.errors import InputError

_LARGEST = 1e15
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    ValueError,
    EOFError,
    OSError,
    RuntimeError,
    MemoryError,
    OverflowError,
)


def pack(**arrays: ArrayLike | None) -> bytes:
    """A compressed archive of the arrays that are not None, with no date or platform in it."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, values in arrays.items():
            if values is not None:
                entry = zipfile.ZipInfo(f"{name}.npy")
                entry.compress_type, entry.create_system = zipfile.ZIP_DEFLATED, 3
                with archive.open(entry, "w") as member:
                    np.lib.format.write_array(member, np.asarray(values, order="C"), allow_pickle=False)
    return buffer.getvalue()


def unpack(data: bytes, source: object, names: Sequence[str]) -> dict[str, np.ndarray]:
    """Those of the arrays `names` that the archive holds."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if entry.filename.removesuffix(".npy") in names]
            size = sum(entry.file_size for entry in entries)
            limits.check_limit(f"unpacked bytes in {source}", size, limits.MODEL_BYTES, "Use a coarser grid.")
            arrays = {}
            for entry in entries:
                with archive.open(entry) as member:
                    array = np.lib.format.read_array(member, allow_pickle=False)
                arrays[entry.filename.removesuffix(".npy")] = array
            return arrays
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{source} is not an intact .npz file of numbers ({error}). "
            "Make it again with `optled model` or numpy.savez."
        ) from error


def real_array(name: str, values: ArrayLike, shape: tuple[int | None, ...]) -> Floats:
    """`values` in double precision, if they are finite and have `shape`, where None is any length."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}.")
    if array.ndim != len(shape) or any(n not in (None, m) for n, m in zip(shape, array.shape, strict=True)):
        wanted = ", ".join("any" if length is None else str(length) for length in shape)
        raise InputError(
            f"{name} has shape {array.shape} but needs ({wanted}). "
            "C has a row for each point and a column for each luminaire, and the other arrays follow it."
        )
    array = np.asarray(array, dtype=np.float64, order="C")
    if array.size and not -_LARGEST < array.min() <= array.max() < _LARGEST:
        place = np.argwhere(~(np.abs(array) < _LARGEST))[0].tolist()
        raise InputError(f"{name}{place} is {array[tuple(place)]}. Give a finite value of a sensible size.")
    return array
