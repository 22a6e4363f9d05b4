"""What a plan must offer to be followed at a site. Each problem has its own way to replay a record."""

from datetime import date
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from optled.arrays import Floats
from optled.blas import one_blas_thread
from optled.core.controller import Task
from optled.errors import InputError
from optled.planning.plan import Plan

if TYPE_CHECKING:
    from optled.site.diagnosis.replay import Replay
    from optled.site.record.diary import Diary


@runtime_checkable
class Followed(Protocol):
    @property
    def currency(self) -> str: ...

    @property
    def lead_time(self) -> int:
        """The months from an order to the work."""

    @property
    def spare_flux(self) -> float | None:
        """Of a replacement that no order names, as a factor on the case's. None if no other fits."""

    @property
    def has_sizes(self) -> bool:
        """Whether its orders choose among several fluxes."""

    @property
    def has_plan(self) -> bool:
        """False for what a takeover starts from: the rooms and prices alone."""

    def cost_of(self, task: Task) -> float:
        """At today's prices."""

    def replay(self, first: Plan, diary: "Diary", day: date) -> "Replay":
        """The controller after all of `diary`, on a `day` when this plan is in force. The site began on
        `first`.
        """

    def dirt_transmittance(self, months: Floats) -> Floats:
        """The share of a luminaire's light that typical dirt lets through, so long after a cleaning."""

    def reason_to_replace(self, risk: float | None) -> str:
        """For a work order. `risk` is of failure by the next visit, or None if there is no next visit."""


def followed(plan: Plan) -> Followed:
    if not isinstance(plan, Followed):
        raise InputError(f"A plan with the objective {plan.objective.name} cannot be followed at a site.")
    return plan


def replayed(first: Plan, diary: "Diary", day: date) -> "Replay":
    """A site that began on the plan `first`, as of `day`."""
    # A room's matrices are small. On a busy machine, threads would mostly wait for each other.
    with one_blas_thread():
        return followed(diary.plan_on(day, first)).replay(first, diary.until(day), day)
