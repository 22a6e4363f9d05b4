"""The outcomes that a search asks for, each simulated once. Threads may share an evaluator."""

import hashlib
import threading
import time
from collections.abc import Callable, Sequence

import numpy as np

from optled.arrays import Floats
from optled.core.outcomes import run_jobs
from optled.core.system import COST, AnyPolicy, Experiment, FilterChoice, System
from optled.core.true_ageing import Purpose
from optled.core.workers import Workers
from optled.progress import progress
from optled.search.checkpoint import Checkpoint

_SECONDS_BETWEEN_SAVES = 2.0


class Evaluator:
    """`known` is the limit's: where that gives a quantity, only the policy's costs are kept.

    `purpose` names the runs that it gives unless asked for others.
    """

    def __init__(
        self,
        system: System,
        seed: int,
        workers: Workers,
        checkpoint: Checkpoint | None = None,
        *,
        filter: FilterChoice = "moment",
        known: Callable[[AnyPolicy], float | None] = lambda policy: None,
        purpose: Purpose = Purpose.SEARCH,
    ) -> None:
        self.system = system
        self.seed = seed
        self.workers = workers
        self._known_quantity = known
        self._purpose = purpose
        self.experiments = {one: Experiment(system, seed, one, filter) for one in Purpose}
        # Winners are scored on thousands of runs, which only the moment filter can afford.
        self.experiments[Purpose.FRESH] = Experiment(system, seed, Purpose.FRESH, detail=True)
        self.replications = 0  # asked for so far, whether simulated now or by an earlier run
        self.checkpoint = checkpoint
        self._simulated = checkpoint.load() if checkpoint else {}
        self._asked: dict[bytes, int] = {}
        self._own: dict[bytes, AnyPolicy] = {}
        self._unsaved: list[tuple[bytes, int, Floats]] = []
        self._saved_at = time.monotonic()
        self._lock = threading.RLock()

    def costs(
        self,
        policies: Sequence[AnyPolicy],
        stop: int,
        *,
        purpose: Purpose | None = None,
        label: str = "Simulating",
    ) -> Floats:
        """(policies, stop): the costs of replications 0 to `stop`."""
        return np.array(
            [rows[:, COST] for rows in self.outcomes(policies, stop, purpose=purpose, label=label)]
        )

    def outcomes(
        self,
        policies: Sequence[AnyPolicy],
        stop: int,
        *,
        purpose: Purpose | None = None,
        label: str = "Simulating",
    ) -> list[Floats]:
        """Each policy's (stop, columns). Of some, only the cost is kept."""
        purpose = self._purpose if purpose is None else purpose
        experiment = self.experiments[purpose]
        lacking = dict[int, dict[bytes, AnyPolicy]]()
        keys = [self._key(policy, purpose) for policy in policies]
        widths = {}
        with self._lock:
            for key, policy in zip(keys, policies, strict=True):
                only_cost = key not in self._own and self._known_quantity(policy) is not None
                widths[key] = 1 if only_cost else experiment.simulator.pricing.size
                asked = self._asked.get(key, 0)
                self.replications += max(0, stop - asked)
                self._asked[key] = max(asked, stop)
                if (held := len(self._simulated.get(key, ())) // widths[key]) < stop:
                    lacking.setdefault(held, {})[key] = policy
        with progress(label, sum(len(group) * (stop - held) for held, group in lacking.items())) as advance:
            for held, group in lacking.items():
                names = list(group)
                for row, start, block in run_jobs(self.workers, experiment, list(group.values()), held, stop):
                    for key, rows in zip(names[row:], block, strict=False):
                        self._keep(key, start * widths[key], rows[:, : widths[key]].ravel())
                    advance(block.shape[0] * block.shape[1])
        return [self._simulated[key][: stop * widths[key]].reshape(stop, -1) for key in keys]

    def _key(self, policy: AnyPolicy, purpose: Purpose) -> bytes:
        own = not policy.is_built_in
        # Only its identity tells one function from another, so a policy that has one is kept alive.
        text = f"{purpose.name}{type(policy).__name__}{id(policy) if own else vars(policy)}"
        key = hashlib.blake2b(text.encode(), digest_size=16).digest()
        if own:
            self._own[key] = policy
        return key

    def _keep(self, key: bytes, at: int, values: Floats) -> None:
        with self._lock:
            known = self._simulated.get(key, np.zeros(0))
            values = values[len(known) - at :]  # another thread may have got there first
            self._simulated[key] = np.concatenate([known, values])
            if self.checkpoint and key not in self._own:
                self._unsaved.append((key, len(known), values))
            if time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
                self.save()

    def save(self) -> None:
        with self._lock:
            rows = self._unsaved
            self._unsaved = []
            self._saved_at = time.monotonic()
            if self.checkpoint and rows:
                self.checkpoint.add(rows)
