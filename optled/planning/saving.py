"""The files of a plan."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from optled import __version__
from optled.case.loading import Case
from optled.files import write_atomically, write_json
from optled.planning.plan import Plan, PlannedRoom
from optled.tables.writer import write_table

_LIBRARIES = ("numpy", "scipy", "numba", "optuna", "pymoo", "pyradiance")


def versions() -> dict[str, str | None]:
    def installed(name: str) -> str | None:
        try:
            return version(name)
        except PackageNotFoundError:
            return None

    return {"optled": __version__} | {name: installed(name) for name in _LIBRARIES}


def origin_of(case: Case, layout: Mapping[str, Any] | None, seed: int) -> dict[str, Any]:
    """The entries of plan.json that say what was given."""
    return {
        "layout": layout,
        "assumptions": list(case.assumptions),
        "case": case.to_json(),
        "seed": seed,
        "versions": versions(),
    }


def write_rows(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    """A table of records with the same keys, or nothing if there are none."""
    if rows:
        write_table(path, {key: [row[key] for row in rows] for key in rows[0]})


def save_plan(plan: Plan, folder: Path) -> None:
    """plan.json goes last, so that a folder that has it has the rest."""
    for name, content in plan.files.items():
        write_atomically(folder / name, content)
    write_rows(folder / "points.csv", [row for one in plan.rooms for row in _point_rows(plan, one)])
    for name, columns in plan.tables().items():
        write_table(folder / name, columns)
    write_json(folder / "plan.json", plan.to_json())


def visits_table(visits: Iterable[tuple[int, str, int]]) -> dict[str, list[int | str]]:
    """The columns of visits.csv, from each visit's month, points and number of readings."""
    rows = list(visits)
    return {name: [row[at] for row in rows] for at, name in enumerate(("month", "points", "readings"))}


def _point_rows(plan: Plan, planned: PlannedRoom) -> Iterator[dict[str, Any]]:
    room = planned.room
    points = room.points if plan.reads_spare_points else room.points[: room.layout_size]
    for label, point in zip(planned.labels, points.tolist(), strict=False):
        x, y = room.model.points[point].round(4).tolist()
        lux_new = round(float(room.model.lux_new[point]), 2)
        row = {"point": label, "x": x, "y": y, "grid_index": point, "lux_new": lux_new}
        yield {"room": planned.name} | row if planned.name else row
