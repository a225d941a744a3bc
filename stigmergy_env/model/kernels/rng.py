"""Random numbers.

A stream is four integers in an array, so each run of a batch has its own, and a result depends on
neither threads nor batch size. NumPy's Generator objects cannot be batched.
"""

import math

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.compiling import inlined, kernel
from stigmergy_env.model.kernels.arrays import Floats, Stream

_STRIPS, _TAIL = 256, 3.6541528853610088  # for 256 strips, where the bell's tail must begin


def _strip_widths() -> Floats:
    """Half widths of strips of equal area that cover the bell, from the bottom to 0 at the top."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / height, _TAIL]
    while len(widths) < _STRIPS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _strip_widths()


@inlined
def random_bits(stream: Stream) -> np.uint64:
    """The next output of NumPy's SFC64."""
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    bits: np.uint64 = a + b + counter
    stream[0] = b ^ (b >> np.uint64(11))
    stream[1] = c + (c << np.uint64(3))
    stream[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    stream[3] = counter + np.uint64(1)
    return bits


@inlined
def split_mix(seed: np.uint64, i: int) -> np.uint64:
    """Output i of SplitMix64. It needs no earlier output, so a loop over i runs as SIMD."""
    bits = seed + np.uint64(i) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def unit(bits: np.uint64) -> float:
    """Uniform on [0, 1), from the high 53 bits."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def below(bits: np.uint64, count: int) -> int:
    """Uniform on 0 … count − 1, from the low 32 bits; each probability is right to within 2⁻³²."""
    return int(np.int64(bits & np.uint64(0xFFFFFFFF)) * count >> 32)


@inlined
def accumulate(values: Floats, out: Floats) -> None:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
        out[i] = total


@inlined
def pick(cumulative: Floats, uniform: float) -> int:
    """The index that a uniform number falls on. Counting leaves no branch to mispredict."""
    point, index = uniform * cumulative[-1], 0
    for i in range(len(cumulative) - 1):
        index += cumulative[i] <= point
    return index


@inlined
def normal(bits: np.uint64) -> float:
    """An exact standard normal draw, by Marsaglia and Tsang's ziggurat (2000)."""
    while True:
        strip = bits & np.uint64(_STRIPS - 1)
        wide, narrow = _WIDTHS[strip], _WIDTHS[strip + np.uint64(1)]
        z: float = (2 * unit(bits) - 1) * wide
        if abs(z) < narrow:  # 99 draws in 100 end here
            return z
        if strip == 0:
            return math.copysign(_normal_tail(bits), z)
        bottom, top = math.exp(-wide * wide / 2), math.exp(-narrow * narrow / 2)
        if bottom + unit(split_mix(bits, 1)) * (top - bottom) < math.exp(-z * z / 2):
            return z
        bits = split_mix(bits, 2)


@inlined
def _normal_tail(bits: np.uint64) -> float:
    while True:
        excess = -math.log1p(-unit(split_mix(bits, 1))) / _TAIL
        if -2 * math.log1p(-unit(split_mix(bits, 2))) > excess * excess:
            return _TAIL + excess
        bits = split_mix(bits, 3)


@inlined
def _stirling_tail(z: float) -> float:
    square = 1 / (z * z)
    return (1 / 12 - (1 / 360 - (1 / 1260 - square / 1680) * square) * square) / z


@inlined
def _log_factorial_ratio(a: float, b: float) -> float:
    """log(a! / b!). Subtracting two lgammas of large numbers would cancel the digits we need."""
    if min(a, b) < 20:
        return math.lgamma(a + 1) - math.lgamma(b + 1)
    leading = (a + 0.5) * math.log1p((a - b) / (b + 1)) + (a - b) * (math.log(b + 1) - 1)
    return leading + _stirling_tail(a + 1) - _stirling_tail(b + 1)


@inlined
def _binomial_by_search(stream: Stream, n: float, p: float) -> float:
    """Walk up the distribution from 0, which is quick while n·p is small."""
    none, odds = math.exp(n * math.log1p(-p)), p / (1 - p)
    while True:  # repeats only if rounding left a sliver beyond the last term
        k, term, point = 0.0, none, unit(random_bits(stream))
        while term > 0:
            if point < term:
                return k
            point -= term
            term *= odds * (n - k) / (k + 1)
            k += 1


@inlined
def _binomial_by_rejection(stream: Stream, n: float, p: float) -> float:
    """Hörmann's transformed rejection (BTRS, 1993), in his symbols: exact, at a cost free of n."""
    deviation = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * deviation
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u, v = unit(random_bits(stream)) - 0.5, unit(random_bits(stream))
        margin = 0.5 - abs(u)
        k: float = np.floor((2 * a / margin + b) * u + n * p + 0.5)
        if not 0 <= k <= n:
            continue
        if margin >= 0.07 and v <= 0.92 - 4.2 / b:
            return k
        mode = np.floor((n + 1) * p)
        height = v * (2.83 + 5.1 / b) * deviation / (a / margin**2 + b)
        ways = _log_factorial_ratio(mode, k) + _log_factorial_ratio(n - mode, n - k)
        if math.log(height) <= ways + (k - mode) * math.log(p / (1 - p)):
            return k


@kernel
def binomial(stream: Stream, n: float, p: float) -> float:
    """An exact draw from Binomial(n, p)."""
    rarer = min(p, 1 - p)
    if rarer == 0:
        count = 0.0
    elif n * rarer < 10:
        count = _binomial_by_search(stream, n, rarer)
    else:
        count = _binomial_by_rejection(stream, n, rarer)
    return count if p <= 0.5 else n - count


@kernel
def draw_units(streams: Stream, out: Floats) -> None:
    """Fill each row with uniform numbers from its own stream."""
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] = unit(random_bits(streams[i]))


@kernel
def pick_actions(
    weights: Floats, n_slots: int, units: Floats, cumulative: Floats, out: NDArray[np.int64]
) -> None:
    """Draw an action from each row of weights. A row of zeros lays, and takes any slot."""
    for i in range(len(out)):
        total = weights[i].sum()
        for action in range(len(cumulative)):
            cumulative[action] = weights[i, action] / total if total > 0 else action < n_slots
        accumulate(cumulative, cumulative)
        out[i] = pick(cumulative, units[i])
