"""Fits for case files, kept so that each table is fitted once."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from optled import files


def cached_fit(path: Path, **options: Any) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The [ageing] keys and the notes that `calibrate` gives for these options."""
    entry = files.cache_folder() / "ageing" / f"{_fingerprint(path, options)}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):  # absent or damaged: fit again
        stored = json.loads(entry.read_bytes())
        return dict(stored["ageing"]), tuple(stored["notes"])

    from optled.calibration.fit import calibrate

    calibration = calibrate(path, seed=0, **options)
    ageing = calibration.to_json()["ageing"]
    with suppress(OSError):  # a read-only cache costs only time
        files.write_json(entry, {"ageing": ageing, "notes": calibration.notes})
    return ageing, calibration.notes


def _fingerprint(path: Path, options: dict[str, Any]) -> str:
    """The code is part of it, so an entry is never read by a release that did not write it."""
    digest = hashlib.sha256(json.dumps(options, sort_keys=True).encode())
    package = Path(__file__).parents[1]
    for source in sorted(
        [*package.glob("ageing/*.py"), *package.glob("calibration/*.py"), *package.glob("tables/*.py")]
    ):
        digest.update(source.read_bytes())
    digest.update(files.read_bytes(path))
    return digest.hexdigest()
