"""A case's [search] table, with its defaults worked out."""

from optled import limits
from optled.case.loading import Case
from optled.layout.checks import whole_number
from optled.planning.life_cycle import Contest, fresh_runs
from optled.renewal.unmonitored import Block, best_block
from optled.screening.rules import Rules
from optled.search.context import SearchContext
from optled.search.space import Space, default_replications, default_stages, make_space, shortest_life
from optled.system.building import Building
from optled.system.room import Room

# Months. A controller that reads only when it fears a shortfall never finds out that its model is wrong.
LONGEST_GAP = 48


def search_space(case: Case, room: Room) -> Space:
    table = case.tables.search
    return make_space(
        room, first=table.first, interval=table.interval, zones=table.zones, threshold=table.threshold
    )


def search_rules(case: Case) -> Rules:
    table = case.tables.search
    return Rules(
        table.stages or (_life_cycle_stages(case) if case.is_life_cycle else default_stages(case.fleet)),
        table.alpha,
        table.patience,
        table.delta,
    )


def _luminaires(case: Case) -> int:
    return sum(count * len(room.fleet.luminaires) for room, count in case.groups)


def _life_cycle_stages(case: Case) -> tuple[int, ...]:
    return (32, 128) if _luminaires(case) > 150 else (48, 160, 480)


def contest(case: Case, context: SearchContext, building: Building) -> Contest:
    table = case.tables.search
    return Contest(
        context,
        building,
        longest_gap=table.longest_gap or LONGEST_GAP,
        replications=fresh_replications(case),
        stages=table.stages,
    )


def fresh_replications(case: Case, asked: int | None = None) -> int:
    if asked is None and case.is_life_cycle:
        return case.tables.search.replications or fresh_runs(_luminaires(case))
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
    return case.tables.search.block_step or 1


def block_policy(case: Case) -> Block:
    return best_block(case.fleet, block_step(case))
