"""The files of a plan."""

from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from optled import __version__
from optled.files import write_json
from optled.planning.plan import Plan
from optled.policy.observer import Observer
from optled.policy.policy import ChosenPoints
from optled.tables.writer import write_table

_LIBRARIES = ("numpy", "scipy", "numba", "optuna", "pymoo", "pyradiance")


def versions() -> dict[str, str | None]:
    def installed(name: str) -> str | None:
        try:
            return version(name)
        except PackageNotFoundError:
            return None

    return {"optled": __version__} | {name: installed(name) for name in _LIBRARIES}


def write_rows(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    """A table of records with the same keys, or nothing if there are none."""
    if rows:
        write_table(path, {key: [row[key] for row in rows] for key in rows[0]})


def save_plan(plan: Plan, folder: Path) -> None:
    """plan.json goes last, so that a folder that has it has the rest."""
    building, model = plan.building, plan.building.model
    chosen = isinstance(plan.policy.points, ChosenPoints)
    used = range(len(building.points) if chosen else building.layout_size)
    points = building.points[used]
    model.save(folder / "model.npz")
    write_table(
        folder / "points.csv",
        {
            "point": plan.labels[: len(used)],
            "x": model.points[points, 0].round(4),
            "y": model.points[points, 1].round(4),
            "grid_index": points,
            "lux_new": model.lux_new[points].round(2),
        },
    )
    write_table(
        folder / "visits.csv",
        {"month": plan.policy.months, "points": _visit_points(plan), "readings": plan.policy.readings},
    )
    write_json(folder / "plan.json", plan.to_json())


def _visit_points(plan: Plan) -> list[str]:
    if isinstance(plan.policy.points, ChosenPoints):
        return ["chosen at the visit"] * len(plan.policy.months)
    listed = iter(Observer(plan.building).listed_points(plan.policy))
    return [
        " ".join(sorted(plan.labels[next(listed)] for _ in range(count))) for count in plan.policy.readings
    ]
