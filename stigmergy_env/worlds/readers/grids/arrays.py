"""Arrays: .npy files, and what a program hands to grid_world."""

import io
import reprlib
import sys
import warnings
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike, NDArray

from stigmergy_env.worlds.readers.grids.floor import check_cells

_PLAIN_KINDS = "biufUS"  # booleans, numbers and strings
_DAMAGED = "the .npy file is damaged or cut short: save it again with numpy.save"


def is_npy(data: bytes) -> bool:
    return data.startswith(npy.MAGIC_PREFIX)


def read_npy(data: bytes) -> NDArray[Any]:
    """The array, once its header has shown that it is a table within the limits."""
    file = io.BytesIO(data)
    try:
        is_old = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):  # about headers from Python 2
            shape, is_fortran, dtype = read_header(file)
    except (ValueError, TypeError, SyntaxError, TokenError):
        raise ValueError(_DAMAGED) from None
    if dtype.hasobject:
        raise ValueError(
            "the array holds Python objects, and a pickle is never loaded: save an array of numbers"
        )
    height, width = _sides(shape, dtype)
    if not 0 < height * width * dtype.itemsize <= len(data) - file.tell():
        raise ValueError(_DAMAGED)
    cells = np.frombuffer(data, dtype, height * width, file.tell())
    if dtype.kind == "U" and cells.view(f"{dtype.byteorder}u4").max() > sys.maxunicode:
        raise ValueError(_DAMAGED)
    return cells.reshape((height, width), order="F" if is_fortran else "C")


def as_table(cells: ArrayLike) -> NDArray[Any]:
    """(height, width) numbers or strings, from an array or nested lists."""
    try:
        table = np.asarray(cells)
        table = np.array(table.tolist()) if table.dtype.hasobject else table
        if table.ndim == 1 and table.dtype.kind == "U":  # a string for each row
            table = np.array([list(row.rstrip("\r\n")) for row in table.tolist()])
    except ValueError:
        raise ValueError("the rows of cells differ in length: make them equally long") from None
    if not table.ndim:
        raise TypeError(
            f"cells={reprlib.repr(cells)} is no grid: give an array, nested lists or a string, or "
            "use load_world for a file"
        )
    return table.reshape(_sides(table.shape, table.dtype))


def _sides(shape: tuple[int, ...], dtype: np.dtype[Any]) -> tuple[int, int]:
    """Height and width. An axis of length 1, as for an image's only channel, is passed over."""
    sides = shape if len(shape) == 2 else [side for side in shape if side != 1]
    if len(sides) != 2:
        raise ValueError(
            f"the array has the shape {shape}, and a grid has (height, width): give one map, with "
            "one value for each cell"
        )
    if dtype.kind not in _PLAIN_KINDS:
        raise ValueError(f"the array holds values of type {dtype}: give numbers or characters")
    check_cells(*sides)
    return sides[0], sides[1]
