"""Adjacency matrices, with or without labels or weights."""

import re
from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.worlds.layout import Layout
from stigmergy_env.worlds.readers.attributes import as_number
from stigmergy_env.worlds.readers.request import Request
from stigmergy_env.worlds.readers.tables.table import Table, count_up
from stigmergy_env.worlds.readers.text import quoted
from stigmergy_env.worlds.source import WEIGHTS_NOTE, Source, numbers_if_whole, spelled

_WIDER_THAN_EDGES = 5
_MOST_HEADERS = 4  # rows above a matrix, or columns beside it
_NO_EDGE = ("-", "–", "—", "∞", "n/a", "N/A")  # besides 0, blank, NaN and inf


def matrix_in(table: Table, *, is_certain: bool = False) -> Table | None:
    """The square of numbers that is left once any labels are taken off, if it may be a matrix.

    Unless it `is_certain` to be one, its labels or its entries must show it.
    """
    height, width = table.codes.shape
    # The sides tell which labels there are, but for a square, which may have both or none.
    choices = {0: [(True, True), (False, False)], 1: [(True, False)], -1: [(False, True)]}
    for top, left in choices.get(height - width, []) if min(height, width) > 2 else []:
        body = table.without_labels(top=top, left=left)
        if any(len(set(own)) < len(own) for own in (body.top, body.left)):
            continue
        if body.fault and not any(body.spelling(np.unique(np.triu(body.codes, 1)))):
            body = replace(body, fault="")  # the rows stop at the diagonal
        if top and left:
            has_corner = bool(np.isnan(table.entries[0, 0]))
            if has_corner and len(body.top) > 2 and set(body.top) == set(body.left):
                return body
            # With a number in the corner, the labels could as well be a row of weights.
            are_labels = body.top == body.left and (is_binary(body) or count_up(body.top))
            if not has_corner and not (are_labels and len(body.top) >= _WIDER_THAN_EDGES):
                continue
        if not _words(body).any() and (is_certain or _has_matrix_entries(body)):
            return body
    return None


def refuse_near_matrix(table: Table) -> None:
    """Refuse a matrix with further headers or with unequal labels. It would pass for edges."""
    corners = product(range(_MOST_HEADERS), repeat=2) if table.lines else ()
    for row, column in corners:
        part = replace(table, codes=table.codes[row:, column:], lines=table.lines[row:], fault="")
        if min(part.codes.shape) <= 3:
            continue
        body = part.without_labels(top=True, left=True)
        if _has_shared_labels(body):
            _refuse_unequal_labels(body)
        elif column or not table.is_word[table.codes[:row]].any() or not matrix_in(part):
            continue
        raise ValueError(
            "this is an adjacency matrix with further rows or columns round it: keep one row of "
            f"labels, such as line {part.lines[0]}, and one column"
        )


def _has_shared_labels(table: Table) -> bool:
    """Whether most labels stand both above and beside the table, with numbers where they cross."""
    shared = {*table.top} & {*table.left} - {""}
    if len(shared) < 3 or 2 * len(shared) <= len(table.top):
        return False
    rows, columns = ([label in shared for label in own] for own in (table.left, table.top))
    crossings = replace(table, codes=table.codes[np.ix_(rows, columns)])
    are_names = np.isnan(list(map(as_number, shared))).all()
    # Numbers could be weights, or those of a grid's rows and columns, so they must all agree.
    all_agree = table.top == table.left[-len(table.top) :] and len(shared) >= _WIDER_THAN_EDGES
    if not (are_names or all_agree):
        return False
    return max(crossings.codes.shape) <= len(shared) + 1 and not _words(crossings).any()


def _refuse_unequal_labels(table: Table) -> None:
    rows, columns = Counter(filter(None, table.left)), Counter(filter(None, table.top))
    unmatched = [
        f"no {lacking} for the {present} {', '.join(map(quoted, list(labels)[:3]))}"
        for labels, present, lacking in (
            (rows - columns, "row", "column"),
            (columns - rows, "column", "row"),
        )
        if labels
    ]
    if unmatched:
        raise ValueError(
            "the rows and the columns of this adjacency matrix have different labels, with "
            f"{' and '.join(unmatched)}: give each vertex one row and one column of the same name, "
            "and delete any others"
        )


def is_binary(table: Table) -> bool:
    return bool(np.isin(np.nan_to_num(table.entries), (0, 1)).all())


def read_matrix(table: Table, request: Request) -> Source:
    """An entry is an edge unless it is 0, blank or infinite."""
    if table.fault:
        raise ValueError(table.fault)
    for row, column in np.argwhere(_words(table))[:1]:
        raise ValueError(
            f"{quoted(table.spelling(table.codes[row])[column])} in row {row + 1} of this matrix "
            "is no number: write 1 or a weight for an edge, and 0 for none"
        )
    entries, labels = _weights(table), _labels(table, request)
    if table.left and set(table.top) == set(table.left):
        column_of = {label: column for column, label in enumerate(table.top)}
        entries = entries[:, [column_of[label] for label in table.left]]
    is_edge = entries != 0
    np.fill_diagonal(is_edge, False)
    if (is_edge | is_edge.T).sum() == len(entries) * (len(entries) - 1):
        raise ValueError(
            "this matrix joins every vertex to every other, so no two are 2 hops apart: write 0 "
            "for no edge, in place of any mark such as -1 or 9999"
        )
    notes = [WEIGHTS_NOTE] if (entries[is_edge] != 1).any() else []
    # A Laplacian has negative edges too, but its rows add up to 0.
    if (entries[is_edge] < 0).any() and not np.allclose(entries.sum(axis=1), 0):
        notes.append("its negative entries became edges: if they mean no edge, write 0 for them")
    is_plain = (
        np.array_equal(is_edge, is_edge.T)
        or not (notes or entries.diagonal().any())
        or not (np.triu(is_edge).any() and np.tril(is_edge).any())
    )
    if not (is_plain or table.top or table.left or request.format):
        notes.append(
            "it was read as an adjacency matrix, though it is not symmetric: if it is a grid, "
            "name the nest and the food as cells x,y"
        )
    edges = np.argwhere(np.triu(is_edge | is_edge.T)).astype(np.int64)
    names = numbers_if_whole(labels) if labels else range(len(entries))
    return Source(Layout(names, edges, None), notes=notes)


def _labels(table: Table, request: Request) -> list[str]:
    columns = {*table.top}, {label.lstrip("VX") for label in table.top}  # R writes 7 as V7 or X7
    if table.left and table.top and set(table.left) not in columns:
        _refuse_unequal_labels(table)
    # A comment with a word for each column may be prose, so it must also name the nest.
    remark = table.remark if len(set(table.remark)) == len(table.remark) == len(table.codes) else ()
    is_header = all(map(str.isdecimal, remark)) or spelled(request.nest) in remark
    labels = table.left or table.top or (remark if is_header else ())
    return [re.sub(r"^(\d+)\.0$", r"\1", label) for label in labels]


def _words(table: Table) -> NDArray[np.bool_]:
    """Where the entries are text, other than a sign for no edge or one mark down the diagonal."""
    is_word = table.is_word & ~np.isin(table.values, _NO_EDGE) if table.lines else table.is_word
    words = np.take(is_word, table.codes)
    if np.ptp(table.codes.diagonal()) == 0:
        np.fill_diagonal(words, False)
    return words


def _weights(table: Table) -> NDArray[np.float64]:
    return np.nan_to_num(table.entries, posinf=0, neginf=0)


def _has_matrix_entries(table: Table) -> bool:
    """The smaller a square is, the more it takes to tell it from a short weighted edge list."""
    entries = _weights(table)
    is_symmetric, is_hollow = np.array_equal(entries, entries.T), not entries.diagonal().any()
    if len(entries) < 3 or table.fault:
        return False
    if len(entries) == 3:
        return is_binary(table) or (is_symmetric and is_hollow)
    # The weights of an edge's two directions may differ, as in a matrix of transitions.
    is_zero = entries == 0
    is_symmetric |= np.array_equal(is_zero, is_zero.T) and is_zero.sum() > len(entries)
    return is_binary(table) or is_hollow or (is_symmetric and len(entries) >= _WIDER_THAN_EDGES)
