"""A case's [search] table, with its defaults worked out."""

from optled import limits
from optled.case.loading import Case
from optled.layout.checks import whole_number
from optled.policy.building import Building
from optled.policy.unmonitored import Block, best_block
from optled.screening.rules import Rules
from optled.search.space import Space, default_replications, default_stages, make_space, shortest_life

_QUARTERLY_FROM = 36  # months of life


def search_space(case: Case, building: Building) -> Space:
    table = case.tables.search
    return make_space(
        building, first=table.first, interval=table.interval, zones=table.zones, threshold=table.threshold
    )


def search_rules(case: Case) -> Rules:
    table = case.tables.search
    return Rules(table.stages or default_stages(case.fleet), table.alpha, table.patience, table.delta)


def fresh_replications(case: Case, asked: int | None = None) -> int:
    if asked is None:
        return case.tables.search.replications or default_replications(case.fleet)
    limits.check_limit(
        "replications", whole_number("replications", asked, 2), limits.REPLICATIONS, "Ask for fewer."
    )
    return asked


def longest_gap(case: Case) -> float:
    """Visits packed by the assumed life must still catch a life that turns out otherwise."""
    return case.tables.search.longest_gap or max(1.0, shortest_life(case.fleet) / 4)


def block_step(case: Case) -> int:
    """Quarters, as in the paper, unless lives are short."""
    return case.tables.search.block_step or (3 if shortest_life(case.fleet) >= _QUARTERLY_FROM else 1)


def block_policy(case: Case) -> Block:
    return best_block(case.fleet, block_step(case))
