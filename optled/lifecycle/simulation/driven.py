"""The compiled building as a `World`, for a controller that is written in Python."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats, Ints
from optled.core.controller import Work
from optled.core.true_state import TrueState, age_to, make_true_state
from optled.kernels.streams import Stream
from optled.lifecycle.geometry import rooms_of
from optled.lifecycle.policy.policies import NEVER
from optled.lifecycle.policy.state import ControllerState
from optled.lifecycle.simulation.crew import begin, carry_out, mark_due, take_order
from optled.lifecycle.simulation.hidden import InPlace, TrueBuilding, make_hidden_state
from optled.lifecycle.simulation.light import judge_all
from optled.lifecycle.simulation.meter import mean_lux, read_rooms


class _Luminaires:
    def __init__(self, truth: TrueState) -> None:
        self._truth = truth
        self.told = np.zeros(len(truth.row))

    def loss(self, month: int) -> Floats:
        age_to(self._truth, month)
        return self._truth.loss[: len(self.told)].astype(float)


class DrivenWorld:
    """One run of a new building. It fills `ledger`, and hands work to the kernels in the flags of `state`."""

    def __init__(
        self,
        real: TrueBuilding,
        found: InPlace,
        state: ControllerState,
        key: Stream,
        replication: int,
        ledger: Floats,
    ) -> None:
        self._real = real
        self._state = state
        self._keys = (key, replication)
        self._ledger = ledger
        self._horizon = ledger.shape[1] - 1
        self._hidden = make_hidden_state(real, make_true_state(len(real.kind), self._horizon, lives=1))
        self._month = 0
        self._spare = 1.0
        self.luminaires = _Luminaires(self._hidden.truth)
        begin(real, found, self._hidden, key, replication)
        self._look_ahead()

    def _look_ahead(self) -> None:
        hidden = self._hidden
        self._next_dark = math.ceil(min(hidden.dark_at.min(), NEVER))
        self._next_work = int(min(hidden.replace_at.min(), hidden.clean_at.min()))

    def next_event(self) -> int:
        return min(self._next_dark, self._next_work)

    def advance_to(self, month: int) -> Work:
        self._month = month
        if month < self._next_dark:
            return Work()
        dark = np.flatnonzero(self._hidden.dark_at <= month)
        failed = Work(dark, flux=dict.fromkeys(dark.tolist(), self._spare))
        self._do(failed, is_lit=False)
        return failed

    def read(self, points: Ints) -> Floats:
        lux = np.empty(len(points))
        visit = (rooms_of(self._real.geometry, points), np.array(points, np.int64), lux)
        read_rooms(self._real, self._hidden, *self._keys, self._month, visit, self._ledger)
        return lux

    def order(self, work: Work) -> Work:
        hidden, month = self._hidden, self._month
        self._spare = work.spare or self._spare
        if not work.is_empty:
            self._flag(work)
            take_order(hidden, self._state, month + self._real.lead_time - work.notice)
            self._look_ahead()
        if not self._next_work <= month < self._horizon:
            return Work()
        mark_due(hidden, self._state, month)
        replace, clean = np.flatnonzero(self._state.replace), np.flatnonzero(self._state.clean)
        # One that went dark this month is not replaced again.
        flux = np.where(hidden.born < month, hidden.flux_ordered, hidden.flux)[replace]
        return Work(replace, clean, flux=dict(zip(replace.tolist(), flux.tolist(), strict=True)))

    def carry_out(self, work: Work) -> None:
        if not work.is_empty:
            self._do(work, is_lit=True)

    def _flag(self, work: Work) -> None:
        state = self._state
        state.replace[:] = state.clean[:] = False
        state.replace[work.replace] = state.clean[work.clean] = True
        state.flux[work.replace] = work.fluxes

    def _do(self, work: Work, *, is_lit: bool) -> None:
        self._flag(work)
        carry_out(self._real, self._hidden, self._state, *self._keys, self._month, is_lit, self._ledger)
        self._look_ahead()

    def tally(self) -> Floats:
        judge_all(self._real, self._hidden, self._horizon, self._ledger)
        return self._ledger

    def trace_columns(self, work: Work) -> Mapping[str, ArrayLike]:
        sizes = np.diff(self._real.geometry.first)
        rooms = np.arange(len(sizes))
        light = [mean_lux(self._real, self._hidden, room, self._month) for room in rooms.tolist()]
        return {
            "light": np.repeat(light, sizes),
            "cleaned": np.repeat(np.isin(rooms, work.clean), sizes),
            "flux": self._hidden.flux.copy(),
        }
