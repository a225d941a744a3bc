"""From the spellings in an edge list to its vertices."""

import re
import unicodedata
from collections.abc import Collection
from decimal import Decimal
from itertools import filterfalse

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.worlds.readers.text import quoted

NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,30})((?!\.000$)\.0+|(\.[0-9]{1,30})?[eE]\+?[0-9]{1,2})?")

_LOST = re.compile(r"(?i:nan|n/?a|<na>|null|none|-?inf|#n/a|#[\w/]+[!?])|\d\.\d{1,5}E\+1\d")


def lost_numbers(names: Collection[str]) -> set[str]:
    """NaN and rounded ids among numbers. They would join vertices that have nothing in common."""
    lost = set(filter(_LOST.fullmatch, filterfalse(str.isdigit, names)))
    return lost if lost and _are_numbered(set(names) - lost - {""}) else set()


def vertices_of(spellings: list[str]) -> tuple[list[str], NDArray[np.int64]]:
    """The vertices, and each spelling's index in them. NumPy writes 7 as 7.0 or 7.000e+00."""
    if all(map(str.isdigit, spellings)):
        return spellings, np.arange(len(spellings))
    numbered = _are_numbered(spellings)

    def unified(name: str) -> str:
        if numbered and NUMBER.fullmatch(name) and (number := Decimal(name)) == int(number):
            return str(int(number))
        return " ".join(name.split())

    index: dict[str, int] = {}
    indices = [index.setdefault(unified(name), len(index)) for name in spellings]
    return list(index), np.array(indices)


def notes_on_twins(names: Collection[str]) -> list[str]:
    """Names such as Bonn and bonn are more often a slip of the hand than two vertices."""
    first: dict[str, str] = {}
    for name in [] if all(map(str.isdigit, names)) else names:
        folded = unicodedata.normalize("NFKC", name).casefold().replace("’", "'").rstrip(".")
        if (twin := first.setdefault(folded, name)) != name:
            return [f"{quoted(twin)} and {quoted(name)} are spelled apart, and so are two vertices"]
    return []


def _are_numbered(names: Collection[str]) -> bool:
    return 2 * len(list(filter(NUMBER.fullmatch, names))) > len(names)
