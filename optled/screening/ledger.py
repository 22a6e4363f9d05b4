"""What a sampler knows of its candidates, and what it wants of them next.

It follows from their tables alone, in whatever order those arrive. Candidates are numbers, and lower costs
are better.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from optled.arrays import Floats
from optled.screening.costs import check_columns, extended


@dataclass(frozen=True)
class Lead:
    """The candidates of the last stage that was judged."""

    leader: int | None  # None if none is clearly feasible
    bounds: Mapping[int, Floats]  # of each one's constraints
    replications: Mapping[int, int]


class Ledger(ABC):
    def __init__(self) -> None:
        self.columns = 0
        self._tables: dict[int, Floats] = {}
        self._withdrawn: set[int] = set()

    def table(self, candidate: int) -> Floats:
        return self._tables.get(candidate, np.zeros((0, 1)))

    def add(self, candidate: int, table: Floats) -> None:
        """`table` starts at replication 0. Rows that are already held are not changed."""
        held = self.table(candidate)
        if len(table) > len(held):
            table = table.reshape(len(table), -1)
            self.columns = self.columns or table.shape[1]
            check_columns(self.columns, table)
            self._tables[candidate] = extended(held, table[len(held) :])
            self._settle(candidate)

    def withdraw(self, candidate: int) -> None:
        """Go on without a candidate from the first stage that it has no data for."""
        self._withdrawn.add(candidate)
        self._settle(candidate)

    def may_go_on(self, candidate: int, replications: int) -> bool:
        """Whether the last stage that so many replications reach is closed, and the candidate is still in."""
        return not self.is_out(candidate) and (
            self.is_settled(candidate) or replications < self.target(candidate)
        )

    @property
    def replications(self) -> int:
        return sum(map(len, self._tables.values()))

    def _is_waiting(self, candidate: int, size: int) -> bool:
        return candidate not in self._withdrawn and len(self.table(candidate)) < size

    def _stacked(self, candidates: Iterable[int], size: int) -> Floats:
        return np.array([self._tables[one][:size] for one in candidates])

    @property
    @abstractmethod
    def is_over(self) -> bool: ...

    @abstractmethod
    def live(self) -> Iterable[int]: ...

    @abstractmethod
    def is_out(self, candidate: int) -> bool: ...

    @abstractmethod
    def is_settled(self, candidate: int) -> bool:
        """Whether its race has ended."""

    @abstractmethod
    def target(self, candidate: int) -> int:
        """How many replications a live candidate should have now."""

    @abstractmethod
    def lead(self) -> Lead: ...

    @abstractmethod
    def _settle(self, candidate: int) -> None:
        """Close every stage that this candidate's news completes."""
