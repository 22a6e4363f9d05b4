"""Commands about what goes into a plan: the case, its light and its ageing."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import optled
from optled.cli.options import CaseName, Column, Json, Seed, Settings, Workers, emit, read_case
from optled.objective import DEFAULT_OBJECTIVE

File = Annotated[Path, typer.Argument(metavar="FILE")]
Header = Annotated[str | None, typer.Option(metavar="HEADER", help="As --column, for one role.")]
_SHOWN = 8


def init(
    file: File,
    objective: Annotated[
        str, typer.Option(help="downtime, the paper's, or life-cycle, the owner's.")
    ] = "downtime",
    as_json: Json = False,
) -> None:
    """Write a commented case file to edit."""
    path = optled.init_case(file, objective=objective)
    hint = "\nFor the least money that keeps a room bright, add --objective life-cycle."
    if objective != DEFAULT_OBJECTIVE:
        hint = ""
    emit(as_json, {"file": str(path)}, f"Wrote {path}. Edit it, then run: optled plan {path}{hint}")


def import_model(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE.ifc...", help="Models with the spaces and the luminaires.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    photometry: Annotated[
        Path | None, typer.Option(metavar="FILE", help="One IES or EULUMDAT file for every type.")
    ] = None,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Make a building's case files from its IFC models, or bring them up to date."""
    made = optled.import_building(files, out=out, photometry=photometry, workers=workers)
    emit(as_json, made.to_json(), "\n".join(_import_lines(made)))


def _import_lines(made: "optled.Imported") -> Iterator[str]:
    from optled.case.ifc.changes import change_in_words
    from optled.core.requirement import is_dim
    from optled.report.import_page import by_reason

    lit = [room for room in made.rooms if room["luminaires"]]
    count = sum(room["luminaires"] for room in lit)
    yield f"Found {count} luminaires in {len(lit)} of {len(made.rooms)} rooms."
    for title, left in (("Not placed", made.unplaced), ("Skipped", made.skipped), ("Merged", made.merged)):
        yield from _first(
            [
                f"{title}: {names[0]}{f' and {len(names) - 1} more' if names[1:] else ''}, since {reason}."
                for reason, names in by_reason(left).items()
            ]
        )
    yield from _first(
        [
            f"Room {one['room']}: {change_in_words(one)}."
            if one["kind"] == "room"
            else f"Room {one['room']}: luminaire {one['name']} {change_in_words(one)}."
            for one in made.changes
        ]
    )
    yield from _first(
        [
            f"Too dim when new: {room['name']}, with {room['lux_new']:.0f} of {room['illuminance']:.0f} lx."
            for room in lit
            if room["lux_new"] is not None and is_dim(room["lux_new"], room["illuminance"])
        ]
    )
    yield from _first(made.notes)
    yield f"Look at {made.folder / 'import.html'}. Correct rooms.csv and types.csv beside it, and run:"
    yield f"optled plan {shlex.quote(str(made.folder / 'building.toml'))}"


def _first(lines: list[str]) -> list[str]:
    more = [f"The page has {len(lines) - _SHOWN} more of these."] if lines[_SHOWN:] else []
    return lines[:_SHOWN] + more


def model(
    case: CaseName,
    out: Annotated[Path, typer.Option(metavar="FILE.npz", help="The file to write.")],
    method: Annotated[str | None, typer.Option(help="contribution (the default) or sobol.")] = None,
    reuse: Annotated[bool, typer.Option(help="Take a cached or shipped model of the very same room.")] = True,
    settings: Settings = None,
    seed: Seed = 0,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Work out how much each luminaire lights each point."""
    made = optled.build_model(
        read_case(case, settings), out=out, method=method, seed=seed, workers=workers, reuse=reuse
    )
    points, luminaires = made.sensitivity.shape
    mean = float(made.lux_new.mean())
    error = made.held_out_error
    text = f"Wrote {out}: {points} points, {luminaires} luminaires, a mean of {mean:.0f} lx when new."
    content = {
        "file": str(out),
        "points": points,
        "luminaires": luminaires,
        "mean_lux": mean,
        "held_out_error": error,
    }
    emit(as_json, content, text if error is None else f"{text} The held-out error is {error:.2g} lx.")


def photometry(file: File, as_json: Json = False) -> None:
    """Check an IES or EULUMDAT file."""
    light = optled.read_photometry(file)
    text = f"Flux {light.flux:.1f} lm, nadir intensity {light.nadir:.1f} cd"
    text += f", power {light.watts:g} W" if light.watts else ", power not given"
    for warning in light.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    content = {"flux": light.flux, "nadir": light.nadir, "watts": light.watts}
    emit(as_json, content | {"warnings": list(light.warnings)}, text)


def calibrate(
    file: File,
    celsius: Annotated[float | None, typer.Option(help="In service. By default the coolest tested.")] = None,
    hours_per_day: Annotated[float, typer.Option(help="How long the luminaires are lit.")] = 12.0,
    failure: Annotated[float, typer.Option(help="The share of light lost at failure.")] = 0.3,
    column: Column = None,
    unit_column: Header = None,
    hours_column: Header = None,
    celsius_column: Header = None,
    output_column: Annotated[str | None, typer.Option(metavar="HEADER", help="Light, which falls.")] = None,
    loss_column: Annotated[
        str | None, typer.Option(metavar="HEADER", help="Degradation, which rises.")
    ] = None,
    scale: Annotated[str | None, typer.Option(help="fraction, percent or absolute.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the fit as PNG, SVG or PDF.")
    ] = None,
    seed: Seed = 0,
    workers: Annotated[int | None, typer.Option(hidden=True)] = None,
    as_json: Json = False,
) -> None:
    """Fit the ageing model to a lumen maintenance test."""
    fit = optled.calibrate(
        file,
        celsius=celsius,
        hours_per_day=hours_per_day,
        failure=failure,
        seed=seed,
        unit_column=unit_column,
        hours_column=hours_column,
        celsius_column=celsius_column,
        output_column=output_column,
        loss_column=loss_column,
        scale=scale,
        columns=column,
    )
    if plot is not None:
        optled.save_calibration_figure(fit, plot)
    for warning in fit.warnings if as_json else ():
        typer.echo(f"Warning: {warning}", err=True)
    emit(as_json, fit.to_json(), fit.summary())
