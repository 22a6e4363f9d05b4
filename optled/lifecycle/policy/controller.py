"""The controller of the life-cycle policies. It calls the very kernels that the compiled loop does."""

import copy
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from optled.arrays import Floats, Ints
from optled.core.controller import NOTHING, Work, with_flux
from optled.lifecycle.filter import shared_filter
from optled.lifecycle.filter.forecast import expected_reading, mean_light, predict
from optled.lifecycle.filter.moments import joint_moments
from optled.lifecycle.filter.state import SharedBelief, ready_for
from optled.lifecycle.geometry import rooms_of, spans
from optled.lifecycle.policy.policies import RULE_OF_THUMB, SURVEY, UPKEEP, LifeCyclePolicy, parameters_of
from optled.lifecycle.policy.reading import choose_points, learn, next_action
from optled.lifecycle.policy.state import (
    LAST_VISIT,
    SOONEST,
    UNKNOWN,
    ControllerState,
    Model,
    first_work,
    make_controller_state,
    note_order,
    note_work,
)
from optled.lifecycle.policy.working import choose_work
from optled.lifecycle.unknowns import METER


class UpkeepController:
    """Luminaires and points are numbered through the building, room after room."""

    def __init__(self, model: Model, policy: LifeCyclePolicy) -> None:
        self.model = model
        self.prior = model.prior
        self.parameters = parameters_of(policy)
        self.now = 0
        self.belief = shared_filter.start(model.prior)
        self.state = make_controller_state(model)
        self.due_in = np.zeros(len(self.state.due), np.int64)  # the month of each room's work on order

    def copy(self) -> "UpkeepController":
        other = copy.copy(self)
        other.belief = SharedBelief._make(array.copy() for array in self.belief)
        other.state = ControllerState._make(array.copy() for array in self.state)
        other.due_in = self.due_in.copy()
        return other

    def adopt(self, policy: LifeCyclePolicy, renewed: Ints) -> None:
        """Follow this policy from now on, and first order these luminaires, unless all are booked already."""
        self.parameters = parameters_of(policy)
        state = self.state
        state.spent[:] = state.hold[:] = 0
        # A rule acts only on this month's readings, and must not wait a whole interval for its first.
        if self.parameters.family in (SURVEY, RULE_OF_THUMB) and state.counts[LAST_VISIT] < self.now:
            state.counts[LAST_VISIT] = self.now - self.parameters.interval
        self.cancel(self.rooms_in(Work(renewed[~state.replace_ordered[renewed]])))
        self.put_on_order(with_flux(Work(renewed), policy.flux), first_work(self.model))
        state.renewed[:], state.cleaned[:] = self.last_work()
        self.reconsider()

    def last_work(self) -> tuple[Ints, Ints]:
        """The months since which all of each room is new, and clean. Work on order counts as done."""
        state, first = self.state, self.prior.geometry.first
        due_in = np.repeat(self.due_in, np.diff(first))
        is_cleaned = np.repeat(state.clean_ordered, np.diff(first))
        born = np.where(state.replace_ordered, due_in, self.belief.born)
        cleaned = np.where(state.replace_ordered | is_cleaned, due_in, self.belief.cleaned)
        return np.minimum.reduceat(born, first[:-1]), np.minimum.reduceat(cleaned, first[:-1])

    def use_meter(self, entry: int) -> None:
        """Later readings have the lasting error that is at this place in `shared`."""
        if self.prior.entry[METER, 0] != entry:
            entries = self.prior.entry.copy()
            entries[METER] = entry
            self.use_model(self.model._replace(prior=self.prior._replace(entry=entries)))

    def use_model(self, model: Model) -> None:
        self.model = model
        self.prior = model.prior

    def advance_to(self, month: int) -> None:
        self.now = max(self.now, int(month))

    def points(self) -> Ints:
        return self.state.points[
            : choose_points(self.model, self.belief, self.state, self.parameters, self.now)
        ].copy()

    def room_of(self, points: Ints) -> Ints:
        return rooms_of(self.prior.geometry, points)

    def luminaires_in(self, rooms: Ints) -> Ints:
        return spans(self.prior.geometry.first, rooms)

    def rooms_in(self, work: Work) -> Ints:
        rooms = np.searchsorted(self.prior.geometry.first, work.replace, side="right") - 1
        return np.union1d(rooms, work.clean).astype(np.int64)

    def _visit(self, points: Ints, lux: Floats) -> tuple[Ints, Ints, Floats]:
        self.belief = ready_for(self.prior, self.belief, points)
        order = np.argsort(self.room_of(points), kind="stable")
        return self.room_of(points[order]), points[order].astype(np.int64), lux[order].astype(float)

    def update(self, points: Ints, lux: Floats) -> None:
        visit = self._visit(points, lux)
        learn(self.model, self.belief, self.state, self.parameters, self.now, visit)
        if self.parameters.family != UPKEEP:  # these decide without a belief, but whoever watches wants one
            shared_filter.update(self.prior, self.belief, self.now, *visit)

    def believe(self, points: Ints, lux: Floats) -> None:
        """Learn from readings that stand for no visit of the policy."""
        visit = self._visit(points, lux)
        shared_filter.update(self.prior, self.belief, self.now, *visit)
        self.reconsider()

    def next_action(self, start: int) -> int:
        """The policy does nothing from month `start` to before this one, unless there is news."""
        return next_action(self.model, self.state, self.parameters, start)

    def work(self) -> Work:
        state = self.state
        done = choose_work(self.model, self.belief, state, self.parameters, self.now)
        notice = self.now + self.model.lead_time - done
        work = with_flux(
            Work(np.flatnonzero(state.replace), np.flatnonzero(state.clean), notice=notice), state.flux
        )
        self.put_on_order(work, done)
        return work

    def put_on_order(self, work: Work, due_in: int) -> None:
        """A room that waits already keeps its date."""
        if not work.is_empty:
            self.due_in[np.setdiff1d(self.rooms_in(work), self.waiting_rooms)] = due_in
            self._mark(work)
            note_order(self.model, self.state)

    def _mark(self, work: Work) -> None:
        self.state.replace[work.replace] = self.state.clean[work.clean] = True
        self.state.flux[work.replace] = work.fluxes

    @property
    def waiting_rooms(self) -> Ints:
        return np.flatnonzero(self.state.waiting)

    def on_order(self, rooms: Ints | slice = slice(None)) -> Work:
        is_meant = np.zeros(len(self.due_in), bool)
        is_meant[rooms] = True
        replace = self.state.replace_ordered & np.repeat(is_meant, np.diff(self.prior.geometry.first))
        work = Work(np.flatnonzero(replace), np.flatnonzero(self.state.clean_ordered & is_meant))
        return with_flux(work, self.state.flux_ordered)

    def cancel(self, rooms: Ints) -> None:
        """Take these rooms' work off order, so that it is decided afresh."""
        state = self.state
        state.replace_ordered[self.on_order(rooms).replace] = False
        state.clean_ordered[rooms] = False
        state.waiting[rooms] = state.hold[rooms] = 0
        state.due[rooms] = state.counts[SOONEST] = UNKNOWN

    def record(self, work: Work, growth: Floats | None = None) -> None:
        if not work.is_empty:
            self._mark(work)
            note_work(self.model, self.belief, self.state, self.now)

    def reconsider(self) -> None:
        """Forget when each room is due, after a change to the belief from outside."""
        self.state.due[:] = self.state.counts[SOONEST] = UNKNOWN

    def expected(self, points: Ints) -> Floats:
        """The forecast of these readings now."""
        rooms = self.room_of(points)
        lux = np.empty(len(points))
        for index, (room, point) in enumerate(zip(rooms.tolist(), points.tolist(), strict=True)):
            if index == 0 or room != rooms[index - 1]:
                predict(self.prior, self.belief, room, self.now, self.now, False, False)
            lux[index] = expected_reading(self.prior, self.belief, room, point)
        return lux

    def light(self, room: int, z: float = 0.0, month: int | None = None) -> float:
        """The plane's mean, `z` standard deviations down."""
        month = self.now if month is None else month
        predict(self.prior, self.belief, room, month, month, False, False)
        return mean_light(self.prior, self.belief, room, float(z))[1]

    def moments(self, room: int, points: Ints = NOTHING) -> tuple[Floats, Floats]:
        """`joint_moments` now."""
        predict(self.prior, self.belief, room, self.now, self.now, False, False)
        return joint_moments(self.prior, self.belief, room, points)

    def estimates(self, month: int | None = None) -> tuple[Floats, Floats]:
        """Each luminaire's loss to ageing, dirt, walls and flux aside, and its standard deviation."""
        month = self.now if month is None else month
        spotless = self.prior._replace(walls=0 * self.prior.walls, drive=np.ones_like(self.prior.drive))
        belief = self.belief._replace(flux=np.ones_like(self.belief.flux))
        kept, variance = [], []
        for room in range(len(self.state.due)):
            predict(spotless, belief, room, month, month, False, True)
            mean, covariance = joint_moments(spotless, belief, room, NOTHING)
            kept.append(mean[:-1])
            variance.append(np.diag(covariance)[:-1])
        return 1 - np.concatenate(kept), np.sqrt(np.maximum(np.concatenate(variance), 0))

    def trace_columns(self) -> Mapping[str, ArrayLike]:
        sizes = np.diff(self.prior.geometry.first)
        return {
            f"light_{name}": np.repeat([self.light(room, z) for room in range(len(sizes))], sizes)
            for name, z in (("estimate", 0.0), ("low", 1.96), ("high", -1.96))
        }


class SharedFilter:
    """The life-cycle belief of one room as a `Filter`, so that a `Policy` and its own parts can run on it."""

    def __init__(self, controller: UpkeepController, failure: Floats) -> None:
        self._controller = controller
        self._failure = failure

    def copy(self) -> "SharedFilter":
        return SharedFilter(self._controller.copy(), self._failure)

    @property
    def loss(self) -> Floats:
        return self._controller.estimates()[0]

    @property
    def loss_sd(self) -> Floats:
        return self._controller.estimates()[1]

    def advance(self, months: float) -> None:
        self._controller.advance_to(self._controller.now + round(months))

    def update(self, points: Ints, lux: Floats) -> None:
        self._controller.update(points, lux)

    def renew(self, luminaires: Ints, growth: Floats) -> None:
        self._controller.record(Work(luminaires))

    def risks(self, months: float) -> Floats:
        loss, sd = self._controller.estimates(self._controller.now + round(months))
        return special.ndtr((loss - self._failure) / np.maximum(sd, 1e-12))
