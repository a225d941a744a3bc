"""What the values in an edge list's columns tell of which two hold the ends."""

import re
from collections.abc import Sequence
from math import isfinite, isnan
from operator import eq, lt
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from stigmergy_env.worlds.readers.attributes import as_number

Column = Sequence[str]
Pair = tuple[int, int]  # two columns, from 0

_WHOLE = re.compile(r"-?\d+")
_WHOLE_FLOAT = re.compile(r"-?\d+\.0+|-?\d\.\d{0,9}0{9,}e\+\d\d")  # from pandas and NumPy
_NUMERIC = re.compile(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?")
_SAMPLE = 1000
_FEW_ROWS = 4  # in fewer rows, a column of vertices may run 0, 1, 2 like row numbers by chance
_MANY_ROWS = 20  # in so many, a column of weights hardly makes a flawless graph by chance


class TrialGraph(NamedTuple):
    """The graph that two columns would give."""

    edges: int
    vertices: int
    loops: int
    repeats: int
    parts: int

    @property
    def flaws(self) -> int:
        """What real edge lists seldom have: self-loops, repeated edges and separate parts."""
        return self.loops + self.repeats + self.parts - 1

    @property
    def is_sound(self) -> bool:
        return 10 * self.flaws <= self.edges

    @property
    def is_tree(self) -> bool:
        return self.parts == 1 and self.vertices == self.edges + 1


def trial_graph(tails: Column, heads: Column) -> TrialGraph:
    index = {name: i for i, name in enumerate({*tails, *heads})}
    u, v = (np.fromiter(map(index.get, column), np.int32) for column in (tails, heads))
    matrix = sparse.csr_array((np.ones(len(u)), (u, v)), shape=(len(index), len(index)))
    parts = csgraph.connected_components(matrix, directed=False)[0]
    return TrialGraph(len(u), len(index), int((u == v).sum()), len(u) - matrix.nnz, parts)


def overlap(first: Column, second: Column) -> float:
    """The share of their names that both hold. The two ends of edges name the same things."""
    ours, theirs = set(first) - {""}, set(second)
    return len(ours & theirs) / max(1, len(ours | theirs))


def is_value(field: str) -> bool:
    return field.startswith("{") or not isnan(as_number(field))


def are_whole(column: Column) -> bool:
    return all(map(_WHOLE.fullmatch, set(column)))


def are_distinct(column: Column) -> bool:
    return len(set(column)) == len(column)


def are_words(column: Column) -> bool:
    return not _mostly(_NUMERIC, column)


def are_alike(first: Column, second: Column) -> bool:
    """Whether both hold words, or both whole numbers in one spelling, but for a stray cell."""
    if are_words(first) or are_words(second):
        return are_words(first) and are_words(second)
    return any(_mostly(kind, first) and _mostly(kind, second) for kind in (_WHOLE, _WHOLE_FLOAT))


def _mostly(kind: re.Pattern[str], column: Column) -> bool:
    sample = column[:_SAMPLE]
    return 4 * sum(bool(kind.fullmatch(field)) for field in sample) > 3 * len(sample)


def untitled_ends(columns: Sequence[Column]) -> Pair | None:
    """The ends among three or more columns, or None if the first may be a vertex or a row's id."""
    first, second, third = columns[:3]
    if _holds_relations(first, second, third):
        return 0, 2
    if not are_alike(second, third):
        return 0, 1
    if are_distinct(first) and not (are_words(first) or are_words(second)):
        return _ends_among_numbers(columns) if are_alike(first, second) else (0, 1)
    return (1, 2) if _is_apart(first, second, third) else (0, 1)


def may_be_shifted(first: Column, second: Column, third: Column) -> bool:
    """Whether the second and third columns could be the ends, though the first two are likelier."""
    if are_words(second) or not are_alike(second, third) or len(set(third)) == 1:
        return False
    if _is_chain(first, second):
        return len(first) >= _FEW_ROWS and not trial_graph(second, third).flaws
    # Weights of the vertices' size would equal the vertex beside them now and then.
    are_pairs = overlap(second, third) > 1 / 3 and not any(map(eq, second, third))
    return are_distinct(first) or are_pairs or overlap(second, third) > overlap(first, second) == 0


def may_follow_row_numbers(first: Column, second: Column, third: Column) -> bool:
    """Whether rows may read "id a b", and are not better read as "child parent weight"."""
    is_tree = trial_graph(first, second).is_tree and not are_words(second)
    fits = are_alike(second, third) and (not is_tree or _fit_as_ends(second, third))
    return are_whole(first) and fits


def _holds_relations(first: Column, second: Column, third: Column) -> bool:
    """Whether rows read "a knows b", as in Cytoscape's SIF."""
    if not are_alike(first, third) or not set(second).isdisjoint((*first, *third)):
        return False
    if are_words(first) and overlap(first, third):
        return True
    if not are_words(second) or 2 * len(set(second)) > len(second):
        return False
    if len(set(second)) == 1 and (
        overlap(first, third) or (are_words(first) and are_distinct(third))
    ):
        return True
    return trial_graph(first, third).is_sound


def _is_apart(first: Column, second: Column, third: Column) -> bool:
    """Whether the first column holds ids, times or a tag, as in "edge a b", and no vertices."""
    before, after = overlap(first, second), overlap(second, third)
    if are_words(second) or are_distinct(first):
        are_ids = are_distinct(first) and not are_words(first) and len(set(second)) > 1
        return not before and (after > 0 or are_ids)
    shifted = trial_graph(second, third)
    if are_words(first) and len(set(first)) == 1 and after and shifted.is_sound:
        return True
    # Times among numbered vertices take more evidence, as they may be vertices beside weights.
    is_clear = len(first) >= _MANY_ROWS and before <= 0.1 and after >= 0.4 and not shifted.loops
    return is_clear and not trial_graph(first, second).is_tree


def _ends_among_numbers(columns: Sequence[Column]) -> Pair | None:
    """Tell "id a b" from "a b weight", where no number repeats in the first column.

    Row numbers never repeat, but neither do the children in a tree listed as "child parent". So
    both graphs are built: `plain` from columns 1 and 2, and `shifted` from columns 2 and 3.
    """
    first, second, third = columns[:3]
    plain, shifted = trial_graph(first, second), trial_graph(second, third)
    if plain.edges < _FEW_ROWS:
        return (1, 2) if plain.flaws and not shifted.flaws and overlap(second, third) else (0, 1)
    if _is_chain(first, second):
        return None if _is_chain(second, third) else (0, 1)
    fits, (span, same_range) = _fit_as_ends(second, third), _range_of(second, third)
    if plain.flaws:
        return (1, 2) if fits else None if same_range and overlap(second, third) else (0, 1)
    if not fits or (plain.is_tree and (shifted.flaws or shifted.vertices < span)):
        return 0, 1
    # Both readings give a sound graph, so "id a b" needs strong evidence. If the third column held
    # weights, then in so many rows one would likely equal the second column, which makes a
    # self-loop, and some would be smaller than the second column.
    is_clear = plain.edges >= _MANY_ROWS and same_range and not shifted.loops and shifted.parts == 1
    is_rising = all(map(lt, map(as_number, second), map(as_number, third)))
    return (1, 2) if is_clear and (not plain.is_tree or len(columns) > 3 or is_rising) else None


def _fit_as_ends(tails: Column, heads: Column) -> bool:
    graph = trial_graph(tails, heads)
    return not graph.flaws or (graph.is_sound and _range_of(tails, heads)[1])


def _range_of(tails: Column, heads: Column) -> tuple[float, bool]:
    """How many whole numbers two columns span, and whether they end at about the same one."""
    ours, theirs = ([*filter(isfinite, map(as_number, set(own)))] or [0] for own in (tails, heads))
    span = max(ours + theirs) - min(ours + theirs) + 1
    return span, 4 * abs(max(ours) - max(theirs)) <= span


def _is_chain(tails: Column, heads: Column) -> bool:
    """Whether each edge goes on from the one before."""
    return tails[1:] == heads[:-1] or tails[:-1] == heads[1:]
