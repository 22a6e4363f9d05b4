"""SGS-PS over the paper's family, leaving out the schedules and the zone counts that cannot win."""

from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter

from optled.downtime.policy.policy import Policy
from optled.downtime.renewal.bound import schedule_bounds
from optled.downtime.search.ceilings import FEWEST_RUNS, Ceilings, Limits
from optled.downtime.search.space import Space
from optled.progress import announce
from optled.screening.candidates import Params
from optled.search.context import SearchContext, Winner
from optled.search.race import MANY_CANDIDATES, check_size, race

Schedule = tuple[int, int]  # first and interval


def search_periodic(
    context: SearchContext, space: Space, *, race_by: Sequence[str] = (), bounds: bool = True
) -> Winner[Policy]:
    count = sum(len(space.affordable(*pair)) for pair in space.schedules()) * len(space.threshold)
    if count > MANY_CANDIDATES:
        announce(f"The grid has {count:,} policies within the budget.")
    # With bounds, as little as one schedule may be left to hold in memory.
    check_size(count // len(space.schedules()) if bounds else count)
    if not bounds:
        return race(context, "sgs-ps", list(space.candidates()), space.policy, race_by)
    entered, skipped = _Screen(context, space, race_by).run()
    found = race(context, "sgs-ps", entered, space.policy, race_by)
    return replace(found, skipped=tuple(skipped))


class _Screen:
    def __init__(self, context: SearchContext, space: Space, race_by: Sequence[str]) -> None:
        self._space = space
        self._ceilings = Ceilings(context, space, race_by)
        # The guarantee of `delta` is for a list that the race's own runs did not choose.
        self._may_skip_zones = context.rules.delta is None and context.rules.stages[0] >= FEWEST_RUNS
        self._entered: list[Params] = []
        self._skipped: list[Params] = []
        schedules = space.schedules()
        months = [space.months[pair] for pair in schedules]
        bounds = schedule_bounds(space.room.fleet, months, workers=context.evaluator.workers.local)
        self._bounds = dict(zip(schedules, bounds.tolist(), strict=True))

    def run(self) -> tuple[list[Params], list[Params]]:
        """The candidates that enter the race, and a row for each schedule that had some skipped."""
        for wave in self._waves():
            self._enter(wave)
        place = {pair: index for index, pair in enumerate(self._bounds)}
        return (
            sorted(self._entered, key=lambda one: (place[one["first"], one["interval"]], one["zones"])),
            sorted(self._skipped, key=lambda row: place[row["first"], row["interval"]]),
        )

    def _waves(self) -> list[list[Schedule]]:
        """Each interval's most promising schedule goes ahead, to lower the ceilings for the rest."""
        scouts: dict[int, Schedule] = {}
        for pair in sorted(self._bounds, key=self._promise):
            scouts.setdefault(pair[1], pair)
        return [*([pair] for pair in scouts.values()), [one for one in self._bounds if one != scouts[one[1]]]]

    def _promise(self, pair: Schedule) -> tuple[float, int]:
        """Of schedules with much the same bound, one that can pay for more readings comes first."""
        return float(f"{self._bounds[pair]:.3g}"), -max(self._space.affordable(*pair))

    def _enter(self, wave: Sequence[Schedule]) -> None:
        """Each schedule's most zones go first, since they may rule out its fewer."""
        fullest: dict[Schedule, list[Params]] = {}
        sparser: dict[Schedule, list[Params]] = {}
        size = len(self._entered)
        for pair in wave:
            candidates = self._under_bound(pair)
            check_size(size := size + len(candidates))
            most = max(self._space.affordable(*pair))
            fullest[pair] = [one for one in candidates if one["zones"] == most]
            sparser[pair] = [one for one in candidates if one["zones"] < most]
        self._simulate([one for pair in wave for one in fullest[pair]])
        self._simulate([one for pair in wave for one in self._unbeaten(pair, sparser[pair], fullest[pair])])

    def _simulate(self, batch: list[Params]) -> None:
        self._entered += batch
        if batch:
            self._ceilings.lower(batch)

    def _under_bound(self, pair: Schedule) -> list[Params]:
        candidates = list(self._space.candidates([pair]))
        limits = [(self._bounds[pair], self._ceilings.over(one)) for one in candidates]
        return self._kept(pair, candidates, limits, "schedule")

    def _unbeaten(self, pair: Schedule, sparser: list[Params], fullest: list[Params]) -> list[Params]:
        """Fewer readings do no better than the best threshold does with the most."""
        if not (self._may_skip_zones and sparser and len(fullest) == len(self._space.threshold)):
            return sparser
        return self._kept(pair, sparser, self._ceilings.against_leaders(fullest, sparser), "zones")

    def _kept(
        self, pair: Schedule, candidates: list[Params], limits: Sequence[Limits], reason: str
    ) -> list[Params]:
        if beaten := [(bound, ceiling) for bound, ceiling in limits if bound > ceiling]:
            bound, ceiling = max(beaten, key=itemgetter(1))
            figures = {"bound": bound, "ceiling": ceiling, "candidates": len(beaten), "reason": reason}
            self._skipped.append({"first": pair[0], "interval": pair[1], **figures})
        return [one for one, (bound, ceiling) in zip(candidates, limits, strict=True) if bound <= ceiling]
