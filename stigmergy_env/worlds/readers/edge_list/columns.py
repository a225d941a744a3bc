"""What the values in an edge list's columns tell of which two hold the ends."""

import re
from collections.abc import Sequence
from math import isfinite
from operator import eq, le, lt
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from stigmergy_env.worlds.readers.attributes import as_number
from stigmergy_env.worlds.readers.edge_list.listing import Column, Pair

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


def untitled_ends(columns: Sequence[Column], *, expect_ids: bool = False) -> Pair | None:
    """The ends among three or more columns, or None if the first may be a vertex or a row's id."""
    first, second, third = columns[:3]
    if _holds_relations(first, second, third):
        return 0, 2
    if not are_alike(second, third):
        return 0, 1
    if not are_distinct(first):
        is_extra = _holds_a_tag(first, second, third) or _holds_times(first, second, third)
        return (1, 2) if is_extra else (0, 1)
    if are_words(second) or are_words(first):
        is_id = not overlap(first, second) and len(set(second)) > 1
        return (1, 2) if is_id and (overlap(second, third) or not are_words(first)) else (0, 1)
    return _ends_among_numbers(columns, expect_ids) if are_alike(first, second) else (0, 1)


def may_start_with_ids(first: Column, second: Column, third: Column) -> bool:
    """Whether the second and third columns could be the ends, though the first two are likelier."""
    if are_words(second) or not are_alike(second, third) or len(set(third)) == 1:
        return False
    if _is_chain(first, second):
        return len(first) >= _FEW_ROWS and not trial_graph(second, third).flaws
    if are_distinct(first) or overlap(second, third) > overlap(first, second) == 0:
        return True
    return _may_hold_steps(first, second, third)


def _may_hold_steps(first: Column, second: Column, third: Column) -> bool:
    """Whether rows may read "step a b", with steps that count from 0 or 1 as the vertices do."""
    steps, tails, heads = ([*map(as_number, column[:_SAMPLE])] for column in (first, second, third))
    if len(steps) < _FEW_ROWS or not all(map(le, steps, steps[1:])) or any(map(eq, second, third)):
        return False
    # A weight would be below its vertex now and then, and true ends would have no flaws.
    is_odd = all(map(lt, tails, heads)) or trial_graph(first, second).flaws > 0
    return is_odd and overlap(second, third) > 1 / 3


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


def _holds_a_tag(first: Column, second: Column, third: Column) -> bool:
    """Whether rows read "edge 1 2"."""
    is_tag = are_words(first) and len(set(first)) == 1
    return is_tag and overlap(second, third) > 0 and trial_graph(second, third).is_sound


def _holds_times(first: Column, second: Column, third: Column) -> bool:
    """Whether rows read "time a b", as in lists of contacts."""
    if are_words(second):
        return overlap(second, third) > overlap(first, second) == 0
    if len(first) < _MANY_ROWS or overlap(first, second) > 0.1 or overlap(second, third) < 0.4:
        return False
    return not trial_graph(second, third).loops and not trial_graph(first, second).is_tree


def _ends_among_numbers(columns: Sequence[Column], expect_ids: bool) -> Pair | None:
    """Tell "id a b" from "a b weight", where no number repeats in the first column.

    Row numbers never repeat, but neither do the children in a tree listed as "child parent". So
    both graphs are built: `plain` from columns 1 and 2, and `shifted` from columns 2 and 3.
    """
    first, second, third = columns[:3]
    plain, shifted = trial_graph(first, second), trial_graph(second, third)
    tails, heads = (
        [*filter(isfinite, map(as_number, column))] or [0] for column in (second, third)
    )
    span = max(*tails, *heads) - min(*tails, *heads) + 1
    same_range = 4 * abs(max(tails) - max(heads)) <= span
    fits = not shifted.flaws or (shifted.is_sound and same_range)
    if expect_ids:
        return (1, 2) if fits or not plain.is_tree else None
    if plain.edges < _FEW_ROWS:
        return (1, 2) if plain.flaws and not shifted.flaws and overlap(second, third) else (0, 1)
    if _is_chain(first, second):
        return None if _is_chain(second, third) else (0, 1)
    if plain.flaws:
        if fits:
            return 1, 2
        return None if same_range and overlap(second, third) else (0, 1)
    if not fits or (plain.is_tree and (shifted.flaws or shifted.vertices < span)):
        return 0, 1
    # Both readings give a sound graph, so "id a b" needs strong evidence. If the third column held
    # weights, then in so many rows one would likely equal the second column, which makes a
    # self-loop, and some would be smaller than the second column.
    is_clear = plain.edges >= _MANY_ROWS and same_range and not shifted.loops and shifted.parts == 1
    has_more_signs = not plain.is_tree or len(columns) > 3 or all(map(lt, tails, heads))
    return (1, 2) if is_clear and has_more_signs else None


def _is_chain(tails: Column, heads: Column) -> bool:
    """Whether each edge goes on from the one before."""
    return tails[1:] == heads[:-1] or tails[:-1] == heads[1:]
