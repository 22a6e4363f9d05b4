"""Simulating policies in one room under the paper's objective, on common random numbers."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from optled.ageing.protocol import Ageing, AssumedAgeing
from optled.arrays import Floats, Ints
from optled.errors import InputError
from optled.kernels.streams import root_key
from optled.policy.controller import VisitController, Work
from optled.policy.decisions import CompiledPolicy
from optled.policy.inputs import FilterInputs, level, without_level
from optled.policy.policy import Policy
from optled.simulation import loop, rollout
from optled.simulation.forks import make_forks
from optled.simulation.meter import make_meter, read_meter
from optled.simulation.objectives import DowntimeCost
from optled.simulation.rollout import Scratch, Setting, Trace, make_sheet, make_trace
from optled.simulation.true_state import Purpose, age_to, make_nature, make_true_state, replications_kept
from optled.system.room import Room
from optled.tracking.filters import EnsembleFilter, Filter, OwnAgeingFilter
from optled.tracking.state import NEGLIGIBLE, make_belief, shared_errors

FilterChoice = Literal["moment", "enkf"] | AssumedAgeing


class Simulator:
    """Runs policies that assume `room`. The world is `actual`, if given, and ages by `ageing`, if given."""

    def __init__(
        self,
        room: Room,
        *,
        seed: int = 0,
        purpose: Purpose = Purpose.FRESH,
        filter: FilterChoice = "moment",
        actual: Room | None = None,
        ageing: Ageing | None = None,
        negligible: float = NEGLIGIBLE,
    ) -> None:
        if isinstance(filter, str) and filter not in ("moment", "enkf"):
            raise InputError(f"filter must be moment or enkf, not {filter!r}.")
        self.room, self.filter, self.ageing, self.horizon = room, filter, ageing, room.fleet.horizon
        self.key, self.objective = root_key(seed, purpose), DowntimeCost(room)
        self.inputs = FilterInputs(room, negligible=negligible)
        self.optics, order, actual = self.inputs.optics(room.points), self.inputs.order, actual or room
        self.nature = make_nature(actual.fleet.ageing, room.fleet.ageing, order, told=not room.learned)
        self.meter = make_meter(actual, order, negligible)
        self.tally_size = rollout.REPLACED + len(room.fleet.kinds)

    def is_fast(self, policy: Policy) -> bool:
        return policy.is_built_in and self.filter == "moment" and self.ageing is None

    def run(self, policies: Sequence[Policy], start: int, stop: int, trace: Trace | None = None) -> Floats:
        """The outcomes, (policies, replications, columns), of replications `start` to `stop`, on one core."""
        if not 0 <= start <= stop:
            raise InputError(f"Replications must run upwards from 0 or more, not from {start} to {stop}.")
        policies = [policy.until(self.horizon) for policy in policies]
        tallies = np.zeros((len(policies), stop - start, self.tally_size))
        if not all(map(self.is_fast, policies)):
            if trace is not None:
                raise InputError("Only the moment filter records a trace.")
            for index, offset in np.ndindex(tallies.shape[:2]):
                tallies[index, offset] = loop.run(
                    *self.plain_parts(policies[index], start + offset), self.horizon
                )
        elif tallies.size:
            self._run_compiled(policies, start, tallies, trace or make_trace())
        return self.objective.price(tallies)

    def _run_compiled(self, policies: Sequence[Policy], start: int, tallies: Floats, trace: Trace) -> None:
        wear, jobs, count = self.inputs.wear, self._jobs(policies), tallies.shape[1]
        if len(jobs) > 1:
            stride = min(replications_kept(wear.luminaires, self.horizon), count)
            truth = make_true_state(wear.luminaires, self.horizon, stride)
        else:  # no use for the paths of an earlier replication, nor for earlier lives unless runs fork
            stride, truth = (
                count,
                make_true_state(wear.luminaires, self.horizon, lives=1 if len(policies) == 1 else 200),
            )
        most = max(int(np.diff(compiled.first_reading).max()) for compiled, _, _ in jobs)
        correlated = most if self.optics.residual.size else 0
        belief = make_belief(
            wear,
            correlated_readings=correlated,
            notes=self.room.choices.shape[1],
            shared=shared_errors(self.optics),
        )
        forks = make_forks(belief, wear.luminaires, max(len(levels) for _, _, levels in jobs))
        scratch = Scratch(truth, belief, make_sheet(wear, self.optics), forks, trace)
        setting = Setting(self.nature, self.meter, wear, self.optics)
        for offset in range(0, count, stride):
            for compiled, members, levels in jobs:
                part = np.zeros((len(members), min(stride, count - offset), self.tally_size))
                readings = np.diff(compiled.first_reading)
                part[..., rollout.VISITS], part[..., rollout.READINGS] = (
                    np.count_nonzero(readings),
                    readings.sum(),
                )
                rollout.run_many(setting, compiled, scratch, levels, self.key, start + offset, part)
                tallies[members, offset : offset + stride] = part

    def _jobs(self, policies: Sequence[Policy]) -> list[tuple[CompiledPolicy, list[int], Floats]]:
        """Each distinct compiled policy, with the policies that share it and their levels in rising order."""
        levels = np.array([level(policy) for policy in policies])
        groups: dict[Policy, list[int]] = {}
        for index in np.argsort(levels).tolist():
            if not callable(rule := policies[index].rule):
                rule.check()
            groups.setdefault(without_level(policies[index]), []).append(index)
        return [(self.inputs.compiled(policies[group[0]]), group, levels[group]) for group in groups.values()]

    def trace(self, policy: Policy, replication: int) -> Trace:
        """One compiled run's readings, replacements and true losses, with luminaires in the case's order."""
        order = self.inputs.order
        trace = make_trace(sum(policy.readings), len(policy.months), self.horizon, len(order))
        self.run([policy], replication, replication + 1, trace)
        back = np.argsort(order)
        return trace._replace(replaced=trace.replaced[:, back], loss=trace.loss[:, back])

    def plain_parts(self, policy: Policy, replication: int) -> tuple["RoomWorld", VisitController]:
        filter: Filter
        if not isinstance(self.filter, str):
            filter = OwnAgeingFilter(self.room, self.filter)
        elif self.filter == "enkf":
            filter = EnsembleFilter(self.room, np.random.default_rng([int(self.key), replication]))
        else:
            filter = self.inputs.moment_filter(self.optics, skewed=policy.skewed)
        return RoomWorld(self, replication), VisitController(self.inputs, policy, filter)


class RoomWorld:
    """Luminaires that only dim, and count as down once they are past the failure level."""

    def __init__(self, simulator: Simulator, replication: int) -> None:
        self._keys, self._meter, self._month = (simulator.key, replication), simulator.meter, 0
        self.luminaires = loop.Luminaires(simulator.nature, *self._keys, simulator.horizon, simulator.ageing)
        self._kind = simulator.room.fleet.kind_index[simulator.nature.luminaire].astype(np.int64)
        self._tally = np.zeros(simulator.tally_size)

    def advance_to(self, month: int) -> Work:
        self._month = month
        return Work()

    def read(self, points: Ints) -> Floats:
        truth, lux = self.luminaires.truth, np.empty(len(points))
        age_to(truth, self._month)
        read_meter(self._meter, truth.loss, *self._keys, self._month, points, lux, len(points))
        self._tally[[rollout.VISITS, rollout.READINGS]] += 1, len(points)
        return lux

    def carry_out(self, work: Work) -> None:
        hidden = self.luminaires
        for slot in sorted(hidden.slot[work.replace].tolist()):
            rollout.retire(hidden.truth, slot, float(self._month), float(work.following), self._tally)
        hidden.fit(work.replace, self._month)

    def tally(self) -> Floats:
        tally = self._tally.copy()
        rollout.close(self.luminaires.truth, float(self._month), self._kind, tally)
        return tally
