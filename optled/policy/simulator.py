"""Simulating policies in one building, on common random numbers."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Literal

import numpy as np

from optled.arrays import Floats, Ints
from optled.errors import InputError
from optled.policy import rollout
from optled.policy.building import Building, Fleet
from optled.policy.decisions import Routine
from optled.policy.forks import make_forks
from optled.policy.observer import Observer, level, without_level
from optled.policy.policy import ChosenPoints, Policy, RiskRule
from optled.policy.rollout import Trace, make_sheet, make_trace
from optled.policy.truth import Truth, install, make_nature, make_truth, read_meter, replications_kept
from optled.streams import root_key
from optled.tracking.enkf import Ensemble
from optled.tracking.state import NEGLIGIBLE, make_belief

Filter = Literal["moment", "enkf"]


class Purpose(IntEnum):
    """Each purpose has replications of its own, so that a winner is never scored on those that chose it."""

    FRESH = 0
    SEARCH = 1
    PILOT = 2


class Simulator:
    """Runs policies in `building`. With `actual`, luminaires age otherwise than the policy assumes."""

    def __init__(
        self,
        building: Building,
        *,
        seed: int = 0,
        purpose: Purpose = Purpose.FRESH,
        filter: Filter = "moment",
        actual: Fleet | None = None,
        negligible: float = NEGLIGIBLE,
    ) -> None:
        if filter not in ("moment", "enkf"):
            raise InputError(f"filter must be moment or enkf, not {filter!r}.")
        self.building, self.filter = building, filter
        self.key = root_key(seed, purpose)
        self.observer = Observer(building, negligible=negligible)
        self.optics = self.observer.optics(building.points)
        self.nature = make_nature(building, actual or building.fleet, self.observer.order)
        self._prices = np.array([kind.replacement for kind in building.fleet.luminaires], float)[
            self.observer.order
        ]

    def run(self, policies: Sequence[Policy], first: int, stop: int, trace: Trace | None = None) -> Floats:
        """The outcomes, (policies, replications, 4), of replications `first` to `stop`, on one core."""
        fleet, wear = self.building.fleet, self.observer.wear
        if not 0 <= first <= stop:
            raise InputError(f"Replications must run upwards from 0 or more, not from {first} to {stop}.")
        outcomes = np.empty((len(policies), stop - first, 4))
        if not outcomes.size:
            return outcomes
        if self.filter == "enkf":
            if trace is not None:
                raise InputError("Only the moment filter records a trace.")
            truth = make_truth(self.nature, wear, fleet.horizon, 1)
            for offset, index in np.ndindex(stop - first, len(policies)):
                outcomes[index, offset] = self._run_ensemble(policies[index], first + offset, truth)
            return outcomes
        jobs = self._jobs(policies)
        # One routine has no use for the paths of an earlier replication.
        kept = replications_kept(fleet) if len(jobs) > 1 else 1
        stride = kept if len(jobs) > 1 else stop - first
        truth = make_truth(self.nature, wear, fleet.horizon, min(kept, stop - first))
        most = max(int(np.diff(routine.first_reading).max()) for routine, _, _ in jobs)
        belief = make_belief(wear, correlated_readings=most if self.optics.residual.size else 0)
        forks = make_forks(belief, wear.luminaires, max(len(levels) for _, _, levels in jobs))
        space = (truth, belief, make_sheet(wear, self.optics), forks, trace or make_trace(), self._prices)
        for start in range(first, stop, stride):
            for routine, members, levels in jobs:
                part = np.zeros((len(members), min(stride, stop - start), 4))
                rollout.run_many(
                    self.nature, wear, self.optics, routine, *space, levels, self.key, start, part
                )
                outcomes[members, start - first : start - first + stride] = part
        return outcomes

    def _jobs(self, policies: Sequence[Policy]) -> list[tuple[Routine, list[int], Floats]]:
        """Each distinct routine, with the policies that share it and their levels in rising order."""
        levels = np.array([level(policy) for policy in policies])
        groups: dict[Policy, list[int]] = {}
        for index in np.argsort(levels).tolist():
            policies[index].rule.check()
            groups.setdefault(without_level(policies[index]), []).append(index)
        return [
            (self.observer.routine(policies[group[0]]), group, levels[group]) for group in groups.values()
        ]

    def trace(self, policy: Policy, replication: int) -> Trace:
        """One run's readings, replacements and true losses, with luminaires in the case's order."""
        order, horizon = self.observer.order, self.building.fleet.horizon
        trace = make_trace(sum(policy.readings), len(policy.months), horizon, len(order))
        self.run([policy], replication, replication + 1, trace)
        back = np.argsort(order)
        return trace._replace(replaced=trace.replaced[:, back], loss=trace.loss[:, back])

    def _run_ensemble(self, policy: Policy, replication: int, truth: Truth) -> Floats:
        if isinstance(policy.points, ChosenPoints) or not isinstance(policy.rule, RiskRule) or policy.skewed:
            raise InputError(
                "The enkf filter runs only fixed points with a risk threshold. Use the moment filter."
            )
        nature, optics, wear, fleet = self.nature, self.optics, self.observer.wear, self.building.fleet
        routine = self.observer.routine(policy)

        def fit(slots: Ints, lives: Ints, month: int) -> Floats:
            pairs = zip(slots, lives, strict=True)
            return np.array(
                [install(nature, wear, truth, self.key, replication, *pair, month) for pair in pairs]
            )

        everyone = np.arange(wear.luminaires)
        ageing = [fleet.luminaires[luminaire].ageing for luminaire in self.observer.order]
        rng = np.random.default_rng([int(self.key), replication])
        ensemble = Ensemble(ageing, fit(everyone, 0 * everyone, 0), rng, learned=wear.learned)
        outcome, months = np.zeros(4), (0, *policy.months)
        for visit, (previous, month, following) in enumerate(
            zip(months, months[1:], months[2:], strict=False)
        ):
            points = routine.listed[routine.first_reading[visit] : routine.first_reading[visit + 1]]
            lux = np.empty(len(points))
            read_meter(nature, optics, truth, self.key, replication, month, points, lux, len(points))
            ensemble.advance(month - previous)
            rows, omega = optics.sensitivity[points, : wear.luminaires], optics.noise**2 * np.eye(len(points))
            if optics.residual.size:
                error = optics.gain_error * (optics.lux_new[points] + rows @ ensemble.loss.mean(axis=1))
                omega += optics.residual[np.ix_(points, points)] + np.outer(error, error)
            ensemble.assimilate(rows, lux - optics.lux_new[points], omega)
            due = np.flatnonzero(ensemble.risks(following - month) > policy.rule.threshold)
            for slot in due.tolist():
                rollout.retire(truth, slot, float(month), float(following), self._prices[slot], outcome)
            ensemble.reset(due, fit(due, truth.life[due] + 1, month))
        rollout.close(truth, float(fleet.horizon), routine.downtime, outcome)
        return outcome
