"""The dynamic programme of a planner who sees one luminaire's loss and rate at each visit.

It gives the lower bound and the value rule's costs to go. Loss moves month by month on a grid of cells; a
step between two cells is shared between them so that its mean is kept. From cell `cells` on, it has failed.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from optled.ageing.model import AgeingModel, normal_nodes
from optled.arrays import Bools, Floats, Ints
from optled.downtime.filters.gamma_tables import node_weights
from optled.kernels.compiled import inlined, kernel
from optled.kernels.lanes import WIDTH, lesser, load, repeat, splat, store

_RUN = 4 * WIDTH
_UNLIKELY = 1e-7


class Chain(NamedTuple):
    """A luminaire's monthly moves, for each value of its rate (a node) and each age."""

    weights: Floats  # (nodes,)
    moves: Floats  # (nodes, ages, cells + 1): the probability of moving up by so many cells
    downtime: Floats  # (nodes, ages, cells): the expected share of the coming month spent failed
    spans: Ints  # (nodes, ages, 4): the range of likely cells, and of likely moves
    ages: Ints  # (nodes,): by this age it has failed for sure


def _rate_nodes(ageing: AgeingModel, cells: int) -> tuple[Floats, Floats]:
    """Nodes in ln g, closer together the more the spread outweighs the process's own scatter."""
    if ageing.spread == 0:
        return normal_nodes(1)
    exponent, jumps = ageing.growth * ageing.typical_life, ageing.rate * ageing.failure
    dominance = ageing.spread * exponent * math.sqrt(jumps) / -math.expm1(-exponent)
    if dominance < 0.4:
        nodes, weights = np.polynomial.hermite_e.hermegauss(3)
        return nodes, weights / weights.sum()
    return normal_nodes(2 * int(np.clip(2.5 * dominance, 3, max(3, cells // 16))) + 1)


def _month_failed(starts: Floats, steps: Floats, blur: float) -> Floats:
    """The share of a month spent above zero on a straight path that is seen through a normal blur."""

    def ramp(x: Floats) -> Floats:
        return x * special.ndtr(x / blur) + blur * np.exp(-((x / blur) ** 2) / 2) / math.sqrt(2 * math.pi)

    steps = np.maximum(steps, 1e-3)
    return (ramp(starts + steps) - ramp(starts)) / steps


def _likely_range(mass: Floats) -> tuple[Ints, Ints]:
    likely = mass > _UNLIKELY / mass.shape[-1]
    return likely.argmax(axis=-1), mass.shape[-1] - likely[..., ::-1].argmax(axis=-1)


@lru_cache(maxsize=8)
def make_chain(ageing: AgeingModel, horizon: int, cells: int, blur: float = 0.0) -> Chain:
    """`cells` is a multiple of 32. With `blur`, the loss on the grid is only an estimate with that sd."""
    width = (ageing.failure + 3 * blur) / (cells - 0.5)
    unit = width * ageing.rate
    nodes, weights = _rate_nodes(ageing, cells)
    totals = ageing.accumulated_shape(np.arange(horizon + 1), nodes[:, None])
    alive = special.gammainc(np.maximum(totals, 1e-300), unit * cells) > _UNLIKELY
    ages = np.minimum(alive.sum(axis=1) + 1, horizon)
    shapes = np.clip(np.diff(totals[:, : ages.max() + 1]), 1e-12, 100 * (unit * cells + 1))
    grid = np.arange(cells + 1.0)
    moves = node_weights(shapes, unit * grid)
    starts = grid[:-1] - ageing.failure / width
    smear = max(blur / width, 1e-3)
    downtime = moves[..., :-1] @ _month_failed(starts, grid[:-1, None], smear)
    # The last move stands for all the longer ones, so it takes their mean length.
    longest = (shapes / unit - moves[..., :-1] @ grid[:-1]) / np.maximum(moves[..., -1], 1e-12)
    downtime += moves[..., -1:] * _month_failed(starts, np.maximum(longest, cells)[..., None], smear)
    place = np.zeros((*shapes.shape, cells))
    place[:, 0, 0] = 1
    for age in range(1, shapes.shape[1]):
        spectrum = np.fft.rfft(place[:, age - 1], 2 * cells) * np.fft.rfft(moves[:, age - 1], 2 * cells)
        place[:, age] = np.fft.irfft(spectrum)[:, :cells]
    lowest, highest = _likely_range(place)
    spans = np.stack([lowest // _RUN * _RUN, highest, *_likely_range(moves)], axis=-1)
    return Chain(
        weights,
        moves.astype(np.float32),
        downtime.astype(np.float32),
        spans.astype(np.int64),
        ages.astype(np.int64),
    )


@inlined
def _step_back(chain: Chain, node: int, age: int, price: float, cap: float, value: Floats) -> None:
    """Turn next month's values into this month's, in place: loss only moves up, so low cells go first."""
    cells = chain.downtime.shape[2]
    span = chain.spans[node, age]
    moves, downtime = chain.moves[node, age], chain.downtime[node, age]
    for cell in range(span[0], span[1], _RUN):
        a = b = c = d = splat(0.0)
        last = max(span[2], min(span[3], cells - cell))
        for move in range(span[2], last):
            p = repeat(moves, move)
            at = cell + move
            a = a + p * load(value, at)
            b = b + p * load(value, at + WIDTH)
            c, d = c + p * load(value, at + 2 * WIDTH), d + p * load(value, at + 3 * WIDTH)
        beyond = np.float32(0)
        for move in range(last, span[3]):
            beyond += moves[move]
        for part, expected in enumerate((a, b, c, d)):
            at = cell + part * WIDTH
            store(value, at, lesser(expected + beyond * value[cells] + load(downtime, at) * price, cap))


@inlined
def _new_luminaire(
    chain: Chain, month: int, price: float, fitted: Floats, failed: Floats, value: Floats
) -> float:
    horizon = len(fitted) - 1
    cells = chain.downtime.shape[2]
    expected = 0.0
    for node in range(len(chain.weights)):
        oldest = min(chain.ages[node], horizon - month)
        for cell in range(0, len(value), WIDTH):
            store(value, cell, failed[month + oldest])
        for age in range(oldest - 1, -1, -1):
            _step_back(chain, node, age, price, fitted[month + age] if age else math.inf, value)
            for cell in range(cells, cells + _RUN, WIDTH):
                store(value, cell, failed[month + age])
        expected += chain.weights[node] * value[0]
    return expected


@kernel
def solve(
    chain: Chain,
    open_at: Bools,
    price: float,
    replacement: float,
    fitted: Floats,
    failed: Floats,
    value: Floats,
) -> None:
    for month in range(len(fitted) - 2, -1, -1):
        failed[month] = price + failed[month + 1]
        if open_at[month] and math.isinf(fitted[month]):
            fitted[month] = replacement + _new_luminaire(chain, month, price, fitted, failed, value)
        failed[month] = min(failed[month], fitted[month])


def fitting_costs(
    chain: Chain,
    months: tuple[int, ...],
    horizon: int,
    downtime: float,
    replacement: float,
    known: Floats | None = None,
) -> Floats:
    """By month, the least expected cost to the horizon of fitting a new luminaire, its price included.

    It is infinite where no replacement is possible; entry 0 is for the first luminaire. `known` is the result
    for another schedule that is the same from this one's first visit on, and saves working that part out.
    """
    open_at = np.zeros(horizon + 1, bool)
    open_at[[0, *months[:-1]]] = True
    fitted = np.full(horizon + 1, np.inf)
    if known is not None:
        fitted[months[0] :] = known[months[0] :]
    value = np.zeros(chain.downtime.shape[2] + _RUN, np.float32)
    solve(chain, open_at, float(downtime), float(replacement), fitted, np.zeros(horizon + 1), value)
    return fitted


def fine_cells(ageing: AgeingModel) -> int:
    """Enough cells that the grid adds little to the process's own scatter. Half of it is a valid size too."""
    return 2 * _RUN * int(np.clip(math.ceil(ageing.rate * ageing.failure / (2 * _RUN)), 2, 5))
