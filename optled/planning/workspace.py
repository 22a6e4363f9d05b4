"""The folder of one run: its lock, its record of what is being run, its checkpoint and its trials."""

import errno
import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import optuna
from optuna.storages import BaseStorage
from sqlalchemy.exc import OperationalError, SQLAlchemyError

from optled.case.defaults import has_key
from optled.case.loading import Case
from optled.case.sections import CaseFile
from optled.core.system import System
from optled.errors import InputError
from optled.files import check_format, locked, read_bytes, unused_folder, write_json
from optled.layout.recording import Storage, quiet_optuna
from optled.screening import open_journal
from optled.search.archive import Archive
from optled.search.checkpoint import Checkpoint

FORMAT = 1
# Raise this when simulated costs or the order of trials change, since an older run can then not be replayed.
REVISION = 6
JOURNAL = "trials.log"
_RUN = "run.json"
# Other jobs can share a folder, but these would overwrite a plan's report.
_APART = ("design",)
# All that a plan, a design, a search or a comparison writes, besides its journal.
_OURS = (
    *("plan.json", "report.html", "model.npz", "model-[0-9]*.npz", "cells*.npz", "checkpoint.sqlite"),
    *("design.json", "best.toml", "search.json", "comparison.*", "front.png", "curves.png"),
    *(f"{name}.csv" for name in ("points", "visits", "years", "skipped", "front")),
)


@dataclass(frozen=True)
class Workspace:
    folder: Path
    archive: Archive
    checkpoint: Checkpoint


def open_storage(storage: Storage) -> BaseStorage:
    try:
        return optuna.storages.get_storage(storage)
    except (SQLAlchemyError, ImportError, RuntimeError, ValueError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(
            f"Cannot open the storage: {reason}. Give a URL such as sqlite:///runs.db."
        ) from error


def digest_of_inputs(case: Case, system: System) -> str:
    """Of what comes from the files that a case reads."""
    models = dict.fromkeys(room.model for room, _ in system.counted_rooms)
    rooms = [
        (room.fleet.kinds, room.installation.ids, room.watts.tolist(), room.to_json() if case.rooms else None)
        for room, _ in case.groups
    ]
    return hashlib.sha256(
        b"".join([*(model.to_bytes() for model in models), repr(rooms).encode()])
    ).hexdigest()


@contextmanager
def open_workspace(
    case: Case, system: System, *, job: str, seed: int, out: str | Path | None, storage: Storage | None = None
) -> Iterator[Workspace]:
    """Without `out`, the folder is the first of CASE-JOB, CASE-JOB-2 and so on that holds no other run."""
    content = system.counted_rooms[0][0].model.to_bytes()
    inputs = digest_of_inputs(case, system)
    run = {"format": FORMAT, "revision": REVISION, "seed": seed, "case": case.to_json(), "inputs": inputs}
    if job in _APART:
        run["job"] = job
    lasting = None if storage is None else open_storage(storage)
    if out is None:
        out = unused_folder(
            f"{case.path.stem}-{job}", lambda folder: not _objection(folder, case, run, content)
        )
    folder = Path(out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the results.")
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder), quiet_optuna():
        if objection := _objection(folder, case, run, content):
            raise InputError(f"{folder} {objection}. Give another folder with --out, or remove this one.")
        for draft in folder.glob(".*.????????.tmp"):  # what a kill left of `write_atomically`
            if any(fnmatch(draft.name[1:-13], pattern) for pattern in (*_OURS, _RUN)):
                draft.unlink()
        if not (folder / _RUN).exists():
            write_json(folder / _RUN, run)
        chosen = case.tables.model_dump_json(exclude_defaults=True)
        identity = {
            "case": hashlib.sha256((chosen + inputs).encode()).hexdigest()[:16],
            "seed": seed,
            "revision": REVISION,
        }
        prefix = re.sub(r"[^\w.]+", "-", case.path.stem) + "-"
        trials = lasting or open_journal(folder / JOURNAL)
        # An earlier release's run cannot be replayed, so this one is kept beside it.
        if any(revision < REVISION for revision in _revisions(trials, prefix)):
            prefix += f"r{REVISION}-"
        is_ours = json.loads(read_bytes(folder / _RUN))["revision"] == REVISION
        checkpoint = Checkpoint(folder / f"checkpoint{'' if is_ours else f'-r{REVISION}'}.sqlite")
        try:
            archive = Archive(trials, prefix, identity, names_metrics=case.objective.names_metrics)
            yield Workspace(folder, archive, checkpoint)
        except (OperationalError, optuna.exceptions.StorageInternalError) as error:
            raise OSError(errno.EIO, f"The storage failed: {str(error).splitlines()[0]}") from error


def _revisions(storage: BaseStorage, prefix: str) -> Iterator[int]:
    for study in storage.get_all_studies():
        if study.study_name.startswith(prefix) and isinstance(run := study.user_attrs.get("run"), dict):
            yield run.get("revision", REVISION)


def _objection(folder: Path, case: Case, run: dict[str, Any], model: bytes) -> str | None:
    """Why `run` cannot start or resume in `folder`."""
    if folder.is_file():
        return "is a file"
    if not (folder / _RUN).exists():
        for path in (path for pattern in _OURS for path in folder.glob(pattern)):
            if not (path.is_file() and path.read_bytes() == model):
                return f"has a {path.name} that would be overwritten"
        return None
    try:
        stored = json.loads(read_bytes(folder / _RUN))
        check_format(stored["format"], FORMAT, _RUN)
        if stored["revision"] > REVISION:
            return "holds a run of a later release of optled"
        if stored.get("job") != run.get("job"):
            return f"holds a {stored.get('job', 'plan or a search')}"
        # Read anew, so that a key added since then takes its default.
        tables = CaseFile.model_validate(stored["case"]).model_dump(mode="json", exclude_none=True)
        was = dict(_flat({"seed": stored["seed"]} | tables))
        now = dict(_flat({"seed": run["seed"]} | run["case"]))
        is_older = stored["revision"] < REVISION
        same_inputs = is_older or stored["inputs"] == run["inputs"]
    except (ValueError, KeyError, TypeError) as error:
        return f"has a {_RUN} that cannot be used ({error})"
    # Neither case gave these, which an earlier release did not have, or had another default for.
    as_stored = dict(_flat(stored["case"]))
    left_out = {
        key
        for key, default in case.objective.defaults.items()
        if is_older and not has_key(case.content, key) and as_stored.get(key) in (None, default.formerly)
    }
    changes = [
        f"{key} was {str(was.get(key, 'not set'))[:50]} and is now {str(now.get(key, 'not set'))[:50]}"
        for key in was | now
        if was.get(key) != now.get(key) and key not in left_out
    ]
    if changes:
        return "holds a run of another case or seed: " + "; ".join(changes[:4])
    return None if same_inputs else "holds a run of another case: a file that the case reads has changed"


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = {str(number): one for number, one in enumerate(value, 1)}
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
