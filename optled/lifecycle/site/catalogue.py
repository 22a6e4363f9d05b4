"""Every product that a site has had, and the building of each of its plans with all of them in it.

So one belief lasts through all the site's years. Its products are numbered in the order that they came.
"""

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from pathlib import Path

import numpy as np

from optled import limits
from optled.ageing.model import DAYS_PER_MONTH
from optled.arrays import Floats, Ints
from optled.case.ageing_section import AgeingSection, resolve_ageing
from optled.core.room import LuminaireType
from optled.lifecycle.building import Building, History, contributions
from optled.lifecycle.filter.state import Ways
from optled.lifecycle.objective import with_rating
from optled.lifecycle.plan import LifeCyclePlan
from optled.site.record.diary import Fitting

# The luminaires that a takeover found, if nobody knows their age. How they look then says nothing of new
# ones.
FOUND = Fitting(-1)
# Ages are tabled in steps of so many months, so that a record's replays share their tables.
TABLED = 120


class Catalogue:
    """`plans` has each by its entry, and `starts` the month of each that stands, in order.

    `fittings` is in order too. Nothing is asked after month `last`.
    """

    def __init__(
        self,
        plans: tuple[tuple[int, LifeCyclePlan], ...],
        starts: tuple[tuple[int, int], ...],
        fittings: tuple[Fitting, ...],
        further_meters: tuple[float | None, ...],
        last: int,
    ) -> None:
        self._as_planned = {entry: plan.believed_at_a_site for entry, plan in plans}
        self._as_planned[FOUND.plan] = self._as_planned[0]
        self._starts = dict(starts)
        self._last = last
        # Hours and prices hold from a plan's day. What it says of dirt and doubts was always so.
        self._latest = self._as_planned[starts[-1][0]]
        self._meters = tuple(self._latest.doubt.meter if one is None else one for one in further_meters)
        self._numbers: dict[Fitting, dict[Hashable, int]] = {}
        self._types: dict[Fitting, list[LuminaireType]] = {}
        self._buildings: dict[int, Building] = {}
        self._is_plain = fittings == (Fitting(),)
        for fitting in fittings:
            self._enter(fitting)

    def _enter(self, fitting: Fitting) -> None:
        """A rating that has been met before is that product again.

        But one that is recorded as another product is never the first plan's, even if it is rated alike.
        """
        types = self._as_planned[fitting.plan].luminaires
        if fitting.rated:
            rated = {kind: _rated(kind, fitting.rated) for kind in dict.fromkeys(types)}
            types = [rated[kind] for kind in types]
        taken = {number for numbers in self._numbers.values() for number in numbers.values()}
        barred = {*self._numbers.get(FOUND, {}).values()}
        if fitting.rated:
            barred |= {*self._numbers[Fitting()].values()}
        known = {
            key: one for some in self._numbers.values() for key, one in some.items() if one not in barred
        }
        numbers = {}
        for key in dict.fromkeys(kind.product for kind in dict.fromkeys(types)):
            numbers[key] = known.get(key, len(taken))
            taken.add(numbers[key])
        self._numbers[fitting] = numbers
        self._types[fitting] = types

    @cached_property
    def _history(self) -> History:
        ends = max(start + self._as_planned[entry].horizon for entry, start in self._starts.items())
        if self._is_plain:
            return History(ages=max(ends, self._last), further_meters=self._meters)
        hours = np.array([self._as_planned[one].hours for one in self._starts])
        # With fewer hours, a luminaire is as worn as one that had been lit that little for longer.
        stretch = (hours.max(axis=0) / hours.min(axis=0)).max()
        ages = max(ends, self._last) + min(math.ceil((stretch - 1) * self._last), limits.HORIZON_MONTHS)
        types = [
            (self._numbers[fitting][kind.product], kind.lit_for(lit))
            for fitting, kinds in self._types.items()
            for row in hours.tolist()
            for kind, lit in dict.fromkeys(zip(kinds, row, strict=True))
        ]
        return History(ages=ages, types=tuple(dict.fromkeys(types)), further_meters=self._meters)

    def building(self, entry: int) -> Building:
        """Of the plan that this entry adopted."""
        if entry not in self._buildings:
            numbers = tuple(self._numbers[Fitting(entry)].items())
            self._buildings[entry] = replace(
                self._as_planned[entry],
                dirt=self._latest.dirt,
                doubt=self._latest.doubt,
                history=replace(self._history, start=self._starts[entry], numbers=numbers),
            )
        return self._buildings[entry]

    @cached_property
    def ways(self) -> Ways:
        """The same for every plan."""
        return Ways(self.building(0))

    def rows(self, fitting: Fitting, luminaires: Ints, entry: int) -> Ints:
        """The rows of `Prior.products` for these, fitted so and lit as that entry's plan says."""
        types = [self._types[fitting][one] for one in luminaires]
        products = [self._numbers[fitting][kind.product] for kind in types]
        return self._lit_as_planned(products, types, luminaires, entry)

    def relit(self, rows: Ints, entry: int) -> Ints:
        """Each luminaire's row, once it is lit as that entry's plan says."""
        products = [self.ways.products[row] for row in rows]
        types = [self.ways.types[row] for row in rows]
        return self._lit_as_planned(products, types, np.arange(len(rows)), entry)

    def _lit_as_planned(
        self, products: list[int], types: list[LuminaireType], luminaires: Ints, entry: int
    ) -> Ints:
        planned = self._as_planned[entry].luminaires
        lit_for = cache(LuminaireType.lit_for)
        return self.ways.rows(
            products, [lit_for(kind, planned[one].hours) for kind, one in zip(types, luminaires, strict=True)]
        )

    def brighter(self, entry: int, than: int) -> Floats:
        """By luminaire: the light of one plan's new luminaires over that of another's."""
        return _light(self._as_planned[entry]) / _light(self._as_planned[than])

    def other_beams(self, entry: int, share: float) -> list[int]:
        """The rooms in which that plan's light differs from the first plan's by more than a factor for each
        luminaire, and by over this share at some point.
        """
        brighter = self.brighter(entry, 0)
        rooms = []
        first = 0
        for room, (old, new) in enumerate(
            zip(self._as_planned[0].rooms, self._as_planned[entry].rooms, strict=True)
        ):
            factors = brighter[first : (first := first + len(new.room.fleet.luminaires))]
            before, after = (contributions(one.room.model, one.room.points) for one in (old, new))
            moved = np.abs(after - before * factors).sum(axis=1) / 2
            if moved.max() > share * after.sum(axis=1).mean():
                rooms.append(room)
        return rooms

    def kwh(self, entry: int, lit_as: int) -> Floats:
        """By luminaire: what one plan's draw in a month of another's, for as much light as that one's give.

        Where their watts were never given, they are taken to be as efficient as those.
        """
        theirs, planned = self._as_planned[entry], self._as_planned[lit_as]
        longer = planned.hours / theirs.hours
        return np.where(theirs.kwh > 0, theirs.kwh * longer / self.brighter(entry, lit_as), planned.kwh)


catalogue_of = lru_cache(maxsize=2)(Catalogue)


@lru_cache(maxsize=8)
def _light(building: Building) -> Floats:
    """The mean lux that each new luminaire gives its room."""
    models = dict.fromkeys(group.room.judged for group in building.groups)
    light = {model: np.maximum(contributions(model).mean(axis=0), 1e-9) for model in models}
    return np.concatenate([light[group.room.judged] for group in building.rooms])


def _rated(kind: LuminaireType, text: str) -> LuminaireType:
    section = AgeingSection(rated=text, failure=kind.ageing.failure)
    ageing = resolve_ageing(section, folder=Path(), hours_per_day=kind.hours / DAYS_PER_MONTH)
    return with_rating(replace(kind, ageing=ageing.model), ageing)
