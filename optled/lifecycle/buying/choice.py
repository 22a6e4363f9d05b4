"""The best of the appraised options, those that are as good, and what would change the choice."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optled.arrays import Floats
from optled.core.outcomes import simulate_policies
from optled.core.system import COST, Experiment, standard_error
from optled.core.true_ageing import Purpose
from optled.core.workers import Workers
from optled.lifecycle.building import Building
from optled.lifecycle.buying.appraisal import Appraised
from optled.lifecycle.policy.policies import Upkeep
from optled.lifecycle.pricing import COLUMNS, SCRAMBLES
from optled.lifecycle.search.risk import RiskLimit
from optled.lifecycle.system import KeptBuilding

# A brief search misses the best upkeep by up to about this share of it, which no number of runs can show.
_SEARCH_LUCK = 0.03
# Work comes in lumps, so in a small room it also misses by this share of a call-out that fits one luminaire.
_LUMP = 0.5
# The life is tried at these multiples, going down and going up, for the best and so many of its rivals.
LIVES = ((0.7, 0.5), (1.4, 2.0))
_RIVALS_AGED = 4
_WHAT_IF_SHARE, _FEWEST_WHAT_IF = 1 / 8, 32
# A policy that was tuned for another life is taken to hold while it is short at most so many times as often.
_STILL_HOLDS = 2


class Turn(NamedTuple):
    """Past this price of a kWh, or this multiple of the life, another option is the cheaper."""

    at: float
    to: Appraised | None  # None where the best no longer holds its rooms, and no other does


def eligible(tried: Sequence[Appraised]) -> list[Appraised]:
    """From the cheapest. One that is too uneven when new is judged on less, so it must yield to any other."""
    held = sorted((one for one in tried if one.keeps_to_risk), key=lambda one: one.total)
    return [one for one in held if not one.cost.notes] or held


def margin(one: Appraised, other: Appraised) -> float:
    """A difference in total up to this may be the luck of the runs, or of the two searches."""
    of_runs = np.nan_to_num(standard_error(one.totals - other.totals, SCRAMBLES))
    upkeep = max(one.cost.mean, other.cost.mean)
    building = one.building
    lump = _LUMP * (building.prices.call_out + building.purchase / len(building.luminaires))
    return math.hypot(2 * of_runs, _SEARCH_LUCK * upkeep, min(lump, upkeep))


def are_equal(one: Appraised, other: Appraised) -> bool:
    return abs(one.total - other.total) <= margin(one, other)


def _to_beat(best: Appraised, rival: Appraised) -> float:
    """The rival's total. One that is equal to the best takes its place only once it is clearly cheaper."""
    return rival.total + margin(best, rival) * are_equal(best, rival)


def turns_with_price(best: Appraised, rivals: Sequence[Appraised]) -> tuple[Turn | None, Turn | None]:
    """Going down and going up. Each option keeps its upkeep, so its total is a line in the price."""
    price = best.building.prices.electricity or 0.0
    turns = []
    for rival in rivals:
        if spared := _discounted_kwh(best) - _discounted_kwh(rival):
            turns.append(Turn(price + (_to_beat(best, rival) - best.total) / spared, rival))
    return (
        max((turn for turn in turns if 0 <= turn.at < price), key=lambda turn: turn.at, default=None),
        min((turn for turn in turns if turn.at > price), key=lambda turn: turn.at, default=None),
    )


def _discounted_kwh(one: Appraised) -> float:
    return float(one.upkeep.outcomes[:, COLUMNS.index("discounted_kwh")].mean())


def turns_with_life(
    workers: Workers, best: Appraised, rivals: Sequence[Appraised], seed: int
) -> tuple[Turn | None, Turn | None]:
    """Going down and going up. The life moves in every option that has the products of `best`."""
    runs = max(round(_WHAT_IF_SHARE * len(best.totals)), min(len(best.totals), _FEWEST_WHAT_IF))
    aged = [one for one in rivals if _products(one) == _products(best)][:_RIVALS_AGED]
    rivals = [*aged, *(one for one in rivals if _products(one) != _products(best))]
    usual = {one: _running_cost(workers, one, 1.0, seed, runs)[0] for one in (best, *aged)}

    def total(one: Appraised, life: float) -> float:
        now = best.total if one is best else _to_beat(best, one)
        if one not in usual or life == 1:
            return now
        cost, holds = _running_cost(workers, one, life, seed, runs)
        return now + cost - usual[one] if holds else math.inf

    def first_turn(lives: Sequence[float]) -> Turn | None:
        earlier, leads = 1.0, np.array([total(one, 1) - best.total for one in rivals])
        for life in lives:
            totals = np.array([total(one, life) for one in rivals])
            own = total(best, life)
            if (totals < own).any():
                return _crossing(rivals, (earlier, life), leads, totals, own)
            if own == math.inf:
                return Turn(math.sqrt(earlier * life), None)
            earlier, leads = life, totals - own
        return None

    return first_turn(LIVES[0]), first_turn(LIVES[1])


def _crossing(
    rivals: Sequence[Appraised], lives: tuple[float, float], leads: Floats, totals: Floats, own: float
) -> Turn:
    """Between two lives, by a line in their logarithms. Where a policy stops holding, it is half way."""
    if own == math.inf:
        return Turn(math.sqrt(math.prod(lives)), rivals[int(totals.argmin())])
    shares = {
        index: leads[index] / (leads[index] + own - totals[index]) if leads[index] < math.inf else 0.5
        for index in np.flatnonzero(totals < own).tolist()
    }
    first = min(shares, key=shares.__getitem__)
    return Turn(float(lives[0] * (lives[1] / lives[0]) ** shares[first]), rivals[first])


def _products(one: Appraised) -> set[object]:
    return {kind.product for kind in one.building.luminaires}


def _running_cost(workers: Workers, one: Appraised, life: float, seed: int, runs: int) -> tuple[float, bool]:
    """Upkeep and electricity under a policy that follows the light, and whether that holds the rooms."""
    building = _with_life(one.building, life)
    tried = [one.upkeep.policy, *(scored.policy for scored in one.scored.values())]
    policy = next((policy for policy in tried if isinstance(policy, Upkeep)), tried[0])
    experiment = Experiment(KeptBuilding(building), seed, Purpose.WHAT_IF)
    (outcomes,) = simulate_policies(workers, experiment, [policy], runs, "Trying other lives")
    risk = RiskLimit(building).risk_of(outcomes)
    holds = (risk.missed.mean(axis=1, keepdims=True) <= _STILL_HOLDS * risk.limit).all()
    return float(outcomes[:, COST].mean()), bool(holds)


def _with_life(building: Building, factor: float) -> Building:
    groups = (
        replace(group, room=replace(group.room, fleet=group.room.fleet.with_life(factor)))
        for group in building.groups
    )
    return replace(building, groups=tuple(groups))
