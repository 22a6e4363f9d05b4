"""The linear model from each luminaire's loss to the illuminance at each point."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from optled import files, limits
from optled.arrays import Floats
from optled.errors import InputError
from optled.lighting.archive import pack, real_array, unpack

FORMAT = 1

# A fitted model has entries of the wrong sign where the true value is near zero.
_WRONG_SIGN_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class ObservationModel:
    """How each luminaire's loss shows at each point: `lux = sensitivity @ loss + lux_new`.

    Each argument is kept as an attribute of the same name.

    Args:
        sensitivity: Lux per unit loss, points by luminaires, and so negative. It is the paper's C.
        lux_new: The illuminance at each point with new luminaires, in lux. It is the paper's b.
        points: The x and y of each point, in metres.
        luminaires: The x and y of each luminaire, in metres.
        residual: A factor F, points by rank and in lux, of the model error's covariance `F @ F.T`.
        held_out_error: For a fitted model, the root mean square error of predicting each state from the
            others, in lux.
        digest: For a simulated model, a hash of the inputs that made it.
    """

    sensitivity: Floats
    lux_new: Floats
    points: Floats
    luminaires: Floats
    residual: Floats | None = None
    held_out_error: float | None = None
    digest: str | None = None

    def __post_init__(self) -> None:
        sensitivity = _matrix(self.sensitivity)
        count, width = sensitivity.shape
        checked = {
            "sensitivity": sensitivity,
            "lux_new": real_array("b", self.lux_new, (count,)),
            "points": real_array("points", self.points, (count, 2)),
            "luminaires": real_array("luminaires", self.luminaires, (width, 2)),
            "residual": _optional("residual", self.residual, (count, None)),
        }
        for name, array in checked.items():
            object.__setattr__(self, name, array)
        _check_signs(self.sensitivity, self.lux_new)
        if self.held_out_error is not None and not 0 <= self.held_out_error < np.inf:
            raise InputError(f"held_out_error must be 0 or more lux, not {self.held_out_error}.")

    def __repr__(self) -> str:
        return f"ObservationModel({len(self.points)} points, {len(self.luminaires)} luminaires)"

    def to_bytes(self) -> bytes:
        """The content of an .npz file, always the same for the same model."""
        single = self.sensitivity.astype(np.float32)
        return pack(
            format=FORMAT,
            C=single if np.array_equal(single, self.sensitivity) else self.sensitivity,
            b=self.lux_new,
            points=self.points,
            luminaires=self.luminaires,
            residual=self.residual,
            held_out_error=self.held_out_error,
            digest=self.digest,
        )

    def save(self, path: str | Path) -> None:
        """Write the model as an .npz file.

        Args:
            path: The file to write.
        """
        files.write_atomically(Path(path), self.to_bytes())

    @classmethod
    def from_bytes(cls, data: bytes, source: object) -> "ObservationModel":
        """Read a model from the content of an .npz file.

        Args:
            data: The file's bytes, as `to_bytes` gives them.
            source: What error messages should call it, such as a file's name.
        """
        arrays = _arrays(data, source, required=("C", "b", "points", "luminaires"))
        try:
            error = _optional("held_out_error", arrays.get("held_out_error"), ())
            return cls(
                arrays["C"],
                arrays["b"],
                arrays["points"],
                arrays["luminaires"],
                arrays.get("residual"),
                None if error is None else float(error),
                str(arrays["digest"]) if "digest" in arrays else None,
            )
        except InputError as problem:
            raise InputError(f"{source}: {problem}") from problem

    @classmethod
    def load(cls, path: str | Path) -> "ObservationModel":
        """Read a model from an .npz file.

        Args:
            path: A file with the arrays `C`, `b`, `points` and `luminaires`.
        """
        return cls.from_bytes(files.read_bytes(Path(path), limit=limits.MODEL_BYTES), path)


def rescaled(model: ObservationModel, factor: float) -> ObservationModel:
    """With every luminaire's flux multiplied by `factor`. Light is linear, so nothing is traced again."""
    if factor == 1:
        return model
    return ObservationModel(
        factor * model.sensitivity.astype(float),
        factor * model.lux_new,
        model.points,
        model.luminaires,
        None if model.residual is None else factor * model.residual,
        model.held_out_error and factor * model.held_out_error,
    )


def read_sensitivity(path: str | Path) -> tuple[Floats, Floats | None, Floats | None, Floats | None]:
    """Any real matrix C from an .npz file, then its residual factor, points and luminaires if it has them."""
    arrays = _arrays(files.read_bytes(Path(path), limit=limits.MODEL_BYTES), path, required=("C",))
    try:
        matrix = _matrix(arrays["C"])
        return (
            matrix,
            _optional("residual", arrays.get("residual"), (len(matrix), None)),
            _optional("points", arrays.get("points"), (len(matrix), 2)),
            _optional("luminaires", arrays.get("luminaires"), (matrix.shape[1], 2)),
        )
    except InputError as problem:
        raise InputError(f"{path}: {problem}") from problem


def check_size(points: int, luminaires: int) -> None:
    limits.check_limit("luminaires", luminaires, limits.LUMINAIRES, "Plan each room or floor by itself.")
    limits.check_limit("points", points, limits.POINTS, "Use a coarser grid.")
    limits.check_limit(
        "pairs of a point and a luminaire", points * luminaires, limits.MODEL_ENTRIES, "Use a coarser grid."
    )


def _arrays(data: bytes, source: object, *, required: tuple[str, ...]) -> dict[str, np.ndarray]:
    names = ("format", "C", "b", "points", "luminaires", "residual", "held_out_error", "digest")
    arrays = unpack(data, source, names)
    if "format" in arrays:
        files.check_format(arrays["format"].tolist(), FORMAT, source)
    if missing := [name for name in required if name not in arrays]:
        example = ", ".join(f"{name}=..." for name in required)
        raise InputError(f"{source} has no array {missing[0]}. Write it with numpy.savez(file, {example}).")
    return arrays


def _matrix(values: Floats) -> Floats:
    if np.ndim(values) == 2:
        check_size(*np.shape(values))
    matrix = real_array("C", values, (None, None))
    if matrix.size == 0:
        raise InputError("C is empty. It needs a row for each point and a column for each luminaire.")
    return matrix


def _optional(name: str, values: Floats | None, shape: tuple[int | None, ...]) -> Floats | None:
    return None if values is None else real_array(name, values, shape)


def _check_signs(sensitivity: Floats, lux_new: Floats) -> None:
    highest, lowest = sensitivity.max(axis=0), sensitivity.min(axis=0)
    wrong = (highest > -lowest) & (highest > _WRONG_SIGN_SHARE * -lowest.min())
    if wrong.any():
        raise InputError(
            f"column {wrong.argmax() + 1} of C is mostly positive, so that luminaire would brighten the room "
            "as it ages. C is the change in lux per unit loss: minus each luminaire's contribution."
        )
    if lux_new.max() <= 0 or lux_new.min() < -_WRONG_SIGN_SHARE * lux_new.max():
        raise InputError(
            f"b is {lux_new.min():g} at point {lux_new.argmin()}. "
            "It is the illuminance in lux with new luminaires, so it must be positive."
        )
