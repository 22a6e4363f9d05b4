"""Each room's observation models, from one Radiance run for all the rooms that are alike."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from optled.case.installation import Installation
from optled.case.loading import Case
from optled.core.workers import Task, Workers
from optled.lighting.observation import ObservationModel, rescaled
from optled.planning.sharing import Share
from optled.progress import progress

Key = TypeVar("Key", bound=Hashable)


def readable_models(case: Case, shares: Sequence[Share], pool: Workers) -> list[ObservationModel]:
    originals = _of_originals(_model, shares, pool, "Modelling rooms")
    made = cache(lambda share, flux: rescaled(share.readable(originals[share.original]), flux))
    return [made(share, own.installation.flux) for share, (own, _) in zip(shares, case.groups, strict=True)]


def cell_models(case: Case, shares: Sequence[Share], pool: Workers) -> list[ObservationModel | None]:
    originals = _of_originals(_cells, shares, pool, "Judging the light when new")

    @cache
    def made(share: Share, flux: float) -> ObservationModel | None:
        cells = originals[share.original]
        return cells and rescaled(share.judged(cells), flux)

    return [made(share, own.installation.flux) for share, (own, _) in zip(shares, case.groups, strict=True)]


def _of_originals(task: Task, shares: Sequence[Share], pool: Workers, label: str) -> dict[int, Any]:
    return for_each(task, {one.original: shares[one.original].installation for one in shares}, pool, label)


def for_each(task: Task, items: Mapping[Key, Any], pool: Workers, label: str) -> dict[Key, Any]:
    if len(items) == 1:  # it shows its own progress
        return {key: task(item, pool.local) for key, item in items.items()}
    results = {}
    with progress(label, len(items)) as advance:
        for key, result in zip(items, pool.map(task, list(items.values())), strict=True):
            results[key] = result
            advance(1)
    return results


def _model(room: Installation, workers: int) -> ObservationModel:
    return room.model(workers=workers)


def _cells(room: Installation, workers: int) -> ObservationModel | None:
    return room.cells(workers=workers)
