"""The controller of the life-cycle policies. It calls the very kernels that the compiled loop does."""

import copy

import numpy as np
from scipy import special

from optled.arrays import Floats, Ints
from optled.policy import agenda as kernels
from optled.policy.agenda import Agenda, Terms, make_agenda
from optled.policy.controller import Work
from optled.policy.life_cycle import UPKEEP, LifeCyclePolicy, dials
from optled.policy.reading import choose_points, learn
from optled.policy.working import choose_work
from optled.system.geometry import READABLE
from optled.tracking import shared_filter
from optled.tracking.shared_forecast import linearise, look, mean_light
from optled.tracking.shared_state import (
    BY_BEND,
    BY_DIRT,
    BY_LIFE,
    BY_OWN,
    FRESH,
    OUTPUT,
    SharedBelief,
    make_shared_belief,
)


class UpkeepController:
    """Luminaires and points are numbered through the building, room after room."""

    def __init__(self, terms: Terms, policy: LifeCyclePolicy) -> None:
        self.terms, self.prior, self.dials, self.now = terms, terms.prior, dials(policy), 0
        self.belief, self.agenda = make_shared_belief(terms.prior), make_agenda(terms)
        kernels.begin(terms, self.belief, self.agenda)

    def copy(self) -> "UpkeepController":
        other = copy.copy(self)
        other.belief = SharedBelief._make(array.copy() for array in self.belief)
        other.agenda = Agenda._make(array.copy() for array in self.agenda)
        return other

    def advance_to(self, month: int) -> None:
        self.now = max(self.now, int(month))

    def points(self) -> Ints:
        return self.agenda.points[
            : choose_points(self.terms, self.belief, self.agenda, self.dials, self.now)
        ].copy()

    def room_of(self, points: Ints) -> Ints:
        return np.searchsorted(self.prior.geometry.first_point, points, side="right").astype(np.int64) - 1

    def take_in(self, points: Ints, lux: Floats) -> None:
        order = np.argsort(self.room_of(points), kind="stable")
        visit = self.room_of(points[order]), points[order].astype(np.int64), lux[order].astype(float)
        learn(self.terms, self.belief, self.agenda, self.dials, self.now, visit)
        if self.dials.family != UPKEEP:  # these decide without a belief, but whoever watches wants one
            shared_filter.take_in(self.prior, self.belief, self.now, *visit)

    def work(self) -> Work:
        agenda = self.agenda
        if not choose_work(self.terms, self.belief, agenda, self.dials, self.now):
            return Work()
        work = Work(np.flatnonzero(agenda.replace), np.flatnonzero(agenda.clean))
        agenda.replace[:] = agenda.clean[:] = False
        return work

    def record(self, work: Work, growth: Floats | None = None) -> None:
        if len(work.replace) or len(work.clean):
            self.agenda.replace[work.replace] = self.agenda.clean[work.clean] = True
            kernels.note_work(self.terms, self.belief, self.agenda, self.now)

    def reconsider(self) -> None:
        """Forget when each room is due, after a change to the belief from outside."""
        self.agenda.due[:] = self.agenda.counts[kernels.SOONEST] = kernels.UNKNOWN

    def expected(self, points: Ints) -> Floats:
        """The forecast of these readings now."""
        geometry, rooms, lux = self.prior.geometry, self.room_of(points), np.empty(len(points))
        rows = geometry.rows[geometry.group[rooms], READABLE] + points - geometry.first_point[rooms]
        for index, (room, row) in enumerate(zip(rooms.tolist(), rows.tolist(), strict=True)):
            if index == 0 or room != rooms[index - 1]:
                look(self.prior, self.belief, room, self.now, self.now, False, False)
            lux[index] = linearise(self.prior, self.belief, room, row)
        return lux

    def light(self, room: int, z: float = 0.0, month: int | None = None) -> float:
        """The plane's mean, `z` standard deviations down."""
        month = self.now if month is None else month
        look(self.prior, self.belief, room, month, month, False, False)
        return mean_light(self.prior, self.belief, room, float(z))[1]

    def outputs(self, room: int, month: int | None = None, *, clean: bool = False) -> tuple[Floats, Floats]:
        """The mean and covariance of each luminaire's share of its new light, and of the room's level."""
        prior, belief, month = self.prior, self.belief, self.now if month is None else month
        first, last = prior.geometry.first[room : room + 2]
        look(prior, belief, room, month, month, False, clean)
        terms, count = belief.terms[:, : last - first], last - first
        by_own, states = np.r_[terms[BY_OWN], 1.0], slice(first + room, last + room + 1)
        by_shared = belief.lean[:, states].T * by_own[:, None]
        by_shared[np.arange(count), prior.product[first:last]] += terms[BY_LIFE]
        by_shared[:count, len(prior.products)] += terms[BY_DIRT]
        by_shared[:count, len(prior.products) + 1] += terms[BY_BEND]
        own = belief.covariance[prior.block[room] : prior.block[room + 1]].reshape(count + 1, -1)
        covariance = own * np.outer(by_own, by_own) + np.diag(np.r_[terms[FRESH], 0.0])
        return np.r_[
            terms[OUTPUT], belief.local[last + room]
        ], covariance + by_shared @ belief.doubt @ by_shared.T

    def estimates(self, month: int | None = None) -> tuple[Floats, Floats]:
        """Each luminaire's loss to ageing, dirt aside, and its standard deviation."""
        rooms = [self.outputs(room, month, clean=True) for room in range(len(self.agenda.due))]
        variance = np.concatenate([np.diag(covariance)[:-1] for _, covariance in rooms])
        return 1 - np.concatenate([mean[:-1] for mean, _ in rooms]), np.sqrt(np.maximum(variance, 0))


class SharedFilter:
    """The life-cycle belief of one room as a `Filter`, so that a `Policy` and its own parts can run on it."""

    def __init__(self, controller: UpkeepController, failure: Floats) -> None:
        self._controller, self._failure = controller, failure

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

    def take_in(self, points: Ints, lux: Floats) -> None:
        self._controller.take_in(points, lux)

    def renew(self, luminaires: Ints, growth: Floats) -> None:
        self._controller.record(Work(luminaires))

    def risks(self, months: float) -> Floats:
        loss, sd = self._controller.estimates(self._controller.now + round(months))
        return special.ndtr((loss - self._failure) / np.maximum(sd, 1e-12))
