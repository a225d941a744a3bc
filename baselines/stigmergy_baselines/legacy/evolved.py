"""`evolved()`: the hand-designed rule's shipped tables, and the first guesses behind them.

The guesses are the rounded results of earlier searches on the training worlds, adjusted on the
validation worlds. The steep gates on erasing and skipping were designed, not found by a search.
"""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Literal

import numpy as np

from stigmergy_baselines.legacy.rule import CUES, URGES, forage
from stigmergy_env import CompiledPolicy
from stigmergy_env.checks import one_of
from stigmergy_env.model.pheromones import Deposit

_Table = dict[str, dict[str, float]]  # by urge and cue; what is left out is 0

_TOP_UP: _Table = {
    "best": {"peak": 3, "summit": 3, "own rise": 1, "own spread": -2, "share": 5},
    "high": {
        "always": 3, "here": 2, "spread": 3, "own rise": -2, "own here": 1, "own spread": 2,
        "share": 2,
    },
    "near top": {
        "always": 17, "peak": -1, "steady": -8, "rise": -2, "spread": -3, "own spread": -4,
        "share": 1,
    },
    "own least": {
        "carrying": -1, "peak": 4, "summit": 7, "own rise": -1, "own here": -3, "own spread": 8,
    },
    "own high": {
        "carrying": 1, "frontier": 2, "plateau": 1, "own rise": -1, "own spread": -1, "share": -1,
    },
    "own near top": {
        "always": -5, "lost": 5.5, "frontier": -1, "hole": -1, "rise": 1, "spread": 1,
        "own rise": -3, "own spread": -9,
    },
    "skip": {"always": -6, "lost": -2, "summit": -1, "hole": -1, "own peak": -1, "own here": 4},
    "erase": {
        "always": -61, "peak": 49, "summit": 19, "plateau": 39, "hole": 6, "steady": 40,
        "own here": 1,
    },
}  # fmt: skip
# The paper's deposit adds to a vertex at every visit, so ants skip where it is high enough already.
_OTHER_DEPOSITS: _Table = {
    "best": {"always": 4, "lost": -2, "peak": -2, "spread": -2, "own peak": 1, "own spread": -1},
    "high": {"always": 4, "carrying": 1, "lost": -2, "frontier": 1, "here": -2, "own rise": -2},
    "near top": {"always": 5, "lost": 1, "here": -3, "spread": -2, "own peak": 2, "share": 1},
    "own least": {
        "frontier": 1, "steady": -3, "rise": 1, "own peak": 3, "own here": 2, "own spread": 2,
    },
    "own high": {
        "always": 3, "carrying": -2, "lost": -2, "rise": 3, "spread": -2, "own spread": -1,
    },
    "own near top": {
        "always": -2, "lost": 4, "hole": 2, "rise": -1, "spread": -1, "own rise": -2, "own here": 2,
        "own spread": -4,
    },
    "skip": {
        "always": 2, "lost": 3, "peak": -3, "hole": -2, "steady": -2, "spread": 2, "own peak": -14,
        "own here": 9, "own spread": 1,
    },
    "erase": {
        "always": -10, "peak": 13, "summit": 2, "plateau": 2, "here": 2, "own here": 3, "share": 1,
    },
}  # fmt: skip
_NEVER = -1e6  # a strength that no search can undo


def evolved(deposit: Literal["top-up", "saturated"] = "top-up") -> CompiledPolicy:
    """A hand-designed rule with marks, whose table of 136 numbers `evolve` has tuned.

    It mends trails only if its readings are exact. `learned()` does so under noise too.

    Args:
        deposit: The one that it was tuned under and brings along. The paper's is "saturated".

    Returns:
        A policy from observations (..., obs_size) to float64 weights (..., 3·n_slots).

    Example:
        >>> import stigmergy_baselines as sb
        >>> sb.evolved("saturated").deposit
        'saturated'
    """
    one_of("deposit", deposit, ("top-up", "saturated"))
    stored = json.loads(Path(__file__).with_name(f"evolved-{deposit}.json").read_bytes())
    return CompiledPolicy(forage, stored["parameters"], marks=True, deposit=deposit)


def first_guess(deposit: Deposit = "top-up", without: Collection[str] = ()) -> CompiledPolicy:
    """Climb, seek stale ground when lost, and erase peaks that noise cannot explain.

    Args:
        without: The marks, "skip" or "erase", that it and all its descendants never make.
    """
    guess = _TOP_UP if deposit == "top-up" else _OTHER_DEPOSITS
    table = np.array([[guess.get(urge, {}).get(cue, 0.0) for cue in CUES] for urge in URGES])
    for mark in without:
        row = URGES.index(one_of("without", mark, ("skip", "erase")))
        table[row, CUES.index("always")] = _NEVER
    return CompiledPolicy(forage, table.ravel(), marks=True, deposit=deposit)
