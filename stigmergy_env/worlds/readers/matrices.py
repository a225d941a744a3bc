"""Adjacency matrices, with or without labels or weights."""

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.worlds.layout import Layout
from stigmergy_env.worlds.readers.request import Request
from stigmergy_env.worlds.readers.sheets import Sheet, count_up
from stigmergy_env.worlds.source import WEIGHTS_NOTE, Source, numbers_if_whole, spelled

_WIDER_THAN_EDGES = 5


def matrix_in(sheet: Sheet, *, is_certain: bool = False) -> Sheet | None:
    """The square of numbers that is left once any labels are taken off, if it may be a matrix.

    Unless it `is_certain` to be one, its labels or its entries must show it.
    """
    height, width = sheet.codes.shape
    # The sides tell which labels there are, but for a square, which may have both or none.
    choices = {0: [(True, True), (False, False)], 1: [(True, False)], -1: [(False, True)]}
    for top, left in choices.get(height - width, []) if min(height, width) > 2 else []:
        body = sheet.without_labels(top=top, left=left)
        if not body.is_numeric or any(len(set(own)) < len(own) for own in (body.top, body.left)):
            continue
        if top and left:
            has_corner = bool(np.isnan(sheet.entries[0, 0]))
            if has_corner and len(body.top) > 2 and set(body.top) == set(body.left):
                return body
            # With a number in the corner, the labels could as well be a row of weights.
            are_labels = body.top == body.left and (is_binary(body) or count_up(body.top))
            if not has_corner and not (are_labels and len(body.top) >= _WIDER_THAN_EDGES):
                continue
        if is_certain or _has_matrix_entries(body):
            return body
    return None


def is_binary(sheet: Sheet) -> bool:
    return bool(np.isin(np.nan_to_num(sheet.entries), (0, 1)).all())


def read_matrix(sheet: Sheet, request: Request) -> Source:
    """An entry is an edge unless it is 0, blank or infinite."""
    if sheet.fault:
        raise ValueError(sheet.fault)
    entries, labels = _weights(sheet), _labels(sheet, request)
    if sheet.left and set(sheet.top) == set(sheet.left):
        column_of = {label: column for column, label in enumerate(sheet.top)}
        entries = entries[:, [column_of[label] for label in sheet.left]]
    is_edge = entries != 0
    np.fill_diagonal(is_edge, False)
    notes = [WEIGHTS_NOTE] if (entries[is_edge] != 1).any() else []
    is_plain = np.array_equal(is_edge, is_edge.T) or not (notes or entries.diagonal().any())
    if not (is_plain or sheet.top or sheet.left or request.format):
        notes.append(
            "it was read as an adjacency matrix, though it is not symmetric: if it is a grid, "
            "name the nest and the food as cells x,y"
        )
    edges = np.argwhere(np.triu(is_edge | is_edge.T)).astype(np.int64)
    names = numbers_if_whole(labels) if labels else range(len(entries))
    return Source(Layout(names, edges, None), notes=notes)


def _labels(sheet: Sheet, request: Request) -> list[str]:
    columns = {*sheet.top}, {label.lstrip("VX") for label in sheet.top}  # R writes 7 as V7 or X7
    if sheet.left and sheet.top and set(sheet.left) not in columns:
        raise ValueError(
            "the rows and the columns of this matrix have different labels: give both the names "
            "of the same vertices"
        )
    # A comment with a word for each column may be prose, so it must also name the nest.
    remark = sheet.remark if len(set(sheet.remark)) == len(sheet.remark) == len(sheet.codes) else ()
    is_header = all(map(str.isdecimal, remark)) or spelled(request.nest) in remark
    return list(sheet.left or sheet.top or (remark if is_header else ()))


def _weights(sheet: Sheet) -> NDArray[np.float64]:
    return np.nan_to_num(sheet.entries, posinf=0, neginf=0)


def _has_matrix_entries(sheet: Sheet) -> bool:
    """The smaller a square is, the more it takes to tell it from a short weighted edge list."""
    entries = _weights(sheet)
    is_symmetric, is_hollow = np.array_equal(entries, entries.T), not entries.diagonal().any()
    if len(entries) < 3 or sheet.fault:
        return False
    if len(entries) == 3:
        return is_binary(sheet) or (is_symmetric and is_hollow)
    return is_binary(sheet) or is_hollow or (is_symmetric and len(entries) >= _WIDER_THAN_EDGES)
