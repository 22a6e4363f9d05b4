"""The life-cycle controller, driven one real event at a time. It counts in whole months."""

import copy
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from optled.arrays import Floats, Ints
from optled.core.controller import NOTHING, Task, Work, with_flux
from optled.lifecycle.building import Building
from optled.lifecycle.filter import shared_filter
from optled.lifecycle.filter.state import RATE, VISITS_MADE, room_part
from optled.lifecycle.geometry import END, JUDGED, MEAN, READABLE, row_of_point
from optled.lifecycle.policy.controller import UpkeepController
from optled.lifecycle.policy.outlook import coming_tasks
from optled.lifecycle.policy.policies import NEVER, Calendar, LifeCyclePolicy, Upkeep, calendar_work
from optled.lifecycle.policy.state import LAST_VISIT, first_work, make_model
from optled.lifecycle.policy.working import LEAST_PAUSE
from optled.lifecycle.unknowns import METER
from optled.site.diagnosis.causes import Forecast
from optled.site.diagnosis.tracker import (
    BEYOND_AGEING,
    BRIGHTEST,
    CLEAR,
    UNKNOWN,
    Believed,
    Evidence,
    LevelChange,
)
from optled.site.record.dates import whole_month

# A room that is first read after so many months is believed to be as dim as it reads.
_LATE_FIRST_READING = 36
# An interval on the light ends where new luminaires would, in a room so many sds brighter than believed.
_CEILING_SDS = 3


_model = lru_cache(maxsize=8)(make_model)


class UpkeepTracker:
    """Nothing is asked of it after the horizon, or after the ages of the building's `History`."""

    def __init__(self, building: Building, policy: LifeCyclePolicy) -> None:
        self.policy = policy
        self.controller = UpkeepController(_model(building), policy)
        self._first_meter = int(self.controller.prior.entry[METER, 0])
        self._use(building)

    def _use(self, building: Building) -> None:
        self.building = building
        self.geometry = self.controller.prior.geometry
        self.failure = np.array([one.ageing.failure for one in building.luminaires])

    @property
    def horizon(self) -> int:
        return self.controller.model.horizon

    def move_to(self, building: Building, products: Ints, brighter: Floats) -> None:
        """Go on in another plan's building, with the same luminaires in place.

        Each then has this row of `Prior.products`, and is so many times as bright as that plan's.
        """
        longer = building.hours / self.building.hours
        controller = self.controller
        belief, state = controller.belief, controller.state
        for room in np.unique(controller.rooms_in(Work(np.flatnonzero(longer != 1)))).tolist():
            shared_filter.bring_forward(controller.prior, belief, room, controller.now)
        meter = controller.prior.entry[METER, 0]
        controller.use_model(_model(building))
        controller.use_meter(meter)
        self._use(building)
        oldest = len(controller.prior.depth) - 1 - building.horizon
        ages = np.minimum(np.rint((controller.now - belief.born) / longer), oldest)
        belief.born[longer != 1] = (controller.now - ages)[longer != 1]
        belief.stamp[longer != 1] = ages[longer != 1]
        belief.product[:] = products
        belief.flux[:] *= brighter
        state.as_read[:] *= np.add.reduceat(brighter, self.geometry.first[:-1]) / np.diff(self.geometry.first)
        state.flux_ordered[:] = np.minimum(state.flux_ordered, building.sizes[-1])
        state.kwh[:] = np.where(state.kwh > 0, state.kwh * longer / brighter, building.kwh)

    def adopt(self, policy: LifeCyclePolicy, renewed: Ints) -> None:
        self.policy = policy
        self.controller.adopt(policy, renewed)

    @property
    def now(self) -> float:
        return self.controller.now

    def advance_to(self, month: float) -> None:
        self.controller.advance_to(whole_month(month))

    def use_meter(self, number: int) -> None:
        """Counted from 0. Later readings have its lasting error."""
        self.controller.use_meter(self._first_meter + number)

    @property
    def meter(self) -> float:
        """What the meter in use is believed to read over the true light, at every visit."""
        return math.exp(self.controller.belief.shared[self.controller.prior.entry[METER, 0]])

    @property
    def meter_sd(self) -> float:
        """Of that error, before any reading."""
        prior = self.controller.prior
        return math.sqrt(prior.variance[prior.entry[METER, 0]])

    def ahead(self, month: float, work: Work) -> "UpkeepTracker":
        other = copy.copy(self)
        other.controller = self.controller.copy()
        other.record(work)
        other.advance_to(month)
        return other

    def record(self, work: Work) -> None:
        self.controller.record(work)

    def estimates(self) -> tuple[Floats, Floats]:
        return self.controller.estimates()

    def risks(self, months: float) -> Floats:
        loss, sd = self.controller.estimates(round(self.now + months))
        return special.ndtr((loss - self.failure) / np.maximum(sd, 1e-12))

    def _rows(self, room: int, start: int, stop: int) -> Floats:
        """One part of the room's block of `Geometry.light`."""
        geometry = self.geometry
        first, last = geometry.rows[geometry.group[room], [start, stop]]
        return geometry.light[geometry.start[first] : geometry.start[last]].reshape(last - first, -1)

    def _readable(self, room: int, points: Ints) -> Floats:
        return self._rows(room, READABLE, READABLE + 1)[points - self.geometry.first_point[room]]

    def lux_new(self, room: int, points: Ints) -> Floats:
        return self._readable(room, points) @ self._driven(room)

    def _driven(self, room: int) -> Floats:
        """Each luminaire's flux, times its driver's factor."""
        prior, belief = self.controller.prior, self.controller.belief
        own = slice(*self.geometry.first[room : room + 2])
        age = np.minimum(self.controller.now - belief.born[own], prior.drive.shape[1] - 1)
        return belief.flux[own] * prior.drive[belief.product[own], age]

    def light(self, room: int) -> Believed:
        state, covariance = self.controller.moments(room)
        rows = self._rows(room, JUDGED, END)
        most = math.exp(state[-1] + _CEILING_SDS * math.sqrt(max(covariance[-1, -1], 0)))
        ceiling = min(most, BRIGHTEST) * float(rows.mean(axis=0) @ np.maximum(self._driven(room), state[:-1]))
        rows = min(math.exp(state[-1]), BRIGHTEST) * rows
        lux = rows @ state[:-1]
        return Believed.of(lux, np.column_stack([rows, lux]), covariance)._replace(ceiling=ceiling)

    def forecast(self, room: int, points: Ints) -> Forecast:
        """Its losses count the dirt too, and are shares of what each luminaire is driven to give."""
        controller = self.controller
        own = self.building.rooms[room].room
        state, P = controller.moments(room, points)
        count = len(own.fleet.luminaires)
        driven = self._driven(room)
        scale = np.concatenate([driven, np.ones(len(state) - count)])
        P = P / np.outer(scale, scale)
        output = state[:count] / driven
        level = math.exp(state[count])
        rows = (level * np.exp(state[count + 1 :]))[:, None] * self._readable(room, points) * driven
        plane = level * self._rows(room, MEAN, READABLE)[0] * driven
        lux = rows @ output
        H = np.concatenate([rows, lux[:, None], np.diag(lux)], axis=1)
        Q = -np.eye(count + 1, len(state))
        Q[count, :count] = plane
        Q[count, count] = plane @ output
        residual = controller.prior.noise[row_of_point(self.geometry, room, points)] - own.noise**2
        errors = np.diag(residual) + own.gain_error**2 * np.outer(lux, lux)
        return Forecast(
            lux=lux,
            covariance=H @ P @ H.T + errors,
            noise=own.noise,
            sensitivity=-rows,
            plane=-plane,
            quantities=np.append(1 - output, plane @ output),
            variance=((Q @ P) * Q).sum(axis=1),
            cross=Q @ P @ H.T,
            rate=controller.prior.products[
                controller.belief.product[slice(*self.geometry.first[room : room + 2])], RATE
            ],
            unseen=self.now - controller.state.last_read[room],
            meter=self.meter,
            meter_sd=self.meter_sd,
        )

    def as_ageing(self, change: LevelChange) -> tuple[Floats, str] | None:
        """This filter knows of dirt, so it needs only to be sure of the meter."""
        if change.share > BEYOND_AGEING:
            return None
        is_first_survey = change.share < 0 and change.forecast.unseen == self.now > _LATE_FIRST_READING
        is_repeated = change.share * change.earlier > 0
        meter = change.diagnosis.chance(lambda one: any(cause.kind == "meter" for cause in one.causes))
        if is_first_survey or change.is_trusted or is_repeated or (change.share > 0 and meter < 1 - CLEAR):
            return -change.share * (1 - change.losses), ", and the forecasts now follow them."
        return None

    def learn(self, visit: Sequence[Evidence]) -> float:
        controller = self.controller
        believed = [evidence for evidence in visit if evidence.level is None]
        if not believed:
            return 1.0
        prior, belief, model = controller.prior, controller.belief, controller.model
        noise = prior.noise.copy()
        for evidence in believed:
            room = evidence.room
            shared_filter.bring_forward(prior, belief, room, controller.now)
            states, P = room_part(belief, room)
            for luminaire, change in evidence.sudden.items():
                belief.local[states][luminaire] += change
                P[luminaire, luminaire] += UNKNOWN**2
            if evidence.ageing is not None:  # it had been too sure, so it must be free to follow the readings
                P[np.diag_indices(len(evidence.ageing) + 1)] += np.r_[
                    np.square(evidence.ageing / 3), np.mean(evidence.ageing / 3) ** 2
                ]
            start, stop = self.geometry.rows[self.geometry.group[room], READABLE : READABLE + 2]
            noise[start:stop] = np.maximum(noise[start:stop], evidence.noise**2)
        if any(evidence.ageing is not None for evidence in believed):
            of_the_light = np.unique(prior.entry[:METER])
            belief.shared_covariance[of_the_light, of_the_light] += prior.variance[of_the_light]
        controller.model = model._replace(prior=prior._replace(noise=noise))
        points, lux = (np.concatenate([getattr(one, name) for one in believed]) for name in ("points", "lux"))
        controller.update(points, lux)
        controller.model = model
        gains = belief.shared[prior.first_gain :]
        gain = gains[(belief.clock[VISITS_MADE] - 1) % len(gains)]
        return math.exp(gain) * self.meter

    def order(self) -> Work:
        """Returns all that is then on order."""
        if not isinstance(self.policy, Calendar):
            self.controller.work()
        return self.controller.on_order()

    def may_act(self) -> bool:
        """A quick look that rules out most months. A site's calendar has dates of its own."""
        now = self.controller.now
        return isinstance(self.policy, Calendar) or self.controller.next_action(now) == now

    def pass_time(self, month: float) -> None:
        """Nothing was entered before `month`, so place the orders that needed no reading."""
        controller = self.controller
        stop = whole_month(month)
        start = max(controller.now, 1)
        while not isinstance(self.policy, Calendar) and (start := controller.next_action(start)) < stop:
            controller.advance_to(start)
            if start >= self.horizon or len(controller.points()):
                break
            self.order()
            start += 1

    def tasks(self, last_visit: float | None, stop: float) -> Iterator[Task]:
        """They follow the work on order, which is taken to be done on time."""
        if isinstance(self.policy, Calendar):
            every = self._calendar(self.policy)
        else:
            # A month has one visit, and a rule's work is decided there and then.
            now = self.controller.now
            taken = self.controller.state.counts[LAST_VISIT]
            was_visited = last_visit is not None and whole_month(last_visit) == now
            is_over = was_visited and (taken < now or not isinstance(self.policy, Upkeep))
            every = coming_tasks(self.controller, max(now + is_over, 1))
        for task in every:
            yield task
            if task.month >= stop:
                return

    def _calendar(self, policy: Calendar) -> Iterator[Task]:
        """Each room counts from its own last renewal and cleaning, so late work moves what
        follows.
        """
        belief = self.controller.belief
        born, cleaned = self.controller.last_work()
        renew, clean = policy.renew or NEVER, policy.clean or NEVER
        while (month := int(min((born + renew).min(), (cleaned + clean).min()))) < self.horizon:
            month = max(month, first_work(self.controller.model))
            done = max(month, self.controller.now)
            renewed, dirty = calendar_work(done - born, done - cleaned, renew, clean)
            fresh = (belief.born > month - LEAST_PAUSE) & belief.is_replacement & (month <= self.now)
            to_renew = np.repeat(renewed, np.diff(self.geometry.first)) & ~fresh
            yield Task(
                month, NOTHING, with_flux(Work(np.flatnonzero(to_renew), np.flatnonzero(dirty)), policy.flux)
            )
            born[renewed] = done
            cleaned[renewed | dirty] = done
