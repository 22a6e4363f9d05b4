"""Keyed random numbers for kernels.

A stream is one 64-bit integer, advanced by SplitMix64. `branch` derives a stream from a key and an index, so
a draw depends on what it is for and not on the order in which work is done. Each sampler returns its
value and the advanced stream.
"""

import math

import numpy as np

from optled.arrays import Floats, Ints
from optled.kernels.compiled import inlined, kernel
from optled.kernels.lanes import Lanes, from_bits

Stream = np.uint64

_STEP = np.uint64(0x9E3779B97F4A7C15)
_LAYERS = 256
_TAIL_START = 3.6541528853610088


def root_key(seed: int, purpose: int) -> Stream:
    return np.random.SeedSequence([seed, purpose]).generate_state(1, np.uint64)[0]


def _ziggurat() -> Floats:
    """The right edges of equal-area layers under exp(-x^2 / 2), widest first (Marsaglia and Tsang, 2000)."""
    height = math.exp(-(_TAIL_START**2) / 2)
    area = _TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    edges = [area / height, _TAIL_START]
    for _ in range(_LAYERS - 2):
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat()
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


@inlined
def _scramble(bits: Stream) -> Stream:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def branch(key: Stream, index: int) -> Stream:
    return _scramble(key ^ _scramble((np.uint64(index) + np.uint64(1)) * _STEP))


@inlined
def uniform(stream: Stream) -> tuple[float, Stream]:
    """Strictly between 0 and 1."""
    stream += _STEP
    return (float(np.int64(_scramble(stream) >> np.uint64(12))) + 0.5) * 2.0**-52, stream


@inlined
def uniform_lanes(stream: Stream) -> tuple[Lanes, Stream]:
    """Above 0 and at most 1."""
    a = stream + _STEP
    b = a + _STEP
    c = b + _STEP
    d = c + _STEP
    return (from_bits((_scramble(a), _scramble(b), _scramble(c), _scramble(d))) + 0.5) * 2.0**-31, d


@inlined
def normal(stream: Stream) -> tuple[float, Stream]:
    while True:
        stream += _STEP
        bits = _scramble(stream)
        layer = bits & np.uint64(_LAYERS - 1)
        above = layer + np.uint64(1)
        x = float(np.int64(bits) >> 11) * 2.0**-52 * _EDGES[layer]
        if abs(x) < _EDGES[above]:
            return x, stream
        u, stream = uniform(stream)
        if layer == 0:
            return _normal_tail(x, u, stream)
        if _HEIGHTS[layer] + u * (_HEIGHTS[above] - _HEIGHTS[layer]) < math.exp(-x * x / 2):
            return x, stream


@inlined
def _normal_tail(sign: float, u: float, stream: Stream) -> tuple[float, Stream]:
    while True:
        beyond = -math.log(u) / _TAIL_START
        u, stream = uniform(stream)
        if -2 * math.log(u) > beyond * beyond:
            return math.copysign(_TAIL_START + beyond, sign), stream
        u, stream = uniform(stream)


@inlined
def gamma(stream: Stream, shape: float) -> tuple[float, Stream]:
    """Gamma with rate 1, by Marsaglia and Tsang's squeeze."""
    boost = 1.0
    if shape < 1:
        u, stream = uniform(stream)
        exponent = math.log(u) / shape
        if not exponent > -40:
            return 0.0, stream
        boost = math.exp(exponent)
        shape += 1
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        z, stream = normal(stream)
        u, stream = uniform(stream)
        v = (1 + c * z) ** 3
        if u < 1 - 0.0331 * z**4 or (v > 0 and math.log(u) < z * z / 2 + d * (1 - v + math.log(v))):
            return boost * d * v, stream


@kernel
def keyed_draws(key: Stream, path: Ints, normals: Floats, uniforms: Floats) -> None:
    """Fill each from the start of the stream at the end of a `path` of branches, for callers in Python."""
    for index in path:
        key = branch(key, index)
    stream = key
    for at in range(len(normals)):
        normals[at], stream = normal(stream)
    for at in range(len(uniforms)):
        uniforms[at], key = uniform(key)


@kernel
def fill_normal(stream: Stream, out: Floats) -> None:
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            out[row, column], stream = normal(stream)
