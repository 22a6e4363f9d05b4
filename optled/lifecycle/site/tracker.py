"""The life-cycle controller, driven one real event at a time. It counts in whole months."""

import copy
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from optled.arrays import Floats, Ints
from optled.core.controller import NOTHING, Task, Work
from optled.lifecycle.building import Building
from optled.lifecycle.filter import shared_filter
from optled.lifecycle.filter.state import RATE, VISITS_MADE
from optled.lifecycle.geometry import END, JUDGED, MEAN, READABLE
from optled.lifecycle.policy.controller import UpkeepController
from optled.lifecycle.policy.outlook import coming_tasks
from optled.lifecycle.policy.policies import NEVER, Calendar, LifeCyclePolicy, Survey, calendar_work
from optled.lifecycle.policy.state import LAST_VISIT, Model, make_model
from optled.lifecycle.policy.working import LEAST_PAUSE
from optled.site.diagnosis.causes import Forecast
from optled.site.diagnosis.tracker import CLEAR, UNKNOWN, Evidence, LevelChange

# Ages are tabled in steps of so many months, so that a record's replays share their tables.
_TABLED = 120
# A room that is first read after so many months is believed to be as dim as it reads.
_LATE_FIRST_READING = 36


@lru_cache(maxsize=2)
def _model(building: Building, ages: int) -> Model:
    return make_model(building, ages)


class UpkeepTracker:
    """Nothing is asked of it after month `last`."""

    def __init__(self, building: Building, policy: LifeCyclePolicy, *, last: float) -> None:
        self.building = building
        self.policy = policy
        self.controller = UpkeepController(_model(building, _TABLED * math.ceil(last / _TABLED)), policy)
        self.geometry = self.controller.prior.geometry
        self.failure = np.array([one.ageing.failure for one in building.luminaires])

    @property
    def now(self) -> float:
        return self.controller.now

    def advance_to(self, month: float) -> None:
        self.controller.advance_to(math.floor(month + 0.5))

    def ahead(self, month: float, work: Work) -> "UpkeepTracker":
        other = copy.copy(self)
        other.controller = self.controller.copy()
        other.record(work)
        other.advance_to(month)
        return other

    def record(self, work: Work) -> None:
        self.controller.record(work)

    def rooms_of(self, luminaires: Ints) -> Ints:
        return np.searchsorted(self.geometry.first, luminaires, side="right").astype(np.int64) - 1

    def pause(self, work: Work) -> None:
        """Having ordered work, the controller leaves those rooms alone for a while."""
        rooms = np.union1d(self.rooms_of(work.replace), work.clean).astype(np.int64)
        self.controller.state.hold[rooms] = self.now + min(LEAST_PAUSE, self.controller.parameters.cover)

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
        return self._readable(room, points).sum(axis=1)

    def light(self, room: int) -> tuple[float, float, float]:
        state, covariance = self.controller.outputs(room)
        level = math.exp(state[-1])
        plane = self._rows(room, MEAN, READABLE)[0]
        lux = level * self._rows(room, JUDGED, END) @ state[:-1]
        slope = level * np.r_[plane, plane @ state[:-1]]
        sd = math.sqrt(max(slope @ covariance @ slope, 0))
        return float(lux.mean()), sd, float(lux.min() / lux.mean()) if lux.mean() > 1e-6 else 0.0

    def forecast(self, room: int, points: Ints) -> Forecast:
        """Its losses count the dirt too."""
        controller = self.controller
        own = self.building.rooms[room].room
        state, P = controller.outputs(room)
        level = math.exp(state[-1])
        output = state[:-1]
        rows = level * self._readable(room, points)
        plane = level * self._rows(room, MEAN, READABLE)[0]
        lux = rows @ output
        H = np.column_stack([rows, lux])
        Q = np.vstack([-np.eye(len(output), len(state)), np.r_[plane, plane @ output]])
        first = self.geometry.rows[self.geometry.group[room], READABLE] - self.geometry.first_point[room]
        errors = np.diag(
            controller.prior.noise[first + points] - own.noise**2
        ) + own.gain_error**2 * np.outer(lux, lux)
        return Forecast(
            lux=lux,
            covariance=H @ P @ H.T + errors,
            noise=own.noise,
            sensitivity=-rows,
            plane=-plane,
            quantities=np.r_[1 - output, plane @ output],
            variance=((Q @ P) * Q).sum(axis=1),
            cross=Q @ P @ H.T,
            rate=controller.prior.products[
                controller.prior.product[slice(*self.geometry.first[room : room + 2])], RATE
            ],
            unseen=self.now - controller.state.last_read[room],
        )

    def as_ageing(self, change: LevelChange) -> tuple[Floats, str] | None:
        """This filter knows of dirt, so it needs only to be sure of the meter."""
        is_first_survey = change.share < 0 and change.forecast.unseen == self.now > _LATE_FIRST_READING
        is_repeated = change.share * change.earlier > 0
        meter = change.diagnosis.chance(lambda one: any(cause.kind == "meter" for cause in one.causes))
        if is_first_survey or is_repeated or (change.share > 0 and meter < 1 - CLEAR):
            return -change.share * (1 - change.losses), ", and the forecasts now follow them."
        return None

    def learn(self, visit: Sequence[Evidence]) -> float:
        controller = self.controller
        believed = [evidence for evidence in visit if evidence.level is None]
        if not believed:
            return 1.0
        prior, belief, model = controller.prior, controller.belief, controller.model
        noise = prior.noise.copy()
        dirt = len(prior.products)
        for evidence in believed:
            room = evidence.room
            first = self.geometry.first[evidence.room]
            shared_filter.bring_forward(prior, belief, room, controller.now)
            size = self.geometry.first[room + 1] - first + 1
            P = belief.covariance[prior.block[room] : prior.block[room + 1]].reshape(size, size)
            for luminaire, change in evidence.sudden.items():
                belief.local[first + room + luminaire] += change
                P[luminaire, luminaire] += UNKNOWN**2
            if evidence.ageing is not None:  # it had been too sure, so it must be free to follow the readings
                P[np.diag_indices(size)] += np.r_[
                    np.square(evidence.ageing / 3), np.mean(evidence.ageing / 3) ** 2
                ]
            start, stop = self.geometry.rows[self.geometry.group[room], READABLE : READABLE + 2]
            noise[start:stop] = np.maximum(noise[start:stop], evidence.noise**2)
        if any(evidence.ageing is not None for evidence in believed):
            belief.shared_covariance[np.diag_indices(dirt + 2)] += prior.variance[: dirt + 2]
        controller.model = model._replace(prior=prior._replace(noise=noise))
        controller.update(
            *(np.concatenate([getattr(one, name) for one in believed]) for name in ("points", "lux"))
        )
        controller.model = model
        gains = belief.shared[dirt + 2 :]
        return math.exp(gains[(belief.clock[VISITS_MADE] - 1) % len(gains)])

    def commission(self, points: Ints, lux: Floats) -> None:
        """Learn from readings that stand for no visit of the plan."""
        controller = self.controller
        order = np.argsort(points, kind="stable")
        visit = controller.room_of(points[order]), points[order], lux[order]
        shared_filter.update(controller.prior, controller.belief, controller.now, *visit)
        controller.reconsider()

    def order(self) -> Work:
        return Work() if isinstance(self.policy, Calendar) else self.controller.copy().work()

    def tasks(self, last_visit: float | None, stop: float) -> Iterator[Task]:
        if isinstance(self.policy, Calendar):
            every = self._calendar(self.policy)
        else:
            # A month has one visit, and a survey's work is decided there and then.
            now = self.controller.now
            taken = self.controller.state.counts[LAST_VISIT]
            over = last_visit is not None and math.floor(last_visit + 0.5) == now
            every = coming_tasks(
                self.controller, max(now + (over and (taken < now or isinstance(self.policy, Survey))), 1)
            )
        for task in every:
            yield task
            if task.month >= stop:
                return

    def _calendar(self, policy: Calendar) -> Iterator[Task]:
        """Each room counts from its own last renewal and cleaning, so late work moves what follows."""
        belief = self.controller.belief
        starts = self.geometry.first[:-1]
        born, cleaned = (np.minimum.reduceat(months, starts) for months in (belief.born, belief.cleaned))
        renew, clean = policy.renew or NEVER, policy.clean or NEVER
        while (month := int(min((born + renew).min(), (cleaned + clean).min()))) < self.building.horizon:
            done = max(month, self.controller.now)
            renewed, dirty = calendar_work(done - born, done - cleaned, renew, clean)
            fresh = (belief.born > month - LEAST_PAUSE) & (belief.born > 0) & (month <= self.now)
            yield Task(
                month,
                NOTHING,
                Work(
                    np.flatnonzero(np.repeat(renewed, np.diff(self.geometry.first)) & ~fresh),
                    np.flatnonzero(dirty),
                ),
            )
            born[renewed] = done
            cleaned[renewed | dirty] = done
