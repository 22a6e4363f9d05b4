"""Planning from a site's present state, and adopting that plan."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import date as Date
from functools import partial
from pathlib import Path
from typing import Any

from optled import limits
from optled.case.loading import Case, CaseLike, load_case, load_given
from optled.core.workers import open_workers
from optled.errors import InputError
from optled.files import write_atomically
from optled.layout.checks import whole_number
from optled.planning.design import floor_of, has_same_rooms, problem_like
from optled.planning.plan import Plan
from optled.planning.problem import PlanRequest
from optled.planning.saving import origin_of, save_plan
from optled.planning.workspace import digest_of_inputs, open_workspace
from optled.site.followed import followed, replayed
from optled.site.operations import Day
from optled.site.publishing import enter, publish
from optled.site.record.dates import months_between, parse_date, whole_month
from optled.site.record.diary import Diary, Entry
from optled.site.record.store import Record, numbered

_HORIZON = "operation.horizon"


def plan(
    folder: str | Path,
    *,
    years: int | None = None,
    case: CaseLike | None = None,
    settings: Mapping[str, Any] | None = None,
    date: Day | None = None,
    seed: int = 0,
    workers: int | None = None,
    pages: bool = True,
) -> Plan:
    """Plan from what is known of a site, say whether to keep or renew each room, and adopt that plan.

    The plan and its report are written under `plans` in the site's folder. After an interruption the same
    call resumes, and until it ends the record is as it was.

    Args:
        folder: The site's folder.
        years: The years until the next refit. By default the refit stays where the plan in force has it, and
            a site with no plan takes the case's horizon.
        case: The building from now on, with the same rooms: a `Case`, a case file, a built-in name or a dict.
            Its luminaires are what goes in at each replacement. By default the case of the plan in force.
        settings: Keys of that case to override, as for `load_case`.
        date: The day from which the plan holds. By default that of the last thing recorded.
        seed: Fixes the result, whatever the number of workers.
        workers: The number of threads, by default one for each core.
        pages: Whether to write the status page, work order, calendar and sheets as well as the record.
    """
    record = Record(folder)
    seed = whole_number("The seed", seed, 0)
    entries = record.entries()
    diary = Diary.of(entries)
    day = _day_of_plan(diary, date)
    case = _case_ahead(record.plan, diary, day, case, settings or {}, years)
    if not has_same_rooms(case, record.plan.system):
        raise _other_rooms(case)
    with open_workers(workers) as pool:
        problem = problem_like(case, record.plan.system, pool.local)
        floors = tuple(floor_of(room) for room, _ in case.groups)
        origin = origin_of(case, record.plan.findings.get("layout"), seed)
        draft = problem.unplanned(floors, origin)
        if draft.ids != record.plan.ids:
            raise _other_rooms(case)
        problem.check_searchable()
        drafted = Diary.of([*entries, numbered(_adoption(draft, day), entries)])
        replay = replayed(record.plan, drafted, day)
        name = _folder_name(drafted, day, case.to_json(), digest_of_inputs(case, problem.system), seed)
        out = record.folder / "plans" / name
        with open_workspace(case, problem.system, job="plan", seed=seed, out=out) as place:
            made = replay.plan_again(problem, PlanRequest("best", seed, pool, place, floors, origin))
            write_atomically(place.folder / "report.html", made.report())
            save_plan(made, place.folder)
    adoption = _adoption(made, day)
    adoption = replace(adoption, content=adoption.content | {"folder": f"plans/{name}"})
    in_force = diary.adopted(day)[1]
    if any(one.number == in_force and one.content == adoption.content for one in entries):
        publish(record, pages=pages)
    else:
        enter(record, partial(_if_unchanged, adoption, entries), pages=pages)
    return made


def _if_unchanged(adoption: Entry, planned_on: list[Entry], entries: list[Entry]) -> Entry:
    if len(entries) != len(planned_on):
        raise InputError(
            "Something was recorded during the search, so the plan was not adopted. Run it again."
        )
    return adoption


def _day_of_plan(diary: Diary, given: Day | None) -> Date:
    day = max([diary.end, *diary.meters]) if given is None else parse_date(given, "date")
    diary.check_day(day, "plan")
    if any(other > day for other in (*diary.steps, *diary.commissioning)):
        raise InputError(
            f"The record goes on to {diary.end}, so a plan cannot start on {day}. Give a later day."
        )
    return day


def _case_ahead(
    first: Plan,
    diary: Diary,
    day: Date,
    given: CaseLike | None,
    settings: Mapping[str, Any],
    years: int | None,
) -> Case:
    """Its horizon counts from `day`."""
    in_force = diary.plan_on(day, first)
    case = _case_of(in_force, settings) if given is None else load_case(given, settings)
    now = whole_month(months_between(diary.start, day))
    months = case.fleet.horizon
    horizons = {one: one.rooms[0].room.fleet.horizon for one in (first, *diary.plans.values())}
    if years is not None:
        if _HORIZON in settings:
            raise InputError(f"Give --years or {_HORIZON}, not both.")
        months = 12 * whole_number("The number of years", years, 1)
    elif followed(in_force).has_plan and _HORIZON not in settings and months in horizons.values():
        since = whole_month(months_between(diary.start, diary.adopted(day)[0]))
        months = since + horizons[in_force] - now
        if months <= 0:
            months = max(horizon for one, horizon in horizons.items() if followed(one).has_plan)
    if now + months > limits.HORIZON_MONTHS:
        raise InputError(
            f"That plan would end over {limits.HORIZON_MONTHS // 12} years after the installation. Give "
            "fewer years."
        )
    return case if months == case.fleet.horizon else load_case(case, {_HORIZON: months})


def _case_of(plan: Plan, settings: Mapping[str, Any]) -> Case:
    found = plan.findings
    remedy = "Give the site's case file with --case."
    # An earlier release kept only the tables with their defaults, which would hide a room's own.
    if "given" not in found and ("case" not in found or "rooms" in found["case"]):
        raise InputError(f"The site's plan does not say which files it was made from. {remedy}")
    given = found.get("given") or {"file": plan.name, "content": found["case"]}
    try:
        load_given(given, plan.rooms[0].room.model)
    except InputError as error:
        raise InputError(f"The case of the site's plan cannot be read again: {error} {remedy}") from error
    return load_given(given, plan.rooms[0].room.model, settings)


def _other_rooms(case: Case) -> InputError:
    return InputError(
        f"{case.name} has other rooms, points or luminaires than the site. A later plan may change prices, "
        "hours, requirements and products, but each luminaire keeps its id and its place. For other rooms, "
        "start a new site."
    )


def _adoption(plan: Plan, day: Date) -> Entry:
    rooms = zip(plan.rooms, plan.findings.get("rooms", ()), strict=False)
    content = {
        "family": plan.policy.to_json()["family"],
        "months": plan.rooms[0].room.fleet.horizon,
        "at_once": [one.name for one, found in rooms if found["at_once"]],
    }
    return Entry("plan", day, content, plan=plan)


def _folder_name(drafted: Diary, day: Date, *inputs: object) -> str:
    """The same only for the same search, which can then be resumed."""
    replacements, cleanings = (
        {one: sorted(names) for one, names in days.items()}
        for days in (drafted.replacements, drafted.cleanings)
    )
    steps = {one: [kind for kind, _ in some] for one, some in drafted.steps.items()}
    plans = [
        one for some in drafted.adoptions.values() for one in some if one.entry != drafted.adopted(day)[1]
    ]
    events = (drafted.installed, drafted.commissioning, drafted.visits, drafted.meters, drafted.fluxes)
    state = (
        *events,
        replacements,
        cleanings,
        sorted(drafted.fittings.items()),
        steps,
        plans,
        drafted.is_guessed,
    )
    return f"{day}-{hashlib.sha256(repr((state, inputs)).encode()).hexdigest()[:8]}"
