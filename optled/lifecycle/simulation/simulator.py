"""Simulating policies in a building under the life-cycle objective, on common random numbers."""

import math
from collections.abc import Sequence

import numpy as np

from optled.ageing.protocol import Ageing, AssumedAgeing
from optled.arrays import Floats, Ints
from optled.core import loop
from optled.core.controller import Controller
from optled.core.filter import FilteredPolicy, OwnAgeingFilter
from optled.core.own_code import own_rng
from optled.core.system import AnyPolicy
from optled.core.true_state import Purpose, balanced_normals, make_true_ageing, make_true_state
from optled.errors import InputError
from optled.kernels.streams import root_key
from optled.lifecycle.building import Building
from optled.lifecycle.filter.state import SharedBelief, make_shared_belief
from optled.lifecycle.geometry import READABLE, Geometry, make_geometry
from optled.lifecycle.ledger import READINGS, ledger_shape
from optled.lifecycle.policy.controller import SharedFilter, UpkeepController
from optled.lifecycle.policy.observer import Observer
from optled.lifecycle.policy.own import OwnPolicy
from optled.lifecycle.policy.own_controller import OwnController
from optled.lifecycle.policy.policies import LifeCyclePolicy, Parameters, Upkeep, parameters_of
from optled.lifecycle.policy.state import ControllerState, Model, make_controller_state, make_model
from optled.lifecycle.pricing import LifeCyclePricing
from optled.lifecycle.reference.world import BuildingWorld
from optled.lifecycle.simulation.luck import KeyedLuck
from optled.lifecycle.simulation.rollout import TrueBuilding, make_hidden_state, run_building
from optled.lifecycle.unknowns import UNKNOWNS

# These runs have their variance reduced. Those that are reported with a standard error stay independent.
_BALANCED = (Purpose.SEARCH, Purpose.CONFIRM, Purpose.WHAT_IF)
_LEDGER_BYTES = 4 * 2**20
# Policies of one job share the paths of this many luminaire-lives.
_LIVES_KEPT, _LUMINAIRES_KEPT = 6, 5000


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
    ) -> None:
        self.building = building
        self.actual = actual or building
        self.key = root_key(seed, purpose)
        self.horizon = building.horizon
        self.model = make_model(building)
        self.pricing = LifeCyclePricing(building, detail=detail)
        geometry = make_geometry(actual) if actual else self.model.prior.geometry
        balanced = balanced_normals(np.random.default_rng([seed, purpose])) if purpose in _BALANCED else None
        self.real = _true_building(self.actual, building, geometry, balanced)
        self._ageing = ageing
        self._assumed = assumed
        self._shape = ledger_shape(building)

    def run(self, policies: Sequence[AnyPolicy], start: int, stop: int) -> Floats:
        outcomes = np.empty((len(policies), stop - start, self.pricing.size))
        count = len(self.real.kind)
        stride = max(1, _LEDGER_BYTES // (4 * math.prod(self._shape)))
        if len(policies) > 1:
            stride = min(stride, max(1, _LUMINAIRES_KEPT // count))
            truth = make_true_state(count, self.horizon, stride, _LIVES_KEPT)
        else:
            truth = make_true_state(count, self.horizon, lives=1)
        hidden = make_hidden_state(self.real, truth)
        for offset in range(0, stop - start, stride):
            first = start + offset
            for index, policy in enumerate(policies):
                ledgers = np.zeros((min(stride, stop - first), *self._shape), np.float32)
                if isinstance(policy, LifeCyclePolicy) and not self._ageing and not self._assumed:
                    run_building(self.real, hidden, self._compiled(policy), self.key, first, ledgers)
                else:
                    for at in range(len(ledgers)):
                        ledgers[at] = loop.run(*self.plain_parts(policy, first + at), self.horizon)
                outcomes[index, offset : offset + stride] = self.pricing.price(ledgers)
        return outcomes

    def readings(self, policy: LifeCyclePolicy) -> Floats:
        """How many points one run reads in each month."""
        ledgers = np.zeros((1, *self._shape), np.float32)
        hidden = make_hidden_state(self.real, make_true_state(len(self.real.kind), self.horizon, lives=1))
        run_building(self.real, hidden, self._compiled(policy), self.key, 0, ledgers)
        return ledgers[0, :, :, READINGS].sum(axis=0)

    def _compiled(self, policy: LifeCyclePolicy) -> tuple[Model, SharedBelief, ControllerState, Parameters]:
        parameters = parameters_of(policy)
        points: Ints | int = 0
        if isinstance(policy, Upkeep) and policy.points:
            layouts = self.model.prior.geometry.layout[self.model.prior.geometry.group]
            points = np.minimum(layouts, policy.points) if policy.same_points else layouts
        belief = make_shared_belief(self.model.prior, points)
        return self.model, belief, make_controller_state(self.model), parameters

    def world(self, replication: int, spare: float = 1.0) -> BuildingWorld:
        luminaires = loop.Luminaires(self.real.true_ageing, self.key, replication, self.horizon, self._ageing)
        luck = KeyedLuck(self.real.true_ageing, self.key, replication)
        return BuildingWorld(self.actual, luminaires, luck, spare)

    def plain_parts(self, policy: AnyPolicy, replication: int) -> tuple[BuildingWorld, Controller]:
        spare = policy.flux if isinstance(policy, LifeCyclePolicy) else 1.0
        return self.world(replication, spare), self._controller(policy, own_rng(self.key, replication))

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


def _true_building(
    actual: Building, assumed: Building, geometry: Geometry, balanced: Floats | None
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
        kind=np.concatenate([group.room.fleet.kind_index for group in assumed.rooms]).astype(np.int64),
        kwh=actual.kwh,
        timers=timers if (timers != 1).any() else timers[:0],
        timer=np.array([kinds[one] for one in actual.luminaires], np.int64),
        sudden=np.array([one.sudden for one in actual.luminaires], float),
        wear_out=np.array([one.wear_out for one in actual.luminaires], float),
        depth=actual.dirt.depth(np.arange(actual.horizon + 1)),
        walls=actual.dirt.walls_depth(np.arange(actual.horizon + 1)),
        lead_time=actual.lead_time,
        noise=np.array([room.noise for room in rooms], float),
        gain_error=float(rooms[0].gain_error),
        residual=residual,
        counts_chances=balanced is not None,
    )
