"""Explaining the pause of a first run, and shortening it by collecting no garbage meanwhile."""

import gc

from numba.core import event

from optled.kernels.internals import require
from optled.progress import announce

require(event, "Event", "Listener", "register")


class _Notice(event.Listener):
    given, depth, collecting = False, 0, False

    def __init__(self, wait: str) -> None:
        self._wait = wait

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if not dispatcher.py_func.__module__.startswith("optled."):
            return
        if not self.given:
            often = (
                "once" if dispatcher.stats.cache_path else "in every run, since nothing can be kept on disk"
            )
            announce(f"Compiling for this machine. That takes {self._wait}, {often}.")
        if not self.depth:
            self.collecting = gc.isenabled()
            gc.disable()
        self.given, self.depth = True, self.depth + 1

    def on_end(self, ended: event.Event) -> None:
        self.depth -= (ours := ended.data["dispatcher"].py_func.__module__.startswith("optled."))
        if ours and not self.depth and self.collecting:
            gc.enable()


def announce_compiling(wait: str) -> None:
    event.register("numba:compile", _Notice(wait))
