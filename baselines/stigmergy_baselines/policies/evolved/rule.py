"""The rule of `evolved()`: a table that turns an ant's cues into the strengths of its urges.

    strength[urge] = Σ table[urge, cue] · cue
    weight of a move = exp(Σ strength[urge] · how well the neighbour meets that urge)
    the odds of lay : skip : erase = 1 : exp(strength["skip"]) : exp(strength["erase"])

No cue depends on how strong a field is, so none tells how far the food lies.

Users' folders name `forage` and hold its hash. So its code, its helpers and its constants must stay
as they are, and a better rule gets a new name. Comments and annotations may change.
"""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from stigmergy_env import CompiledPolicy
from stigmergy_env.toolkit import Floats, one_of

CUES = (
    "always", "carrying", "lost", "frontier", "peak", "summit", "rise", "here", "spread",
    "own rise", "own here", "own spread", "share", "steady",
)  # fmt: skip
URGES = ("best", "high", "near top", "own least", "own high", "own near top", "skip", "erase")

_NEVER = -1e6  # a strength that no search can undo


def forage(ant: Any, parameters: Floats, weights: Floats) -> None:
    """Fill in the weights of all moves and marks. `parameters` is the table, row after row."""
    cues = _cues(ant)
    best, high, near_top, own_least, own_high, own_near_top, skip, erase = _urges(parameters, cues)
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


def _cues(ant: Any) -> tuple[float, ...]:
    here, own_here = np.float64(ant.climbed_here), np.float64(ant.laid_here)
    lost = here == 0 and ant.climbed_level == -1
    return (
        1.0,
        ant.carrying - 0.5,
        1.0 * lost,
        1.0 * (lost and ant.laid_spread == 1),
        1.0 * (here >= 0 and not lost),
        min(max(0.0, 4 * here), 1.0),
        max(0.0, -here),
        min(max(-1.0, 5 * here + 0.5), 1.0),
        ant.climbed_spread - 0.5,
        max(0.0, -own_here),
        min(max(-1.0, 5 * own_here + 0.5), 1.0),
        ant.laid_spread - 0.5,
        2.0 * ant.climbed_share - 1,
        max(0.0, 1 - 50 * abs(here - own_here)),
    )


def _urges(table: Floats, cues: tuple[float, ...]) -> tuple[float, ...]:
    if len(table) != len(URGES) * len(CUES):
        raise ValueError("the table needs a parameter for each urge and cue")
    a = b = c = d = e = f = g = h = 0.0
    n = len(CUES)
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


def _nearness(scaled: float, spread: float) -> float:
    """4·(a neighbour's value / the highest)³."""
    ratio = 1.0 - spread * (1.0 - scaled)
    return 4 * ratio * ratio * ratio


def _exp(x: float) -> float:
    """(1 + x/32)³² for x ≤ 0. It is near exp(x), far quicker, and the same on every machine."""
    y = max(0.0, 1 + x / 32)
    for _ in range(5):
        y *= y
    return y


def first_guess(deposit: str = "top-up", without: Collection[str] = ()) -> CompiledPolicy:
    """Where the search starts: climb, try new ground when lost, and erase false peaks.

    Args:
        without: The marks, "skip" or "erase", that it and all its descendants never make.
    """
    table = np.zeros((len(URGES), len(CUES)))
    guess = {
        ("best", "always"): 2.0,
        ("high", "always"): 2.0,
        ("near top", "always"): 2.0,
        ("own near top", "always"): -0.5,
        ("own near top", "lost"): 0.5,
        ("own least", "frontier"): 2.0,
        ("skip", "always"): -2.0,
        ("erase", "always"): -7.0,
        ("erase", "peak"): 4.0,
        ("erase", "summit"): 4.0,
    } | {(one_of("without", mark, ("skip", "erase")), "always"): _NEVER for mark in without}
    for (urge, cue), strength in guess.items():
        table[URGES.index(urge), CUES.index(cue)] = strength
    return CompiledPolicy(forage, table.ravel(), marks=True, deposit=deposit)
