"""A plan whose families are not searched, but offer the policies that a test names."""

from contextlib import ExitStack
from unittest import mock

import optled
from optled.lifecycle import problem
from optled.lifecycle.search import reach, selection
from optled.search.context import Winner
from tests.lifecycle.by_hand import without_pictures

FAMILIES = ("calendar", "staggered", "unmonitored", "survey", "rule_of_thumb", "monitored")
DEAR = optled.Calendar(3, 1)


def few_runs():
    """Where every run is alike, the check of what is within reach needs no more."""
    return mock.patch.object(reach, "_REACH_RUNS", 4)


def plan_among(case, folder, **offers):
    """Each offer is a family's policy. A family without one offers `DEAR`."""

    def search_racing(context, family, name, budget):
        return Winner({"offer": name}, offers.get(name, DEAR))

    with ExitStack() as patches:
        patches.enter_context(without_pictures())
        patches.enter_context(few_runs())
        patches.enter_context(mock.patch.object(problem, "search_racing", search_racing))
        if not isinstance(offers.get("monitored"), optled.Upkeep):
            # The yardstick is made from a real monitored policy.
            patches.enter_context(
                mock.patch.object(selection.Selection, "yardstick", lambda self: self.scored["do_nothing"])
            )
        return optled.plan(case, out=folder / "plan", workers=1)
