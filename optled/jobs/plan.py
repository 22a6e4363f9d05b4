"""The main job: from a case to a plan and its report."""

from pathlib import Path
from typing import Any

import optuna
from optuna.storages import BaseStorage, InMemoryStorage

from optled.case.loading import Case, CaseLike, as_case
from optled.files import write_atomically
from optled.jobs.search import check_family, open_context, screen_family
from optled.layout.checks import whole_number
from optled.layout.recording import Storage
from optled.planning import life_cycle, settings
from optled.planning.appraisal import appraise
from optled.planning.design import Design, design_rooms, floor_of, make_building, requirement_of
from optled.planning.plan import Plan
from optled.planning.saving import save_plan, versions
from optled.planning.workspace import Workspace, open_workspace
from optled.report.life_cycle_report import life_cycle_report
from optled.report.plan_report import plan_report
from optled.search.archive import Archive
from optled.simulation.true_state import Purpose
from optled.simulation.workers import Workers, open_workers


def plan(
    case: CaseLike,
    *,
    out: str | Path | None = None,
    family: str = "best",
    storage: Storage | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Plan:
    """Work out where to measure, when to visit and when to replace, and write it all to the folder `out`.

    For the paper's objective, `family` is "periodic" for the paper's policies, or "best" to try uneven
    visits, chosen points, the value rule and no monitoring as well. A life-cycle plan is the cheapest of all
    its families. After an interruption the same call resumes.
    """
    case, seed = as_case(case), whole_number("The seed", seed, 0)
    check_family(case, family, ("best",))
    with open_workers(workers, scheduler) as pool:
        # No folder is claimed until the case is known to be searchable, so the layout's trials wait in
        # memory.
        layout_trials = None if case.rooms else InMemoryStorage()
        designs = design_rooms(case, pool, layout_trials)
        if not case.is_life_cycle:
            settings.search_space(case, designs[0].room)
        models = [one.room.model for one in designs]
        with open_workspace(case, models, job="plan", seed=seed, out=out, storage=storage) as place:
            if layout_trials:
                _keep_layout(layout_trials, place.archive)
            origin = {
                "assumptions": list(case.assumptions),
                "case": case.to_json(),
                "seed": seed,
                "versions": versions(),
            }
            origin = {"layout": designs[0].layout.to_json()} | origin
            make = _life_cycle_plan if case.is_life_cycle else _downtime_plan
            result = make(case, designs, pool, place, family, origin)
            report = life_cycle_report(result) if case.is_life_cycle else plan_report(result)
            write_atomically(place.folder / "report.html", report)
            save_plan(result, place.folder)
            return result


def _downtime_plan(
    case: Case, designs: list[Design], pool: Workers, place: Workspace, family: str, origin: dict[str, Any]
) -> Plan:
    room, requirement = designs[0].room, requirement_of(case)
    with open_context(case, room, origin["seed"], pool, place) as context:
        found, periodic = screen_family(
            case, context, settings.search_space(case, room), family, place.folder
        )
    fresh, block = context.evaluator.experiments[Purpose.FRESH], settings.block_policy(case)
    findings = appraise(
        pool, fresh, found.policy, periodic.policy, block, requirement, settings.fresh_replications(case)
    )
    search = {
        "family": family,
        "winner": found.params,
        "trials": place.archive.trials,
        "replications": context.evaluator.replications,
        "skipped_schedules": len(periodic.skipped),
        "stop_reason": found.races[0]["stop_reason"] if found.races else "no visit within the budget",
        "block_step": settings.block_step(case),
    }
    findings |= {"search": search} | origin
    return Plan(
        name=case.name,
        room=room,
        policy=found.policy,
        floor=floor_of(case),
        requirement=requirement,
        findings=findings,
        folder=place.folder,
    )


def _life_cycle_plan(
    case: Case, designs: list[Design], pool: Workers, place: Workspace, family: str, origin: dict[str, Any]
) -> Plan:
    building, notices = life_cycle.within_reach(
        pool, make_building(case, [one.room for one in designs]), origin["seed"]
    )
    sample = life_cycle.sample_of(building)
    with open_context(case, sample, origin["seed"], pool, place) as context:
        contest = settings.contest(case, context, building)
        name = contest.winner()
    search = {
        "family": name,
        "winner": contest.scored[name].params,
        "trials": place.archive.trials,
        "replications": context.evaluator.replications,
        "rooms": len(sample.rooms),
    }
    findings = life_cycle.findings(contest, name) | {"out_of_reach": notices, "search": search} | origin
    floors = tuple(floor_of(room) for room, _ in case.groups)
    return Plan.of_building(
        building,
        floors,
        name=case.name,
        policy=contest.scored[name].policy,
        findings=findings,
        folder=place.folder,
    )


def _keep_layout(memory: BaseStorage, archive: Archive) -> None:
    source = optuna.load_study(study_name=None, storage=memory)
    study = archive.open_study(
        archive.prefix + "layout", ["logdet", "points"][: len(source.directions)], source.directions
    )
    study.add_trials(source.get_trials(deepcopy=False)[len(study.get_trials(deepcopy=False)) :])
