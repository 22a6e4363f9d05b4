"""The meter's errors. Each is keyed by (replication, month, point), so every policy meets the same."""

from optled.arrays import Floats, Ints
from optled.core.true_ageing import METER, RESIDUAL
from optled.kernels.compiled import inlined
from optled.kernels.streams import Stream, branch, normal


@inlined
def visit_key(key: Stream, replication: int, month: int) -> Stream:
    return branch(branch(branch(key, replication), METER), month)


@inlined
def add_residual(key: Stream, residual: Floats, points: Ints, lux: Floats, count: int) -> None:
    stream = branch(key, -RESIDUAL)
    for term in range(residual.shape[1]):
        z, stream = normal(stream)
        for index in range(count):
            lux[index] += residual[points[index], term] * z
