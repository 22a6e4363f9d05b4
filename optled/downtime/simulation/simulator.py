"""Simulating policies in one room under the paper's objective, on common random numbers."""

from collections.abc import Sequence

import numpy as np

from optled.ageing.protocol import Ageing
from optled.arrays import Floats
from optled.core import loop
from optled.core.filter import Filter, OwnAgeingFilter
from optled.core.own_code import own_rng
from optled.core.room import Room
from optled.core.system import AnyPolicy, FilterChoice
from optled.core.true_ageing import Purpose, make_true_ageing
from optled.core.true_state import make_true_state, replications_kept
from optled.downtime.filters.interface import EnsembleFilter
from optled.downtime.filters.state import NEGLIGIBLE, make_belief, shared_errors
from optled.downtime.policy.controller import VisitController
from optled.downtime.policy.decisions import CompiledPolicy
from optled.downtime.policy.inputs import FilterInputs, level, without_level
from optled.downtime.policy.policy import Policy, as_policy
from optled.downtime.pricing import DowntimePricing
from optled.downtime.simulation import rollout
from optled.downtime.simulation.forks import make_forks
from optled.downtime.simulation.meter import make_meter
from optled.downtime.simulation.rollout import Scratch, Setting, Trace, make_sheet, make_trace
from optled.downtime.simulation.world import RoomWorld
from optled.errors import InputError
from optled.kernels.streams import root_key


class RoomSimulator:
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
        self.room = room
        self.filter = filter
        self.ageing = ageing
        self.horizon = room.fleet.horizon
        self.key = root_key(seed, purpose)
        self.pricing = DowntimePricing(room)
        self.inputs = FilterInputs(room, negligible=negligible)
        self.optics = self.inputs.optics(room.points)
        order = self.inputs.order
        actual = actual or room
        self.true_ageing = make_true_ageing(
            actual.fleet.ageing, room.fleet.ageing, order, told=not room.learned
        )
        self.meter = make_meter(actual, order, negligible)
        self.tally_size = rollout.REPLACED + len(room.fleet.kinds)

    def is_fast(self, policy: Policy) -> bool:
        return policy.is_built_in and self.filter == "moment" and self.ageing is None

    def run(self, policies: Sequence[AnyPolicy], start: int, stop: int, trace: Trace | None = None) -> Floats:
        """The outcomes, (policies, replications, columns), of replications `start` to `stop`, on one core."""
        if not 0 <= start <= stop:
            raise InputError(f"Replications must run upwards from 0 or more, not from {start} to {stop}.")
        listed = [as_policy(policy).until(self.horizon) for policy in policies]
        tallies = np.zeros((len(listed), stop - start, self.tally_size))
        if not all(map(self.is_fast, listed)):
            if trace is not None:
                raise InputError("Only the moment filter records a trace.")
            for index, offset in np.ndindex(tallies.shape[:2]):
                tallies[index, offset] = loop.run(
                    *self.plain_parts(listed[index], start + offset), self.horizon
                )
        elif tallies.size:
            self._run_compiled(listed, start, tallies, trace or make_trace())
        return self.pricing.price(tallies)

    def _run_compiled(self, policies: Sequence[Policy], start: int, tallies: Floats, trace: Trace) -> None:
        wear = self.inputs.wear
        jobs = self._jobs(policies)
        count = tallies.shape[1]
        if len(jobs) > 1:
            stride = min(replications_kept(wear.luminaires, self.horizon), count)
            truth = make_true_state(wear.luminaires, self.horizon, stride)
        else:  # no use for the paths of an earlier replication, nor for earlier lives unless runs fork
            stride = count
            truth = make_true_state(wear.luminaires, self.horizon, lives=1 if len(policies) == 1 else 200)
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
        setting = Setting(self.true_ageing, self.meter, wear, self.optics)
        for offset in range(0, count, stride):
            for compiled, members, levels in jobs:
                part = np.zeros((len(members), min(stride, count - offset), self.tally_size))
                readings = np.diff(compiled.first_reading)
                part[..., rollout.VISITS] = np.count_nonzero(readings)
                part[..., rollout.READINGS] = readings.sum()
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

    def plain_parts(self, policy: AnyPolicy, replication: int) -> tuple[RoomWorld, VisitController[Filter]]:
        policy = as_policy(policy)
        filter: Filter
        if not isinstance(self.filter, str):
            filter = OwnAgeingFilter(self.room, self.filter)
        elif self.filter == "enkf":
            filter = EnsembleFilter(self.room, np.random.default_rng([int(self.key), replication]))
        else:
            filter = self.inputs.moment_filter(self.optics, skewed=policy.skewed)
        luminaires = loop.Luminaires(self.true_ageing, self.key, replication, self.horizon, self.ageing)
        world = RoomWorld(self.room, self.meter, luminaires, self.key, replication)
        return world, VisitController(self.inputs, policy, filter, own_rng(self.key, replication))
