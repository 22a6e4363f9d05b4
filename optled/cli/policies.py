"""Commands that find and cost policies."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import optled
from optled.cli.options import (
    CaseName,
    Json,
    Out,
    Scheduler,
    Seed,
    Settings,
    Storage,
    Workers,
    emit,
    read_case,
)

FamilyName = Annotated[
    str,
    typer.Option(
        help=(
            "periodic, the paper's policies, or best, which also tries ours. A life-cycle search takes "
            "monitored, unmonitored, survey, calendar, staggered or rule_of_thumb."
        )
    ),
]


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("\nStopped. The same command resumes.", err=True)
        raise typer.Exit(130) from None


def plan(
    case: CaseName,
    out: Out = None,
    family: FamilyName = "best",
    storage: Storage = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Find where to measure, when to visit and when to replace."""
    with resumable():
        made = optled.plan(
            read_case(case, settings),
            out=out,
            family=family,
            storage=storage,
            scheduler=scheduler,
            seed=seed,
            workers=workers,
        )
    show_plan(made, as_json)


def show_plan(made: "optled.Plan", as_json: bool, *after: str) -> None:
    report = Path(str(made.folder)) / "report.html"
    lines = [*made.in_words(), *made.own_points_in_words, "", f"The report is {report}", *after]
    emit(as_json, made.to_json() | {"folder": str(made.folder)}, "\n".join(lines))


def design(
    case: CaseName,
    flux: Annotated[
        str | None,
        typer.Option(
            metavar="1,1.1,1.2", help="Factors on the flux to compare. By default the best is found."
        ),
    ] = None,
    out: Out = None,
    storage: Storage = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Find the product and the flux that cost least in all."""
    with resumable():
        result = optled.design(
            read_case(case, settings),
            flux=None if flux is None else _factors(flux),
            out=out,
            storage=storage,
            scheduler=scheduler,
            seed=seed,
            workers=workers,
        )
    lines = [*result.in_words(), "", f"The report is {result.folder / 'report.html'}"]
    if result.case:
        lines.append(f"For its upkeep, run: optled plan {result.case}")
    emit(as_json, result.to_json(), "\n".join(lines))


def _factors(text: str) -> list[float]:
    words = text.replace(",", " ").split()
    try:
        return [float(word[:-1]) / 100 if word.endswith("%") else float(word) for word in words]
    except ValueError:
        raise optled.InputError(f"--flux {text} cannot be read. Write it like --flux 1,1.1,1.2.") from None


def evaluate(
    case: CaseName,
    first: Annotated[int | None, typer.Option(help="The month of the first visit.")] = None,
    interval: Annotated[int | None, typer.Option(help="Months between visits.")] = None,
    zones: Annotated[int | None, typer.Option(help="Points read at each visit.")] = None,
    threshold: Annotated[float | None, typer.Option(help="The risk above which to replace.")] = None,
    renew: Annotated[
        int | None, typer.Option(help="Life-cycle: months between renewals of every luminaire.")
    ] = None,
    clean: Annotated[
        int | None, typer.Option(help="Life-cycle: months between cleanings, from the last renewal.")
    ] = None,
    plan: Annotated[Path | None, typer.Option(metavar="DIR", help="A saved plan, in place of those.")] = None,
    filter: Annotated[str, typer.Option(help="moment or enkf.")] = "moment",
    replications: Annotated[int | None, typer.Option(help="How many runs to average.")] = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Simulate one policy."""
    cost = optled.evaluate(
        read_case(case, settings),
        first=first,
        interval=interval,
        zones=zones,
        threshold=threshold,
        renew=renew,
        clean=clean,
        plan=plan,
        filter=filter,
        replications=replications,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )
    for warning in cost.warnings():
        typer.echo(f"Warning: {warning}", err=True)
    emit(as_json, cost.to_json(), "\n".join(cost.in_words()))


def block(
    case: CaseName,
    settings: Settings = None,
    seed: Annotated[int, typer.Option(hidden=True)] = 0,
    workers: Annotated[int | None, typer.Option(hidden=True)] = None,
    as_json: Json = False,
) -> None:
    """Find the best interval for replacing every luminaire."""
    best = asdict(optled.block_replacement(read_case(case, settings)))
    from optled.downtime.report.words import block_in_words

    emit(as_json, best, f"{block_in_words(best).capitalize()} costs {best['cost']:.2f}.")


def search(
    case: CaseName,
    sampler: Annotated[
        str, typer.Option(help="sgs-ps, racing, tpe, tpe-wilcoxon, nsga2 or random.")
    ] = "sgs-ps",
    trials: Annotated[
        int | None, typer.Option(help="How many policies to draw; 200 by default. Not for sgs-ps or racing.")
    ] = None,
    family: FamilyName = "periodic",
    out: Out = None,
    storage: Storage = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Search for the cheapest policy within the budget or the risk."""
    if trials is not None and sampler in ("sgs-ps", "racing"):
        typer.echo(f"Note: {sampler} decides how many policies to race, so --trials has no effect.", err=True)
    with resumable():
        result = optled.search_policy(
            read_case(case, settings),
            sampler=sampler,
            family=family,
            trials=trials,
            out=out,
            storage=storage,
            scheduler=scheduler,
            seed=seed,
            workers=workers,
        )
    spent = f"{result.trials:,} trials took {result.replications:,} runs. The results are in {result.folder}"
    lines = [*result.steps, "", *result.cost.in_words(), "", spent]
    if not result.within_limit:
        lines.insert(0, "No policy was found that surely keeps to the limit. This one came nearest.")
    emit(as_json, result.to_json(), "\n".join(lines))
