"""Gamma variables, sixteen at a time.

Each lane makes one attempt of Marsaglia and Tsang's method. A lane that is rejected, or whose shape is too
extreme for single precision, is drawn afresh by `streams.gamma`, so the law stays exact.
"""

import math

from optled.arrays import Floats
from optled.kernels.compiled import inlined, kernel
from optled.kernels.lanes import (
    WIDTH,
    Lanes,
    any_nonzero,
    exceeds,
    exp,
    greater,
    lesser,
    load,
    log,
    sqrt,
    store,
)
from optled.kernels.streams import Stream, gamma, uniform_lanes

BLOCK = 2 * WIDTH
_SMALLEST, _LARGEST = 1e-3, 1e3


@inlined
def normal_lanes(stream: Stream) -> tuple[Lanes, Lanes, Stream]:
    """Box and Muller's pair, from the sine and cosine of half its angle."""
    u, stream = uniform_lanes(stream)
    turn, stream = uniform_lanes(stream)
    radius, x = sqrt(log(u) * -2.0), (turn - 0.5) * math.pi
    q = x * x
    sin = x * (1.0 - q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * (1 / 362880 - q * (1 / 39916800))))))
    cos = 1.0 - q * (
        1 / 2 - q * (1 / 24 - q * (1 / 720 - q * (1 / 40320 - q * (1 / 3628800 - q / 479001600))))
    )
    return radius * (cos * cos - sin * sin), radius * (sin * cos * 2.0), stream


@inlined
def _attempt(stream: Stream, z: Lanes, values: Floats, at: int) -> tuple[Lanes, Stream]:
    """Leaves minus the shape in the lanes that fail, and returns 1 for those."""
    given = load(values, at)
    shape = lesser(greater(given, _SMALLEST), _LARGEST)
    small = exceeds(1.0, shape)
    d = shape + small - 1 / 3
    root = greater(z / sqrt(d * 9.0) + 1.0, 1e-6)
    v = root * root * root
    u, stream = uniform_lanes(stream)
    accepted = exceeds(z * z * 0.5 + d * (1.0 - v + log(v)), log(u)) * exceeds(root, 1e-6)
    accepted = accepted * exceeds(given, _SMALLEST) * exceeds(_LARGEST, given)
    if any_nonzero(small):
        u, stream = uniform_lanes(stream)
        exponent = small * log(u) / shape
        v = v * exp(greater(exponent, -40.0)) * exceeds(exponent, -40.0)
    store(values, at, accepted * d * v - (1.0 - accepted) * given)
    return 1.0 - accepted, stream


@inlined
def gamma_block(stream: Stream, values: Floats, at: int) -> Stream:
    """Turn the `BLOCK` finite shapes from `values[at]` on into gamma variables of rate 1."""
    z0, z1, stream = normal_lanes(stream)
    failed0, stream = _attempt(stream, z0, values, at)
    failed1, stream = _attempt(stream, z1, values, at + WIDTH)
    if any_nonzero(failed0 + failed1):
        for index in range(at, at + BLOCK):
            if values[index] < 0:
                values[index], stream = gamma(stream, -float(values[index]))
    return stream


@kernel
def draw_gamma(stream: Stream, values: Floats) -> None:
    """Turn a flat single-precision array of shapes into gamma variables of rate 1."""
    whole = len(values) - len(values) % BLOCK
    for at in range(0, whole, BLOCK):
        stream = gamma_block(stream, values, at)
    for index in range(whole, len(values)):
        values[index], stream = gamma(stream, float(values[index]))
