"""The design stage of a case: its observation model and its layout."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna.storages import BaseStorage

from optled import __version__
from optled.arrays import Ints
from optled.case.loading import Case
from optled.files import cache_folder, write_json
from optled.layout import Layout, LayoutProblem, solve_layout
from optled.lighting.observation import ObservationModel
from optled.policy.building import Building
from optled.policy.points import readable_points


@dataclass(frozen=True, eq=False)
class Design:
    building: Building
    layout: Layout


def layout_problem(case: Case, model: ObservationModel, count: int | None = None) -> LayoutProblem:
    return LayoutProblem(
        model.sensitivity,
        noise=case.tables.meter.noise,
        residual=model.residual,
        count=case.tables.layout.points if count is None else count,
        excluded=case.installation.excluded,
        required=case.installation.required,
        points=model.points,
        luminaires=model.luminaires,
        ids=case.installation.ids,
    )


def make_building(
    case: Case, model: ObservationModel, points: Ints, layout_size: int, choices: Ints
) -> Building:
    meter = case.tables.meter
    return Building(
        model,
        case.fleet,
        case.budget,
        points,
        layout_size,
        choices,
        meter.noise,
        meter.gain_error,
        case.learned,
    )


def design(
    case: Case,
    *,
    workers: int | None = None,
    model: ObservationModel | None = None,
    storage: BaseStorage | None = None,
) -> Design:
    """No seed enters here, so that every run of a case meets the same room and the same layout."""
    model = model or case.installation.model(workers=workers)
    layout = _layout(case, model, workers, storage)
    points, choices = readable_points(
        model, layout.points, noise=case.tables.meter.noise, excluded=case.installation.excluded
    )
    return Design(make_building(case, model, points, len(layout.points), choices), layout)


def layout_from_json(content: dict[str, Any]) -> Layout:
    figures = (float(content[key]) for key in ("logdet", "upper_bound", "efficiency"))
    logdet, bound, efficiency = figures
    return Layout(np.array(content["points"], np.int64), logdet, bound, efficiency, content["solver"])


def _layout(case: Case, model: ObservationModel, workers: int | None, storage: BaseStorage | None) -> Layout:
    """From the cache, unless the run is to be recorded."""
    installation, tables = case.installation, case.tables
    inputs = (
        __version__,
        tables.layout,
        tables.meter.noise,
        installation.excluded.tolist(),
        installation.required.tolist(),
    )
    path = (
        cache_folder()
        / "layouts"
        / f"{hashlib.sha256(model.to_bytes() + repr(inputs).encode()).hexdigest()}.json"
    )
    if storage is None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return layout_from_json(json.loads(path.read_bytes()))
    layout = solve_layout(
        layout_problem(case, model), solver=tables.layout.solver, workers=workers, storage=storage
    )
    with suppress(OSError):
        write_json(path, layout.to_json())
    return layout
