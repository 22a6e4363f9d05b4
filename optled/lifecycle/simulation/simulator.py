"""Simulating policies in a building under the life-cycle objective, on common random numbers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from optled.ageing.model import AgeingModel, own_spread
from optled.ageing.protocol import Ageing, AssumedAgeing
from optled.arrays import Floats, Ints
from optled.core import loop
from optled.core.controller import Controller
from optled.core.filter import FilteredPolicy, OwnAgeingFilter
from optled.core.own_code import own_rng
from optled.core.system import AnyPolicy
from optled.core.true_ageing import BIAS, Purpose, balanced_normals, make_true_ageing
from optled.core.true_state import make_true_state
from optled.errors import InputError
from optled.kernels.lanes import WIDTH
from optled.kernels.streams import root_key
from optled.lifecycle.building import Building
from optled.lifecycle.filter.state import SUDDEN, WEAR_OUT, ready_for
from optled.lifecycle.geometry import READABLE, Geometry, first_points, make_geometry
from optled.lifecycle.kinds import firsts_of
from optled.lifecycle.ledger import ENERGY, FIRST_SHORT, MISSED, READINGS, SHORT, ledger_shape
from optled.lifecycle.policy.controller import SharedFilter, UpkeepController
from optled.lifecycle.policy.observer import Observer
from optled.lifecycle.policy.own import OwnPolicy
from optled.lifecycle.policy.own_controller import OwnController
from optled.lifecycle.policy.policies import NEVER, LifeCyclePolicy, Upkeep
from optled.lifecycle.policy.state import make_controller_state, make_model
from optled.lifecycle.pricing import SCRAMBLES, LifeCyclePricing
from optled.lifecycle.reference.world import BuildingWorld
from optled.lifecycle.simulation.draws import Drawn, Draws
from optled.lifecycle.simulation.driven import DrivenWorld
from optled.lifecycle.simulation.hidden import HiddenState, InPlace, TrueBuilding, make_hidden_state
from optled.lifecycle.simulation.luck import KeyedLuck
from optled.lifecycle.simulation.present import (
    renewed_luminaires,
    rooms_at_site,
    starting_controller,
    tasks_from_the_start,
)
from optled.lifecycle.simulation.rollout import compiled, run_building
from optled.lifecycle.unknowns import NO_DOUBT, UNKNOWNS

# The runs that choose always count chances. They have one scramble, which gives the most exact means.
_CHOOSING = (Purpose.SEARCH, Purpose.CONFIRM, Purpose.WHAT_IF)
_LEDGER_BYTES = 4 * 2**20
# Policies of one job share the paths of this many luminaire-lives.
_LIVES_KEPT, _LUMINAIRES_KEPT = 12, 5000
_RUNS_DRAWN = 64


class BuildingSimulator:
    """Runs policies that assume `building`.

    The world is `actual`, if given, and ages by `ageing`, if given.
    """

    def __init__(
        self,
        building: Building,
        *,
        seed: int = 0,
        purpose: Purpose = Purpose.FRESH,
        actual: Building | None = None,
        ageing: Ageing | None = None,
        assumed: AssumedAgeing | None = None,
        detail: bool = False,
        chances: bool = False,
    ) -> None:
        self.building = building
        self.actual = actual or building
        self.key = root_key(seed, purpose)
        self.horizon = building.horizon
        self.model = make_model(building)
        scrambles = None if purpose in _CHOOSING else SCRAMBLES
        self.pricing = LifeCyclePricing(building, detail=detail, actual=actual, scrambles=scrambles)
        geometry = make_geometry(actual) if actual else self.model.prior.geometry
        self._first = starting_controller(building, self.model)
        self.real = _true_building(
            self.actual,
            building,
            self._first,
            geometry,
            _balanced(seed, purpose, scrambles or 1),
            self.pricing.kinds,
            chances=chances or purpose in _CHOOSING,
        )
        self._draws = building.present and Draws(
            self._first, building, self.actual, self.real.true_ageing, self.key
        )
        self._ageing = ageing
        self._assumed = assumed
        self._shape = (len(self.pricing.groups), *ledger_shape(building)[1:])

    def run(self, policies: Sequence[AnyPolicy], start: int, stop: int) -> Floats:
        outcomes = np.empty((len(policies), stop - start, self.pricing.size))
        count = len(self.real.kind)
        drawn_bytes = 8 * self._draws.values if self._draws else 0
        stride = max(1, _LEDGER_BYTES // (4 * math.prod(self._shape) + drawn_bytes))
        if len(policies) > 1:
            stride = max(1, min(stride, stop - start, _LUMINAIRES_KEPT // count))
            truth = make_true_state(count, self.horizon, stride, _LIVES_KEPT)
        else:
            truth = make_true_state(count, self.horizon, lives=1)
        hidden = make_hidden_state(self.real, truth)
        for offset in range(0, stop - start, stride):
            first = start + offset
            runs = range(first, min(first + stride, stop))
            drawn = self._draws.of(first, len(runs)) if self._draws else None
            for index, policy in enumerate(policies):
                if isinstance(policy, LifeCyclePolicy) and not self._ageing and not self._assumed:
                    ledgers = self._compiled_runs(policy, runs, hidden, drawn)
                else:
                    ledgers = np.array(
                        [loop.run(*self.plain_parts(policy, one), self.horizon, skips=True) for one in runs]
                    )
                outcomes[index, offset : offset + stride] = self.pricing.price(ledgers)
        return outcomes

    def readings(self, policy: LifeCyclePolicy) -> Floats:
        """How many points one run from a new building reads in each month."""
        hidden = make_hidden_state(self.real, make_true_state(len(self.real.kind), self.horizon, lives=1))
        return self._compiled_runs(policy, range(1), hidden, None)[0, :, :, READINGS].sum(axis=0)

    def meter_errors(self, runs: int) -> Floats:
        """The lasting error in each of the first runs from a site, as a logarithm."""
        assert self._draws
        column = self._draws.given_from[BIAS]
        return np.concatenate(
            [
                np.roll(self._draws.of(first, count).given[:, column], -first)
                for first in range(0, runs, _RUNS_DRAWN)
                if (count := min(_RUNS_DRAWN, runs - first))
            ]
        )

    def _compiled_runs(
        self, policy: LifeCyclePolicy, runs: range, hidden: HiddenState, drawn: Drawn | None
    ) -> Floats:
        """Their ledgers, with a row for each kind of room."""
        controller = self._controller_at_start(policy)
        real = self.real
        found = self._in_place(controller)
        if drawn and self._draws:
            ageing = real.true_ageing._replace(given=drawn.given, given_from=self._draws.given_from)
            real = real._replace(true_ageing=ageing)
            likely, doubt = drawn.levels[controller.parameters.points > 0]
            found = found._replace(paths=drawn.paths, likely_level=likely, level_doubt=doubt)
        ledgers = np.zeros((len(runs), *self._shape), np.float32)
        run_building(real, found, hidden, compiled(controller), self.key, runs.start, ledgers)
        if self.model.start:
            # A site's month 0 has been lit already. No plan can mend a room before its first order arrives.
            ledgers[:, :, 0, [SHORT, FIRST_SHORT, ENERGY]] = 0
            ledgers[:, :, : self.model.lead_time + 1, MISSED] = 0
        return ledgers

    def _controller_at_start(self, policy: LifeCyclePolicy) -> UpkeepController:
        controller = self._first.copy()
        controller.adopt(policy, renewed_luminaires(self.building))
        if isinstance(policy, Upkeep) and policy.points:
            points = first_points(self.model.prior.geometry, policy.points if policy.same_points else None)
            controller.belief = ready_for(controller.prior, controller.belief, points)
        return controller

    def _in_place(self, controller: UpkeepController) -> InPlace:
        """A new building's are the world's own, which may be other than assumed."""
        real, belief, state = self.real, controller.belief, controller.state
        due = np.maximum(controller.due_in + real.lead_time - self.model.lead_time, controller.now)
        found = InPlace(
            month=controller.now,
            born=belief.born,
            cleaned=belief.cleaned,
            flux=belief.flux,
            kwh=real.kwh,
            timer=real.timer,
            sudden=real.sudden,
            wear_out=real.wear_out,
            dark_by=np.full(len(real.kind), np.inf),
            replace_at=np.where(state.replace_ordered, np.repeat(due, np.diff(real.geometry.first)), NEVER),
            flux_ordered=state.flux_ordered,
            clean_at=np.where(state.clean_ordered, due, NEVER),
            paths=np.zeros((0, 0, 0)),
            likely_level=np.zeros((0, 0)),
            level_doubt=np.zeros(0),
        )
        if not (present := self.building.present):
            return found
        is_failed = np.isin(present.controller.luminaires_in(rooms_at_site(self.building)), present.failed)
        return found._replace(
            kwh=state.kwh,
            timer=belief.product,
            sudden=controller.prior.products[belief.product, SUDDEN],
            wear_out=controller.prior.products[belief.product, WEAR_OUT],
            dark_by=np.where(is_failed, controller.now, np.inf),
        )

    def world(self, replication: int, spare: float = 1.0) -> BuildingWorld:
        assert not self.building.present, "only compiled runs start from a site"
        luminaires = loop.Luminaires(self.real.true_ageing, self.key, replication, self.horizon, self._ageing)
        luck = KeyedLuck(self.real.true_ageing, self.key, replication)
        return BuildingWorld(self.actual, luminaires, luck, spare)

    def plain_parts(self, policy: AnyPolicy, replication: int) -> tuple[loop.World, Controller]:
        controller = self._controller(policy, own_rng(self.key, replication))
        if isinstance(policy, OwnPolicy) and not self._ageing:
            return self._driven_world(replication), controller
        return self.world(
            replication, policy.flux if isinstance(policy, LifeCyclePolicy) else 1.0
        ), controller

    def _driven_world(self, replication: int) -> DrivenWorld:
        assert not self.building.present, "only compiled runs start from a site"
        state = make_controller_state(self.model)
        ledger = np.zeros(self._shape, np.float32)
        return DrivenWorld(self.real, self._in_place(self._first), state, self.key, replication, ledger)

    def _controller(self, policy: AnyPolicy, rng: np.random.Generator) -> Controller:
        if isinstance(policy, FilteredPolicy):
            room = self.building.groups[0].room
            if self._assumed:
                return policy.controller(room, OwnAgeingFilter(room, self._assumed), rng)
            failure = np.array([ageing.failure for ageing in room.fleet.ageing])
            return policy.controller(room, SharedFilter(UpkeepController(self.model, Upkeep()), failure), rng)
        if self._assumed:
            raise InputError(
                "Your own ageing model drives only the filter of a Policy. Leave out the filter."
            )
        if isinstance(policy, OwnPolicy):
            return OwnController(Observer(self.building, self.model, rng), policy.for_a_run())
        assert isinstance(policy, LifeCyclePolicy)
        if isinstance(policy, Upkeep) and policy.told:
            raise InputError(
                "Perfect knowledge runs only compiled, so it has no trace and takes no ageing of yours."
            )
        return UpkeepController(self.model, policy)


def typical_readings(building: Building, policy: LifeCyclePolicy) -> Floats:
    """How many points are read in each month from the start, if all is as believed."""
    if not building.present:
        return BuildingSimulator(building, actual=replace(building, doubt=NO_DOUBT)).readings(policy)
    readings = np.zeros(building.horizon + 1)
    for task in tasks_from_the_start(building, policy):
        readings[task.month - building.history.start] += len(task.points)
    return readings


@lru_cache(maxsize=len(Purpose))
def _balanced(seed: int, purpose: Purpose, scrambles: int) -> Floats:
    return balanced_normals(np.random.default_rng([seed, purpose]), scrambles)


def _true_building(
    actual: Building,
    assumed: Building,
    first: UpkeepController,
    geometry: Geometry,
    balanced: Floats,
    rows: Ints,
    *,
    chances: bool,
) -> TrueBuilding:
    unknowns = {
        one.stream: (getattr(actual.shift, one.name), getattr(actual.doubt, one.name)) for one in UNKNOWNS
    }
    rooms = [group.room for group in actual.groups]
    rank = max(0 if room.model.residual is None else room.model.residual.shape[1] for room in rooms)
    residual = np.zeros((len(geometry.lux_new), rank))
    for room, row in zip(rooms, geometry.rows[:, READABLE], strict=True):
        if (factor := room.model.residual) is not None:
            residual[row : row + len(room.points), : factor.shape[1]] = factor[room.points]
    real, believed = ([one.ageing for one in building.luminaires] for building in (actual, assumed))
    kinds = {kind: index for index, kind in enumerate(dict.fromkeys(actual.luminaires))}
    timers = np.array([kind.drive(np.arange(actual.horizon + 1)) for kind in kinds])
    timer: Ints = np.array([kinds[one] for one in actual.luminaires], np.int64)
    if assumed.present:
        real = believed = list(map(_without_draws, real))
        timers = first.prior.drive
        timer = first.prior.product
    months = np.arange(first.model.horizon + 1)
    ledger_row = rows[geometry.group].astype(np.int64)
    timers = np.pad(timers, ((0, 0), (0, WIDTH)), constant_values=1).astype(np.float32)
    return TrueBuilding(
        true_ageing=make_true_ageing(
            real,
            believed,
            np.arange(len(real)),
            unknowns=unknowns,
            balanced=balanced,
            product=actual.products,
        ),
        geometry=geometry,
        light=geometry.light.astype(np.float32),
        ledger_row=ledger_row,
        is_first=np.isin(np.arange(len(ledger_row)), firsts_of(ledger_row)),
        kind=np.concatenate([group.room.fleet.kind_index for group in assumed.rooms]).astype(np.int64),
        kwh=actual.kwh,
        timers=timers if (timers != 1).any() else timers[:0],
        timer=timer,
        sudden=np.array([one.sudden for one in actual.luminaires], float),
        wear_out=np.array([one.wear_out for one in actual.luminaires], float),
        depth=actual.dirt.depth(months),
        walls=actual.dirt.walls_depth(months),
        start=first.model.start,
        lead_time=actual.lead_time,
        noise=np.array([room.noise for room in rooms], float),
        gain_error=float(rooms[0].gain_error),
        residual=residual,
        counts_chances=chances,
    )


def _without_draws(ageing: AgeingModel) -> AgeingModel:
    """A site's belief about the life includes what a calibration left in doubt."""
    return replace(ageing, spread=own_spread(ageing), draws=()) if ageing.draws else ageing
