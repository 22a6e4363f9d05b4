"""The main job: from a case to a plan and its report."""

from pathlib import Path

import optuna
from optuna.storages import BaseStorage, InMemoryStorage

from optled.case.loading import CaseLike, as_case
from optled.files import write_atomically
from optled.jobs.search import check_family, open_bench, screen_family
from optled.layout.checks import whole_number
from optled.layout.recording import Storage
from optled.planning import settings
from optled.planning.appraisal import appraise
from optled.planning.design import design
from optled.planning.plan import Floor, Plan, Requirement
from optled.planning.saving import save_plan, versions
from optled.planning.workspace import open_workspace
from optled.policy.simulator import Purpose
from optled.report.plan_report import plan_report
from optled.search.archive import Archive
from optled.search.workers import open_workers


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

    `family` is "periodic" for the paper's policies, or "best" to try uneven visits, chosen points and the
    value rule as well. After an interruption the same call resumes.
    """
    case, seed = as_case(case), whole_number("The seed", seed, 0)
    check_family(case, family)
    # No folder is claimed until the case is known to be searchable, so the layout's trials wait in memory.
    layout_trials = InMemoryStorage()
    designed = design(case, workers=workers, storage=layout_trials)
    building, room = designed.building, case.installation
    space, requirement = (
        settings.search_space(case, building),
        Requirement(**case.tables.requirement.model_dump()),
    )
    with (
        open_workers(workers, scheduler) as pool,
        open_workspace(case, building.model, job="plan", seed=seed, out=out, storage=storage) as place,
        open_bench(case, building, seed, pool, place) as bench,
    ):
        _keep_layout(layout_trials, place.archive)
        found, periodic = screen_family(case, bench, space, family, place.folder)
        fresh, block = bench.evaluator.worlds[Purpose.FRESH], settings.block_policy(case)
        findings = appraise(
            pool, fresh, found.policy, periodic.policy, block, requirement, settings.fresh_replications(case)
        )
        search = {
            "family": family,
            "winner": found.params,
            "trials": place.archive.trials,
            "replications": bench.evaluator.replications,
            "skipped_schedules": len(periodic.skipped),
            "stop_reason": found.races[0]["stop_reason"],
            "block_step": settings.block_step(case),
        }
        origin = {
            "assumptions": list(case.assumptions),
            "case": case.to_json(),
            "seed": seed,
            "versions": versions(),
        }
        result = Plan(
            name=case.name,
            building=building,
            policy=found.policy,
            floor=Floor(room.ids, room.outline, room.walls_known, room.obstacles),
            requirement=requirement,
            findings=findings | {"layout": designed.layout.to_json(), "search": search} | origin,
            folder=place.folder,
        )
        write_atomically(place.folder / "report.html", plan_report(result))
        save_plan(result, place.folder)
        return result


def _keep_layout(memory: BaseStorage, archive: Archive) -> None:
    source = optuna.load_study(study_name=None, storage=memory)
    study = archive.open_study(
        archive.prefix + "layout", ["logdet", "points"][: len(source.directions)], source.directions
    )
    study.add_trials(source.get_trials(deepcopy=False)[len(study.get_trials(deepcopy=False)) :])
