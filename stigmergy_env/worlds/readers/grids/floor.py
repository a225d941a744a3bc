"""Which cells of a grid are floor: one rule for arrays, tables, drawings and images."""

import re
import reprlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from stigmergy_env import limits
from stigmergy_env.worlds.graphs import check_size
from stigmergy_env.worlds.layout import Cells, square_lattice
from stigmergy_env.worlds.readers.attributes import as_number
from stigmergy_env.worlds.readers.request import Request, Walls
from stigmergy_env.worlds.source import Source, as_cell, cell_named

Cell = tuple[int, int]

MAX_CELLS = 20_000_000  # floor and walls together; enough for a ROS map of 4,000 × 4,000
FLOOR_LETTERS, WALL_LETTERS = ".GSENF", "#@OTW"

_KNOWN_LETTERS = frozenset(FLOOR_LETTERS + WALL_LETTERS)
_BRIGHTEST_WALL = 205  # of 255: the grey of unexplored space in a ROS map
_PUNCTUATION = re.compile(r"""[,;:"'\[\](){}]|\S\s+\S""")  # or several words
_MEMORY_PER_CELL = 50
_MEMORY_PER_VERTEX = 600
_MOST_LISTED = 12
_NAME_WALLS = "name the walls with walls= (--walls)"


@dataclass(frozen=True)
class Grid:
    """Cells whose meaning is not yet known.

    Attributes:
        codes: (height, width) indices into `values`.
        values: The distinct values, as a user would type them. A blank cell is "".
        brightness: Of each value, from 0 to 255, if the grid is an image.
        lines: The file's line for each row, if the grid was text.
        notes: What the user should be told once the world has loaded.
        cell_size: The side of a cell, in entries of `codes`. Above 1 only for an image.
    """

    codes: NDArray[np.integer[Any]]
    values: Sequence[str]
    brightness: NDArray[np.float64] | None = None
    lines: Sequence[int] = ()
    notes: Sequence[str] = ()
    cell_size: int = 1

    def where(self, wanted: Callable[[str], bool]) -> Cells:
        return np.take(np.array(list(map(wanted, self.values)), dtype=bool), self.codes)

    def codes_in(self, x: int, y: int) -> list[int]:
        """The codes in a cell, an image's from dark to bright. There are none outside the grid."""
        side = self.cell_size
        block = self.codes[y * side : (y + 1) * side, x * side : (x + 1) * side]
        codes = np.unique(block).tolist() if min(x, y) >= 0 else []
        return codes if self.brightness is None else sorted(codes, key=self.brightness.item)

    def at(self, x: int, y: int) -> int | None:
        """The code of a cell, or of its brightest pixel. None outside the grid."""
        return next(reversed(self.codes_in(x, y)), None)

    def place_of(self, cells: Cells, nth: int = 0) -> tuple[str, int]:
        """The line or row of one of these cells, and its column from 1."""
        y, x = np.argwhere(cells)[nth]
        return f"line {self.lines[y]}" if self.lines else f"row {y + 1}", int(x) + 1


def value_name(value: object) -> str:
    """One spelling for each value, in a grid and in `walls`."""
    text = value.decode("latin-1") if isinstance(value, bytes) else str(value)
    text = {"true": "1", "false": "0", "nan": "nan"}.get(text.lower(), text)
    # Six digits, so that walls=0.1 finds a 0.1 that was stored in single precision.
    number = as_number(text) + 0.0
    return text if np.isnan(number) else f"{number:.15g}" if number % 1 == 0 else f"{number:.6g}"


def check_cells(height: int, width: int) -> None:
    """Refuse an image or array by its sides alone, before it is unpacked."""
    if height * width > MAX_CELLS:
        raise ValueError(
            f"it has {width:,} × {height:,} cells and the limit is {MAX_CELLS:,}: crop it "
            "or scale it down"
        )
    if height < 1 or width < 1:
        raise ValueError("the grid has no cells: give at least one row and one column")
    limits.require_memory(_MEMORY_PER_CELL * height * width, "reading it", "use a smaller map")


def read_grid(grid: Grid, request: Request) -> Source:
    is_floor, warning = _floor_values(grid, request)
    floor, hint = np.array(is_floor, dtype=bool)[grid.codes], ""
    if grid.cell_size > 1 and floor.any():
        floor, hint = _in_larger_cells(floor, grid.cell_size)
    vertices = int(np.count_nonzero(floor))
    if not vertices:
        raise ValueError(
            f"every cell is a wall, as {hint}"
            if hint
            else f"every cell is a wall, among {_listed(grid.values)}: {_NAME_WALLS}"
        )
    if grid.brightness is not None and vertices > limits.MAX_VERTICES:
        raise ValueError(
            f"the image has {vertices:,} cells of floor and the limit is {limits.MAX_VERTICES:,}: "
            "make a cell of several pixels with cell_size= (--cell-size)"
        )
    check_size(vertices=vertices)
    limits.require_memory(_MEMORY_PER_VERTEX * vertices, "this map", "use a part of it")
    ends = _marked(grid, "N", request.nest), _marked(grid, "F", request.food)
    layout = square_lattice(floor, request.moves)
    return Source(layout, floor=floor, ends=ends, notes=grid.notes, warning=warning, hint=hint)


def _in_larger_cells(pixels: Cells, side: int) -> tuple[Cells, str]:
    """The cells that hold no wall, so that a thin line still holds, and a hint for errors."""
    floor = pixels
    for axis, length in enumerate(pixels.shape):
        floor = np.logical_and.reduceat(floor, range(0, length, side), axis=axis)
    return floor, (
        f"cell_size={side} (--cell-size) makes {floor.shape[1]:,} × {floor.shape[0]:,} cells, "
        "which nest and food count in place of pixels, and a cell with any wall in it is a wall: "
        "if that has closed a door or the way to the food, try a smaller size"
    )


def _floor_values(grid: Grid, request: Request) -> tuple[Sequence[bool], str]:
    """Whether each value is floor, and a warning if the user may have meant another map."""
    nest = None if request.nest is None else cell_named("nest", request.nest)
    if request.walls is not None:
        named = _named_walls(request.walls, grid.values)
        # All else is floor, even what the program that saved the grid put round its rows.
        strays = [
            value for value in grid.values if value not in named and _PUNCTUATION.search(value)
        ]
        warning = f"cells with {_listed(strays)} became floor: delete any text that is no cell"
        return [value not in named for value in grid.values], warning if strays else ""
    if _KNOWN_LETTERS.issuperset(grid.values):
        return [value in FLOOR_LETTERS for value in grid.values], ""
    if len(grid.values) == 1:
        return [True], ""
    if len(grid.values) == 2:
        return _floor_under_nest(grid, nest)
    if grid.brightness is None:
        _refuse_values(grid)
    is_floor = (grid.brightness > _BRIGHTEST_WALL).tolist()
    # A coloured mark on the nest or the food is dark by this rule.
    ends = filter(None, (nest, as_cell(request.food)))
    darkest = (code for cell in ends for code in grid.codes_in(*cell)[:1])
    dark = [grid.values[code] for code in darkest if not is_floor[code]]
    warning = (
        f"a pixel no brighter than {_BRIGHTEST_WALL} of 255 is a wall, as {_listed(dark)} is: if "
        f"that is floor, {_NAME_WALLS}"
    )
    return is_floor, warning if dark else ""


def _named_walls(walls: Walls, values: Sequence[str]) -> set[str]:
    if isinstance(walls, str):
        items: Iterable[object] = [item.strip() or item for item in walls.split(",") if item]
        if all(len(value) <= 1 for value in values) and not all(map(str.isdigit, values)):
            # In a drawing, "#@" names two letters.
            items = [letter for item in items for letter in str(item)] or list(walls)
    else:
        items = walls if isinstance(walls, Iterable) else [walls]
    names = {value_name(item) for item in items}
    names |= {name.lower() for name in names if name.startswith("#")}  # colours
    if names and names.isdisjoint(values) and len(values) > 1:
        raise ValueError(
            f"walls={reprlib.repr(walls)} is in no cell: choose among {_listed(values)}"
        )
    return names


def _floor_under_nest(grid: Grid, nest: Cell | None) -> tuple[Sequence[bool], str]:
    """Of two values, the nest's is floor. A mistyped nest would so turn the map inside out."""
    wall_signs = [_sign_of_wall(grid, code) for code in (0, 1)]
    x, y = nest or (-1, -1)
    under_nest, swapped = grid.at(x, y), grid.at(y, x)
    # If the nest is in no cell, an error follows, for which the likeliest floor serves best.
    likeliest = 1 if wall_signs[0] else 0
    floor = next(code for code in (under_nest, swapped, likeliest) if code is not None)
    warning = ""
    if under_nest is not None and wall_signs[floor]:
        warning = (
            f"the nest {x},{y} is on {grid.values[floor]!r}, {wall_signs[floor]}, so that was "
            f"taken for floor and {grid.values[1 - floor]!r} for walls: if the map is now inside "
            f"out, correct the nest, and if not, {_NAME_WALLS}"
        )
        if swapped == 1 - floor:
            warning += f"; swapping x and y would fit: {y},{x} (x is the column, y the row)"
    return [floor == 0, floor == 1], warning


def _sign_of_wall(grid: Grid, code: int) -> str:
    """Why one of two values is more likely the wall, or "" if it is not."""
    own, other = grid.values[code], grid.values[1 - code]
    if grid.brightness is not None:
        return "the darker pixel" if grid.brightness[code] <= grid.brightness[1 - code] else ""
    if not np.isnan(as_number(own)):
        return "a nonzero number" if own != "0" else ""
    is_drawn_as_wall = own in set(WALL_LETTERS) or other in {*FLOOR_LETTERS, " ", "", "0"}
    return "which usually marks a wall" if is_drawn_as_wall and own != "." else ""


def _refuse_values(grid: Grid) -> NoReturn:
    stray = ""
    unknown = grid.where(lambda value: value not in _KNOWN_LETTERS)
    if unknown.mean() < 0.5:
        line, column = grid.place_of(unknown)
        letter = grid.values[grid.codes[unknown][0]]
        stray = f"{line}: {letter!r} in column {column} is no known letter, and "
    raise ValueError(
        f"{stray}this grid has {len(grid.values):,} values, {_listed(grid.values)}: "
        f"{_NAME_WALLS}, and the rest is floor"
    )


def _listed(values: Sequence[str]) -> str:
    shown = [
        repr(value[:20]) if np.isnan(as_number(value)) else value for value in values[:_MOST_LISTED]
    ]
    return ", ".join(shown) + (", ..." if len(values) > _MOST_LISTED else "")


def _marked(grid: Grid, mark: str, given: object) -> Cell | None:
    """The cell with this letter, unless the user has named another."""
    if given is not None or mark not in grid.values:
        return None
    cells = grid.where(mark.__eq__)
    (y, x), *others = np.argwhere(cells)[:2].tolist()
    if others:
        raise ValueError(
            f"{grid.place_of(cells, 1)[0]}: a second {mark}, after that on "
            f"{grid.place_of(cells)[0]}: mark one nest and one food, or name them as x,y"
        )
    return x, y
