"""The rule of `evolved()`: a table that turns an ant's cues into the strengths of its urges.

    strength[urge] = Σ table[urge, cue] · cue
    weight of a move = exp(Σ strength[urge] · how well the neighbour meets that urge)
    the odds of lay : skip : erase = 1 : exp(strength["skip"]) : exp(strength["erase"])

The cues compare nearby values with each other, so none tells how far the food lies.

Users' folders name `forage` and hold its hash. So its code, its helpers and its constants must stay
as they are, and a better rule gets a new name. Comments and annotations may change.
"""

import math
from typing import Any

import numpy as np

from stigmergy_env.model.kernels import Floats

CUES = (
    "always", "carrying", "lost", "frontier", "peak", "summit", "plateau", "hole", "steady",
    "rise", "here", "spread", "own peak", "own rise", "own here", "own spread", "share",
)  # fmt: skip
URGES = ("best", "high", "near top", "own least", "own high", "own near top", "skip", "erase")

# A topped-up vertex over its highest neighbour is λ or λ·(1 − ρ). These are the paper's.
_FRESH_FALLS = (0.9, 0.9 * 0.995)


def forage(ant: Any, parameters: Floats, weights: Floats) -> None:
    """Fill in the weights of all moves and marks. `parameters` is the table, row after row."""
    strengths = _strengths(parameters, cues_of(ant))
    best, high, near_top, own_least, own_high, own_near_top, skip, erase = strengths
    n_slots = len(ant.filled)
    degree, top = 0, -math.inf
    while degree < n_slots and ant.filled[degree]:
        climbed, laid = ant.climbed[degree], ant.laid[degree]
        appeal = (
            best * ant.best[degree]
            + high * climbed
            + near_top * _nearness(climbed, ant.climbed_spread)
            + own_least * (laid == 0)
            + own_high * laid
            + own_near_top * _nearness(laid, ant.laid_spread)
        )
        weights[degree] = appeal
        degree, top = degree + 1, max(top, appeal)
    keenest = max(0.0, skip, erase)
    lay, skip, erase = _exp(-keenest), _exp(skip - keenest), _exp(erase - keenest)
    for slot in range(degree):
        move = _exp(weights[slot] - top)
        weights[slot] = move * lay
        weights[n_slots + slot] = move * skip
        weights[2 * n_slots + slot] = move * erase


def cues_of(ant: Any) -> tuple[float, ...]:
    """In the order of CUES. Those called "own" are of the field that the ant lays."""
    here, own_here = np.float64(ant.climbed_here), np.float64(ant.laid_here)
    lost = here == 0 and ant.climbed_level == -1
    return (
        1.0,
        ant.carrying - 0.5,
        1.0 * lost,
        1.0 * (lost and ant.laid_spread == 1),  # frontier: a neighbour has no own pheromone
        1.0 * (here >= 0 and not lost),  # peak: no neighbour is higher
        min(max(0.0, 4 * here - 0.5), 1.0),  # summit: all are far lower
        _near_zero(here) * (not lost),  # plateau: the best is just as high
        1.0 * (ant.climbed_spread == 1),  # hole: one is blank
        _near_zero(_mismatch(ant)),  # steady: the readings seem free of noise
        max(0.0, -here),
        min(max(-1.0, 5 * here + 0.5), 1.0),
        ant.climbed_spread - 0.5,
        1.0 * (own_here >= 0),
        max(0.0, -own_here),
        min(max(-1.0, 5 * own_here + 0.5), 1.0),
        ant.laid_spread - 0.5,
        2.0 * ant.climbed_share - 1,
    )


def _strengths(table: Floats, cues: tuple[float, ...]) -> tuple[float, ...]:
    """The table times the cues. An array for the result would have to be allocated for each ant."""
    n = len(CUES)
    if len(table) != len(URGES) * n:
        raise ValueError("the table needs one parameter for each urge and cue")
    a = b = c = d = e = f = g = h = 0.0
    for i in range(n):
        cue = cues[i]
        a += table[i] * cue
        b += table[n + i] * cue
        c += table[2 * n + i] * cue
        d += table[3 * n + i] * cue
        e += table[4 * n + i] * cue
        f += table[5 * n + i] * cue
        g += table[6 * n + i] * cue
        h += table[7 * n + i] * cue
    return a, b, c, d, e, f, g, h


def _mismatch(ant: Any) -> float:
    """How nearly two readings, or two ratios of them, are equal: 0 if some are.

    Exact fields are full of such matches, as each value is a fixed share of a neighbour's. Noise
    leaves none, so a match tells a true peak from one that noise has faked. A dead end has too few
    readings to compare, and only a known share can match there.
    """
    fall = 1.0 + ant.laid_here  # from the highest neighbour to this vertex, in the own field
    gap: float = abs(abs(np.float64(ant.climbed_here)) - abs(ant.laid_here))
    gap = min(gap, abs(fall - _FRESH_FALLS[0]), abs(fall - _FRESH_FALLS[1]))
    n_highest = n_own_highest = 0
    for slot in range(len(ant.filled)):
        n_highest += ant.climbed[slot] == 1
        n_own_highest += ant.laid[slot] == 1
        if fall > 0.5:  # tiny ratios would all match
            own = _ratio(ant.laid[slot], ant.laid_spread)
            off_peak = _ratio(ant.climbed[slot], ant.climbed_spread) * (1 - ant.climbed_here)
            gap = min(gap, abs(own - fall), abs(own - fall * fall), abs(off_peak - fall))
    return 0.0 if max(n_highest, n_own_highest) > 1 else gap


def _near_zero(x: float) -> float:
    """1 at 0, and 0 from ±1/10,000 on. Noisy readings seldom fall in so narrow a range."""
    return max(0.0, 1 - 10_000 * abs(x))


def _ratio(scaled: float, spread: float) -> float:
    """A neighbour's value over the highest. Unlike `scaled`, it does not depend on the lowest."""
    return 1.0 - spread * (1.0 - scaled)


def _nearness(scaled: float, spread: float) -> float:
    ratio = _ratio(scaled, spread)
    return 4 * ratio * ratio * ratio


def _exp(x: float) -> float:
    """(1 + x/32)³² for x ≤ 0. It is near exp(x), far quicker, and the same on every machine."""
    y = max(0.0, 1 + x / 32)
    for _ in range(5):
        y *= y
    return y
