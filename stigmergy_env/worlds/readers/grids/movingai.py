"""MovingAI maps: a header with the height and width, and then rows of letters."""

import re
from itertools import islice

from stigmergy_env.worlds.readers.grids.drawings import grid_of_letters, is_remark
from stigmergy_env.worlds.readers.grids.floor import FLOOR_LETTERS, WALL_LETTERS, Grid
from stigmergy_env.worlds.readers.request import Request
from stigmergy_env.worlds.readers.text import numbered_lines, quoted

_SIDE = re.compile(r"(height|width)[\s:=]+(\d{1,9})", re.IGNORECASE)
_UNKNOWN = re.compile(f"[^{re.escape(FLOOR_LETTERS + WALL_LETTERS)}]")


def is_movingai(head: str) -> bool:
    lines = [" ".join(line.lower().split()) for _, line in islice(numbered_lines(head), 20)]
    return "type octile" in lines or ("map" in lines and any(map(_SIDE.fullmatch, lines)))


def read_movingai(text: str, request: Request) -> Grid:
    lines = numbered_lines(text)
    sides = {}
    for _, line in lines:
        if side := _SIDE.fullmatch(line):
            sides[side[1].lower()] = int(side[2])
        elif line.lower() == "map":
            break
    rows = [(number, line) for number, line in lines if not is_remark(line)]
    if len(sides) < 2 or not rows:
        raise ValueError(
            "a MovingAI map needs the lines 'height H', 'width W' and 'map', and then its rows"
        )
    for number, line in rows if request.walls is None else []:
        if stray := _UNKNOWN.search(line):
            raise ValueError(
                f"line {number}: {stray[0]!r} in column {stray.start() + 1} of {quoted(line)} is "
                "no known letter: use . G S E for floor and @ O T W for walls, or name the walls "
                "with walls= (--walls)"
            )
    grid = grid_of_letters(rows, sides["width"])
    if len(rows) != sides["height"]:
        raise ValueError(
            f"line {rows[-1][0]}: the map ends after {len(rows):,} rows, and its header says "
            f"height {sides['height']}: correct one of them"
        )
    return grid
