"""MovingAI .scen files: each row names a map, with a start and a goal on it."""

import re
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from stigmergy_env.checks import whole_number
from stigmergy_env.worlds.readers.gml import is_gml
from stigmergy_env.worlds.readers.text import head_of, is_comment, numbered_lines, quoted

_VERSION = re.compile(r"version\s+[\d.]+", re.IGNORECASE)
_ROW = re.compile(r"\d+\s++(\S.{0,999}?)" + r"\s++(\d{1,9})" * 6 + r"\s++[\d.,eE+-]+")


class Problem(NamedTuple):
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
