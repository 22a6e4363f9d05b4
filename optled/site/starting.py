"""Starting a site's record: on a plan for new luminaires, or by taking over a building as it is."""

import dataclasses
import datetime
from pathlib import Path

from optled.case.loading import CaseLike, as_case
from optled.core.workers import open_workers
from optled.errors import InputError
from optled.planning.design import design_rooms, floor_of
from optled.planning.plan import Plan
from optled.planning.saving import origin_of
from optled.site.followed import followed
from optled.site.intake.installation import Dates, installation_entry, takeover_entry
from optled.site.intake.readings import Given, read_readings
from optled.site.operations import Day, readings_entry, visit
from optled.site.publishing import check_room_for_pages, publish, try_out
from optled.site.record.age import apparent_age
from optled.site.record.dates import add_months, parse_date
from optled.site.record.diary import Diary
from optled.site.record.store import Record
from optled.site.state import Status
from optled.tables.roles import Columns

# A plan that starts from a survey's apparent age keeps at least the rest of its horizon.
_MOST_OF_HORIZON = 2 / 3


def init(
    folder: str | Path,
    *,
    plan: Plan | str | Path | None = None,
    case: CaseLike | None = None,
    installed: Day | int | None = None,
    dates: Dates | None = None,
    survey: Given | None = None,
    date: Day = "today",
    columns: Columns = None,
    pages: bool = True,
) -> Status:
    """Start a site's record, from a `plan` or from a `case`.

    With a case the site has no plan yet. Its first task is a survey, and `optled.site.plan` follows that.
    Without `installed`, the luminaires are taken to be as old as the first survey's light suggests.

    Args:
        folder: The folder to keep the site in, which is made if need be.
        plan: The `Plan` to follow, or its folder.
        case: The building as it is today: a `Case`, a case file, a built-in name or a dict of the same
            tables.
        installed: The day when the luminaires were installed, as a `datetime.date` or as text. A year is
            enough.
        dates: Other days for some luminaires: a mapping from id to day, or a table's file with the columns
            `id` and `installed`.
        survey: Readings of an old installation, as for `visit`.
        date: The day of the survey, made or to be made.
        columns: Headers by role, where those of `survey` or `dates` are not recognised.
        pages: Whether to write the status page, work order, calendar and sheets as well as the record.
    """
    record = Record(folder)
    day = parse_date(date, "date")
    if pages and not record.path.exists():
        check_room_for_pages(record.folder)
    start = _to_start_from(plan, case)
    notes: list[str] = []
    surveyed = None
    if survey is not None:
        surveyed = readings_entry(
            "visit", read_readings(survey, start, columns=columns, day=day), survey, False
        )
    date_columns = None if surveyed else columns
    if not followed(start).has_plan:
        first = takeover_entry(start, installed, dates, day, columns=date_columns, notes=notes)
    else:
        if surveyed and installed is None and dates is None:
            oldest = int(_MOST_OF_HORIZON * start.rooms[0].room.fleet.horizon)
            installed = add_months(day, -apparent_age(start, Diary.of([surveyed]), surveyed.date, oldest))
            notes.append(
                f"By its light, the installation dates from about {installed}. If you know better, use "
                "`optled site redate`."
            )
        first = installation_entry(start.ids, installed, dates, columns=date_columns, notes=notes)
    if surveyed and survey is not None:
        try_out(start, [first], surveyed)
        record.create(start, first)
        result = visit(folder, survey, date=day, columns=columns, pages=pages)
    else:
        if not record.create(start, first):
            notes.append("This record was there already, so nothing changed.")
        if first.date > datetime.date.today():
            notes.append(
                f"{first.date} is in the future. If that is a slip, correct it with `optled site redate`."
            )
        result = publish(record, pages=pages)
    return dataclasses.replace(result, notes=(*notes, *result.notes))


def _to_start_from(plan: Plan | str | Path | None, case: CaseLike | None) -> Plan:
    if case is not None and plan is None:
        case = as_case(case)
        with open_workers(None) as pool:
            designs = design_rooms(case, pool)
        problem = case.objective.problem(case, [one.room for one in designs])
        floors = tuple(floor_of(room) for room, _ in case.groups)
        return problem.unplanned(floors, origin_of(case, designs[0].layout.to_json(), seed=0))
    if plan is None or case is not None:
        raise InputError("Give either --plan, for new luminaires, or --case, to take over those in place.")
    plan = plan if isinstance(plan, Plan) else Plan.load(plan)
    if "site" in plan.findings:
        raise InputError(
            "That plan was made for the state of another site, which follows it already. Start this one with "
            "--case, or with a plan from `optled plan`."
        )
    return plan
