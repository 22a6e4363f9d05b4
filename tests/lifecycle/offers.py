"""A plan whose families are not tuned, but offer the policies that a test names."""

from contextlib import ExitStack
from dataclasses import dataclass
from unittest import mock

import optled
from optled.lifecycle.search import reach, selection
from tests.lifecycle.by_hand import without_pictures

FAMILIES = ("calendar", "unmonitored", "survey", "monitored")
DEAR = optled.Calendar(3, 1)


@dataclass(frozen=True)
class Offer:
    """One of a family's policies, which run from cheap to safe."""

    policies: tuple
    rung: int = 0

    @property
    def policy(self):
        return self.policies[self.rung]

    @property
    def params(self):
        return {"rung": self.rung}

    def safer(self, steps):
        rung = min(self.rung + steps, len(self.policies) - 1)
        return self if rung == self.rung else Offer(self.policies, rung)


def few_runs():
    """Where every run is alike, the check of what is within reach needs no more."""
    return mock.patch.object(reach, "_REACH_RUNS", 4)


def plan_among(case, folder, **offers):
    """Each offer is a policy, or a list from cheap to safe. A family without one offers `DEAR`."""

    def tune(context, ladder, stages):
        offered = offers.get(ladder.name, DEAR)
        return Offer(tuple(offered) if isinstance(offered, list) else (offered,))

    with ExitStack() as patches:
        patches.enter_context(without_pictures())
        patches.enter_context(few_runs())
        patches.enter_context(mock.patch.object(selection, "tune", tune))
        if not isinstance(offers.get("monitored"), optled.Upkeep):
            # The yardstick is made from a real monitored policy.
            patches.enter_context(
                mock.patch.object(selection.Selection, "yardstick", lambda self: self.scored["do_nothing"])
            )
        return optled.plan(case, out=folder / "plan", workers=1)
