"""Commands for layouts, for comparing solvers and for looking at their trials."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import optled
from optled.cli.options import CaseName, Json, Out, Seed, Settings, Storage, Workers, emit, read_case
from optled.errors import InputError

if TYPE_CHECKING:
    from optled.case.loading import CaseLike

# A comparison's heading and format of numbers, by its criterion. Policies have none.
_MEASURES = {"D": ("log det", ".3f"), "A": ("-variance", ".4g"), None: ("cost", ".3f")}
# How each quantity is written that a policy must keep under a limit.
_LIMITED = {"monitoring_cost": ",.0f", "shortfall": ".1%"}

Criterion = Annotated[
    str | None,
    typer.Option(help="For layouts: D (the default), the log determinant, or A, the losses' total variance."),
]


def _case_or_matrix(name: str, settings: list[str] | None) -> "CaseLike":
    if Path(name).suffix.lower() != ".npz":
        return read_case(name, settings)
    if settings:
        raise InputError(f"--set changes a case, and {name} is a matrix. optled layout takes --noise for it.")
    return name


def layout(
    case: Annotated[str, typer.Argument(metavar="CASE|FILE.npz", help="A case, or a file with a matrix C.")],
    solver: Annotated[
        str | None,
        typer.Option(
            help="exchange (the default), nadir, qr, qr-svd, hybrid-greedy, ga, ga-nadir, tpe or nsga2."
        ),
    ] = None,
    points: Annotated[int | None, typer.Option(help="How many. By default one for each luminaire.")] = None,
    criterion: Criterion = None,
    noise: Annotated[
        float | None, typer.Option(help="For a matrix: the sd of a reading, 6.48 by default.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Record the trials in this folder.")] = None,
    storage: Storage = None,
    settings: Settings = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Choose where to measure, or score the case's own points."""
    from optled.layout.result import layout_in_words

    if Path(case).suffix.lower() == ".npz" and settings:
        from optled.case.overrides import parse_settings

        if (given := parse_settings(settings)).keys() == {"meter.noise"}:
            noise = given["meter.noise"]
            settings = None
    found = optled.design_layout(
        _case_or_matrix(case, settings),
        solver=solver,
        points=points,
        criterion=criterion,
        noise=noise,
        seed=seed,
        workers=workers,
        out=out,
        storage=storage,
    )
    emit(as_json, found.to_json(), "\n".join(layout_in_words(found)))


def _table(rows: tuple[dict[str, Any], ...], measure: str, style: str) -> list[str]:
    def value(number: float | None) -> str:
        return f"{'none':>12}" if number is None else f"{number:12{style}}"

    lines = [f"{'solver':<14}{measure:>12}{'best':>12}{'worst':>12}{'seconds':>10}{'evaluations':>13}"]
    limited = [key for key in _LIMITED if key in rows[0]]
    lines[0] += "".join(f"{key.replace('_', ' '):>17}" for key in limited)
    for row in rows:
        values = "".join(value(row[key]) for key in ("value", "best", "worst"))
        lines.append(f"{row['name']:<14}{values}{row['seconds']:10.2f}{row['evaluations']:13,}")
        lines[-1] += "".join(f"{row[key]:17{_LIMITED[key]}}" for key in limited)
        if not row.get("within_limit", True):
            lines[-1] += "  over the limit on fresh runs"
    return lines


def compare(
    problem: Annotated[str, typer.Argument(metavar="layout|policy")],
    case: CaseName,
    out: Out = None,
    solver: Annotated[list[str] | None, typer.Option(help="Only this solver. Repeatable.")] = None,
    seeds: Annotated[int, typer.Option(min=1, max=1000, help="How many seeds, counting from --seed.")] = 3,
    evaluations: Annotated[int | None, typer.Option(help="Each layout solver's budget.")] = None,
    criterion: Criterion = None,
    settings: Settings = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Run every solver on one problem with equal budgets."""
    if problem not in ("layout", "policy"):
        raise InputError(f"Compare layout or policy, not {problem!r}.")
    if problem == "policy" and evaluations is not None:
        raise InputError(
            "Policy searches get what SGS-PS spends. Change search.stages in place of --evaluations."
        )
    if problem == "policy" and criterion is not None:
        raise InputError(
            "Policies are compared by their cost. Use --set layout.criterion=A for their layout."
        )
    from optled.files import unused_folder

    out = out or unused_folder(f"{Path(case).stem}-compare-{problem}")
    each = range(seed, seed + seeds)
    if problem == "layout":
        source = _case_or_matrix(case, settings)
        result = optled.compare_layouts(
            source,
            solvers=solver,
            seeds=each,
            evaluations=evaluations,
            out=out,
            workers=workers,
            criterion=criterion,
        )
    else:
        result = optled.compare_policies(
            read_case(case, settings), solvers=solver, seeds=each, out=out, workers=workers
        )
    lines = _table(result.solvers, *_MEASURES[result.criterion])
    emit(as_json, result.to_json(), "\n".join([*lines, "", f"The curves and trials are in {out}"]))


def dashboard(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    port: Annotated[int, typer.Option(help="On 127.0.0.1.")] = 8080,
) -> None:
    """Look at a run's trials in optuna-dashboard."""
    optled.dashboard(folder, port=port)
