"""The controller of the life-cycle policies. It calls the very kernels that the compiled loop does."""

import copy
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from optled.arrays import Floats, Ints
from optled.core.controller import Work
from optled.lifecycle.filter import shared_filter
from optled.lifecycle.filter.forecast import linearise, mean_light, predict
from optled.lifecycle.filter.state import (
    BY_BEND,
    BY_DIRT,
    BY_LIFE,
    BY_OWN,
    FRESH,
    OUTPUT,
    SharedBelief,
    make_shared_belief,
)
from optled.lifecycle.geometry import READABLE
from optled.lifecycle.policy.policies import UPKEEP, LifeCyclePolicy, parameters_of
from optled.lifecycle.policy.reading import choose_points, learn
from optled.lifecycle.policy.state import (
    SOONEST,
    UNKNOWN,
    ControllerState,
    Model,
    begin,
    make_controller_state,
    note_work,
)
from optled.lifecycle.policy.working import choose_work


class UpkeepController:
    """Luminaires and points are numbered through the building, room after room."""

    def __init__(self, model: Model, policy: LifeCyclePolicy) -> None:
        self.model = model
        self.prior = model.prior
        self.parameters = parameters_of(policy)
        self.now = 0
        self.belief = make_shared_belief(model.prior)
        self.state = make_controller_state(model)
        begin(model, self.belief, self.state)

    def copy(self) -> "UpkeepController":
        other = copy.copy(self)
        other.belief = SharedBelief._make(array.copy() for array in self.belief)
        other.state = ControllerState._make(array.copy() for array in self.state)
        return other

    def advance_to(self, month: int) -> None:
        self.now = max(self.now, int(month))

    def points(self) -> Ints:
        return self.state.points[
            : choose_points(self.model, self.belief, self.state, self.parameters, self.now)
        ].copy()

    def room_of(self, points: Ints) -> Ints:
        return np.searchsorted(self.prior.geometry.first_point, points, side="right").astype(np.int64) - 1

    def update(self, points: Ints, lux: Floats) -> None:
        order = np.argsort(self.room_of(points), kind="stable")
        visit = self.room_of(points[order]), points[order].astype(np.int64), lux[order].astype(float)
        learn(self.model, self.belief, self.state, self.parameters, self.now, visit)
        if self.parameters.family != UPKEEP:  # these decide without a belief, but whoever watches wants one
            shared_filter.update(self.prior, self.belief, self.now, *visit)

    def work(self) -> Work:
        state = self.state
        if not choose_work(self.model, self.belief, state, self.parameters, self.now):
            return Work()
        work = Work(np.flatnonzero(state.replace), np.flatnonzero(state.clean))
        state.replace[:] = state.clean[:] = False
        return work

    def record(self, work: Work, growth: Floats | None = None) -> None:
        if not work.is_empty:
            self.state.replace[work.replace] = self.state.clean[work.clean] = True
            note_work(self.model, self.belief, self.state, self.now)

    def reconsider(self) -> None:
        """Forget when each room is due, after a change to the belief from outside."""
        self.state.due[:] = self.state.counts[SOONEST] = UNKNOWN

    def expected(self, points: Ints) -> Floats:
        """The forecast of these readings now."""
        geometry = self.prior.geometry
        rooms = self.room_of(points)
        lux = np.empty(len(points))
        rows = geometry.rows[geometry.group[rooms], READABLE] + points - geometry.first_point[rooms]
        for index, (room, row) in enumerate(zip(rooms.tolist(), rows.tolist(), strict=True)):
            if index == 0 or room != rooms[index - 1]:
                predict(self.prior, self.belief, room, self.now, self.now, False, False)
            lux[index] = linearise(self.prior, self.belief, room, row)
        return lux

    def light(self, room: int, z: float = 0.0, month: int | None = None) -> float:
        """The plane's mean, `z` standard deviations down."""
        month = self.now if month is None else month
        predict(self.prior, self.belief, room, month, month, False, False)
        return mean_light(self.prior, self.belief, room, float(z))[1]

    def outputs(self, room: int, month: int | None = None, *, clean: bool = False) -> tuple[Floats, Floats]:
        """The mean and covariance of each luminaire's share of its new light, and of the room's level."""
        prior = self.prior
        belief = self.belief
        month = self.now if month is None else month
        first, last = prior.geometry.first[room : room + 2]
        predict(prior, belief, room, month, month, False, clean)
        scratch = belief.scratch[:, : last - first]
        count = last - first
        by_own = np.r_[scratch[BY_OWN], 1.0]
        states = slice(first + room, last + room + 1)
        by_shared = belief.regression[:, states].T * by_own[:, None]
        by_shared[np.arange(count), prior.product[first:last]] += scratch[BY_LIFE]
        by_shared[:count, len(prior.products)] += scratch[BY_DIRT]
        by_shared[:count, len(prior.products) + 1] += scratch[BY_BEND]
        own = belief.covariance[prior.block[room] : prior.block[room + 1]].reshape(count + 1, -1)
        covariance = own * np.outer(by_own, by_own) + np.diag(np.r_[scratch[FRESH], 0.0])
        return np.r_[
            scratch[OUTPUT], belief.local[last + room]
        ], covariance + by_shared @ belief.shared_covariance @ by_shared.T

    def estimates(self, month: int | None = None) -> tuple[Floats, Floats]:
        """Each luminaire's loss to ageing, dirt aside, and its standard deviation."""
        rooms = [self.outputs(room, month, clean=True) for room in range(len(self.state.due))]
        variance = np.concatenate([np.diag(covariance)[:-1] for _, covariance in rooms])
        return 1 - np.concatenate([mean[:-1] for mean, _ in rooms]), np.sqrt(np.maximum(variance, 0))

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
