"""The work order, as rows that a maintenance system can import."""

from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import Any

from optled.planning.plan import Plan, PlannedRoom
from optled.planning.room_json import Floor
from optled.site.followed import followed
from optled.site.intake.flux import flux_in_words
from optled.site.intake.walk import from_walls
from optled.site.pages.order_costs import Job, job_costs
from optled.site.pages.paperwork import ORDER_COLUMNS
from optled.site.state import NextTask, Status
from optled.tables.writer import write_table


def work_rows(
    plan: Plan, status: Status, numbers: Sequence[str], renewing: Container[int]
) -> list[dict[str, Any]]:
    """Order by order, and room by room. `numbers` has one for each order, and `renewing` has rooms."""
    rows = []
    for (work, _), number in zip(status.orders, numbers, strict=True):
        jobs = list(_jobs(plan, work))
        shared = {"due": str(work.date), "order": number, "currency": followed(plan).currency}
        for job, cost in zip(jobs, job_costs(plan, jobs, work.cost), strict=True):
            rows.append(_row(plan, status, job, job.room in renewing) | shared | {"cost": cost})
    return rows


def _jobs(plan: Plan, task: NextTask) -> Iterator[Job]:
    flux = task.flux_by_id
    for room, planned in enumerate(plan.rooms):
        for index, name in enumerate(plan.ids[planned.luminaires]):
            if name in flux:
                yield Job(room, index, flux[name])
        if task.clean and planned.name in (task.clean_rooms or ("",)):
            yield Job(room)


def _row(plan: Plan, status: Status, job: Job, is_renewal: bool) -> dict[str, Any]:
    planned = plan.rooms[job.room]
    if job.luminaire is None:
        return {
            "room": planned.name or plan.name,
            "task": "clean",
            "place": "every luminaire that stays",
            "reason": "Dirt takes light that is needed",
        }
    lumens = planned.floor.lumens[job.luminaire] if planned.floor.lumens else None
    fitted = {
        "flux": flux_in_words(job.flux, lumens),
        "product": _product(planned.floor, job.luminaire, job.flux),
    }
    return _replacement_row(plan, status, planned, job.luminaire, is_renewal) | fitted


def _product(floor: Floor, index: int, flux: float) -> str:
    watts = f"{flux * floor.watts[index]:.3g} W" if floor.watts else ""
    return ", ".join(filter(None, [watts, floor.ratings[index] if floor.ratings else ""]))


def _replacement_row(
    plan: Plan, status: Status, planned: PlannedRoom, index: int, is_renewal: bool
) -> dict[str, Any]:
    luminaire = status.luminaires[planned.first_luminaire + index]
    floor = planned.floor
    position = planned.room.model.luminaires[index]
    x, y = position.tolist()
    if any(one.kind == "failed" and luminaire.id in one.luminaires for one in status.findings):
        reason = "Failed abruptly"
    elif is_renewal:
        reason = "The plan renews this room"
    else:
        reason = followed(plan).reason_to_replace(luminaire.risk if status.next_visit else None)
    return {
        "id": luminaire.id,
        "x": round(x, 3),
        "y": round(y, 3),
        "loss": round(luminaire.loss, 4),
        "risk": round(luminaire.risk, 4),
        "room": planned.name or plan.name,
        "task": "replace",
        "type": floor.types[index] if floor.types else "not given",
        "place": ", ".join(from_walls(floor.outline, position))
        if floor.walls_known
        else f"x {x:.2f} m, y {y:.2f} m",
        "reason": f"{reason}; has lost about {luminaire.loss:.0%}",
    }


def write_work_order(path: Path, rows: list[dict[str, Any]]) -> None:
    write_table(path, {key: [row.get(key) for row in rows] for key in ORDER_COLUMNS})
