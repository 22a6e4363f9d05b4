"""Asking a user's own controller what to do, and checking its answers."""

from collections.abc import Mapping
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats, Ints
from optled.core.controller import NOTHING, Work
from optled.core.own_code import checked_indices
from optled.errors import InputError
from optled.lifecycle.policy.observer import Observer
from optled.lifecycle.policy.own import Action, Decide


class OwnController:
    def __init__(self, observer: Observer, decide: Decide) -> None:
        self._observer = observer
        self._decide = decide
        self._next_call = 1
        self._work = Work()  # what has been asked for this month

    def next_event(self) -> int:
        return self._next_call

    def advance_to(self, month: int) -> None:
        self._observer.advance_to(month)
        self._work = Work()

    def points(self) -> Ints:
        observer = self._observer
        if not self._next_call <= observer.month < observer.horizon:
            return NOTHING
        points = self._ask()
        if len(points) and not observer.can_afford(points):
            raise InputError(
                f"{self._place} readings would take monitoring to {observer.spent_after(points):g}, which "
                f"is over costs.budget, {observer.prices.budget:g}. Check view.spent against "
                "view.prices.budget first."
            )
        return points

    def update(self, points: Ints, lux: Floats) -> None:
        self._observer.update(points, lux)
        if len(self._ask()):
            raise InputError(
                f"{self._place} action asked for readings again, and a month has one visit. Ask only while "
                "view.readings is None."
            )

    def work(self) -> Work:
        return self._observer.order(self._work)

    def record(self, work: Work, growth: Floats | None = None) -> None:
        self._observer.record(work)

    def estimates(self) -> tuple[Floats, Floats]:
        return self._observer.belief().estimates()

    def trace_columns(self) -> Mapping[str, ArrayLike]:
        return self._observer.belief().trace_columns()

    @property
    def _place(self) -> str:
        return f"In month {self._observer.month} your controller's"

    def _ask(self) -> Ints:
        """Note the work and the wait of the controller's action, and return its points."""
        observer = self._observer
        try:
            action = self._decide(observer.view())
        except Exception as error:
            error.add_note(f"Your controller raised this in month {observer.month}.")
            raise
        if not isinstance(action, Action):
            raise InputError(
                f"{self._place} answer was {str(action)[:60]}. Return an optled.Action, and Action() to "
                "do nothing."
            )
        if not isinstance(action.wait, Integral) or action.wait < 0:
            raise InputError(
                f"{self._place} wait was {action.wait!r}. Give a whole number of months, 0 or more."
            )
        if action.flux is not None:
            observer.choose_flux(action.flux, f"{self._place} flux")
        self._next_call = max(self._next_call, observer.month + 1 + int(action.wait))
        replace = self._chosen(action.replace, len(observer.room_of_luminaire), "replace", "luminaire")
        clean = self._chosen(action.clean, observer.rooms, "clean", "room")
        if len(replace) or len(clean):
            self._work = Work(np.union1d(self._work.replace, replace), np.union1d(self._work.clean, clean))
        return self._chosen(action.read, len(observer.room_of_point), "read", "point")

    def _chosen(self, given: object, count: int, field: str, thing: str) -> Ints:
        if isinstance(given, bool | np.bool_):
            return np.arange(count) if given else NOTHING
        return checked_indices(given, count, f"{self._place} {field} was", thing)
