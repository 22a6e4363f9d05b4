"""The files of a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from optled import __version__
from optled.files import write_atomically, write_json
from optled.planning.plan import Plan
from optled.policy.inputs import FilterInputs
from optled.policy.parts import ChosenPoints
from optled.simulation.building_simulator import BuildingSimulator
from optled.system.building import Doubt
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
    for name, content in plan.files.items():
        write_atomically(folder / name, content)
    write_rows(folder / "points.csv", [row for name, part in plan.parts for row in _point_rows(part, name)])
    months, points, counts = zip(*visits, strict=True) if (visits := list(_visits(plan))) else ((), (), ())
    write_table(folder / "visits.csv", {"month": months, "points": points, "readings": counts})
    if plan.building:
        write_table(
            folder / "years.csv", {"year": range(1, plan.building.years + 1), **plan.findings["by_year"]}
        )
    write_json(folder / "plan.json", plan.to_json())


def _point_rows(plan: Plan, name: str) -> Iterator[dict[str, Any]]:
    room, model = plan.room, plan.room.model
    chosen = isinstance(getattr(plan.policy, "points", None), ChosenPoints)
    for label, point in zip(
        plan.labels, room.points[: None if chosen else room.layout_size].tolist(), strict=False
    ):
        x, y = model.points[point].round(4).tolist()
        row = {
            "point": label,
            "x": x,
            "y": y,
            "grid_index": point,
            "lux_new": round(float(model.lux_new[point]), 2),
        }
        yield {"room": name} | row if name else row


def _visits(plan: Plan) -> Iterator[tuple[int, str, int]]:
    """Under the life-cycle objective, those of a building whose life, dirt and light are as assumed."""
    if building := plan.building:
        typical = BuildingSimulator(building, actual=replace(building, doubt=Doubt(0, 0, 0)))
        for month, readings in enumerate(typical.readings(plan.policy)):
            if readings:
                yield month, "chosen at the visit", int(readings)
        return
    listed = iter(FilterInputs(plan.room).listed_points(plan.policy))
    for month, count in zip(plan.policy.months, plan.policy.readings, strict=True):
        if count and isinstance(plan.policy.points, ChosenPoints):
            yield month, "chosen at the visit", count
        elif count:
            yield month, " ".join(sorted(plan.labels[next(listed)] for _ in range(count))), count
