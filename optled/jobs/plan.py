"""The main job: from a case to a plan and its report."""

from pathlib import Path

import optuna
from optuna.storages import BaseStorage, InMemoryStorage

from optled.case.loading import CaseLike, as_case
from optled.core.workers import open_workers
from optled.files import write_atomically
from optled.jobs.arguments import check_family
from optled.layout.checks import whole_number
from optled.layout.recording import Storage, name_metrics
from optled.planning.design import design_rooms, floor_of
from optled.planning.plan import Plan
from optled.planning.problem import PlanRequest
from optled.planning.saving import origin_of, save_plan
from optled.planning.workspace import open_workspace
from optled.search.archive import Archive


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
    """Work out where to measure, when to visit and what to replace, and write the plan and its report.

    After an interruption the same call resumes.

    Args:
        case: A `Case`, a case file, a built-in name or a dict of the same tables.
        out: The folder to write. By default CASE-plan, with a number added if that holds another run.
        family: Under the paper's objective, "periodic" searches the paper's policies. "best" also tries
            uneven visits, chosen points, a rule that weighs costs, and no monitoring. A life-cycle plan is
            always the cheapest of all its families.
        storage: An Optuna storage or its URL, to take the trials in place of trials.log in `out`.
        scheduler: The address of a Dask scheduler, whose workers then do the simulating.
        seed: Fixes the result, whatever the number of workers.
        workers: The number of threads, by default one for each core.
    """
    case = as_case(case)
    seed = whole_number("The seed", seed, 0)
    check_family(case, family, case.objective.plan_families)
    with open_workers(workers, scheduler) as pool:
        # The layout's trials wait in memory, since only a case that can be searched claims a folder.
        layout_trials = None if case.rooms else InMemoryStorage()
        designs = design_rooms(case, pool, layout_trials)
        problem = case.objective.problem(case, [one.room for one in designs])
        problem.check_searchable()
        with open_workspace(case, problem.system, job="plan", seed=seed, out=out, storage=storage) as place:
            if layout_trials:
                _keep_layout(layout_trials, place.archive)
            origin = origin_of(case, designs[0].layout.to_json(), seed)
            floors = tuple(floor_of(room) for room, _ in case.groups)
            made = problem.plan(PlanRequest(family, seed, pool, place, floors, origin))
            write_atomically(place.folder / "report.html", made.report())
            save_plan(made, place.folder)
            return made


def _keep_layout(memory: BaseStorage, archive: Archive) -> None:
    source = optuna.load_study(study_name=None, storage=memory)
    metrics = source.metric_names or ["logdet", "points"][: len(source.directions)]
    note = "Each trial is a choice of points that the layout's solver reached. The plan measures at the best."
    study = archive.open_study(archive.prefix + "layout", metrics, note, source.directions)
    if source.metric_names:
        name_metrics(study, metrics)
    study.add_trials(source.get_trials(deepcopy=False)[len(study.get_trials(deepcopy=False)) :])
