"""A case as a file in another folder."""

import os
from pathlib import Path
from typing import Any

import tomli_w

from optled.case.built_in import FOLDER, NAMES
from optled.case.loading import Case
from optled.case.overrides import plain
from optled.files import write_atomically
from optled.lighting.observation import ObservationModel

# The keys whose text names a file, in whichever table they are.
_FILES = {
    *("case", "data", "luminaires", "model", "photometry", "points", "positions", "prebuilt", "rooms"),
    *("scene", "table", "types"),
}


def write_case(case: Case, path: Path, comment: str) -> None:
    """Its paths still lead to the same files. A model that is only in memory is saved beside it."""
    content = _moved(plain(case.content), case.path.parent, path.parent)
    content.pop("options", None)
    content.setdefault("name", case.name)
    observation = content.get("observation", {})
    if isinstance(observation.get("model"), ObservationModel):
        observation["model"].save(path.with_name("model.npz"))
        observation["model"] = "model.npz"
    write_atomically(path, f"# {' '.join(comment.split())}\n{tomli_w.dumps(content)}")


def _moved(value: Any, old: Path, new: Path, key: str = "") -> Any:
    if isinstance(value, dict):
        # A table of column names has no files, and TOML has no None.
        return {
            name: item if name == "columns" else _moved(item, old, new, name)
            for name, item in value.items()
            if item is not None
        }
    if isinstance(value, list):
        return [_moved(item, old, new) for item in value]
    if not (isinstance(value, str) and key in _FILES) or (value in NAMES and not (old / value).is_file()):
        return value
    target = (old / value).resolve()
    is_fixed = Path(value).is_absolute() or target.is_relative_to(FOLDER.resolve())
    if is_fixed or target.anchor != new.resolve().anchor:
        return target.as_posix()
    return Path(os.path.relpath(target, new.resolve())).as_posix()
