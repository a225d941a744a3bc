"""Tell a file's format by its content, and read it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from stigmergy_env.worlds.readers import foreign, gml, movingai, node_link, xml_graphs
from stigmergy_env.worlds.readers.edge_list.reading import listing_of, read_edges
from stigmergy_env.worlds.readers.grids import arrays, images
from stigmergy_env.worlds.readers.grids.drawings import is_drawn, read_drawing
from stigmergy_env.worlds.readers.grids.floor import read_grid
from stigmergy_env.worlds.readers.lookalikes import (
    drop_size_line,
    refuse_lookalikes,
    refuse_other_ends,
    with_warnings,
)
from stigmergy_env.worlds.readers.matrices import matrix_in, read_matrix, refuse_near_matrix
from stigmergy_env.worlds.readers.request import Request
from stigmergy_env.worlds.readers.shapes import shape_of, warning_of_axes
from stigmergy_env.worlds.readers.tables.table import (
    Table,
    is_nested,
    table_of_array,
    table_of_text,
)
from stigmergy_env.worlds.readers.text import HEAD, text_of, tidied
from stigmergy_env.worlds.source import Source

_TELLING_SUFFIXES = (".graphml", ".gexf", ".gml", ".json", ".map", ".scen", ".png", ".pgm", ".npy")


def read_source(data: bytes, suffix: str, request: Request) -> Source:
    if images.is_image(data):
        _check_format(request, "an image", "grid")
        return read_grid(replace(images.read_image(data), cell_size=request.cell_size), request)
    if request.cell_size != 1:
        raise ValueError(
            f"cell_size={request.cell_size} (--cell-size) is for PNG and PGM images, and this is "
            "none: leave it out"
        )
    if arrays.is_npy(data):
        return _read_array(table_of_array(arrays.read_npy(data)), request)
    foreign.refuse_foreign_bytes(data)
    text, notes = text_of(data)
    source = _read_text(text, suffix, request)
    return replace(source, notes=[*notes, *source.notes])


def read_cells(cells: ArrayLike | str, request: Request) -> Source:
    """A grid that a program holds: an array, nested lists, a string, or a string for each row."""
    if isinstance(cells, str):
        if "\n" not in cells and re.search(r"\w\.[a-z]{3}$", cells):
            raise ValueError(f"cells={cells!r} looks like a file's name: read it with load_world")
        return _read_grid_text(tidied(cells), request)
    if isinstance(cells, Sequence) and cells and all(map(_is_line_of_numbers, cells)):
        return read_cells("\n".join(str(line).strip() for line in cells), request)
    return read_grid(table_of_array(arrays.as_table(cells)).as_grid(is_one_map=True), request)


def _is_line_of_numbers(row: object) -> bool:
    return isinstance(row, str) and bool(re.search(r"\d[\s,;]+-?\d", row))


def _read_grid_text(text: str, request: Request) -> Source:
    """Text that is known to be a grid: a MovingAI map, a table of values or a drawing."""
    if movingai.is_movingai(text[:HEAD]):
        return read_grid(movingai.read_movingai(text, request), request)
    table = None if is_drawn(text[:HEAD]) else table_of_text(text, whole=True)
    is_one_map = request.format == "grid"
    if table is None or not _is_delimited(table):
        return read_grid(read_drawing(text, is_one_map=is_one_map), request)
    grid = table.without_numbering(titles_too=True).as_grid(is_one_map=is_one_map)
    return read_grid(grid, request)


def _read_text(text: str, suffix: str, request: Request) -> Source:
    head = text[:HEAD]
    if xml_graphs.is_xml(head):
        _check_format(request, "XML")
        return xml_graphs.read_xml(text)
    if node_link.is_json(head) and not is_nested(head):
        _check_format(request, "JSON that is no list of rows", "edges")
        return node_link.read_node_link(text)
    if movingai.is_movingai(head):
        _check_format(request, "a MovingAI map", "grid")
        return _read_grid_text(text, request)
    if request.format is None:
        foreign.refuse_foreign_text(text, suffix)
    if gml.is_gml(head):
        _check_format(request, "GML")
        return gml.read_gml(text)
    if request.format in (None, "grid") and is_drawn(head):
        return _read_grid_text(text, request)
    try:
        return _read_table(text, request)
    except ValueError as error:
        if suffix not in _TELLING_SUFFIXES or is_nested(head) or request.format:
            raise
        raise ValueError(
            f"it does not start as a {suffix} file does, and fails as a table: {error}"
        ) from None


def _read_table(text: str, request: Request) -> Source:
    banner = text[:200].lstrip().partition("\n")[0]
    if "MatrixMarket" in banner:
        drop_size_line(listing := listing_of(text), banner)
        return read_edges(listing)
    table = table_of_text(text, whole=request.format == "matrix")
    otherwise = request.format or ("edges" if request.walls is None else "grid")
    shape = otherwise if table is None else shape_of(table, request)
    if shape == "grid":
        return _read_grid_text(text, request)
    if shape == "matrix":
        return _read_square(table, request)
    if node_link.is_json(text[:HEAD]):
        source = node_link.read_node_link(text)
        return source if request.format else with_warnings(source, request)
    source = _read_edge_list(text, request)
    if table and not request.format:
        return replace(source, warning=warning_of_axes(table) or source.warning)
    return source


def _read_array(table: Table, request: Request) -> Source:
    shape = shape_of(table, request)
    if shape == "grid":
        return read_grid(table.as_grid(is_one_map=True), request)
    if shape == "matrix":
        return _read_square(table, request)
    return _read_edge_list(
        "\n".join("\t".join(table.spelling(row)) for row in table.codes), request
    )


def _read_square(table: Table | None, request: Request) -> Source:
    matrix = table and (matrix_in(table) or matrix_in(table, is_certain=True))
    if not matrix:
        if table:
            refuse_near_matrix(table)
        raise ValueError(
            "this is no square table of numbers: give a matrix one row and one column for each "
            "vertex, with or without labels"
        )
    return read_matrix(matrix, request)


def _read_edge_list(text: str, request: Request) -> Source:
    listing = listing_of(text)
    if request.format:
        return read_edges(listing)
    refuse_lookalikes(listing)
    source = read_edges(listing)
    refuse_other_ends(listing, request)
    return with_warnings(source, request, knows_ends=bool(listing.header or listing.notes))


def _is_delimited(table: Table) -> bool:
    """Whether the fields are cells. In a drawing, they are runs of wall between spaces."""
    body = table.without_numbering(titles_too=True)
    return body.codes.shape[1] > 1 and (body.is_numeric or not body.fault)


def _check_format(request: Request, kind: str, fitting: str | None = None) -> None:
    if request.format not in (None, fitting):
        raise ValueError(f"format={request.format!r} does not fit, as this is {kind}: leave it out")
