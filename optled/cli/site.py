"""`optled site`: a plan at work in a real building."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optled.cli.options import Column, Json, Seed, Settings, Workers, emit, read_case
from optled.cli.policies import resumable, show_plan
from optled.errors import InputError

if TYPE_CHECKING:
    from optled.site import Status

app = typer.Typer(help="Use a plan in a real building: readings in, work order out.", no_args_is_help=True)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The site's folder.")]
Readings = Annotated[
    Path, typer.Argument(metavar="READINGS", help="A table of point and lux, and optionally lights_off.")
]
Date = Annotated[str, typer.Option("--date", metavar="DATE", help="The true day, as 2026-03-31, or today.")]
ReadOn = Annotated[
    str | None, typer.Option("--date", metavar="DATE", help="The true day. By default the table's own.")
]
AsOf = Annotated[
    str | None, typer.Option("--date", metavar="DATE", help="By default, that of the last thing recorded.")
]
Installed = Annotated[
    str | None, typer.Option(metavar="DATE", help="When the luminaires were new. A year is enough.")
]
Dates = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table of id and installed, for those with other dates.")
]
Unit = Annotated[
    str | None, typer.Option(metavar="lux|fc", help="The readings' unit, if the table has none.")
]
Correct = Annotated[bool, typer.Option("--correct", help="Drop all the earlier readings of that day.")]
Pages = Annotated[bool, typer.Option(help="Write the status page, the work order and the sheets.")]


def _show(status: "Status", as_json: bool) -> None:
    from optled.site.pages.summary import summary

    emit(as_json, status.to_json(), summary(status))


@app.command()
def init(
    folder: Folder,
    plan: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder that optled plan wrote.")
    ] = None,
    case: Annotated[
        str | None, typer.Option("--case", metavar="CASE", help="In place of a plan: the building as it is.")
    ] = None,
    settings: Settings = None,
    installed: Installed = None,
    dates: Dates = None,
    column: Column = None,
    survey: Annotated[
        Path | None, typer.Option(metavar="READINGS", help="Readings of an installation with no records.")
    ] = None,
    date: Annotated[str, typer.Option("--date", metavar="DATE", help="The day of the survey.")] = "today",
    pages: Pages = True,
    as_json: Json = False,
) -> None:
    """Start a site's record, and write the sheet for its first visit."""
    from optled import site

    if settings and case is None:
        raise InputError("--set changes a case. Give one with --case, or leave it out.")
    _show(
        site.init(
            folder,
            plan=plan,
            case=None if case is None else read_case(case, settings),
            installed=installed,
            dates=dates,
            columns=column,
            survey=survey,
            date=date,
            pages=pages,
        ),
        as_json,
    )


@app.command()
def plan(
    folder: Folder,
    years: Annotated[int | None, typer.Option(metavar="N", help="The years until the next refit.")] = None,
    case: Annotated[
        str | None,
        typer.Option("--case", metavar="CASE", help="The building from now on. By default as it was."),
    ] = None,
    settings: Settings = None,
    date: AsOf = None,
    seed: Seed = 0,
    workers: Workers = None,
    pages: Pages = True,
    as_json: Json = False,
) -> None:
    """Plan from the site as it is: keep or renew, and the budget. The site then follows that plan."""
    from optled import site
    from optled.case.overrides import parse_settings

    with resumable():
        made = site.plan(
            folder,
            years=years,
            case=case,
            settings=parse_settings(settings or ()),
            date=date,
            seed=seed,
            workers=workers,
            pages=pages,
        )
    show_plan(made, as_json, "The site now follows this plan. `optled site status` shows its next task.")


@app.command()
def visit(
    folder: Folder,
    readings: Readings,
    date: ReadOn = None,
    unit: Unit = None,
    correct: Correct = False,
    column: Column = None,
    pages: Pages = True,
    as_json: Json = False,
) -> None:
    """Enter a visit's readings, and learn what to replace."""
    from optled import site

    _show(
        site.visit(folder, readings, date=date, unit=unit, correct=correct, columns=column, pages=pages),
        as_json,
    )


@app.command()
def replace(
    folder: Folder,
    date: Date,
    ids: Annotated[list[str] | None, typer.Argument(metavar="ID...", help="The luminaires replaced.")] = None,
    ordered: Annotated[bool, typer.Option("--ordered", help="All those on the work order.")] = False,
    flux: Annotated[
        str | None,
        typer.Option(
            metavar="4200|120%", help="Lumens, or a share of the first flux. By default as ordered."
        ),
    ] = None,
    rated: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Another product's rated life, as 'L90B10 50000 h'.")
    ] = None,
    pages: Pages = True,
    as_json: Json = False,
) -> None:
    """Record luminaires that have been replaced."""
    from optled import site

    _show(
        site.replace(folder, ids or (), date=date, ordered=ordered, flux=flux, rated=rated, pages=pages),
        as_json,
    )


@app.command()
def clean(
    folder: Folder,
    date: Date,
    rooms: Annotated[
        list[str] | None, typer.Argument(metavar="[ROOM]...", help="By default, every room.")
    ] = None,
    ordered: Annotated[bool, typer.Option("--ordered", help="The rooms on the work order.")] = False,
    pages: Pages = True,
    as_json: Json = False,
) -> None:
    """Record that the luminaires were cleaned."""
    from optled import site

    _show(site.clean(folder, rooms or (), date=date, ordered=ordered, pages=pages), as_json)


@app.command()
def meter(
    folder: Folder,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Any name, such as its serial number.")],
    date: Date,
    factor: Annotated[float | None, typer.Option(help="Its certificate's correction, as 1.04.")] = None,
    bias: Annotated[float | None, typer.Option(help="The sd of its lasting error, as 0.01.")] = None,
    pages: Pages = True,
    as_json: Json = False,
) -> None:
    """Record that readings come from this meter, from this day on."""
    from optled import site

    _show(site.meter(folder, name, date=date, factor=factor, bias=bias, pages=pages), as_json)


@app.command()
def status(folder: Folder, date: AsOf = None, pages: Pages = True, as_json: Json = False) -> None:
    """Show each luminaire's loss, the work order and the next visit."""
    from optled import site

    _show(site.status(folder, date=date, pages=pages), as_json)


@app.command()
def commission(
    folder: Folder,
    readings: Readings,
    date: ReadOn = None,
    unit: Unit = None,
    correct: Correct = False,
    column: Column = None,
    pages: Pages = True,
    as_json: Json = False,
) -> None:
    """Correct the model by readings of the new installation."""
    from optled import site

    _show(
        site.commission(folder, readings, date=date, unit=unit, correct=correct, columns=column, pages=pages),
        as_json,
    )


@app.command()
def sheet(
    folder: Folder,
    points: Annotated[
        list[str] | None, typer.Argument(metavar="[POINT]...", help="By default, the layout's points.")
    ] = None,
    every: Annotated[bool, typer.Option("--every", help="Every point of the plan, spare ones too.")] = False,
    date: Date = "today",
    as_json: Json = False,
) -> None:
    """Write a sheet and a form for readings outside the plan's visits."""
    from optled import site

    written = [str(path) for path in site.sheet(folder, points=points or (), every=every, date=date)]
    emit(as_json, {"files": written}, "\n".join(f"Wrote {path}" for path in written))


@app.command()
def log(folder: Folder, as_json: Json = False) -> None:
    """List the record's entries."""
    from optled import site

    entries = site.log(folder)
    lines = [
        f"{one['entry']:>4}  {one['date']}  {one['kind']:<13}  {one['summary']}"
        + (" (withdrawn)" if one["withdrawn"] else "")
        for one in entries
    ]
    emit(as_json, {"entries": entries}, "\n".join(lines))


@app.command()
def withdraw(
    folder: Folder,
    entries: Annotated[
        list[int] | None, typer.Argument(metavar="[ENTRY]...", help="Numbers from log.")
    ] = None,
    visit: Annotated[str | None, typer.Option(metavar="DATE", help="The whole visit of this day.")] = None,
    pages: Pages = True,
    as_json: Json = False,
) -> None:
    """Take back a wrong entry or visit."""
    from optled import site

    _show(site.withdraw(folder, entries or (), visit=visit, pages=pages), as_json)


@app.command()
def redate(
    folder: Folder,
    installed: Installed = None,
    dates: Dates = None,
    column: Column = None,
    pages: Pages = True,
    as_json: Json = False,
) -> None:
    """Correct the installation dates."""
    from optled import site

    _show(site.redate(folder, installed=installed, dates=dates, columns=column, pages=pages), as_json)
