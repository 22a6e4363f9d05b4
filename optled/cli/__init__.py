"""The command line: arguments in, text out. Commands import what they need, so that --help is instant."""

import atexit
import gc
import io
import sys

import typer

from optled import __version__
from optled.cli import inputs, policies, site, solvers
from optled.errors import InputError
from optled.files import NO_ROOM

_OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = typer.Typer(
    help="Where to measure, when to visit and which LED luminaires to replace.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(policies.plan, policies.design, inputs.init, inputs.model, solvers.layout, policies.evaluate),
    *(policies.block, policies.search, solvers.compare, solvers.dashboard),
    *(inputs.photometry, inputs.calibrate),
):
    app.command()(command)
app.command("import")(inputs.import_model)
app.add_typer(site.app, name="site")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"optled {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Show the version."),
) -> None:
    """Holds the option that belongs to no command."""


def main() -> None:
    # Numba and SciPy leave a million objects, which each full collection would walk again for nothing.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="optled")
    except InputError as error:
        print(f"optled: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        full = error.errno in NO_ROOM
        remedy = "Check that the disk has room; the same command then resumes." if full else "Check the path."
        place = f"{error.filename}: " if error.filename else ""
        print(f"optled: {place}{error.strerror or error}. {remedy}", file=sys.stderr)
        sys.exit(1 if full else 2)
