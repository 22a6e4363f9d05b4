"""The files that a site writes, and how it knows its own from other people's."""

from pathlib import Path

from optled.site.record.names import counted
from optled.site.state import NextTask
from optled.words import listing

PAGES = ("status.html", "work-order.csv", "tasks.ics")
ORDER_COLUMNS = (
    *("id", "x", "y", "loss", "risk"),
    *("room", "task", "type", "place", "reason"),
    *("flux", "due"),
    *("order", "cost", "currency", "product"),
)
# How many of them earlier releases wrote.
_EARLIER_WIDTHS = (5, 10, 12)
PRODUCT = "PRODID:-//optled//site 1//EN"


def is_ours(path: Path) -> bool:
    """Whether nothing is there, or what is there came from optled."""
    if not path.exists():
        return True
    text = path.read_bytes().decode(errors="replace").lstrip("\ufeff") if path.is_file() else ""
    if path.suffix == ".csv":  # a column that someone has added makes it theirs
        headers = (",".join(ORDER_COLUMNS[:width]) for width in (*_EARLIER_WIDTHS, None))
        return text.partition("\n")[0].strip() in headers
    return (PRODUCT if path.suffix == ".ics" else "<footer>Made with optled") in text


def task_in_words(task: NextTask, most: int = 8) -> str:
    if task.read:
        return f"Read {counted(len(task.read), 'point')}: {listing(task.read, most)}"
    steps = []
    by_id = task.flux_by_id
    for size in sorted(set(by_id.values())):
        ids = [name for name, flux in by_id.items() if flux == size]
        steps.append(
            f"replace {listing(ids, most)}" + (f" with {size:.0%} of the first flux" if task.flux else "")
        )
    if task.clean:
        steps.append(f"clean {listing(task.clean_rooms, most) or 'the luminaires'}")
    text = ", and ".join(steps)
    return text[0].upper() + text[1:]
