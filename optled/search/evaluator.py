"""The costs that a search asks for, each simulated once."""

import hashlib
import time
from collections.abc import Sequence

import numpy as np

from optled.arrays import Floats
from optled.policy.building import Building
from optled.policy.policy import Policy
from optled.policy.rollout import COST
from optled.policy.simulator import Filter, Purpose
from optled.progress import progress
from optled.search.checkpoint import Checkpoint
from optled.search.outcomes import run_jobs
from optled.search.workers import Workers, World

_SECONDS_BETWEEN_SAVES = 2.0


class Evaluator:
    def __init__(
        self,
        building: Building,
        seed: int,
        workers: Workers,
        checkpoint: Checkpoint | None = None,
        *,
        filter: Filter = "moment",
    ) -> None:
        self.building, self.seed, self.workers = building, seed, workers
        self.worlds = {purpose: World(building, seed, purpose, filter) for purpose in Purpose}
        # Winners are scored on thousands of runs, which only the moment filter can afford.
        self.worlds[Purpose.FRESH] = World(building, seed, Purpose.FRESH)
        self.replications = 0  # asked for so far, whether simulated now or by an earlier run
        self._checkpoint = checkpoint
        self._known = checkpoint.load() if checkpoint else {}
        self._asked: dict[bytes, int] = {}
        self._unsaved: list[tuple[bytes, int, Floats]] = []
        self._saved_at = time.monotonic()

    def costs(
        self,
        policies: Sequence[Policy],
        stop: int,
        *,
        purpose: Purpose = Purpose.SEARCH,
        label: str = "Simulating",
    ) -> Floats:
        """(policies, stop): the costs of replications 0 to `stop`."""
        keys = [hashlib.blake2b(f"{purpose.name}{one}".encode(), digest_size=16).digest() for one in policies]
        lacking: dict[int, dict[bytes, Policy]] = {}
        for key, policy in zip(keys, policies, strict=True):
            asked = self._asked.get(key, 0)
            self.replications += max(0, stop - asked)
            self._asked[key] = max(asked, stop)
            if (held := len(self._known.get(key, ()))) < stop:
                lacking.setdefault(held, {})[key] = policy
        with progress(label, sum(len(group) * (stop - held) for held, group in lacking.items())) as advance:
            for held, group in lacking.items():
                names = list(group)
                for row, first, block in run_jobs(
                    self.workers, self.worlds[purpose], list(group.values()), held, stop
                ):
                    self._keep(names[row : row + len(block)], first, block[..., COST])
                    advance(block.shape[0] * block.shape[1])
        return np.array([self._known[key][:stop] for key in keys])

    def _keep(self, keys: list[bytes], first: int, costs: Floats) -> None:
        for key, row in zip(keys, costs, strict=True):
            self._known[key] = np.concatenate([self._known.get(key, ()), row])
            if self._checkpoint:
                self._unsaved.append((key, first, row))
        if time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        rows, self._unsaved, self._saved_at = self._unsaved, [], time.monotonic()
        if self._checkpoint and rows:
            self._checkpoint.add(rows)
