"""Products of small matrices of doubles, whose rows are padded to whole vectors.

BLAS would do, but its rounding depends on the machine's threads. A `Part` is a flat view of a matrix: its
array, the index of its first entry, and the step to the next row.
"""

from optled.arrays import Floats
from optled.kernels.compiled import inlined
from optled.kernels.lanes import WIDTH, load, repeat, store

Part = tuple[Floats, int, int]
# So many rows are summed at once, which fills the registers.
ROWS = 4


@inlined
def add_product(out: Part, left: Part, across: int, right: Part, shape: tuple[int, int, int]) -> None:
    """out += left @ right, for (rows, terms, columns). `across` is the step to the next column of `left`.

    Rows are rounded up to a multiple of `ROWS`, and columns to whole vectors.
    """
    rows, terms, columns = shape
    sums, first, step = out
    factors, first_factor, down = left
    values, first_value, next_term = right
    for row in range(0, rows, ROWS):
        for column in range(0, columns, WIDTH):
            at = first + row * step + column
            a, b = load(sums, at), load(sums, at + step)
            c, d = load(sums, at + 2 * step), load(sums, at + 3 * step)
            for term in range(terms):
                value = load(values, first_value + term * next_term + column)
                factor = first_factor + row * down + term * across
                a = a + repeat(factors, factor) * value
                b = b + repeat(factors, factor + down) * value
                c = c + repeat(factors, factor + 2 * down) * value
                d = d + repeat(factors, factor + 3 * down) * value
            store(sums, at, a)
            store(sums, at + step, b)
            store(sums, at + 2 * step, c)
            store(sums, at + 3 * step, d)


@inlined
def add_multiple(out: Floats, at: int, factor: float, values: Floats, first: int, count: int) -> None:
    """Add `factor` times `count` values, rounded up to whole vectors."""
    for offset in range(0, count, WIDTH):
        store(out, at + offset, load(out, at + offset) + load(values, first + offset) * factor)
