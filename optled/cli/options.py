"""The arguments that commands share, and how they print."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from optled.case.loading import Case

CaseName = Annotated[
    str,
    typer.Argument(
        metavar="CASE",
        help=(
            "A case file, or office-life-cycle, office-whole-cost, small-school, classroom, office, "
            "office-published, office-enlarged or meeting-room."
        ),
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a key of the case. Repeatable."),
]
Seed = Annotated[int, typer.Option(help="Fixes the result, whatever the number of workers.")]
Workers = Annotated[int | None, typer.Option(help="Threads. By default one for each core.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder to write. The same command resumes in it.")
]
Storage = Annotated[
    str | None, typer.Option(metavar="URL", help="Record trials in this Optuna storage, not in trials.log.")
]
Column = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=HEADER",
        help="Name a table's column; ignore=HEADER; or only=HEADER=VALUE. Repeatable.",
    ),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Simulate on this Dask scheduler.")]


def read_case(name: str, settings: list[str] | None) -> "Case":
    from optled.case.loading import load_case
    from optled.case.overrides import parse_settings

    case = load_case(name, parse_settings(settings or ()))
    for note in case.remarks:
        typer.echo(note, err=True)
    return case


def emit(as_json: bool, content: Any, text: str) -> None:
    print(json.dumps(content, allow_nan=False) if as_json else text)
