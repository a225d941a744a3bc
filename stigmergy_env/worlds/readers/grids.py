"""Grids: MovingAI maps, and maps drawn with # . N F."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.worlds.layout import square_lattice
from stigmergy_env.worlds.readers.text import is_comment, numbered_lines, quoted
from stigmergy_env.worlds.source import Source
from stigmergy_env.worlds.world import check_size

_SIDE = re.compile(r"(height|width)[\s:=]+(\d{1,9})", re.IGNORECASE)
_WORD = re.compile(r"[^\W\dNF]{2}")


def is_movingai(head: str) -> bool:
    lines = [" ".join(line.lower().split()) for _, line in islice(numbered_lines(head), 20)]
    return "type octile" in lines or ("map" in lines and any(map(_SIDE.fullmatch, lines)))


def read_movingai(text: str, moves: int) -> Source:
    lines = numbered_lines(text)
    sides = {}
    for _, line in lines:
        if side := _SIDE.fullmatch(line):
            sides[side[1].lower()] = int(side[2])
        elif line.lower() == "map":
            break
    rows = [(number, line) for number, line in lines if not _is_remark(line)]
    if len(sides) < 2 or not rows:
        raise ValueError(
            "a MovingAI map needs the lines 'height H', 'width W' and 'map', and then its rows"
        )
    legend = ". G S are floor and @ O T W are walls"
    letters = _letters(rows, sides["width"], ".GS@OTW", legend)
    if len(rows) != sides["height"]:
        raise ValueError(
            f"line {rows[-1][0]}: the map ends after {len(rows):,} rows, and its header says "
            f"height {sides['height']}: correct one of them"
        )
    return _source(np.isin(letters, list(b".GS")), moves)


def is_drawn(head: str) -> bool:
    # A line of # alone says nothing: it may as well frame the comments of an edge list.
    lines = [line for _, line in islice(numbered_lines(head), 50) if line.strip("# ")]
    drawn = [
        sum(map(line.count, "#.NF")) > 0.6 * len(line.replace(" ", ""))
        and not re.search(r"[,;\t]", line)
        for line in lines
        if not _is_remark(line)
    ]
    return any(drawn) and 2 * sum(drawn) >= len(drawn)


def read_drawn(text: str, moves: int) -> Source:
    rows = list(numbered_lines(text))
    width = next(len(line) for _, line in [*rows, (0, "")] if not _WORD.search(line))
    # A line with words is a title or a comment, unless it has the very shape of a row.
    prose = [bool(_WORD.search(line)) and (len(line) != width or " " in line) for _, line in rows]
    first = prose.index(False) if False in prose else 0
    rows = [
        (number, line)
        for (number, line), is_prose in zip(rows[first:], prose[first:], strict=True)
        if not (is_prose and is_comment(line))
    ] or rows
    letters = _letters(rows, width, "#.NF", "# is a wall, . floor, N the nest and F the food")
    _check_alignment(text, rows)
    nest, food = (_marked(letters, mark, rows) for mark in "NF")
    return _source(letters != ord("#"), moves, (nest, food))


def _is_remark(line: str) -> bool:
    return is_comment(line) and " " in line and bool(_WORD.search(line))


def _letters(
    rows: Sequence[tuple[int, str]], width: int, alphabet: str, legend: str
) -> NDArray[np.uint8]:
    """(height, width) character codes."""
    foreign = re.compile(f"[^{re.escape(alphabet)}]")
    for number, line in rows:
        if stray := foreign.search(line):
            raise ValueError(
                f"line {number}: {stray[0]!r} in column {stray.start() + 1} of {quoted(line)} is "
                f"not a cell: {legend}"
            )
        if len(line) != width:
            raise ValueError(
                f"line {number}: this row has {len(line):,} cells and the map is {width:,} wide: "
                "make all rows equally long"
            )
    cells = "".join(line for _, line in rows).encode()
    return np.frombuffer(cells, dtype=np.uint8).reshape(len(rows), width)


def _check_alignment(text: str, rows: Sequence[tuple[int, str]]) -> None:
    """A drawing may be indented, but rows that are shifted against each other mean another map."""
    lines = text.split("\n")
    indents = [lines[number - 1].index(line) for number, line in rows]
    for (number, _), indent in zip(rows, indents, strict=True):
        if indent != indents[0]:
            raise ValueError(
                f"line {number}: this row is indented unlike the first: line the rows up, and "
                "fill the gaps with #"
            )


def _marked(
    letters: NDArray[np.uint8], mark: str, rows: Sequence[tuple[int, str]]
) -> tuple[int, int] | None:
    y, x = np.nonzero(letters == ord(mark))
    if len(x) > 1:
        raise ValueError(
            f"line {rows[y[1]][0]}: a second {mark}, after that on line {rows[y[0]][0]}: a world "
            "has one nest and one food"
        )
    return (int(x[0]), int(y[0])) if len(x) else None


def _source(
    floor: NDArray[np.bool_], moves: int, ends: tuple[object, object] = (None, None)
) -> Source:
    check_size(vertices=int(np.count_nonzero(floor)))
    return Source(square_lattice(floor, moves), floor=floor, ends=ends)
