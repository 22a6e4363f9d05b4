"""Block replacement of a case's luminaires, the rival that the paper measures against."""

from optled.case.loading import Case, CaseLike, as_case
from optled.downtime.objective import OBJECTIVE
from optled.downtime.renewal.unmonitored import Block, best_block, block_cost
from optled.errors import InputError
from optled.layout.checks import whole_number


def block_step(case: Case) -> int:
    return case.tables.search.block_step or 1


def block_replacement(case: CaseLike, *, interval: int | None = None) -> Block:
    """The exact expected cost of replacing every luminaire at a fixed interval, under the paper's objective.

    Args:
        case: A `Case`, a case file, a built-in name or a dict of the same tables.
        interval: The months between replacements. By default the cheapest.
    """
    case = as_case(case)
    if case.objective is not OBJECTIVE:
        raise InputError(
            "Block replacement prices downtime, the paper's objective. For a calendar, use evaluate with "
            "renew and clean."
        )
    if interval is None:
        return best_block(case.fleet, block_step(case))
    return block_cost(case.fleet, whole_number("interval", interval, 1))
