"""The cases that ship with optled."""

from pathlib import Path

from optled.errors import InputError
from optled.files import write_atomically
from optled.objective import DEFAULT_OBJECTIVE, objective_named

NAMES = (
    "office",
    "office-published",
    "office-enlarged",
    "meeting-room",
    "office-life-cycle",
    "office-whole-cost",
    "classroom",
    "small-school",
)

_PACKAGE = Path(__file__).parents[1]
# A wheel has them inside the package, and a checkout beside it.
FOLDER = _PACKAGE / "problems" if (_PACKAGE / "problems").is_dir() else _PACKAGE.parent / "problems"


def find_case(case: str | Path) -> Path:
    """The file that `case` names. A file of that very name comes before a built-in case."""
    path = Path(case)
    if str(case) in NAMES and not path.is_file():
        return FOLDER / f"{case}.toml"
    if not path.exists():
        raise InputError(f"There is no case {case}. Give a TOML file or one of {', '.join(NAMES)}.")
    return path


def init_case(path: str | Path, *, objective: str = DEFAULT_OBJECTIVE) -> Path:
    """Write a commented case file, and beside it a photometric file so that it runs as it is.

    Args:
        path: The TOML file to write, which must not exist. It is also returned.
        objective: "downtime" for the paper's objective, or "life-cycle" for the owner's.
    """
    path = Path(path)
    template = objective_named(objective).template
    if path.exists():
        raise InputError(f"{path} already exists. Give another name, or remove it first.")
    photometry = path.with_name("example-panel.ies")
    if not photometry.exists():
        write_atomically(photometry, (FOLDER / "office-b7.ies").read_bytes())
    write_atomically(path, template.read_bytes())
    return path
