"""The constraint of a problem: a quantity that a policy must keep under a limit."""

from abc import ABC, abstractmethod

from optled.arrays import Floats
from optled.core.system import AnyPolicy
from optled.search.evaluator import Evaluator


class Limit(ABC):
    name: str  # of the quantity, in trials and tables
    flag: str  # the column that says whether a policy keeps to it
    value: float
    # Whether it bounds means over runs, which are never known exactly. A winner is then confirmed.
    is_on_means = False
    # For the figure of cost against the quantity.
    cost_label = "Cost"
    label = "The limited quantity"
    value_label = "Limit"

    @abstractmethod
    def check(self, evaluator: Evaluator, policy: AnyPolicy, stages: tuple[int, ...]) -> tuple[float, float]:
        """The quantity, and its excess over the limit. `stages` are the replications that may be spent."""

    @abstractmethod
    def measure(self, outcomes: Floats) -> tuple[float, float]:
        """The same two, from a policy's whole outcomes."""

    @abstractmethod
    def monitoring_cost(self, evaluator: Evaluator, policy: AnyPolicy, replications: int) -> float: ...

    @abstractmethod
    def excesses(self, policy: AnyPolicy, outcomes: Floats) -> Floats:
        """(runs, constraints): a policy keeps to the limit if the mean of each column is at most 0."""

    def is_clearly_over(self, outcomes: Floats) -> bool:
        """By more than the luck of these runs explains."""
        return self.measure(outcomes)[1] > 0

    def margin(self, replications: int) -> float:
        """About the standard error, on so many runs, of a quantity that is near the limit."""
        return 0.0

    def known(self, policy: AnyPolicy) -> float | None:
        """The quantity, if it takes no simulation to know. A search then keeps only that policy's costs."""
        return None

    def replications(self, stages: tuple[int, ...]) -> int:
        """How many it takes to judge a policy, where that is not done in stages."""
        return stages[-1]
