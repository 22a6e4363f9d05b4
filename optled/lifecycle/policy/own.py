"""A user's own controller as a policy, and what that controller answers with."""

import copy
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from optled.core.own_code import check_call, name_of, rebound_names
from optled.errors import InputError

if TYPE_CHECKING:
    from optled.lifecycle.policy.observer import BuildingView

Decide = Callable[["BuildingView"], object]


@dataclass(frozen=True, eq=False, kw_only=True)
class Action:
    """What your own controller reads and orders this month. `Action()` does nothing.

    Points and luminaires are numbered from 0 through the building, room after room. Give distinct indices, or
    a flag for each, True or False.

    Args:
        read: The points to read. The controller is then called once more this month, with their readings.
        replace: The luminaires to replace, or True for all. Work is done `view.lead_time` months later.
        clean: True to clean every room, or the rooms to clean.
        wait: How many months to skip before the next call. Luminaires that go dark are still replaced.
        flux: The flux of this order's replacements and of all later ones, dark ones too, as a factor on the
            case's. It starts at 1, and may be up to the last of `view.sizes`. None leaves it as it is.
    """

    read: ArrayLike = ()
    replace: bool | ArrayLike = ()
    clean: bool | ArrayLike = False
    wait: int = 0
    flux: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class OwnPolicy:
    """A user's controller. `for_a_run` gives a fresh one, but for a function's closure and globals."""

    name: str
    for_a_run: Callable[[], Decide]

    @classmethod
    def of(cls, given: object, remake: Callable[[], Any] | None = None) -> "OwnPolicy":
        """`given` is a function of a view, an object that can be called with one, or its class."""
        if not callable(given):
            raise InputError(
                f"{given!r} is no policy. Give a built-in one, such as a Calendar, an Upkeep or a Policy, or "
                "your own function of a view."
            )
        name = name_of(remake or given)
        if isinstance(given.func if isinstance(given, partial) else given, type):
            check_call(given, "Give each a default, or give an instance: it is copied for each run.")
            policy = cls(name, given)
        elif remake:
            policy = cls(name, lambda: _copied(remake()))
        else:
            policy = cls(name, partial(_copied, _copied(given)))
            if kept := rebound_names(given):
                warnings.warn(
                    f"{name} assigns to {', '.join(kept)}, which carries over from one run to the next. If "
                    "its actions depend on that, the costs are wrong: keep it in a class, which is new in "
                    "each run.",
                    stacklevel=2,
                )
        decide = policy.for_a_run()
        if not callable(decide):
            raise InputError(
                f"{name} is a class whose objects cannot be called. If it is a built-in policy, give one "
                "with its parameters, as in Calendar(72, 18). If it is yours, give it __call__(self, view)."
            )
        check_call(decide, "A controller takes one argument, the view.", "view")
        return policy

    def __repr__(self) -> str:
        return self.name

    @property
    def is_built_in(self) -> bool:
        return False

    def to_json(self) -> dict[str, Any]:
        raise InputError("Your own controller cannot be saved.")


def _copied(controller: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return copy.deepcopy(controller)
    except (TypeError, copy.Error) as error:
        raise InputError(
            f"Each run needs its own copy of {controller!r}, which cannot be copied: {error}. Give its "
            "class, or keep what cannot be copied outside it."
        ) from error
