"""MovingAI's formats: a .map of letters, and a .scen whose rows give starts and goals on one."""

import re
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from stigmergy_env.checks import whole_number
from stigmergy_env.worlds.readers.gml import is_gml
from stigmergy_env.worlds.readers.grids.drawings import grid_of_letters, is_remark
from stigmergy_env.worlds.readers.grids.floor import FLOOR_LETTERS, WALL_LETTERS, Grid
from stigmergy_env.worlds.readers.request import Request
from stigmergy_env.worlds.readers.text import head_of, is_comment, numbered_lines, quoted

_SIDE = re.compile(r"(height|width)[\s:=]+(\d{1,9})", re.IGNORECASE)
_UNKNOWN = re.compile(f"[^{re.escape(FLOOR_LETTERS + WALL_LETTERS)}]")
_VERSION = re.compile(r"version\s+[\d.]+", re.IGNORECASE)
_ROW = re.compile(r"\d+\s++(\S.{0,999}?)" + r"\s++(\d{1,9})" * 6 + r"\s++[\d.,eE+-]+")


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


class Problem(NamedTuple):
    """A row of a .scen file."""

    line: int
    map_name: str
    width: int
    height: int
    start: tuple[int, int]
    goal: tuple[int, int]

    def map_beside(self, scen: Path) -> Path:
        """Where the map is. The folder in its name is from its author's machine, and is left."""
        folders = [scen.parent / folder for folder in (".", "maps", "..", "../maps")]
        for folder in folders:
            if (folder / self.map_name).is_file():
                return folder / self.map_name
        raise FileNotFoundError(
            f"{scen}: line {self.line} names the map {self.map_name!r}, which is not in its "
            "folder: put it there, or load the map with scen= this file"
        )


def is_scen(data: bytes) -> bool:
    head = head_of(data)
    if is_gml(head):  # which may open with a version too
        return False
    lines = (line for _, line in numbered_lines(head) if not is_comment(line))
    first, second = next(lines, ""), next(lines, "")
    if _VERSION.fullmatch(first):
        return len(second.split()) != 2  # else an edge list with a vertex called "version"
    return ".map" in first and bool(_ROW.fullmatch(first))


def read_problem(text: str, row: int) -> Problem:
    """The row of this number, counted from 0."""
    rows = [
        (number, line)
        for number, line in numbered_lines(text)
        if not is_comment(line) and not _VERSION.fullmatch(line)
    ]
    if not rows:
        raise ValueError("this .scen file has no rows")
    number, line = rows[whole_number("row", row, 0, len(rows) - 1)]
    fields = _ROW.fullmatch(line)
    if not fields:
        raise ValueError(
            f"line {number}: {quoted(line)} is not a .scen row: it needs bucket, map, width, "
            "height, start x, start y, goal x, goal y and length"
        )
    width, height, *ends = map(int, fields.groups()[1:])
    map_name = PureWindowsPath(fields[1]).name  # which splits at either kind of slash
    return Problem(number, map_name, width, height, (ends[0], ends[1]), (ends[2], ends[3]))
