"""What an engineer knows of a building during one run. Nothing here can reach the hidden world."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.core.controller import Work, with_flux
from optled.core.own_code import read_only
from optled.core.room import Budget
from optled.lifecycle.building import Building, Prices
from optled.lifecycle.geometry import spans
from optled.lifecycle.policy.controller import UpkeepController
from optled.lifecycle.policy.policies import Upkeep
from optled.lifecycle.policy.state import Model


class RoomRequirements(NamedTuple):
    """Each has an entry for each room."""

    illuminance: Floats
    uniformity: Floats
    risk: Floats


@dataclass(frozen=True, kw_only=True)
class ShownPrices(Prices):
    replacement: Floats  # by luminaire
    surcharge: Floats


class Visit(NamedTuple):
    points: Ints
    lux: Floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class BuildingView:
    """What your own life-cycle controller is shown: all that an engineer could know, and nothing else.

    It is read-only. Luminaires, points and rooms are numbered from 0 through the building, room after room,
    and a lone room is a building of one.

    Attributes:
        month: The months since installation, from 1 to the month before the horizon.
        horizon: The month of the refit.
        age: For each luminaire, the months since it was fitted. One that went dark has been replaced already.
        since_cleaned: For each luminaire, the months since it was cleaned or fitted.
        flux: For each luminaire, its flux as a factor on the case's.
        sizes: The fluxes that replacements come in, from 1 to `operation.brighter`.
        kwh: For each luminaire, what it draws in a month when new, at a flux of 1. It is 0 where the case
            gives no watts.
        lead_time: The months from an action's order until its work is done, at the end of that month.
        on_order: For each luminaire, whether its replacement is on order. To order it again changes nothing.
        cleaning_on_order: The same for each room's cleaning.
        readings: The lux of the points that were asked for this month, in that order. None until then.
        points: Those points, or None.
        lux_new: For each point, the lux that the model gives with new luminaires.
        room_of_luminaire: For each luminaire, its room.
        room_of_point: For each point, its room. A room's layout comes first, and then its spare points.
        prices: The case's `visit`, `reading`, `call_out`, `cleaning`, `room`, `electricity`, `discount`
            and `budget`. Also each luminaire's `replacement`, and the `surcharge` for as much flux again.
        requirement: `illuminance` in lux, `uniformity` and `risk`, each with an entry for each room.
        spent: The cost of monitoring so far, in the case's currency, undiscounted as the budget counts it.
        rng: A NumPy generator that belongs to this run. What is drawn from it is the same in a trace.
    """

    month: int
    horizon: int
    age: Ints
    since_cleaned: Ints
    flux: Floats
    sizes: tuple[float, ...]
    kwh: Floats
    lead_time: int
    on_order: Bools
    cleaning_on_order: Bools
    readings: Floats | None
    points: Ints | None
    lux_new: Floats
    room_of_luminaire: Ints
    room_of_point: Ints
    prices: ShownPrices
    requirement: RoomRequirements
    spent: float
    rng: np.random.Generator
    _belief: Callable[[], UpkeepController]

    def __repr__(self) -> str:
        return f"BuildingView(month {self.month}, {len(self.age)} luminaires, {len(self.lux_new)} points)"

    @cached_property
    def light(self) -> Floats:
        """For each room, the built-in belief's mean lux on the working plane. Worked out when asked for."""
        return self._light(0.0)

    @cached_property
    def light_sd(self) -> Floats:
        """For each room, the standard deviation of `light`, in lux."""
        return read_only(self.light - self._light(1.0))

    @cached_property
    def loss(self) -> Floats:
        """For each luminaire, the belief's share of its light that is lost to ageing, dirt aside."""
        return read_only(self._belief().estimates()[0])

    def _light(self, sds_down: float) -> Floats:
        belief = self._belief()
        return read_only(
            np.array([belief.light(room, sds_down) for room in range(len(self.requirement.risk))])
        )


class Observer:
    """Keeps the log of a run. The built-in belief is brought up to date with it only when it is wanted."""

    def __init__(self, building: Building, model: Model, rng: np.random.Generator) -> None:
        geometry = model.prior.geometry
        rooms = np.arange(len(building.rooms))
        needs = [group.requirement for group in building.rooms]
        self.month = 0
        self.horizon = building.horizon
        self.room_of_luminaire = read_only(np.repeat(rooms, np.diff(geometry.first)))
        self.room_of_point = read_only(np.repeat(rooms, np.diff(geometry.first_point)))
        self.rooms = len(rooms)
        self.prices = ShownPrices(
            **asdict(building.prices),
            replacement=read_only(model.price),
            surcharge=read_only(model.surcharge),
        )
        self.spent = 0.0
        self._lux_new = read_only(
            np.concatenate([one.room.model.lux_new[one.room.points] for one in building.rooms])
        )
        self._requirement = RoomRequirements(
            *(
                read_only(np.array([getattr(one, name) for one in needs], float))
                for name in RoomRequirements._fields
            )
        )
        self._building = building
        self._model = model
        self._chosen_flux = 1.0
        self._flux = np.ones(len(self.room_of_luminaire))
        self._kwh = read_only(building.kwh)
        self._rng = rng
        self._fitted = np.zeros(len(self.room_of_luminaire), np.int64)
        self._cleaned = np.zeros_like(self._fitted)
        self._on_order = np.zeros(len(self._fitted), bool)
        self._cleaning_on_order = np.zeros(self.rooms, bool)
        self._visit: Visit | None = None  # this month's
        self._log: list[tuple[int, Visit | Work]] = []
        self._belief: UpkeepController | None = None
        self._believed = 0  # how much of the log

    def advance_to(self, month: int) -> None:
        self.month = month
        self._visit = None

    def spent_after(self, points: Ints) -> float:
        """On monitoring in all, if these points were read now."""
        return self.spent + self.prices.monitoring(len(points), len(np.unique(self.room_of_point[points])))

    def can_afford(self, points: Ints) -> bool:
        budget = self.prices.budget
        return budget is None or Budget(total=budget).allows(self.spent_after(points))

    def update(self, points: Ints, lux: Floats) -> None:
        self.spent = self.spent_after(points)
        self._visit = Visit(points, lux)
        self._log.append((self.month, self._visit))

    def choose_flux(self, flux: float, subject: str) -> None:
        self._building.check_size(flux, subject)
        self._chosen_flux = float(flux)

    def order(self, work: Work) -> Work:
        """Returns it with the flux that was last chosen."""
        if work.is_empty:
            return Work(spare=self._chosen_flux)
        self._on_order[work.replace] = self._cleaning_on_order[work.clean] = True
        return with_flux(replace(work, spare=self._chosen_flux), self._chosen_flux)

    def record(self, work: Work, growth: Floats | None = None) -> None:
        if work.is_empty:
            return
        self._on_order[work.replace] = self._cleaning_on_order[work.clean] = False
        self._fitted[work.replace] = self.month
        self._flux[work.replace] = work.fluxes
        self._cleaned[work.replace] = self.month
        self._cleaned[spans(self._model.prior.geometry.first, work.clean)] = self.month
        self._log.append((self.month, work))

    def view(self) -> BuildingView:
        visit = self._visit
        return BuildingView(
            month=self.month,
            horizon=self.horizon,
            age=read_only(self.month - self._fitted),
            since_cleaned=read_only(self.month - self._cleaned),
            flux=read_only(self._flux),
            sizes=self._building.sizes,
            kwh=self._kwh,
            lead_time=self._model.lead_time,
            on_order=read_only(self._on_order),
            cleaning_on_order=read_only(self._cleaning_on_order),
            readings=None if visit is None else read_only(visit.lux),
            points=None if visit is None else read_only(visit.points),
            lux_new=self._lux_new,
            room_of_luminaire=self.room_of_luminaire,
            room_of_point=self.room_of_point,
            prices=self.prices,
            requirement=self._requirement,
            spent=self.spent,
            rng=self._rng,
            _belief=partial(self._belief_at, self.month, len(self._log)),
        )

    def belief(self) -> UpkeepController:
        return self._belief_at(self.month, len(self._log))

    def _belief_at(self, month: int, entries: int) -> UpkeepController:
        """After so many entries of the log. A view that is kept may ask for a moment that has passed."""
        if self._belief is None or self._believed > entries or self._belief.now > month:
            self._belief = UpkeepController(self._model, Upkeep())
            self._believed = 0
        for then, event in self._log[self._believed : entries]:
            self._belief.advance_to(then)
            if isinstance(event, Work):
                self._belief.record(event)
            else:
                self._belief.update(*event)
        self._believed = entries
        self._belief.advance_to(month)
        return self._belief
