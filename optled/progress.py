"""Progress on standard error: a bar on a terminal, an occasional line in a log."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]

_SECONDS_BETWEEN_LINES = 10
_busy: ContextVar[bool] = ContextVar("busy", default=False)


def _is_hidden() -> bool:
    return os.environ.get("OPTLED_PROGRESS") == "0"


def announce(message: str) -> None:
    if not _is_hidden():
        print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(label: str, total: float) -> Iterator[Advance]:
    """Yield a function to call with each amount of work done.

    Only the outermost task is shown. OPTLED_PROGRESS=0 hides all of them.
    """
    if _busy.get() or total <= 0 or _is_hidden():
        yield lambda amount: None
        return
    token = _busy.set(True)
    try:
        with (_bar if sys.stderr.isatty() else _lines)(label, total) as advance:
            yield advance
    finally:
        _busy.reset(token)


@contextmanager
def _bar(label: str, total: float) -> Iterator[Advance]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        task = display.add_task(escape(label), total=total)
        yield lambda amount: display.advance(task, amount)


@contextmanager
def _lines(label: str, total: float) -> Iterator[Advance]:
    start = shown = time.monotonic()
    done = 0.0

    def advance(amount: float) -> None:
        nonlocal done, shown
        done += amount
        now = time.monotonic()
        if now - shown >= _SECONDS_BETWEEN_LINES and 0 < done < total:
            shown = now
            left = (now - start) * (total - done) / done
            print(f"{label}: {done / total:.0%}, about {left:.0f} s left", file=sys.stderr, flush=True)

    yield advance
