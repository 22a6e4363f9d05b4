"""The cases that ship with optled."""

from pathlib import Path

from optled.errors import InputError
from optled.files import write_atomically

NAMES = (
    "office",
    "office-published",
    "office-enlarged",
    "meeting-room",
    "office-life-cycle",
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


def init_case(path: str | Path, *, objective: str = "downtime") -> Path:
    """Write a commented case file, and beside it a photometric file so that it runs as it is."""
    path, templates = Path(path), {"downtime": "template.toml", "life-cycle": "template_life_cycle.toml"}
    if objective not in templates:
        raise InputError(f"objective must be downtime or life-cycle, not {objective!r}.")
    if path.exists():
        raise InputError(f"{path} already exists. Give another name, or remove it first.")
    photometry = path.with_name("example-panel.ies")
    if not photometry.exists():
        write_atomically(photometry, (FOLDER / "office-b7.ies").read_bytes())
    write_atomically(path, (Path(__file__).parent / templates[objective]).read_bytes())
    return path
