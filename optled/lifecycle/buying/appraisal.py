"""An option at one flux, with the best upkeep that a brief search finds for it."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from optled.arrays import Floats
from optled.case.loading import Case
from optled.core.system import COST
from optled.core.workers import Workers
from optled.lifecycle.building import Building
from optled.lifecycle.buying.options import Fluxes, Option
from optled.lifecycle.pricing import LifeCycleEvaluation, LifeCyclePricing
from optled.lifecycle.problem import LifeCycleProblem
from optled.lifecycle.search.families import FAMILIES
from optled.lifecycle.search.reach import within_reach
from optled.lifecycle.search.selection import Scored, Scorer
from optled.planning.workspace import Workspace, digest_of_inputs
from optled.progress import announce
from optled.screening.candidates import Params
from optled.search.context import SearchContext
from optled.search.family import Family

# Shares of a plan's budget: for a search from nothing, and for one that starts from a neighbour's winners.
_FRESH_SHARE, _WARM_SHARE = 1 / 4, 1 / 8
# The share of a plan's runs that score a winner, and the most of them.
_SCORING_SHARE, _FEWEST_SCORINGS, _MOST_SCORINGS = 1 / 4, 256, 1024
# A family is raced again if it came within this share of the upkeep. Those of `Upkeep` do well over a wide
# range of flux, so they may be further behind, and the better of them is always raced.
_CLOSE, _CLOSE_FOR_UPKEEP = 0.1, 0.3
_OWN_LEVELS_OFFERED = 3
_FLUXES_NAMED = 4
# Of `Upkeep`. Its other parameters matter little, and a brief search of those adds more luck than it saves.
_SEARCHED = {"unmonitored": ("caution", "easing", "cover", "flux"), "monitored": ("caution", "cover", "flux")}


@dataclass(frozen=True, eq=False)
class Appraised:
    option: Option
    fluxes: Fluxes
    case: Case
    building: Building  # with an aim for each room that cannot be held
    out_of_reach: list[dict[str, Any]]
    scored: Mapping[str, Scored]
    winner: str
    factors: list[dict[str, Any]]  # each group's maintenance factor
    digest: bytes  # of its rooms and its case

    @property
    def upkeep(self) -> Scored:
        return self.scored[self.winner]

    @cached_property
    def cost(self) -> LifeCycleEvaluation:
        return LifeCyclePricing(self.building, detail=True).summarise(self.upkeep.outcomes)

    @property
    def totals(self) -> Floats:
        """By run."""
        return self.upkeep.outcomes[:, COST] + self.building.purchase

    @property
    def total(self) -> float:
        return float(self.totals.mean())

    @property
    def keeps_to_risk(self) -> bool:
        return self.upkeep.feasible and not self.out_of_reach

    @property
    def flux(self) -> float:
        """The mean over its luminaires."""
        counts = [group.count * len(group.room.fleet.luminaires) for group in self.building.groups]
        return round(float(np.average(self.fluxes, weights=counts)), 4)

    @property
    def sized_to(self) -> list[float]:
        """For each group, the light that is required over the light when new."""
        return [group.asked.illuminance / group.when_new[0] for group in self.building.groups]


class _Brief(LifeCycleProblem):
    """With `starts`, a neighbour's winners by family, it spends less."""

    def __init__(self, case: Case, building: Building, starts: Mapping[str, Params], runs: int) -> None:
        super().__init__(case, building)
        self._starts = starts
        self._runs = runs

    def on(self, building: Building) -> Self:
        return type(self)(self.case, building, self._starts, self._runs)

    @property
    def replications(self) -> int:
        return self._runs

    @property
    def scorings(self) -> tuple[int, ...]:
        """Options are compared run by run, so all have the same."""
        return (self._runs,)

    def budget(self, family: str) -> int:
        return round(super().budget(family) * (_WARM_SHARE if family in self._starts else _FRESH_SHARE))

    def family(self, context: SearchContext, name: str) -> Family:
        family = self.families[name]
        grids = family.for_sampling().grids
        if name in _SEARCHED:
            usual = family.starts[0]
            family = family.narrowed(
                {
                    key: [_nearest(grid, usual[key])]
                    for key, grid in grids.items()
                    if key not in _SEARCHED[name]
                }
            )
        if name not in self._starts:
            return family
        start = {key: value for key, value in self._starts[name].items() if key in grids}
        return replace(family, starts=[start, *family.starts])


class Appraiser:
    """All its appraisals meet the same luminaires and meter errors, run by run."""

    def __init__(self, as_given: Option, seed: int, workers: Workers, place: Workspace) -> None:
        self._seed = seed
        self._workers = workers
        self._place = place
        in_a_plan = LifeCycleProblem(as_given.case, as_given.building).replications
        self.runs = min(in_a_plan, int(np.clip(_SCORING_SHARE * in_a_plan, _FEWEST_SCORINGS, _MOST_SCORINGS)))
        self.done: dict[tuple[Option, Fluxes], Appraised] = {}
        self.trials = 0

    def appraise(self, option: Option, fluxes: Fluxes, neighbour: Appraised | None = None) -> Appraised:
        if (option, fluxes) not in self.done:
            self._challenge(
                self._search(option, fluxes, _starts_from(neighbour)), [neighbour] if neighbour else []
            )
        return self.done[option, fluxes]

    def share_upkeep(self) -> None:
        """Offer each the upkeep of those most like it, since a brief search can miss by a long way."""
        for key in self.done:
            one = self.done[key]
            others = [other for other in self.done.values() if other is not one and other.keeps_to_risk]
            others.sort(key=lambda other: abs(np.mean(other.sized_to) - np.mean(one.sized_to)))
            own = [other for other in others if other.option is one.option][:_OWN_LEVELS_OFFERED]
            self._challenge(one, [*own, *[other for other in others if other.option is not one.option][:1]])

    def _challenge(self, one: Appraised, others: Sequence[Appraised]) -> None:
        offers = [other.upkeep for other in others if other.upkeep.policy.flux <= one.building.sizes[-1]]
        if offers:
            problem = _Brief(one.case, one.building, {}, self.runs)
            confirmation = problem.confirmation(
                self._seed, self._workers, self._place.checkpoint.within(one.digest)
            )
            assert confirmation
            scorer = Scorer(confirmation, one.building, problem.scorings)
            best = scorer.challenged(one.upkeep, offers, one.case.tables.search.alpha)
            confirmation.evaluator.save()
            if best is not one.upkeep and best.feasible:
                one = replace(one, scored={**one.scored, best.policy.family: best}, winner=best.policy.family)
        self.done[one.option, one.fluxes] = one

    def _search(self, option: Option, fluxes: Fluxes, starts: Mapping[str, Params]) -> Appraised:
        levels = [f"{flux:.0%}" for flux in fluxes[:_FLUXES_NAMED]]
        if len(set(fluxes)) == 1:
            announce(f"Trying {option.name} at a flux of {levels[0]}")
        else:
            more = " and so on" * (len(fluxes) > _FLUXES_NAMED)
            announce(f"Trying {option.name} with its kinds of room at fluxes of {', '.join(levels)}{more}")
        case, building = option.at(fluxes)
        building, out_of_reach = within_reach(self._workers, building, self._seed)
        problem = _Brief(case, building, starts, self.runs)
        # Its runs serve any later search of the same rooms, but its trials only one with the same starts.
        rooms = _digest(digest_of_inputs(case, problem.system), case.to_json())
        slug = re.sub(r"\W+", "-", " ".join([option.name[:40], *levels]))
        archive = self._place.archive.within(f"{slug}{_digest(rooms, starts).hex()[:6]}-")
        place = replace(self._place, archive=archive, checkpoint=self._place.checkpoint.within(rooms))
        with problem.open_selection(self._seed, self._workers, place) as (sample, context, selection):
            for name in (name for name in FAMILIES if not starts or name in starts):
                selection.enter(name, sample.race(context, name))
            for name in FAMILIES:
                if name not in selection.scored and not selection.scored[selection.winner()].feasible:
                    selection.enter(name, sample.race(context, name))
            winner = selection.winner()
        self.trials += archive.trials
        factors = problem.maintenance_factors()
        return Appraised(
            option, fluxes, case, building, out_of_reach, selection.scored, winner, factors, rooms
        )


def _nearest(grid: Sequence[float], value: float) -> float:
    return min(grid, key=lambda one: abs(one - value))


def _digest(*parts: object) -> bytes:
    return hashlib.blake2b(repr(parts).encode(), digest_size=8).digest()


def _starts_from(neighbour: Appraised | None) -> dict[str, Params]:
    if neighbour is None:
        return {}
    raced = {name: one for name, one in neighbour.scored.items() if name in FAMILIES}
    least = neighbour.upkeep.outcomes[:, COST].mean()
    behind = {name: one.outcomes[:, COST].mean() - least for name, one in raced.items()}
    follower = min(
        _SEARCHED.keys() & raced.keys(), key=lambda name: (not raced[name].feasible, behind[name], name)
    )

    def is_close(name: str) -> bool:
        share = _CLOSE_FOR_UPKEEP if name in _SEARCHED else _CLOSE
        return raced[name].feasible and behind[name] <= share * neighbour.cost.mean

    return {name: one.params for name, one in raced.items() if name == follower or is_close(name)}
