"""Simulating policies in a building under the life-cycle objective, on common random numbers."""

from collections.abc import Sequence

import numpy as np

from optled.ageing.protocol import Ageing, AssumedAgeing
from optled.arrays import Floats
from optled.errors import InputError
from optled.kernels.streams import root_key
from optled.policy.agenda import make_agenda, make_terms
from optled.policy.controller import Controller, VisitController
from optled.policy.inputs import FilterInputs
from optled.policy.life_cycle import LifeCyclePolicy, Upkeep, dials
from optled.policy.policy import Policy
from optled.policy.upkeep import SharedFilter, UpkeepController
from optled.simulation import loop
from optled.simulation.building_rollout import READINGS, REPLACED, Surroundings, make_condition, run_building
from optled.simulation.building_world import BuildingWorld
from optled.simulation.objectives import LifeCycleCost
from optled.simulation.true_state import Purpose, make_nature, make_true_state
from optled.system.building import Building
from optled.system.geometry import READABLE, Geometry, make_geometry
from optled.tracking.filters import Filter, OwnAgeingFilter
from optled.tracking.shared_state import make_shared_belief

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
        self.building, self.actual, self.ageing, self._assumed = building, actual or building, ageing, assumed
        self.key, self.horizon, self.terms = root_key(seed, purpose), building.horizon, make_terms(building)
        self.objective = LifeCycleCost(building, detail=detail)
        geometry = make_geometry(actual) if actual else self.terms.prior.geometry
        self.real = _surroundings(self.actual, building, geometry)
        kinds = max(len(group.room.fleet.kinds) for group in building.groups)
        self._shape = len(building.groups), self.horizon + 1, REPLACED + kinds

    def run(self, policies: Sequence[LifeCyclePolicy | Policy], start: int, stop: int) -> Floats:
        """The outcomes, (policies, replications, columns), of replications `start` to `stop`, on one core."""
        outcomes = np.empty((len(policies), stop - start, self.objective.size))
        count, shared = len(self.real.kind), len(policies) > 1
        stride = max(1, _LEDGER_BYTES // (4 * int(np.prod(self._shape))))
        stride = min(stride, max(1, _LUMINAIRES_KEPT // count)) if shared else stride
        truth = make_true_state(count, self.horizon, stride if shared else 1, _LIVES_KEPT if shared else 1)
        state = make_condition(self.real, truth)
        controller = self.terms, make_shared_belief(self.terms.prior), make_agenda(self.terms)
        for offset in range(0, stop - start, stride):
            for index, policy in enumerate(policies):
                ledgers = np.zeros((min(stride, stop - start - offset), *self._shape), np.float32)
                if isinstance(policy, Policy) or self.ageing or self._assumed:
                    for at in range(len(ledgers)):
                        ledgers[at] = loop.run(*self.plain_parts(policy, start + offset + at), self.horizon)
                else:
                    run_building(
                        self.real, state, (*controller, dials(policy)), self.key, start + offset, ledgers
                    )
                outcomes[index, offset : offset + stride] = self.objective.price(ledgers)
        return outcomes

    def readings(self, policy: LifeCyclePolicy) -> Floats:
        """How many points one run reads in each month."""
        ledgers, terms = np.zeros((1, *self._shape), np.float32), self.terms
        state = make_condition(self.real, make_true_state(len(self.real.kind), self.horizon, lives=1))
        controller = terms, make_shared_belief(terms.prior), make_agenda(terms), dials(policy)
        run_building(self.real, state, controller, self.key, 0, ledgers)
        return ledgers[0, :, :, READINGS].sum(axis=0)

    def plain_parts(
        self, policy: LifeCyclePolicy | Policy, replication: int
    ) -> tuple[BuildingWorld, Controller]:
        luminaires = loop.Luminaires(self.real.nature, self.key, replication, self.horizon, self.ageing)
        world = BuildingWorld(self.actual, self.real, luminaires, self.key, replication, self._shape[-1])
        if not isinstance(policy, Policy):
            if self._assumed or (isinstance(policy, Upkeep) and policy.told):
                raise InputError(
                    "Perfect knowledge runs only compiled, and your own ageing drives only the filter of a "
                    "Policy."
                )
            return world, UpkeepController(self.terms, policy)
        if len(self.building.rooms) > 1:
            raise InputError("A Policy is for one room. In a building, use Upkeep, Survey or Calendar.")
        room = self.building.groups[0].room
        failure = np.array([ageing.failure for ageing in room.fleet.ageing])
        filter: Filter = (
            OwnAgeingFilter(room, self._assumed)
            if self._assumed
            else SharedFilter(UpkeepController(self.terms, Upkeep()), failure)
        )
        return world, VisitController(FilterInputs(room), policy, filter)


def _surroundings(actual: Building, assumed: Building, geometry: Geometry) -> Surroundings:
    doubt, rooms = actual.doubt, [group.room for group in actual.groups]
    rank = max(0 if room.model.residual is None else room.model.residual.shape[1] for room in rooms)
    residual = np.zeros((len(geometry.lux_new), rank))
    for room, row in zip(rooms, geometry.rows[:, READABLE], strict=True):
        if (factor := room.model.residual) is not None:
            residual[row : row + len(room.points), : factor.shape[1]] = factor[room.points]
    real, believed = ([one.ageing for one in building.luminaires] for building in (actual, assumed))
    return Surroundings(
        nature=make_nature(
            real, believed, np.arange(len(real)), life_doubt=doubt.life, batch_doubt=doubt.batch
        ),
        geometry=geometry,
        kind=np.concatenate([group.room.fleet.kind_index for group in assumed.rooms]).astype(np.int64),
        sudden=np.array([one.sudden for one in actual.luminaires], float),
        depth=actual.dirt.depth(np.arange(actual.horizon + 1)),
        dirt_doubt=float(doubt.dirt),
        level_doubt=float(doubt.level),
        noise=np.array([room.noise for room in rooms], float),
        gain_error=float(rooms[0].gain_error),
        residual=residual,
    )
