"""A user's own controller as a policy, and what that controller answers with."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from optled.errors import InputError

if TYPE_CHECKING:
    from optled.lifecycle.policy.observer import BuildingView

Decide = Callable[["BuildingView"], object]


@dataclass(frozen=True, eq=False, kw_only=True)
class Action:
    """What your own controller does this month. `Action()` does nothing.

    Points and luminaires are numbered from 0 through the building, room after room. Give distinct indices, or
    a flag for each.

    Args:
        read: The points to read. The controller is then called once more this month, with their readings.
        replace: The luminaires to replace, after any readings.
        clean: True to clean every room, or the rooms to clean.
        wait: How many months to skip before the next call. Luminaires that go dark are still replaced.
    """

    read: ArrayLike = ()
    replace: ArrayLike = ()
    clean: bool | ArrayLike = False
    wait: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class OwnPolicy:
    """A function of a view, an object that can be called with one, or a class of such objects."""

    _original: Callable[..., Any]

    @classmethod
    def of(cls, given: object) -> "OwnPolicy":
        if not callable(given):
            raise InputError(
                f"{given!r} is no policy. Give a plan, a Calendar, Survey, Upkeep or Policy, or your own "
                "function of a view."
            )
        if isinstance(given, type):
            _check_call(given, (), "Give each a default, or give an instance: it is copied for each run.")
        policy = cls(_copied(given))
        decide = policy.for_a_run()
        if not callable(decide):
            raise InputError(
                f"{policy} is a class whose objects cannot be called. Give it __call__(self, view)."
            )
        _check_call(decide, ("view",), "A controller takes one argument, the view.")
        return policy

    def __repr__(self) -> str:
        return getattr(self._original, "__name__", type(self._original).__name__)

    @property
    def is_built_in(self) -> bool:
        return False

    def to_json(self) -> dict[str, Any]:
        raise InputError("Your own controller cannot be saved.")

    def for_a_run(self) -> Decide:
        """A fresh one, so that no run leaves anything behind for the next."""
        return self._original() if isinstance(self._original, type) else _copied(self._original)


def _copied(controller: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return copy.deepcopy(controller)
    except (TypeError, copy.Error) as error:
        raise InputError(
            f"Each run needs its own copy of {controller!r}, which cannot be copied: {error}. Give its "
            "class, or keep what cannot be copied outside it."
        ) from error


def _check_call(function: Callable[..., Any], arguments: tuple[str, ...], remedy: str) -> None:
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError as error:
        name = getattr(function, "__name__", type(function).__name__)
        raise InputError(f"{name}({', '.join(arguments)}) cannot be called: {error}. {remedy}") from error
    except ValueError:  # some compiled functions show no signature
        pass
